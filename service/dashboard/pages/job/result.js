// A result: its figures at a glance, then its charts.

import { LineSet } from "../../charts/line_set.js";
import { h } from "../../core/dom.js";
import { change, count, duration, fixed, mbps, sentence, sum, words } from "../../core/format.js";
import { name, notice, stat, warningList } from "../../ui/parts.js";
import { Comparison, neutralChange, powerMw, powerSaved } from "./comparison.js";
import { convergenceCard, rateRegionCard } from "./convergence.js";
import { anchorCard, disturbersCard } from "./learned.js";
import { ratesCard } from "./rates.js";
import { settingsCard } from "./settings.js";
import { spectrumCards } from "./spectra.js";

export function resultView(visit, result, binderId) {
  // A problem file states no lengths, so its lines go by their rates.
  const sizes = result.lines.map((line) => ({
    id: line.id,
    size: line.provenance?.length_m ?? -line.static_rate_bps,
  }));
  const ends = result.lines[0].provenance ? undefined : ["fastest", "slowest"];
  const lines = new LineSet(visit, sizes, { ends, binderId, direction: result.direction });
  const { spectra, bits } = spectrumCards(result, lines);
  const comparison = new Comparison(result);
  return [
    comparisonNotice(result, comparison),
    headline(result, comparison),
    shortfallNotice(result),
    warningList(result.warnings),
    result.lines.length > 1 && lines.picker(),
    h("div.columns", { class: spectra && "uneven" }, ratesCard(result, lines, comparison), spectra),
    disturbersCard(result, lines),
    anchorCard(result, lines),
    !result.changes_nothing && settingsCard(result, lines, comparison),
    bits && h("div.columns.uneven.reversed", {}, bits, convergenceCard(visit, result)),
    result.rate_region && rateRegionCard(visit, result, comparison),
  ];
}

/** Beside the baseline, unless a `comparison` says otherwise. With a `lineId`, the rates are that line's alone. */
export function rateStats(beforeBps, afterBps, lineId = null, comparison = null) {
  const compared = (label, pick) => {
    const [before, after] = [pick(beforeBps), pick(afterBps)];
    const changed = comparison?.change(before, after) ?? change(before, after);
    const reference = comparison?.title.toLowerCase() ?? "baseline";
    return stat(label, mbps(after), "Mbit/s", [changed, ` from ${mbps(before)} (${reference})`]);
  };
  if (lineId !== null) return compared(`Rate of ${lineId}`, sum);
  return [compared("Total rate", sum), compared("Slowest line", (rates) => Math.min(...rates))];
}

function comparisonNotice(result, { isBaseline, meaning }) {
  if (result.changes_nothing)
    return notice("info", "This plan changes nothing: it leaves every port as in the baseline.");
  const lacking = `This result was stored without a baseline, so it is compared with ${meaning}.`;
  return (
    !isBaseline && notice("info", `${lacking} Run the job again for its gain over what the lines get today.`)
  );
}

function losersStat({ losers, lines, field, meaning }) {
  const [worst] = losers;
  const note = worst
    ? ["Worst: ", name(worst.id), " ", change(worst[field], worst.mask_rate_bps)]
    : `Against ${meaning}`;
  return stat(
    "Lines that lose",
    h("span", { class: worst && "bad" }, fixed(losers.length)),
    `of ${lines.length}`,
    note,
  );
}

const ratesOf = (lines, field) => [field, "mask_rate_bps"].map((each) => lines.map((line) => line[each]));

/** The total comes last and has no colour, since it counts rate that nobody bought. */
function tierStats({ tiers, lines }) {
  const compared = (label, before, after, changed = change) =>
    stat(label, mbps(after), "Mbit/s", [changed(before, after), ` from ${mbps(before)} (baseline)`]);
  const totals = (some) => ratesOf(some, "baseline_rate_bps").map(sum);
  const untiered = lines.filter((line) => line.tier_bps === null);
  const lacking = `; the others lack ${mbps(tiers.sold_bps - tiers.delivered_bps)} Mbit/s`;
  const reach = [
    `${fixed(tiers.reached_in_baseline)} in the baseline`,
    tiers.reached < tiers.line_count && lacking,
  ];
  return [
    compared("Sold rate delivered", tiers.delivered_in_baseline_bps, tiers.delivered_bps),
    stat("Lines at their tier", fixed(tiers.reached), `of ${tiers.line_count}`, reach),
    untiered.length > 0 && compared("Lines with no tier", ...totals(untiered)),
    compared("Total rate", ...totals(lines), neutralChange),
  ];
}

function powerStat({ lines, tone_spacing_hz: spacingHz }) {
  const [before, after] = ["baseline", "transmit"].map((kind) =>
    sum(lines.map((line) => line[`${kind}_power_mw`] ?? powerMw(line[`${kind}_psd_dbm_hz`], spacingHz))),
  );
  const note = [powerSaved(before, after), ` from ${fixed(before, 1)} (baseline)`];
  return stat("Transmit power", fixed(after, 1), "mW", note);
}

/** This must not be lost among the warnings, which may be folded up. */
function shortfallNotice(result) {
  const short = result.lines.filter((line) => line.mask_rate_bps < line.min_rate_bps);
  return short.length > 0 && notice("bad", `The minimum rate is not met on ${count(short.length, "line")}.`);
}

function headline(result, comparison) {
  const { lines, optimality_gap: gap, upper_bound_bps: boundBps } = result;
  // Rounded up, so that the claim on the page is proven too.
  const bound =
    gap !== null &&
    stat(
      "Spectra's gap to the optimum",
      `≤ ${fixed(Math.ceil(Math.max(gap, 0) * 1e4) / 100, 2)}`,
      "%",
      `Bound: ${mbps(boundBps)} Mbit/s weighted`,
    );
  const ending = `${sentence(words(result.stop_reason))}, ${count(result.iterations, "iteration")}`;
  return h(
    "dl.stats.boxed",
    {},
    losersStat(comparison),
    comparison.isBaseline && result.objective.kind === "min_power" && powerStat(result),
    result.tiers ? tierStats(result) : rateStats(...ratesOf(lines, comparison.field), null, comparison),
    bound,
    stat("Solve time", ...duration(result.solve_seconds).split(" "), ending),
  );
}
