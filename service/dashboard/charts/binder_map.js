// A binder's lines, drawn along the cable from the exchange.

import { h } from "../core/dom.js";
import { fixed, sum } from "../core/format.js";
import { name } from "../ui/parts.js";
import { scale } from "./scale.js";

const MOST_NAMED = 14;
const MOST_KINDS = 8;
// A line of unknown length is drawn dashed, as this share of the axis.
const UNKNOWN_SHARE = 0.3;

/** Null if it is to be estimated from a report. */
export const lengthOf = (line) =>
  line.length_m ?? (sum(line.sections.map((section) => section.length_m)) || null);
export const sizes = (binder) => binder.lines.map((line) => ({ id: line.id, size: lengthOf(line) ?? 0 }));
export const profileOf = (line, binder) => line.profile ?? binder.profile;
export const profileNames = (binder) =>
  [...new Set(binder.lines.map((line) => profileOf(line, binder)))].join(" + ");

/** The lines by what sets them apart, in as much detail as there is room for. */
function kinds(binder, direction, sorted) {
  const isMixed = profileNames(binder) !== binder.profile;
  const rate = (word, bps) => bps && `${word} ${Number(bps.toPrecision(4)) / 1e6} Mbit/s`;
  const traits = (line) => [
    isMixed && profileOf(line, binder),
    line.vector_group && `vectored in ${line.vector_group}`,
    rate("tier", line.tier_bps?.[direction]),
    rate("guaranteed", line.min_rate_bps?.[direction]),
  ];
  for (let depth = traits(sorted[0]).length; ; depth--) {
    const found = new Map();
    for (const line of sorted) {
      const kind = traits(line).slice(0, depth).filter(Boolean).join(" · ");
      found.set(kind, [...(found.get(kind) ?? []), line]);
    }
    if (found.size <= MOST_KINDS) return [...found];
  }
}

function layOut(binder) {
  const farthest = Math.max(...binder.lines.map((line) => line.start_m + (lengthOf(line) ?? 300)));
  const axis = scale([0, farthest], [0, 100], 6, { outward: true, whole: true });
  const byPosition = (a, b) => a.start_m - b.start_m || lengthOf(a) - lengthOf(b);
  const track = (line, colour) => {
    const start = axis.toPx(line.start_m);
    const length = lengthOf(line) ? axis.toPx(lengthOf(line)) : Math.min(100 * UNKNOWN_SHARE, 100 - start);
    const style = { "--start": `${start}%`, "--length": `${length}%`, "--colour": colour };
    return h("div.map-track", {}, h(lengthOf(line) ? "i" : "i.unknown", { style }));
  };
  return { axis, track, sorted: binder.lines.toSorted(byPosition) };
}

export function binderMap(binder, direction, lines) {
  const { axis, track, sorted } = layOut(binder);
  const isDense = sorted.length > MOST_NAMED;
  const row = (line) => {
    const length = lengthOf(line) ? `${fixed(lengthOf(line))} m` : "unknown";
    const attributes = {
      class: ![null, line.id].includes(lines.chosen) && "faded",
      title: `${line.id}: ${length}, from ${fixed(line.start_m)} m`,
      onclick: () => lines.toggle(line.id),
    };
    const drawn = track(line, lines.colour(line.id));
    return h("div.map-row", attributes, isDense ? drawn : [name(line.id), drawn, h("small", {}, length)]);
  };
  const groups = kinds(binder, direction, sorted);
  const heading = (kind) =>
    (kind !== "" || groups.length > 1) && h("small.map-kind", {}, kind || "other lines");
  const ticks = axis.ticks.map((tick) =>
    h("small", { style: { "--start": `${axis.toPx(tick)}%` } }, axis.label(tick)),
  );
  const rowPx = isDense
    ? Math.max(Math.floor(300 / sorted.length), 2)
    : Math.min(Math.floor(300 / sorted.length), 44);
  return h(
    "div.map",
    { class: isDense && "dense", style: { "--row": `${rowPx}px`, "--tick": `${axis.toPx(axis.step)}%` } },
    groups.map(([kind, members]) => [heading(kind), members.map(row)]),
    h("div.map-row", { style: { "--row": "24px" } }, !isDense && h("span"), h("div.map-axis", {}, ticks)),
    h("p", {}, "Distance from the exchange (m)"),
  );
}
