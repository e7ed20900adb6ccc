// The policy that keeps a binder tuned, and what it made of each burst of reports.

import { get, path, send } from "../../core/api.js";
import { h, patch } from "../../core/dom.js";
import { count, duration, sentence, time } from "../../core/format.js";
import { jobLink } from "../../core/visit.js";
import { dialog } from "../../ui/forms.js";
import { cursorTrail } from "../../ui/pager.js";
import { badge, button, card, empty, table, toast } from "../../ui/parts.js";
import { policyForm } from "./policy_form.js";

const RUNS_PAGE = 20;
const RUN_MARKS = {
  waiting: [null, "clock"],
  running: ["info", "play"],
  applied: ["good", "check"],
  recommended: ["info", "info"],
  failed: ["bad", "alert"],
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
    const edit = () => {
      const form = policyForm(settings);
      const submit = () => change("PUT", form.read(), "The policy is saved.");
      dialog({ title: "Policy", confirm: "Save policy", submit }, form.elements);
    };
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
