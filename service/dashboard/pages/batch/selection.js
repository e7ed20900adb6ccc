// What can be done to a selection of binders: plan them as one batch, or give them one policy.

import { get, path, send } from "../../core/api.js";
import { h, patch } from "../../core/dom.js";
import { DIRECTIONS, OBJECTIVES, count, fixed } from "../../core/format.js";
import { batchLink } from "../../core/visit.js";
import {
  check,
  checkInput,
  dialog,
  field,
  fields,
  more,
  numberIn,
  numberInput,
  select,
} from "../../ui/forms.js";
import { notice, toast } from "../../ui/parts.js";
import { policyForm } from "../binder/policy_form.js";
import { MOST_JOBS } from "./review.js";

const directionsIn = (menu) => (menu.value ? [menu.value] : Object.keys(DIRECTIONS));

/** `selection` is as the API takes it. Goes to the new batch's page. */
export function planSelection(selection, binderCount) {
  const direction = select("directions", [["", "Both"], ...Object.entries(DIRECTIONS)]);
  const kind = select("options.objective.kind", Object.entries(OBJECTIVES));
  const keptPercent = numberInput("options.objective.min_share_of_baseline", { value: 100, required: true });
  const timeLimit = numberInput("options.time_limit_s", { placeholder: "None" });
  const [warmStart, carrierMask, tables] = [
    checkInput("warm_start", true),
    checkInput("options.knobs"),
    checkInput("options.settings_only"),
  ];
  const extent = h("div");
  const mostBinders = () => Math.floor(MOST_JOBS / directionsIn(direction).length);

  direction.onchange = () => {
    const jobs = count(binderCount * directionsIn(direction).length, "job");
    const cut = `A batch holds ${fixed(MOST_JOBS)} jobs, so this one takes the first ${fixed(mostBinders())} binders by name.`;
    patch(
      extent,
      binderCount > mostBinders()
        ? notice("warn", cut, " Narrow the selection to plan the others.")
        : h("p", {}, `One batch of ${jobs}. No line changes until you review it and apply its plans.`),
    );
  };
  direction.onchange();

  async function withinLimit() {
    if (binderCount <= mostBinders()) return selection;
    const ids =
      selection.binder_ids?.toSorted() ??
      (await get(path("overview", "ids"), { ...selection, rank: "id" })).binder_ids;
    return { binder_ids: ids.slice(0, mostBinders()) };
  }

  async function submit() {
    const options = {
      objective: { kind: kind.value, min_share_of_baseline: numberIn(keptPercent) / 100 },
      knobs: carrierMask.checked ? ["psd_mask", "upstream_backoff", "carrier_mask"] : undefined,
      time_limit_s: numberIn(timeLimit),
      settings_only: !tables.checked,
    };
    const json = {
      selection: await withinLimit(),
      directions: directionsIn(direction),
      options,
      warm_start: warmStart.checked,
    };
    location.hash = batchLink((await send("POST", path("batches", "from-selection"), { json })).id);
  }

  dialog(
    { title: `Plan ${count(binderCount, "binder")}`, confirm: "Start batch", submit },
    extent,
    fields(field("Directions", direction), field("Objective", kind)),
    field(
      "Every line keeps (% of its baseline)",
      keptPercent,
      "At 100, no line is slower than with no plan, except down to its tier.",
    ),
    more(
      "Other options",
      check("Start from the active plans", warmStart, "Quicker, and settings that are still good stay."),
      check(
        "May set carrier masks too",
        carrierMask,
        "Beside PSD masks and upstream back-off. Takes longer.",
      ),
      check("Keep the spectra of every tone", tables, "For each job's charts. Takes more space."),
      field("Time limit for each job (s)", timeLimit),
    ),
  );
}

export function policyForSelection(selection, binderCount) {
  const action = select("action", [
    ["set", "Give each of them this policy"],
    ["remove", "Remove their policies"],
  ]);
  const form = policyForm(null, "settings.");
  const settingFields = h("fieldset.stack", {}, form.elements);
  action.onchange = () => (settingFields.hidden = settingFields.disabled = action.value === "remove");

  async function submit() {
    if (action.value === "remove") {
      const done = await send("POST", path("policies", "remove"), { json: { selection } });
      return toast(`Removed the policy of ${count(done.earlier_policy_count, "binder")}.`);
    }
    const done = await send("PUT", path("policies"), { json: { selection, settings: form.read() } });
    toast(`The policy is set for ${count(done.binder_count, "binder")}.`);
  }

  dialog(
    { title: `Policy for ${count(binderCount, "binder")}`, confirm: "Save", submit },
    field(
      "Policy",
      action,
      "A policy plans again when reports arrive. This takes the place of theirs. Active plans stay.",
    ),
    settingFields,
  );
}
