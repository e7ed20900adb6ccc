// The policy that keeps a binder tuned, and what it made of each burst of reports.

import { get, path, send } from "../../core/api.js";
import { h, patch } from "../../core/dom.js";
import { DIRECTIONS, OBJECTIVES, count, duration, sentence, time } from "../../core/format.js";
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
import { cursorTrail } from "../../ui/pager.js";
import { badge, button, card, empty, table, toast } from "../../ui/parts.js";

const RUNS_PAGE = 20;
const RUN_MARKS = {
  waiting: [null, "clock"],
  running: ["info", "play"],
  applied: ["good", "check"],
  recommended: ["info", "info"],
  failed: ["bad", "alert"],
};
// Stricter than the API's defaults, which stored policies rely on.
const DEFAULTS = {
  enabled: true,
  directions: Object.keys(DIRECTIONS),
  min_gain_percent: 2,
  min_gain_bps: 100_000,
  max_line_loss_percent: 5,
  auto_rollback: true,
  rollback_loss_percent: 3,
  rollback_hold_s: 86400,
  auto_apply: true,
  settle_s: 10,
  max_wait_s: 300,
  min_interval_s: 0,
  options: {},
};
const KNOBS = {
  downstream: ["psd_mask", "carrier_mask"],
  upstream: ["psd_mask", "upstream_backoff", "carrier_mask"],
};

export async function policyCard({ visit, binder, direction }) {
  const target = path("binders", binder.id, "policy");
  const [subtitle, actions, body] = [h("span"), h("div.row"), h("div.stack.grow")];
  const trail = cursorTrail(() => visit.refresh());

  async function change(method, json, done) {
    await send(method, target, { json });
    toast(done);
    visit.refresh();
  }

  function show([{ settings }, runs]) {
    const edit = () =>
      editPolicy(settings ?? DEFAULTS, (json) => change("PUT", json, "The policy is saved."));
    const small = (label, action) => button(label, action, { kind: "small", writes: true });
    const toggle = () =>
      change(
        "PUT",
        { ...settings, enabled: !settings.enabled },
        `The policy is ${settings.enabled ? "paused" : "on"}.`,
      );
    const remove = () => change("DELETE", null, "The policy is removed.");
    patch(subtitle, settings && inWords(settings));
    patch(
      actions,
      settings && [
        settings.enabled ? badge("On", "good", "check") : badge("Paused", "warn"),
        small(settings.enabled ? "Pause" : "Resume", toggle),
        settings.enabled ? small("Settings", edit) : small("Remove", remove),
      ],
    );
    if (!settings) {
      const text = "A policy plans again when new reports arrive, and applies the plan if it gains enough.";
      patch(body, empty("repeat", "No policy", text, button("Set up a policy", edit, { writes: true })));
    } else {
      patch(
        body,
        runs.items.length
          ? runTable(runs.items)
          : empty("clock", "Nothing yet", `It acts on the next ${direction} reports.`),
        trail.pager(runs),
      );
    }
  }

  const loadRuns = () => get(`${target}/runs`, { direction, limit: RUNS_PAGE, cursor: trail.cursor });
  await visit.watch(() => Promise.all([get(target), loadRuns()]), show);
  return card({ title: "Policy", subtitle, actions }, body);
}

function inWords(settings) {
  const only = settings.directions.length === 1 ? `, ${settings.directions[0]} only` : "";
  const when = settings.settle_s
    ? `${duration(settings.settle_s)} after the last report`
    : "as reports arrive";
  const limit = settings.max_line_loss_percent;
  const verb = settings.auto_apply ? "Applies" : "Recommends";
  return [
    `${verb} a gain above ${settings.min_gain_percent}%, ${when}${only}.`,
    limit === null ? "Any line may lose." : `No line may lose more than ${limit}%.`,
    settings.auto_rollback ? "Rolls back a plan that does worse." : "",
  ].join(" ");
}

