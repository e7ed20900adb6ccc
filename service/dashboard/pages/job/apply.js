// Shows what applying a job would change, and applies it over exactly the revision that was shown.

import { get, path, send } from "../../core/api.js";
import { h } from "../../core/dom.js";
import { LEAST_LOSS_PERCENT, author, change, count, mbps, signedPercent, time } from "../../core/format.js";
import { binderLink } from "../../core/visit.js";
import { dialog, field, textInput } from "../../ui/forms.js";
import { name, notice, table, toast, warningList } from "../../ui/parts.js";
import { neutralChange } from "./comparison.js";

const MEASURES = {
  weighted_sum: "in the weighted rate",
  max_min: "in the slowest line's rate",
  proportional_fair: "in the geometric mean of the rates",
  min_power: "in power saved",
  shortfall: "of a minimum rate",
};

export const noteInput = () =>
  textInput("note", { maxlength: 500, placeholder: "Optional; it goes in the history" });

/** Names the line that loses most. */
export function lossWords({ line_count: lineCount, worst: [worst] }) {
  if (!worst) return "No line loses";
  return [
    lineCount > 1 ? `${count(lineCount, "line")} lose, most of all ` : "1 line loses: ",
    name(worst.id),
    " ",
    change(worst.from_rate_bps, worst.rate_bps),
  ];
}

function lossNotice(losses) {
  const [worst] = losses.worst;
  if (!worst) return null;
  const rates = `, from ${mbps(worst.from_rate_bps)} to ${mbps(worst.rate_bps)} Mbit/s.`;
  return notice("warn", lossWords(losses), rates);
}

export async function applyJob(job, result) {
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
  const found = preview.on_newest_reports ?? preview;
  const retrained = count(found.lines.filter((line) => line.settings_change).length, "line");
  const tiersBps = new Map(result.lines.map((line) => [line.id, line.tier_bps]));
  const dueBps = (line) => Math.min(line.active_rate_bps, tiersBps.get(line.id) ?? Infinity);
  const keptShare = (line) => (line.rate_bps + 1) / (dueBps(line) + 1);
  const changed = (line) =>
    line.active_rate_bps > Math.max(line.rate_bps, dueBps(line)) &&
    100 * (1 - keptShare(line)) <= LEAST_LOSS_PERCENT
      ? [neutralChange(line.active_rate_bps, line.rate_bps), h("small.muted", {}, "down to tier")]
      : change(line.active_rate_bps, line.rate_bps);
  const losersFirst = found.lines.toSorted((a, b) => keptShare(a) - keptShare(b));
  const columns = [
    { title: "Line", cell: (line) => name(line.id) },
    { title: "Baseline", cell: (line) => mbps(line.baseline_rate_bps), kind: "number" },
    { title: "Now", cell: (line) => mbps(line.active_rate_bps), kind: "number" },
    { title: "After", cell: (line) => mbps(line.rate_bps), kind: "number" },
    { title: "Change", cell: changed, kind: "number" },
  ];
  const channel = found === preview ? "the reports that the job saw" : "the newest reports";
  dialog(
    { title: `Apply to ${job.binder_id}, ${job.direction}`, confirm: "Apply plan", submit },
    newer &&
      notice(
        "warn",
        `This replaces revision ${newer.revision}, which is newer than the job: by ${author(newer)}, `,
        time(newer.changed_at),
        ".",
      ),
    lossNotice(found.losses),
    warningList(preview.warnings),
    h(
      "p",
      {},
      h("strong", {}, signedPercent(found.gain_percent)),
      ` ${MEASURES[found.measure]}, on ${channel}. ${retrained} will retrain. Rates are in Mbit/s.`,
    ),
    table(columns, losersFirst, { capped: true }),
    field("Note", note),
  );
}
