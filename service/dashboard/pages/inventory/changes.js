// What an inventory would change.

import { h } from "../../core/dom.js";
import { count, fixed, mbps } from "../../core/format.js";
import { badge, name, notice, table, warningList } from "../../ui/parts.js";

const MOST_BINDERS = 100;
const MOST_LINES = 5;

export function inventoryChanges({ totals, binders, outdated_plans: plans, warnings }) {
  // What can do harm comes first.
  const harm = (binder) => (binder.lines_removed.length ? 2 : binder.status === "changed" ? 1 : 0);
  const touched = binders.filter(({ status }) => status !== "unchanged").sort((a, b) => harm(b) - harm(a));
  const columns = [
    { title: "Binder", cell: (binder) => name(binder.id) },
    { title: "Change", kind: "change", cell: described },
  ];
  const counted = (title, states) => [
    h("dt", {}, title),
    states.map((state) =>
      h("dd", {}, h("b", {}, fixed(totals[`${title.toLowerCase()}_${state}`])), ` ${state}`),
    ),
  ];
  return [
    h(
      "dl.import-totals",
      {},
      counted("Binders", ["new", "changed", "unchanged"]),
      counted("Lines", ["added", "changed", "removed"]),
    ),
    plans.length > 0 &&
      notice(
        "warn",
        `This outdates ${count(plans.length, "active plan")}: `,
        some(plans, (plan) => `${plan.binder_id} ${plan.direction}`),
        ". Each stays active until you apply another.",
      ),
    warningList(warnings),
    touched.length
      ? table(columns, touched.slice(0, MOST_BINDERS))
      : notice("good", "The stored binders already agree with this list."),
    touched.length > MOST_BINDERS &&
      h("p.muted", {}, `And ${count(touched.length - MOST_BINDERS, "other binder")}.`),
  ];
}

function some(items, text = (item) => item) {
  const others = items.length - MOST_LINES;
  return items.slice(0, MOST_LINES).map(text).join(", ") + (others > 0 ? ` and ${fixed(others)} more` : "");
}

function described({ status, changes, lines_added: added, lines_removed: removed, lines_changed: changed }) {
  if (status === "new") return [badge("New", "good"), ` ${count(added.length, "line")}`];
  const differences = (fields) => fields.map(difference).join("; ");
  return [
    changes.length > 0 && h("div", {}, differences(changes)),
    removed.length > 0 && h("div.bad", {}, `Removes ${some(removed)}`),
    added.length > 0 && h("div", {}, `Adds ${some(added)}`),
    changed
      .slice(0, MOST_LINES)
      .map((line) => h("div", {}, h("b", {}, line.id), ` ${differences(line.changes)}`)),
    changed.length > MOST_LINES &&
      h("div.muted", {}, `Changes ${count(changed.length - MOST_LINES, "more line")}`),
  ];
}

function difference({ field, before, after }) {
  const isRate = field.includes("_bps");
  const shown = (value) => {
    if (value === null || value.length === 0) return "none";
    if (isRate) return `${mbps(value)} Mbit/s`;
    return typeof value === "object" ? JSON.stringify(value) : String(value);
  };
  return `${field.replace("_bps.", " ")} ${shown(before)} → ${shown(after)}`;
}
