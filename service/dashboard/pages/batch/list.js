// Every batch, newest first.

import { get, path } from "../../core/api.js";
import { h, patch } from "../../core/dom.js";
import { change, count, fixed, roughMbps, shortId, sum, time } from "../../core/format.js";
import { batchLink } from "../../core/visit.js";
import { badge, card, empty, name, pageHead, table } from "../../ui/parts.js";
import { listInAddress } from "../listing.js";

const jobCount = (batch) => sum(Object.values(batch.counts));

export function batchProgress(batch) {
  const [total, done] = [jobCount(batch), jobCount(batch) - batch.counts.queued - batch.counts.running];
  return [
    h("progress", { value: done, max: total, "aria-label": "Progress" }),
    h("small.muted", {}, `${fixed(done)} of ${count(total, "job")} have ended`),
  ];
}

function subject(batch) {
  const others = batch.binder_count > 1 && ` and ${fixed(batch.binder_count - 1)} more`;
  return [
    h("a", { href: batchLink(batch.id) }, "Batch ", shortId(batch.id)),
    h("small.muted", {}, name(batch.first_binder_id ?? "Its jobs are deleted"), others),
  ];
}

function jobs(batch) {
  if (!batch.finished) return batchProgress(batch);
  const { succeeded, failed, cancelled } = batch.counts;
  return [
    `${fixed(succeeded)} planned`,
    failed > 0 && h("small.bad", {}, `${fixed(failed)} failed`),
    cancelled > 0 && h("small.muted", {}, `${fixed(cancelled)} cancelled`),
  ];
}

const COLUMNS = [
  { title: "Batch", cell: subject },
  { title: "Jobs", cell: jobs },
  {
    title: "Gain",
    cell: ({ total_baseline_rate_bps: before, total_rate_bps: after }) =>
      before > 0 && [
        change(before, after),
        h("small.muted.wide-only", {}, `on a baseline of ${roughMbps(before)} Mbit/s`),
      ],
    kind: "number",
  },
  {
    title: "Active",
    cell: ({ active_job_count: active }) =>
      active ? badge(fixed(active), "good", "check") : h("span.muted", {}, "None"),
    kind: "number",
  },
  {
    title: "Submitted",
    cell: (batch) => [
      time(batch.created_at),
      batch.submitted_by && h("small.muted", {}, `by ${batch.submitted_by}`),
    ],
    kind: "number wide-only",
  },
];

export async function batchesPage(visit) {
  const list = h("div.stack.snug.batches");
  const listing = listInAddress(visit);

  function show(page) {
    const text = "Choose binders on the first page, and plan them together.";
    patch(
      list,
      page.total
        ? [table(COLUMNS, page.items, { key: (batch) => batch.id }), listing.pager(page)]
        : empty("play", "No batches yet", text, h("a.button", { href: "#/" }, "Go to the binders")),
    );
  }

  await visit.watch(() => listing.load((query) => get(path("batches"), query)), show);
  const subtitle = "Binders that were planned together. Open one to review its plans and roll them out.";
  return [pageHead({ title: "Batches", subtitle }), card({}, list)];
}
