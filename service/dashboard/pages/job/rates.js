// Each line's rate before and after.

import { BLUE, legend, stripes } from "../../charts/colours.js";
import { curves } from "../../charts/curves.js";
import { Plot } from "../../charts/plot.js";
import { fill, h, patch } from "../../core/dom.js";
import { change, fixed, mbps } from "../../core/format.js";
import { card, segments, table } from "../../ui/parts.js";

const BEFORE = "var(--faint)";
const MOST_ROOMY = 6;
const MOST_WITHOUT_CHART = 10;

export function ratesCard(result, lines) {
  const body = h("div.stack.rates");
  const key = legend(
    ["Before: no management", BEFORE],
    ["After: under the masks", lines.areMany ? BLUE : stripes(lines.ids.map((id) => lines.colour(id)))],
  );
  const views = { table: rateTable(result, lines) };
  const toggle = result.lines.length > MOST_WITHOUT_CHART && h("div");
  if (toggle) views.chart = rateChart(result, lines);

  function showAs(view) {
    fill(body, views[view], key);
    if (toggle) patch(toggle, segments("View", { chart: "Chart", table: "Table" }, view, showAs));
  }

  showAs(toggle ? "chart" : "table");
  return card(
    { title: "Rates", subtitle: "In Mbit/s, when every line transmits at its mask.", actions: toggle },
    body,
  );
}

function rateTable(result, lines) {
  const highest = Math.max(...result.lines.flatMap((line) => [line.static_rate_bps, line.mask_rate_bps]), 1);
  const bar = (bps, colour) =>
    h("i", { style: { "--share": `${(100 * bps) / highest}%`, "--colour": colour } });
  const rate = (title, field, kind = "") => ({
    title,
    cell: (line) => mbps(line[field]),
    kind: `number ${kind}`,
  });
  const label = (line) => [
    lines.label(line.id),
    !line.managed && h("small.muted", {}, "unmanaged"),
    line.min_rate_bps > 0 &&
      h(
        line.mask_rate_bps < line.min_rate_bps ? "small.bad" : "small.muted",
        {},
        `min. ${mbps(line.min_rate_bps)}`,
      ),
  ];
  const columns = [
    { title: "Line", cell: label },
    {
      title: "",
      cell: (line) =>
        h(
          "div.bars",
          {},
          bar(line.static_rate_bps, BEFORE),
          bar(line.mask_rate_bps, lines.areMany ? BLUE : lines.colour(line.id)),
        ),
      kind: "fill",
    },
    result.lines[0].backoff_rate_bps !== null && rate("Back-off", "backoff_rate_bps", "muted wide-only"),
    rate("Before", "static_rate_bps"),
    rate("After", "mask_rate_bps"),
    { title: "Change", cell: (line) => change(line.static_rate_bps, line.mask_rate_bps), kind: "number" },
  ];
  const holder = h("div", { class: result.lines.length <= MOST_ROOMY && "roomy" });
  lines.follow(() =>
    patch(
      holder,
      table(columns, result.lines, { capped: true, isChosen: (line) => line.id === lines.chosen }),
    ),
  );
  return holder;
}

/** One stroke a line, from its rate before to its rate after. */
function rateChart(result, lines) {
  const x = { title: `Lines, ${lines.ends.join(" to ")}`, whole: true };
  const plot = new Plot({
    x,
    y: { title: "Rate (Mbit/s)" },
    heightPx: 320,
    onPick: (id) => lines.toggle(id),
    signal: lines.signal,
  });
  const marks = (line) => {
    const place = lines.ordered.indexOf(line.id) + 1;
    const [before, after] = [line.static_rate_bps / 1e6, line.mask_rate_bps / 1e6];
    const dot = { x: [place], lineId: line.id, width: 0, dots: line.id === lines.chosen ? "large" : true };
    return [
      { x: [place, place], y: [before, after], colour: BEFORE, width: 1 },
      { ...dot, y: [before], colour: BEFORE, label: `${line.id}, before` },
      { ...dot, y: [after], colour: BLUE, label: `${line.id}, after` },
    ];
  };
  const describeX = (place) => `Number ${fixed(place)} of ${result.lines.length}`;
  const options = {
    describeX,
    yUnit: "Mbit/s",
    yDigits: 2,
    xRange: [0, result.lines.length + 1],
    yCovers: [0],
  };
  lines.follow(() => plot.show(curves(result.lines.map(marks), options)));
  return plot.element;
}
