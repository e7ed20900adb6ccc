// What a result's rates are compared with, and who loses.

import { h } from "../../core/dom.js";
import { LEAST_LOSS_PERCENT, change, fixed, sum } from "../../core/format.js";

// A result that was stored without a baseline is compared with the next of these that it has.
const REFERENCES = [
  { field: "baseline_rate_bps", title: "Baseline", meaning: "the baseline" },
  { field: "backoff_rate_bps", title: "Back-off", meaning: "static spectra under back-off" },
  { field: "static_rate_bps", title: "Static", meaning: "static spectra" },
];

export class Comparison {
  constructor(result) {
    const reference = REFERENCES.find(({ field }) => result.lines[0][field] != null);
    Object.assign(this, reference);
    this.isBaseline = reference === REFERENCES[0];
    // Rate above a line's tier is no loss.
    const kept = (line) => line.mask_rate_bps / Math.min(line[this.field], line.tier_bps ?? Infinity);
    this.losers = result.lines
      .filter((line) => 100 * (1 - kept(line)) > LEAST_LOSS_PERCENT)
      .sort((a, b) => kept(a) - kept(b));
    /** The losers, worst first, and then the others as they were given. */
    this.lines = [...this.losers, ...result.lines.filter((line) => !this.loses(line))];
  }

  loses(line) {
    return this.losers.includes(line);
  }

  isTurnedDown(line) {
    return !this.loses(line) && 100 * (1 - line.mask_rate_bps / line[this.field]) > LEAST_LOSS_PERCENT;
  }

  /** Only a gain over the baseline is green. */
  change(beforeBps, afterBps) {
    const shown = change(beforeBps, afterBps);
    if (!this.isBaseline) shown.classList.replace("good", "muted");
    return shown;
  }
}

/** A change that is neither good nor bad, such as a fall to a tier. */
export function neutralChange(beforeBps, afterBps) {
  const shown = change(beforeBps, afterBps);
  shown.className = "muted";
  return shown;
}

export const powerMw = (psdDbmHz, spacingHz) =>
  spacingHz * sum(psdDbmHz.map((level) => (level === null ? 0 : 10 ** (level / 10))));

/** In whole percent, since a result's PSDs are rounded to 0.1 dB. */
export function powerSaved(baselineMw, planMw) {
  const percent = baselineMw ? Math.round(100 * (1 - planMw / baselineMw)) : 0;
  if (percent < 0) return h("span.bad", {}, `${fixed(-percent)}% more`);
  return h(percent ? "span.good" : "span.muted", {}, `${fixed(percent)}% saved`);
}
