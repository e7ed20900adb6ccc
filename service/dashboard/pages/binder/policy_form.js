// The fields of a policy, for one binder or for many.

import { DIRECTIONS, OBJECTIVES } from "../../core/format.js";
import { check, checkInput, field, fields, more, numberIn, numberInput, select } from "../../ui/forms.js";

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

/** With no `stored` settings, those of a new policy. `prefix` is where the request has them. */
export function policyForm(stored, prefix = "") {
  const settings = stored ?? DEFAULTS;
  const names = [
    "min_gain_percent",
    "rollback_loss_percent",
    "rollback_hold_s",
    "settle_s",
    "max_wait_s",
    "min_interval_s",
  ];
  const numbers = Object.fromEntries(
    names.map((name) => [name, numberInput(prefix + name, { value: settings[name], required: true })]),
  );
  const leastGainMbps = numberInput(`${prefix}min_gain_bps`, {
    value: settings.min_gain_bps / 1e6,
    required: true,
  });
  const mostLoss = numberInput(`${prefix}max_line_loss_percent`, {
    value: settings.max_line_loss_percent ?? "",
    placeholder: "No limit",
  });
  const autoRollback = checkInput(`${prefix}auto_rollback`, settings.auto_rollback);
  const autoApply = checkInput(`${prefix}auto_apply`, settings.auto_apply);
  const aims = Object.keys(DIRECTIONS).map((direction) => {
    const chosen = settings.directions.includes(direction)
      ? (settings.options[direction]?.objective.kind ?? "follow")
      : "off";
    return [
      direction,
      select(
        `${prefix}options.${direction}`,
        [["follow", "As the active plan"], ...Object.entries(OBJECTIVES), ["off", "Leave alone"]],
        chosen,
      ),
    ];
  });

  function read() {
    const covered = aims.filter(([, aim]) => aim.value !== "off");
    // What the dialog does not show, such as minimum rates, stays as it was set through the API.
    const optionsOf = ([direction, aim]) => {
      const earlier = settings.options[direction] ?? { knobs: KNOBS[direction] };
      return [direction, { ...earlier, objective: { ...earlier.objective, kind: aim.value } }];
    };
    return {
      ...Object.fromEntries(names.map((name) => [name, numberIn(numbers[name])])),
      min_gain_bps: 1e6 * numberIn(leastGainMbps),
      max_line_loss_percent: numberIn(mostLoss),
      auto_rollback: autoRollback.checked,
      auto_apply: autoApply.checked,
      directions: covered.map(([direction]) => direction),
      options: Object.fromEntries(covered.filter(([, aim]) => aim.value !== "follow").map(optionsOf)),
    };
  }

  const elements = [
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
  ];
  return { elements, read };
}
