// The active plan, its history, and rolling back.

import { frequencyPlot } from "../../charts/frequency.js";
import { get, path, send } from "../../core/api.js";
import { h, patch } from "../../core/dom.js";
import { author, change as changeOf, count, shortId, time } from "../../core/format.js";
import { jobLink } from "../../core/visit.js";
import { dialog, field } from "../../ui/forms.js";
import { cursorTrail } from "../../ui/pager.js";
import { badge, button, card, empty, notice, table, toast } from "../../ui/parts.js";
import { lossWords, noteInput } from "../job/apply.js";
import { deliveryTable, planFigures } from "./delivery.js";

const HISTORY_PAGE = 20;

export async function planCards(view) {
  const { visit, binder, direction, lines, axis, axisOf } = view;
  const plot = frequencyPlot({ title: "Mask (dBm/Hz)" }, lines, 220);
  const [subtitle, actions, summary, history] = [
    h("span"),
    h("div.row"),
    h("div.stack.grow"),
    h("div.stack.grow"),
  ];
  const tiersBps = new Map(binder.lines.map((line) => [line.id, line.tier_bps?.[direction]]));
  let plan;
  const delivery = deliveryTable(lines, () => plan?.check);
  const trail = cursorTrail(() => visit.refresh());

  function draw() {
    const masks = plan.lines
      .filter((line) => line.breakpoints)
      .map((line) => ({ ...axisOf(line.id).mask(line.breakpoints), lineId: line.id }));
    plot.element.hidden = !masks.length;
    plot.show(axis.picture(lines.styled(masks), { yUnit: "dBm/Hz", yMargin: 1 }));
    patch(summary, plan.job_id ? planFigures(plan, lines.chosen, tiersBps) : noPlan(view));
  }

  function show([active, changes]) {
    plan = active;
    const last = plan.last_change;
    patch(subtitle, last && [`Revision ${plan.revision}, by ${author(last)}, `, time(last.changed_at), "."]);
    patch(
      actions,
      plan.job_id && h("a.button.small", { href: jobLink(plan.job_id) }, "Result"),
      plan.job_id &&
        button("Roll back", () => rollBack(view, plan, last.rollback_revision), {
          kind: "small",
          symbol: "undo",
          writes: true,
        }),
    );
    patch(history, historyTable(view, plan, changes.items), trail.pager(changes));
    delivery.draw();
    draw();
  }

  const load = () =>
    Promise.all([
      get(path("binders", binder.id, "active-plan"), { direction }),
      get(path("plan-changes"), {
        binder_id: binder.id,
        direction,
        limit: HISTORY_PAGE,
        cursor: trail.cursor,
      }),
    ]);
  await visit.watch(load, show);
  lines.follow(draw);
  return {
    active: card({ title: "Active plan", subtitle, actions }, summary, plot.element, delivery.element),
    history: card({ title: "History", subtitle: `Every change of the ${direction} plan.` }, history),
  };
}

function noPlan({ direction, newJob }) {
  return empty(
    direction,
    `No ${direction} plan`,
    "The lines run their baseline. Run a job, then apply its result.",
    newJob(),
  );
}

function historyTable(view, plan, changes) {
  if (!changes.length)
    return empty("clock", "No changes yet", "Who applied or rolled back a plan, and when, shows here.");
  const job = (change) => h("a", { href: jobLink(change.job_id) }, `job ${shortId(change.job_id)}`);
  const what = (change) => {
    if (change.action === "apply") return ["Applied ", job(change)];
    return change.job_id ? `Rolled back to revision ${change.restored_revision}` : "Rolled back to no plan";
  };
  const detail = (change) =>
    [change.note, `${count(change.changed_line_count, "line")} changed`].filter(Boolean).join(" · ");
  // This total counts rate above the tiers, which a plan is meant to give up.
  const hasTiers = view.binder.lines.some((line) => line.tier_bps?.[view.direction]);
  const gain = ({ losses, total_baseline_rate_bps: baselineBps, total_rate_bps: rateBps }) =>
    losses &&
    h(
      "small",
      {},
      lossWords(losses),
      ".",
      !hasTiers && [" In all ", changeOf(baselineBps, rateBps), " on the baseline."],
    );
  const action = (change) => {
    if (change.revision === plan.revision) return badge("Current", "info");
    const restore = () => rollBack(view, plan, change.revision);
    return change.job_id !== plan.job_id && button("Restore", restore, { kind: "small", writes: true });
  };
  const columns = [
    { title: "Rev.", cell: (change) => change.revision },
    { title: "Change", cell: (change) => [what(change), gain(change), h("small.muted", {}, detail(change))] },
    { title: "When", cell: (change) => [time(change.changed_at), h("small.muted", {}, author(change))] },
    { title: "", cell: action, kind: "number" },
  ];
  return table(columns, changes, { key: (change) => change.revision, capped: true });
}

async function rollBack({ visit, binder, direction }, plan, toRevision) {
  const { settings } = await get(path("binders", binder.id, "policy"));
  const stopsPolicy = settings?.enabled && settings.auto_apply && settings.directions.includes(direction);
  const note = noteInput();
  const submit = async () => {
    const json = {
      direction,
      to_revision: toRevision,
      expected_revision: plan.revision,
      note: note.value || null,
    };
    await send("POST", path("binders", binder.id, "active-plan", "rollback"), { json }).finally(() =>
      visit.refresh(),
    );
    toast("The plan is rolled back.");
  };
  const outcome = toRevision
    ? `get the settings of revision ${toRevision} again`
    : "run their baseline again";
  dialog(
    { title: `Roll back the ${direction} plan?`, confirm: "Roll back", kind: "danger", submit },
    h("p", {}, `The lines will ${outcome}. A line whose settings change retrains.`),
    stopsPolicy ? notice("info", "This also pauses the policy, which would otherwise undo it.") : null,
    field("Note", note),
  );
}
