// Shows what applying a job would change, and applies it over exactly the revision that was shown.

import { get, path, send } from "../../core/api.js";
import { h } from "../../core/dom.js";
import { author, change, count, mbps, signedPercent, time } from "../../core/format.js";
import { binderLink } from "../../core/visit.js";
import { dialog, field, textInput } from "../../ui/forms.js";
import { name, notice, table, toast } from "../../ui/parts.js";

const MEASURES = {
  weighted_sum: "in the weighted rate",
  max_min: "in the slowest line's rate",
  proportional_fair: "in the geometric mean of the rates",
  min_power: "in power saved",
  shortfall: "of a minimum rate",
};

export const noteInput = () =>
  textInput("note", { maxlength: 500, placeholder: "Optional; it goes in the history" });

export async function applyJob(job) {
  const target = path("binders", job.binder_id, "active-plan");
  const preview = await get(`${target}/preview`, { job_id: job.id });
  if (preview.binder_changes.length) {
    const why = notice(
      "bad",
      "The binder has changed since this job was submitted. ",
      preview.binder_changes.join(" "),
    );
    return dialog(
      { title: "This plan no longer fits" },
      why,
      h("p", {}, "Run the job again, and apply that result."),
    );
  }
  const note = noteInput();
  const submit = async () => {
    const json = { job_id: job.id, expected_revision: preview.revision, note: note.value || null };
    const { revision } = await send("PUT", target, { json });
    toast(`The plan is active as revision ${revision}.`);
    location.hash = binderLink(job.binder_id, job.direction);
  };
  const newer = preview.newer_change;
  const retrained = count(preview.lines.filter((line) => line.mask_changes).length, "line");
  const columns = [
    { title: "Line", cell: (line) => name(line.id) },
    { title: "Now (Mbit/s)", cell: (line) => mbps(line.active_rate_bps), kind: "number" },
    { title: "After (Mbit/s)", cell: (line) => mbps(line.rate_bps), kind: "number" },
    { title: "Change", cell: (line) => change(line.active_rate_bps, line.rate_bps), kind: "number" },
  ];
  dialog(
    { title: `Apply to ${job.binder_id}, ${job.direction}`, confirm: "Apply plan", submit },
    newer &&
      notice(
        "warn",
        `This replaces revision ${newer.revision}, which is newer than the job: by ${author(newer)}, `,
        time(newer.changed_at),
        ".",
      ),
    h(
      "p",
      {},
      h("strong", {}, signedPercent(preview.gain_percent)),
      ` ${MEASURES[preview.measure]}. ${retrained} will retrain on a new mask.`,
    ),
    table(columns, preview.lines),
    field("Note", note),
  );
}
