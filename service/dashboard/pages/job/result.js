// A result: its figures at a glance, then its charts.

import { LineSet } from "../../charts/line_set.js";
import { h } from "../../core/dom.js";
import { change, count, duration, fixed, mbps, sentence, sum, words } from "../../core/format.js";
import { notice, stat, warningList } from "../../ui/parts.js";
import { convergenceCard, rateRegionCard } from "./convergence.js";
import { ratesCard } from "./rates.js";
import { spectrumCards } from "./spectra.js";

export function resultView(visit, result) {
  // A problem file states no lengths, so its lines go by their rates.
  const sizes = result.lines.map((line) => ({
    id: line.id,
    size: line.provenance?.length_m ?? -line.static_rate_bps,
  }));
  const lines = new LineSet(visit, sizes, result.lines[0].provenance ? undefined : ["fastest", "slowest"]);
  const { spectra, bits } = spectrumCards(result, lines);
  return [
    headline(result),
    shortfallNotice(result),
    warningList(result.warnings),
    result.lines.length > 1 && lines.picker(),
    h("div.columns.uneven", {}, ratesCard(result, lines), spectra),
    h("div.columns.uneven.reversed", {}, bits, convergenceCard(visit, result)),
    result.rate_region && rateRegionCard(visit, result),
  ];
}

/** With a `lineId`, the rates are that line's alone. */
export function rateStats(beforeBps, afterBps, lineId = null) {
  const compared = (label, pick) => {
    const [before, after] = [pick(beforeBps), pick(afterBps)];
    return stat(label, mbps(after), "Mbit/s", [change(before, after), ` from ${mbps(before)} unmanaged`]);
  };
  if (lineId !== null) return compared(`Rate of ${lineId}`, sum);
  return [compared("Total rate", sum), compared("Slowest line", (rates) => Math.min(...rates))];
}

/** This must not be lost among the warnings, which may be folded up. */
function shortfallNotice(result) {
  const short = result.lines.filter((line) => line.mask_rate_bps < line.min_rate_bps);
  return short.length > 0 && notice("bad", `The minimum rate is not met on ${count(short.length, "line")}.`);
}

function headline(result) {
  const { lines, optimality_gap: gap, upper_bound_bps: boundBps } = result;
  // Rounded up, so that the claim on the page is proven too.
  const bound =
    gap === null
      ? stat("Spectra's gap to the optimum", "–", null, "The job proved no bound")
      : stat(
          "Spectra's gap to the optimum",
          `≤ ${fixed(Math.ceil(Math.max(gap, 0) * 1e4) / 100, 2)}`,
          "%",
          `Bound: ${mbps(boundBps)} Mbit/s weighted`,
        );
  const ending = `${sentence(words(result.stop_reason))}, ${count(result.iterations, "iteration")}`;
  return h(
    "dl.stats.boxed",
    {},
    rateStats(
      lines.map((line) => line.static_rate_bps),
      lines.map((line) => line.mask_rate_bps),
    ),
    bound,
    stat("Solve time", ...duration(result.solve_seconds).split(" "), ending),
  );
}
