// Jobs as rows, wherever they are listed.

import { get, path, send, withQuery } from "../../core/api.js";
import { h, patch } from "../../core/dom.js";
import {
  OBJECTIVES,
  change,
  count,
  duration,
  fixed,
  mbps,
  sentence,
  shortId,
  time,
  words,
} from "../../core/format.js";
import { jobLink } from "../../core/visit.js";
import { badge, button, card, name, table, toast } from "../../ui/parts.js";
import { powerSaved } from "./comparison.js";

export const STATUSES = {
  queued: [null, "clock"],
  running: ["info", "play"],
  succeeded: ["good", "check"],
  failed: ["bad", "alert"],
  cancelled: [null, "cross"],
};

export const JOB_RANKS = ["submitted", "binder", "status", "algorithm", "run_time"];

export const statusBadge = (job) => badge(sentence(job.status), ...STATUSES[job.status]);
export const pauseAfter = (page) => (page.items.every((job) => job.finished_at) ? 2000 : 600);

export function runTime(job) {
  return (
    job.started_at &&
    job.finished_at &&
    duration((Date.parse(job.finished_at) - Date.parse(job.started_at)) / 1000)
  );
}

export function progress(job) {
  if (job.status === "queued") return h("span.muted", {}, "Waiting for a worker");
  const { stage = "preparing", fraction = 0 } = job.progress ?? {};
  const bar = h("progress", { value: fraction, "aria-label": "Progress" });
  return [bar, h("small.muted", {}, `${sentence(words(stage))}, ${fixed(100 * fraction)}%`)];
}

export function cancelButton(visit, job, kind) {
  const cancel = async () => {
    await send("POST", path("jobs", job.id, "cancel")).finally(() => visit.refresh());
    toast(`Job ${shortId(job.id)} is cancelled.`);
  };
  return !job.finished_at && button("Cancel", cancel, { kind, writes: true });
}

function tierGain({ summary, line_count: lineCount }) {
  const { tiers, untiered_baseline_rate_bps: before, untiered_rate_bps: after } = summary;
  return [
    "Sold rate ",
    change(tiers.delivered_in_baseline_bps, tiers.delivered_bps),
    tiers.line_count < lineCount && [", other lines ", change(before, after)],
    h(
      "small.muted",
      {},
      `${tiers.reached} of ${tiers.line_count} at their tier (${tiers.reached_in_baseline} before)`,
    ),
  ];
}

function outcome(job) {
  if (job.error) return h("small.bad", {}, sentence(job.error.detail));
  if (!job.summary) return !job.finished_at && progress(job);
  const { total_rate_bps: after, total_baseline_rate_bps: before, losses } = job.summary;
  const rate = `${mbps(after)} Mbit/s `;
  if (before === null) return [rate, h("small.muted", {}, "No baseline stored")];
  if (job.summary.changes_nothing) return [rate, h("small.muted", {}, "Changes nothing")];
  const [worst] = losses.worst;
  const losers = count(losses.line_count, "losing line");
  const gain =
    job.options.objective.kind === "min_power"
      ? ["Power: ", powerSaved(job.summary.total_baseline_power_mw, job.summary.total_power_mw)]
      : job.summary.tiers
        ? tierGain(job)
        : [rate, change(before, after)];
  return worst
    ? [
        h("div.bad", {}, `${losers}, worst `, change(worst.from_rate_bps, worst.rate_bps)),
        h("small", {}, gain),
      ]
    : [gain, h("small.muted", {}, "No line loses")];
}

/** `order` names one of `JOB_RANKS`. */
export function jobTable(visit, jobs, order) {
  const subject = (job) => [
    h("a", { href: jobLink(job.id) }, name(job.binder_id ?? "Problem file")),
    h("small.muted", {}, h("code", {}, shortId(job.id)), ` · ${job.direction}`),
  ];
  const method = (job) => [
    OBJECTIVES[job.options.objective.kind],
    h(
      "small.muted",
      {},
      [job.algorithm, count(job.line_count, "line"), job.summary?.crosstalk].filter(Boolean).join(" · "),
    ),
  ];
  const submitted = (job) => [
    time(job.created_at),
    job.submitted_by && h("small.muted", {}, `by ${job.submitted_by}`),
  ];
  const columns = [
    { title: "Job", cell: subject, rank: "binder", rising: true },
    { title: "Status", cell: statusBadge, rank: "status", rising: true },
    { title: "Method", cell: method, rank: "algorithm", rising: true, kind: "wide-only" },
    { title: "Against the baseline", cell: (job) => [outcome(job)], kind: "outcome" },
    { title: "Submitted", cell: submitted, rank: "submitted", kind: "wide-only" },
    {
      title: "Run time",
      cell: (job) => cancelButton(visit, job, "small") || runTime(job),
      rank: "run_time",
      kind: "number",
    },
  ];
  const made = table(columns, jobs, { key: (job) => job.id, order });
  made.classList.add("jobs");
  return made;
}

/** A card with the last few jobs, which is hidden while there are none. */
export async function recentJobs(visit, filter = {}) {
  const list = h("div");
  const actions = h("a", { href: withQuery("#/jobs", filter) }, "All jobs");
  const shown = card({ title: "Recent jobs", actions }, list);
  const show = (page) => {
    shown.hidden = !page.items.length;
    patch(list, jobTable(visit, page.items));
  };
  await visit.watch(() => get(path("jobs"), { ...filter, limit: 5 }), show, pauseAfter);
  return shown;
}
