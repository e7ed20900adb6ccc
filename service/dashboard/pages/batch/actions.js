// The dialogs that apply, export and roll back some of a batch's plans together.

import { ApiError, download, path, send } from "../../core/api.js";
import { h, patch } from "../../core/dom.js";
import { change, count, fixed, mbps, shortId, sum } from "../../core/format.js";
import { check, checkInput, dialog, field, select } from "../../ui/forms.js";
import { notice, toast, warningList } from "../../ui/parts.js";
import { noteInput } from "../job/apply.js";
import { settingsFormats } from "../job/export.js";
import { MOST_JOBS, hasPlan, isWorse, loadReview } from "./review.js";

const MOST_LISTED = 50;
const FORMATS = [
  ...settingsFormats(["bbf-vdsl", "bbf-fast"]),
  ["Spectra and bits, if the jobs kept them (CSV)", { format: "spectra-csv" }],
];

const inState = (state) => (job) => job.state === state;
const gains = (job) => job.state === "ready" && job.against_active?.gain_percent > 0;
const whyNotApply = (job) => (job.state === "applied" ? "it is active already" : job.obstacle);
const whyNotRollBack = (job) => job.state !== "applied" && "it is not active";
const idsOf = (jobs) => jobs.map((job) => job.job_id);
const binderCount = (jobs) => count(new Set(jobs.map((job) => job.binder_id)).size, "binder");

/**
 * A menu of the chosen jobs and of each group that is not empty. `groups` is {label: test}.
 * Jobs for which `whyNot` has words are named and left out. `describe` shows what the choice would do.
 */
async function chooser({ batch, chosen }, groups, whyNot, describe) {
  const { items } = await loadReview(batch.id, { limit: MOST_JOBS, sort: "binder" });
  const choices = Object.entries({ "The chosen ones": (job) => chosen.has(job.job_id), ...groups })
    .map(([label, test]) => ({ label, jobs: items.filter(test) }))
    .filter(({ jobs }) => jobs.length);
  const menu = select(
    "job_ids",
    choices.map(({ label, jobs }, index) => [index, `${label} (${fixed(jobs.length)})`]),
  );
  const offered = () => choices[menu.selectedIndex]?.jobs ?? [];
  const taken = () => offered().filter((job) => !whyNot(job));
  const summary = h("div.stack");
  menu.onchange = () =>
    patch(summary, leftOut(offered().filter(whyNot), whyNot), taken().length > 0 && describe(taken()));
  menu.onchange();
  function read() {
    if (!taken().length) throw new ApiError(422, "None of these plans can be taken.", ["job_ids"]);
    return taken();
  }
  return { elements: [field("Which plans", menu), summary], read };
}

function leftOut(jobs, whyNot) {
  if (!jobs.length) return null;
  const items = jobs
    .slice(0, MOST_LISTED)
    .map((job) => h("li", {}, `${job.binder_id}, ${job.direction}: ${whyNot(job)}`));
  const list = h("ul", {}, items, jobs.length > MOST_LISTED && h("li", {}, "and others"));
  return notice("warn", `${count(jobs.length, "plan")} will be left out:`, list);
}

function effectOfApplying(jobs) {
  const compared = jobs.map((job) => job.against_active).filter(Boolean);
  const total = (valueOf) => sum(compared.map(valueOf));
  const [beforeBps, afterBps] = [total((each) => each.active_rate_bps), total((each) => each.rate_bps)];
  const losing = total((each) => each.losses.line_count);
  const modelled = jobs.filter((job) => job.crosstalk === "modelled").length;
  const cautions = [
    losing && `${count(losing, "line")} will be slower than today.`,
    modelled && `The rates of ${count(modelled, "plan")} rest on the crosstalk model alone.`,
    compared.length < jobs.length &&
      `These figures leave out ${count(jobs.length - compared.length, "plan")}.`,
  ].filter(Boolean);
  return [
    h(
      "p",
      {},
      h("strong", {}, change(beforeBps, afterBps)),
      ` on ${binderCount(jobs)}, from ${mbps(beforeBps)} to ${mbps(afterBps)} Mbit/s, each line up to its tier. `,
      `${count(
        total((each) => each.changed_line_count),
        "line",
      )} will retrain.`,
    ),
    cautions.length > 0 && notice("warn", cautions.join(" ")),
  ];
}

