// A batch's jobs as the service has reviewed them, and the cells that show one.

import { get, path } from "../../core/api.js";
import { h } from "../../core/dom.js";
import { change, count, fixed, mbps, sentence, signedPercent, words } from "../../core/format.js";
import { badge, name } from "../../ui/parts.js";

/** The service's limit on one batch of a selection. */
export const MOST_JOBS = 2000;

export const STATES = {
  ready: ["info"],
  applied: ["good", "check"],
  rolled_back: [null, "undo"],
  replaced: [null, "repeat"],
  blocked: ["warn", "alert"],
  failed: ["bad", "alert"],
  cancelled: [null, "cross"],
  running: ["info", "play"],
  queued: [null, "clock"],
};
// What a gain is in, where that is not the weighted rate.
const MEASURES = {
  max_min: "slowest line",
  proportional_fair: "geometric mean",
  min_power: "power saved",
  shortfall: "of a minimum rate",
};

export const stateName = (state) => sentence(words(state));
export const hasPlan = (job) => !["failed", "cancelled", "running", "queued"].includes(job.state);
export const isWorse = (job) => job.state === "applied" && job.against_replaced?.gain_percent < -0.1;

export const loadReview = (batchId, query) => get(path("batches", batchId, "review"), query);

export const stateCell = (job) => badge(stateName(job.state), ...STATES[job.state]);

export function gainCell({ against_active: found }) {
  if (!found) return null;
  if (!found.changed_line_count) return h("span.muted", {}, "No change");
  return [signedPercent(found.gain_percent), h("small.muted", {}, MEASURES[found.measure])];
}

export const rateCell = ({ against_active: found }) =>
  found && [mbps(found.rate_bps), h("small.muted", {}, `from ${mbps(found.active_rate_bps)}`)];

export function losersCell({ against_active: found }) {
  if (!found) return null;
  const [worst] = found.losses.worst;
  if (!worst) return h("span.muted", {}, "None");
  return [
    h("span.bad", {}, count(found.losses.line_count, "line")),
    h("small", {}, name(worst.id), " ", change(worst.from_rate_bps, worst.rate_bps)),
  ];
}

export const crosstalkCell = ({ crosstalk }) =>
  crosstalk && (crosstalk === "modelled" ? h("span.warn", {}, "Model only") : sentence(crosstalk));

export const deliveredShare = (delivered) =>
  `${fixed((100 * delivered.rate_bps) / Math.max(delivered.promised_rate_bps, 1), 1)}%`;

export const shortLines = ({ short_line_count: short, line_count: lineCount }) =>
  h(short ? "span.bad" : "span.muted", {}, `${fixed(short)} of ${count(lineCount, "line")} short`);

export function deliveredCell(job) {
  if (!job.delivered) return job.state === "applied" && h("span.muted", {}, "No report yet");
  return [deliveredShare(job.delivered), h("small", {}, shortLines(job.delivered))];
}

/** Why the job failed, what stands in its way, or that it does harm. */
export function remark(job) {
  if (job.error) return h("small.bad", {}, sentence(job.error.detail));
  if (job.obstacle) return h("small.muted", {}, sentence(job.obstacle));
  const worseBy = isWorse(job) && fixed(-job.against_replaced.gain_percent, 1);
  return worseBy && h("small.bad", {}, `${worseBy}% worse than what it replaced, on the newest reports`);
}
