// The dialogs that start a job.

import { ApiError, catalogue, path, send } from "../../core/api.js";
import { h } from "../../core/dom.js";
import { DIRECTIONS, OBJECTIVES } from "../../core/format.js";
import { jobLink } from "../../core/visit.js";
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
import { name, table } from "../../ui/parts.js";

const OBJECTIVE_HINTS = {
  weighted_sum: "The most bits in all.",
  proportional_fair: "Balances the total against the slow lines.",
  max_min: "Raises the lowest rate as far as it goes.",
  min_power: "Needs minimum rates, or a share of the baseline to keep.",
};

// Each has its label and its hint.
const KNOBS = {
  psd_mask: ["PSD mask", "Breakpoints for each line, with a power cap where that helps."],
  upstream_backoff: ["Upstream back-off", "Its a and b for each line. Reaches under a mask's floor."],
  carrier_mask: ["Carrier mask", "Silences tones. Helps most where lines are loud, and takes longer."],
};

export async function submitJob(options) {
  location.hash = jobLink((await send("POST", path("jobs"), options)).id);
}

/** A problem file has no `direction` menu. */
function knobFields(direction) {
  const inputs = new Map(Object.keys(KNOBS).map((knob) => [knob, checkInput("knobs", true)]));
  const checks = new Map(
    [...inputs].map(([knob, input]) => [knob, check(KNOBS[knob][0], input, KNOBS[knob][1])]),
  );
  if (direction) {
    direction.onchange = () => (checks.get("upstream_backoff").hidden = direction.value !== "upstream");
    direction.onchange();
  }
  function read() {
    const knobs = [...inputs.keys()].filter((knob) => inputs.get(knob).checked && !checks.get(knob).hidden);
    if (!knobs.length) throw new ApiError(422, "Choose something that the plan may set.", ["knobs"]);
    return knobs;
  }
  return {
    element: h("fieldset.knobs", {}, h("legend", {}, "The plan may set"), [...checks.values()]),
    read,
  };
}

async function planFields(direction) {
  const algorithms = await catalogue("algorithms");
  const kind = select("objective.kind", Object.entries(OBJECTIVES));
  const algorithm = select(
    "algorithm",
    algorithms.map((each) => [each.name, each.name]),
    "auto",
  );
  const [noLineLoses, certify] = [checkInput("objective.no_line_loses"), checkInput("certify")];
  const timeLimit = numberInput("time_limit_s", { placeholder: "None" });
  const keptPercent = numberInput("objective.min_share_of_baseline", {
    value: 100,
    placeholder: "No least share",
  });
  const knobs = knobFields(direction);
  // Only the default algorithm can hold a line at a rate.
  algorithm.addEventListener("change", () => (keptPercent.value = algorithm.value === "auto" ? 100 : ""));
  const hinted = (label, control, hintOf) => {
    const hint = new Text(hintOf(control.value));
    control.onchange = () => (hint.data = hintOf(control.value));
    return field(label, control, hint);
  };
  return {
    objective: hinted("Objective", kind, (value) => OBJECTIVE_HINTS[value]),
    checks: [
      field(
        "Every line keeps (% of its baseline)",
        keptPercent,
        "At 100, no line is slower than with no plan, except down to its tier.",
      ),
      knobs.element,
      check("Prove a bound", certify, "Shows how far from the optimum the plan can be. Takes longer."),
    ],
    method: more(
      "Algorithm and other options",
      hinted(
        "Algorithm",
        algorithm,
        (value) => algorithms.find((each) => each.name === value).when_to_choose,
      ),
      field("Time limit (s)", timeLimit, "The best plan found by then is returned."),
      check(
        "Hold static rates",
        noLineLoses,
        "Every line keeps its rate with evenly spread power and no back-off.",
      ),
    ),
    read: (rates) => ({
      algorithm: algorithm.value,
      objective: {
        kind: kind.value,
        min_share_of_baseline: keptPercent.value ? keptPercent.valueAsNumber / 100 : undefined,
        no_line_loses: noLineLoses.checked,
        ...rates,
      },
      knobs: knobs.read(),
      certify: certify.checked,
      time_limit_s: numberIn(timeLimit),
    }),
  };
}

function lineRates(ids) {
  const bounds = Object.entries({ min_rate_bps: "Minimum", max_rate_bps: "Maximum" }).map(([key, title]) => {
    const input = (id) => numberInput(null, { "aria-label": `${title} rate of ${id}` });
    return { key, title, inputs: new Map(ids.map((id) => [id, input(id)])) };
  });
  const columns = [
    { title: "Line", cell: name },
    ...bounds.map(({ title, inputs }) => ({ title: `${title} (Mbit/s)`, cell: (id) => inputs.get(id) })),
  ];
  const given = (inputs) =>
    Object.fromEntries(
      [...inputs].filter(([, input]) => input.value).map(([id, input]) => [id, input.valueAsNumber * 1e6]),
    );
  const hint = "More than the maximum is worth nothing. The binder's own tiers and guarantees hold as well.";
  return {
    element: more("Minimum and maximum rates", h("small.muted", {}, hint), table(columns, ids)),
    read: () => Object.fromEntries(bounds.map(({ key, inputs }) => [key, given(inputs)])),
  };
}

/** The two groups start as the shorter and the longer half of the lines. */
function rateRegion(lines) {
  const wanted = checkInput("rate_region");
  const half = Math.floor(lines.ids.length / 2);
  const group = (ids) =>
    select(
      null,
      lines.ids.map((id) => [id, id]),
      ids,
      { multiple: true, size: Math.min(lines.ids.length, 6) },
    );
  const [first, second] = [group(lines.ordered.slice(0, half)), group(lines.ordered.slice(half))];
  const groups = fields(field("First group", first), field("Second group", second));
  const chosen = (menu) => [...menu.selectedOptions].map((option) => option.value);
  groups.hidden = true;
  wanted.onchange = () => (groups.hidden = !wanted.checked);
  return {
    element: half > 0 && [
      check("Trace the rate region", wanted, "The trade-off between two groups of lines."),
      groups,
    ],
    read: () => (wanted.checked ? { first: chosen(first), second: chosen(second) } : undefined),
  };
}

export async function planBinder(binderId, shownDirection, lines) {
  const direction = select("direction", Object.entries(DIRECTIONS), shownDirection);
  const [plan, rates, region] = [await planFields(direction), lineRates(lines.ids), rateRegion(lines)];
  const submit = () => {
    const json = {
      binder_id: binderId,
      direction: direction.value,
      ...plan.read(rates.read()),
      rate_region: region.read(),
    };
    return submitJob({ json });
  };
  dialog(
    { title: "New job", confirm: "Run job", submit },
    fields(field("Direction", direction), plan.objective),
    plan.checks,
    region.element,
    rates.element,
    plan.method,
  );
}

export async function solveProblemFile() {
  const plan = await planFields();
  const file = h("input", { type: "file", accept: ".npz,.mat", required: true });
  const submit = () => {
    const options = plan.read();
    return submitJob({
      body: file.files[0],
      query: { ...options, objective: JSON.stringify(options.objective), knobs: options.knobs.join() },
    });
  };
  dialog(
    { title: "Solve a problem file", confirm: "Run job", submit },
    field("Problem file", file, "Gains, noise and limits as NumPy .npz or MATLAB .mat."),
    plan.objective,
    plan.checks,
    plan.method,
  );
}