/** `page` has the `batch`, the set of `chosen` job ids, and `changed` to call afterwards. */
export async function applyPlans(page) {
  const groups = {
    "Those that gain, and slow no line": (job) => gains(job) && !job.against_active.losses.line_count,
    "All that gain": gains,
    "All that are ready": inState("ready"),
    "Those that were rolled back": inState("rolled_back"),
  };
  const [choice, note] = [await chooser(page, groups, whyNotApply, effectOfApplying), noteInput()];
  async function submit() {
    const jobs = choice.read();
    const json = {
      job_ids: idsOf(jobs),
      reapply: jobs.some(inState("rolled_back")),
      note: note.value || null,
    };
    const done = await send("POST", path("batches", page.batch.id, "apply"), { json });
    toast(`Applied ${count(done.changed_job_ids.length, "plan")}. The access nodes still need the export.`);
    page.changed();
  }
  dialog({ title: "Apply plans", confirm: "Apply plans", submit }, choice.elements, field("Note", note));
}

export async function rollBackPlans(page) {
  const groups = { "All that are active": inState("applied"), "Those that do worse than before": isWorse };
  const describe = (jobs) =>
    h(
      "p",
      {},
      `${binderCount(jobs)} will go back to what ran before this batch. A policy that would undo that is paused.`,
    );
  const [choice, note] = [await chooser(page, groups, whyNotRollBack, describe), noteInput()];
  async function submit() {
    const json = { job_ids: idsOf(choice.read()), note: note.value || null };
    const done = await send("POST", path("batches", page.batch.id, "rollback"), { json });
    const paused = done.paused_policy_count
      ? `, and paused the policy of ${count(done.paused_policy_count, "binder")}`
      : "";
    toast(`Rolled back ${count(done.changed_job_ids.length, "plan")}${paused}.`);
    page.changed();
  }
  dialog(
    { title: "Roll back plans", confirm: "Roll back", kind: "danger", submit },
    choice.elements,
    field("Note", note),
  );
}

export async function exportPlans(page) {
  const { batch } = page;
  const groups = {
    "All that are active": inState("applied"),
    "Those that were rolled back": inState("rolled_back"),
    "Those that are ready and gain": gains,
    "All plans": hasPlan,
  };
  const active = checkInput("active");
  function describe(jobs) {
    // A node must not be sent the very plans that were just taken away.
    active.checked = jobs.every(inState("rolled_back"));
    return h("p", {}, `A ZIP archive for ${binderCount(jobs)}: a file for each, and an index.`);
  }
  const choice = await chooser(page, groups, () => null, describe);
  const format = select(
    "format",
    FORMATS.map(([label]) => [label, label]),
  );

  // The address has to name the jobs, so it names the fewer: those to take, or those to leave.
  function named(jobIds) {
    const others = batch.job_ids.filter((id) => !jobIds.includes(id));
    const starts = (ids) => ids.map((id) => id.slice(0, 12));
    return others.length < jobIds.length ? { except_job_id: starts(others) } : { job_id: starts(jobIds) };
  }

  async function submit() {
    const query = {
      ...FORMATS[format.selectedIndex][1],
      ...named(idsOf(choice.read())),
      active: active.checked,
    };
    const warnings = await download(
      path("batches", batch.id, "export"),
      query,
      `batch-${shortId(batch.id)}.zip`,
    );
    if (warnings.length) dialog({ title: "Before you deploy" }, warningList(warnings));
  }
  dialog(
    { title: "Export plans", confirm: "Download", submit },
    choice.elements,
    field("Format", format, "bbf-vdsl is for ADSL and VDSL2, and bbf-fast for G.fast."),
    check(
      "Export what their binders run now",
      active,
      "In place of these plans, as the nodes need it after a rollback.",
    ),
  );
}
