// How the solver got to its answer, and what else the lines could have had.

import { BLUE, GREEN, ORANGE, legend } from "../../charts/colours.js";
import { curves } from "../../charts/curves.js";
import { Plot } from "../../charts/plot.js";
import { extent } from "../../charts/scale.js";
import { count, fixed, sum } from "../../core/format.js";
import { card, empty } from "../../ui/parts.js";

const MOST_DOTS = 40;
const LEAST_MARGIN = 0.001;

export function convergenceCard(visit, result) {
  const { trace, upper_bound_bps: boundBps } = result;
  if (!trace.length) {
    return card(
      { title: "Convergence" },
      empty("chart", "No iterations to show", `${result.algorithm} keeps no trace.`),
    );
  }
  const x = trace.map((entry) => entry.iteration);
  const series = (field) => ({
    x,
    y: trace.map((entry) => entry[field] / 1e6 || null),
    dots: x.length <= MOST_DOTS,
  });
  const level = (bps) => ({ x, y: x.map(() => bps / 1e6), dashed: true, width: 1.25 });
  const feasible = { ...series("feasible_rate_bps"), colour: BLUE, label: "Best feasible so far" };
  // Under any other objective the dual function has weights of its own, so its values do not compare.
  const isPlain =
    result.objective.kind === "weighted_sum" && result.lines.every((line) => !line.min_rate_bps);
  const dual = isPlain && { ...series("dual_value_bps"), colour: ORANGE, label: "Dual value" };
  const levels = [
    { ...level(result.weighted_rate_bps), colour: "var(--muted)", label: "Result" },
    boundBps !== null && { ...level(boundBps), colour: GREEN, label: "Proven bound" },
  ];
  const shown = [dual, feasible, ...levels].filter(Boolean);
  // The first dual values can be many times the last, and would flatten all the rest.
  const [low, high] = extent(shown.map((curve) => (curve === dual ? curve.y.slice(x.length / 5) : curve.y)));
  const top = Math.min(extent(shown.map((curve) => curve.y))[1], high + 2 * (high - low));
  const yRange = [low * (1 - LEAST_MARGIN), top * (1 + LEAST_MARGIN)];
  const plot = new Plot({
    x: { title: "Iteration", whole: true },
    y: { title: "Weighted rate (Mbit/s)" },
    signal: visit.signal,
  });
  plot.show(
    curves(shown, {
      describeX: (iteration) => `Iteration ${iteration}`,
      yUnit: "Mbit/s",
      yDigits: 3,
      yRange,
    }),
  );
  const key = legend(...shown.map((curve) => [curve.label, curve.colour, curve.dashed ? "dashed" : "solid"]));
  const subtitle = isPlain
    ? "The dual value guides the search; it is not a bound."
    : "The weighted rate may fall as the objective improves.";
  return card({ title: "Convergence", subtitle }, plot.element, key);
}

export function rateRegionCard(visit, result, comparison) {
  const { first, second, points } = result.rate_region;
  const title = (ids, place) =>
    `${ids.join(" + ").length <= 28 ? ids.join(" + ") : `${place} group, ${count(ids.length, "line")}`} (Mbit/s)`;
  const total = (ids, field) =>
    sum(result.lines.filter((line) => ids.includes(line.id)).map((line) => line[field])) / 1e6;
  const mark = (label, field, colour) => ({
    x: [total(first, field)],
    y: [total(second, field)],
    label,
    colour,
    width: 0,
    dots: "large",
  });
  const sorted = points.toSorted(
    (a, b) => a.first_rate_bps - b.first_rate_bps || b.second_rate_bps - a.second_rate_bps,
  );
  const [x, y] = ["first_rate_bps", "second_rate_bps"].map((field) =>
    sorted.map((point) => point[field] / 1e6),
  );
  const shown = [
    { x, y, label: "Best trade-offs", colour: BLUE, dots: true },
    mark(comparison.title, comparison.field, "var(--muted)"),
    mark("This plan", "mask_rate_bps", ORANGE),
  ];
  const reachable = { x: [0, ...x], y: [y[0], ...y], colour: BLUE, area: true, width: 0, opacity: 0.6 };
  const plot = new Plot({
    x: { title: title(first, "First") },
    y: { title: title(second, "Second") },
    heightPx: 320,
    signal: visit.signal,
  });
  const xRange = [0, 1.04 * extent(shown.map((curve) => curve.x))[1]];
  const describeX = (rate) => `with ${fixed(rate, 2)} Mbit/s for the other group`;
  plot.show(curves([reachable, shown], { describeX, yUnit: "Mbit/s", yDigits: 2, xRange, yCovers: [0] }));
  const subtitle = "The summed rates that two groups of lines can have at once.";
  return card(
    { title: "Rate region", subtitle },
    plot.element,
    legend(...shown.map((curve) => [curve.label, curve.colour])),
  );
}
