// Each line's rate under the plan, beside what it gets today.

import { BLUE, ORANGE, legend } from "../../charts/colours.js";
import { curves } from "../../charts/curves.js";
import { Plot } from "../../charts/plot.js";
import { fill, h, patch } from "../../core/dom.js";
import { fixed, mbps, sentence } from "../../core/format.js";
import { lineColumn, lineTable } from "../../ui/line_table.js";
import { card, segments } from "../../ui/parts.js";
import { neutralChange } from "./comparison.js";

const BEFORE = "var(--faint)";
const LOSS = "var(--bad)";
// A modem's rate moves in larger steps than this share of a tier. The service counts likewise.
const UNDER_TIER = 1e-4;
const MOST_ROOMY = 6;
const MOST_WITHOUT_CHART = 10;

export function ratesCard(result, lines, comparison) {
  const body = h("div.stack.rates");
  const key = legend(
    [sentence(comparison.meaning), BEFORE],
    comparison.losers.length < result.lines.length && ["The plan", BLUE],
    comparison.losers.length > 0 && ["The plan, where a line loses", LOSS],
    result.tiers && ["Tier", ORANGE],
  );
  const views = { table: rateTable(result, lines, comparison) };
  const toggle = result.lines.length > MOST_WITHOUT_CHART && h("div");
  if (toggle) views.chart = rateChart(result, lines, comparison);

  function showAs(view) {
    fill(body, views[view], key);
    if (toggle) patch(toggle, segments("View", { chart: "Chart", table: "Table" }, view, showAs));
  }

  showAs(toggle && !comparison.losers.length ? "chart" : "table");
  const hasRanges = result.lines.some((line) => line.mask_rate_range_bps);
  const ranges = hasRanges ? " A range is meant to hold the real rate nine times in ten." : "";
  const subtitle = `In Mbit/s, under the plan as it is exported.${ranges}`;
  return card({ title: "Rates", subtitle, actions: toggle }, body);
}

function rateTable(result, lines, comparison) {
  const before = comparison.field;
  const highest = Math.max(
    ...result.lines.flatMap((line) => [line[before], line.mask_rate_bps, line.tier_bps ?? 0]),
    1,
  );
  const bar = (bps, colour) =>
    h("i", { style: { "--share": `${(100 * bps) / highest}%`, "--colour": colour } });
  const planned = (line) => [
    h("span", { class: comparison.loses(line) && "bad" }, mbps(line.mask_rate_bps)),
    line.mask_rate_range_bps && h("small.muted", {}, line.mask_rate_range_bps.map(mbps).join("–")),
  ];
  const tierMark = (line) =>
    line.tier_bps &&
    h("b", { style: { "--share": `${(100 * line.tier_bps) / highest}%`, "--colour": ORANGE } });
  const changed = (line) => {
    const rates = [line[before], line.mask_rate_bps];
    const isTurnedDown = comparison.isTurnedDown(line);
    return [
      isTurnedDown ? neutralChange(...rates) : comparison.change(...rates),
      line.tier_bps && tierNote(line, isTurnedDown),
    ];
  };
  const isMixed = Object.keys(result.profiles ?? {}).length > 1;
  const notes = (line) => [
    isMixed && h("small.muted", {}, line.profile),
    line.tier_bps && h("small.muted", {}, `tier ${mbps(line.tier_bps)}`),
    !line.managed && h("small.muted", {}, "unmanaged"),
    line.min_rate_bps > 0 &&
      (line.min_rate_bps !== line.tier_bps || line.mask_rate_bps < line.min_rate_bps) &&
      h(
        line.mask_rate_bps < line.min_rate_bps ? "small.bad" : "small.muted",
        {},
        `min. ${mbps(line.min_rate_bps)}`,
      ),
  ];
  const columns = [
    lineColumn(lines, notes),
    {
      title: "",
      cell: (line) =>
        h(
          "div.bars",
          {},
          bar(line[before], BEFORE),
          bar(line.mask_rate_bps, comparison.loses(line) ? LOSS : BLUE),
          tierMark(line),
        ),
      kind: "fill",
    },
    {
      title: comparison.title,
      cell: (line) => mbps(line[before]),
      sortBy: (line) => line[before],
      kind: "number",
    },
    { title: "Plan", cell: planned, sortBy: (line) => line.mask_rate_bps, kind: "number" },
    {
      title: "Change",
      cell: changed,
      sortBy: (line) => (line.mask_rate_bps + 1) / (line[before] + 1),
      rising: true,
      kind: "number",
    },
  ];
  const selector = result.lines.length <= MOST_ROOMY ? "div.roomy" : "div";
  return lineTable(lines, columns, () => comparison.lines, selector).element;
}

function tierNote(line, isTurnedDown) {
  if (line.tier_shortfall_bps > UNDER_TIER * line.tier_bps)
    return h("small.lacking", {}, `lacks ${mbps(line.tier_shortfall_bps)}`);
  return h("small.muted", {}, isTurnedDown ? "down to tier" : "at its tier");
}

/** One stroke a line, from its rate before to its rate after. */
function rateChart(result, lines, comparison) {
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
    const [before, after] = [line[comparison.field] / 1e6, line.mask_rate_bps / 1e6];
    const loses = comparison.loses(line);
    const dot = { x: [place], lineId: line.id, width: 0, dots: line.id === lines.chosen ? "large" : true };
    return [
      { x: [place, place], y: [before, after], colour: loses ? LOSS : BEFORE, width: 1 },
      line.mask_rate_range_bps && {
        x: [place, place],
        y: line.mask_rate_range_bps.map((bps) => bps / 1e6),
        colour: loses ? LOSS : BLUE,
        width: 5,
        opacity: 0.3,
      },
      line.tier_bps && {
        x: [place - 0.4, place + 0.4],
        y: Array(2).fill(line.tier_bps / 1e6),
        colour: ORANGE,
        label: `${line.id}, tier`,
      },
      { ...dot, y: [before], colour: BEFORE, label: `${line.id}, ${comparison.title.toLowerCase()}` },
      { ...dot, y: [after], colour: loses ? LOSS : BLUE, label: `${line.id}, plan` },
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
