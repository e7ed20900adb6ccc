// One job: its progress while it runs, then its result or the reason for its failure.

import { get, path } from "../../core/api.js";
import { fill, h, patch } from "../../core/dom.js";
import {
  DIRECTIONS,
  OBJECTIVES,
  count,
  fixed,
  mbps,
  sentence,
  shortId,
  time,
  words,
} from "../../core/format.js";
import { binderLink, jobLink } from "../../core/visit.js";
import { badge, button, card, empty, facts, notice, pageHead } from "../../ui/parts.js";
import { applyJob } from "./apply.js";
import { exportResult } from "./export.js";
import { submitJob } from "./form.js";
import { basisBadge } from "./learned.js";
import { cancelButton, progress, runTime, statusBadge } from "./list.js";
import { resultView } from "./result.js";

export async function jobPage(visit, jobId) {
  const [head, body, details] = [h("div"), h("div.stack"), h("div")];
  let result;

  async function load() {
    const job = await get(path("jobs", jobId));
    if (!job.summary || job.binder_id === null) return { job };
    const query = { binder_id: job.binder_id, direction: job.direction, current: true };
    return { job, isActive: (await get(path("plan-changes"), query)).items[0]?.job_id === job.id };
  }

  async function show({ job, isActive }) {
    if (!job.summary) {
      patch(body, withoutResult(job));
    } else if (!result) {
      result = await get(path("jobs", jobId, "result"));
      fill(body, resultView(visit, result, job.binder_id));
    }
    patch(head, heading(visit, job, result, isActive));
    patch(details, detailsCard(job));
  }

  await visit.watch(load, show, ({ job }) => (job.finished_at ? 4000 : 400));
  return [head, body, details];
}

function heading(visit, job, result, isActive) {
  const hasBinder = job.binder_id !== null;
  const { deadline_s, warm_start_job_id, ...options } = job.options;
  const runAgain = () =>
    submitJob({ json: { ...options, binder_id: job.binder_id, direction: job.direction } });
  const subtitle = [
    DIRECTIONS[job.direction],
    Object.keys(result?.profiles ?? {}).join(" + ") || result?.profile,
    count(job.line_count, "line"),
    OBJECTIVES[options.objective.kind],
  ];
  return pageHead({
    back: hasBinder
      ? { href: binderLink(job.binder_id, job.direction), label: job.binder_id }
      : { href: "#/jobs", label: "Jobs" },
    title: `Job ${shortId(job.id)}`,
    marks: [
      statusBadge(job),
      result && basisBadge(result),
      isActive && badge("Active plan", "info", job.direction),
    ],
    subtitle: subtitle.filter(Boolean).join(" · "),
    actions: [
      cancelButton(visit, job),
      hasBinder && job.finished_at && button("Run again", runAgain, { symbol: "repeat", writes: true }),
      result && button("Export", () => exportResult(job, result), { symbol: "download" }),
      result &&
        hasBinder &&
        !isActive &&
        button("Apply", () => applyJob(job, result), { kind: "primary", symbol: "check", writes: true }),
    ],
  });
}

function withoutResult(job) {
  if (job.error) {
    return notice(
      "bad",
      h("h3", {}, `The job failed: ${words(job.error.code)}`),
      h("p", {}, sentence(job.error.detail)),
    );
  }
  if (job.finished_at)
    return card({}, empty("cross", "Cancelled", "The job was stopped before it had a result."));
  const { iteration, weighted_rate_bps: bestBps } = job.progress ?? {};
  const subtitle = bestBps
    ? `Best weighted rate so far: ${mbps(bestBps)} Mbit/s, after ${count(iteration, "iteration")}.`
    : null;
  return card({ title: sentence(job.status), subtitle }, h("div", {}, progress(job)));
}

function detailsCard(job) {
  const start = job.options.warm_start_job_id;
  const known = facts({
    Id: h("code", {}, job.id),
    Algorithm: job.algorithm,
    Tones: fixed(job.tone_count),
    Submitted: [time(job.created_at), job.submitted_by && ` by ${job.submitted_by}`],
    "Run time": runTime(job),
    "Started from": start && h("a", { href: jobLink(start) }, `job ${shortId(start)}`),
    Worker: job.worker,
    Attempts: job.attempts > 1 && job.attempts,
  });
  return card({ title: "Details" }, known);
}