function runTable(runs) {
  const outcome = (run) => {
    const mark = badge(sentence(run.status), ...(RUN_MARKS[run.status] ?? []));
    return run.job_id ? h("a", { href: jobLink(run.job_id) }, mark) : mark;
  };
  const columns = [
    { title: "Outcome", cell: outcome },
    { title: "Why", cell: (run) => h("small", {}, run.detail && sentence(run.detail)) },
    {
      title: "When",
      cell: (run) => [time(run.created_at), h("small.muted", {}, count(run.report_count, "report"))],
    },
  ];
  return table(columns, runs, { key: (run) => run.id, capped: true });
}

function editPolicy(settings, save) {
  const names = [
    "min_gain_percent",
    "rollback_loss_percent",
    "rollback_hold_s",
    "settle_s",
    "max_wait_s",
    "min_interval_s",
  ];
  const numbers = Object.fromEntries(
    names.map((name) => [name, numberInput(name, { value: settings[name], required: true })]),
  );
  const leastGainMbps = numberInput("min_gain_bps", { value: settings.min_gain_bps / 1e6, required: true });
  const mostLoss = numberInput("max_line_loss_percent", {
    value: settings.max_line_loss_percent ?? "",
    placeholder: "No limit",
  });
  const autoRollback = checkInput("auto_rollback", settings.auto_rollback);
  const autoApply = checkInput("auto_apply", settings.auto_apply);
  const aims = Object.keys(DIRECTIONS).map((direction) => {
    const chosen = settings.directions.includes(direction)
      ? (settings.options[direction]?.objective.kind ?? "follow")
      : "off";
    return [
      direction,
      select(
        `options.${direction}`,
        [["follow", "As the active plan"], ...Object.entries(OBJECTIVES), ["off", "Leave alone"]],
        chosen,
      ),
    ];
  });

  function submit() {
    const covered = aims.filter(([, aim]) => aim.value !== "off");
    // What the dialog does not show, such as minimum rates, stays as it was set through the API.
    const optionsOf = ([direction, aim]) => {
      const earlier = settings.options[direction] ?? { knobs: KNOBS[direction] };
      return [direction, { ...earlier, objective: { ...earlier.objective, kind: aim.value } }];
    };
    return save({
      ...Object.fromEntries(names.map((name) => [name, numberIn(numbers[name])])),
      min_gain_bps: 1e6 * numberIn(leastGainMbps),
      max_line_loss_percent: numberIn(mostLoss),
      auto_rollback: autoRollback.checked,
      auto_apply: autoApply.checked,
      directions: covered.map(([direction]) => direction),
      options: Object.fromEntries(covered.filter(([, aim]) => aim.value !== "follow").map(optionsOf)),
    });
  }

  dialog(
    { title: "Policy", confirm: "Save policy", submit },
    fields(aims.map(([direction, aim]) => field(`${DIRECTIONS[direction]} objective`, aim))),
    fields(
      field("Least gain (%)", numbers.min_gain_percent, "A new plan retrains the lines."),
      field("Least gain (Mbit/s)", leastGainMbps, "A plan must pass both."),
    ),
    fields(
      field("Most loss on any line (%)", mostLoss, "Against the active plan and the baseline."),
      field("Quiet time (s)", numbers.settle_s, "Ends a burst of reports."),
    ),
    check("Apply by itself", autoApply, "Otherwise a better plan is only recommended."),
    check("Roll back by itself", autoRollback, "If reports show a plan to be worse than what it replaced."),
    more(
      "Rollback",
      fields(
        field("If worse by (%)", numbers.rollback_loss_percent, "By the plan's own objective."),
        field("Hold off for (s)", numbers.rollback_hold_s, "Before a like plan may come back."),
      ),
    ),
    more(
      "Timing",
      fields(
        field("Longest wait (s)", numbers.max_wait_s, "If reports never pause."),
        field("Least interval (s)", numbers.min_interval_s, "From one change of plan to the next."),
      ),
    ),
  );
}
