// One binder in one direction: its lines, their reports, the active plan and what led to it.

import { binderMap, profileNames, profileOf, sizes } from "../../charts/binder_map.js";
import { bandPlan } from "../../charts/frequency.js";
import { LineSet } from "../../charts/line_set.js";
import { catalogue, get, path, send } from "../../core/api.js";
import { h, patch } from "../../core/dom.js";
import { DIRECTIONS, count } from "../../core/format.js";
import { dialog } from "../../ui/forms.js";
import { button, card, pageHead, segments, toast } from "../../ui/parts.js";
import { planBinder } from "../job/form.js";
import { recentJobs } from "../job/list.js";
import { backoffFacts } from "./backoff.js";
import { crosstalkCard } from "./crosstalk.js";
import { editBinder } from "./form.js";
import { planCards } from "./plan.js";
import { policyCard } from "./policy.js";
import { reportCards } from "./reports.js";
import { servicesCard } from "./services.js";
import { uploadReports } from "./upload.js";

export async function binderPage(visit, binderId) {
  let binder;
  const reopenIfEdited = (fresh) => (binder ? visit.reopen() : (binder = fresh));
  await visit.watch(
    () => get(path("binders", binderId)),
    reopenIfEdited,
    () => 5000,
  );
  const direction = Object.hasOwn(DIRECTIONS, visit.query.direction)
    ? visit.query.direction
    : await lastDirection(binderId);
  const lines = new LineSet(visit, sizes(binder), { binderId, direction });
  const used = new Set(binder.lines.map((line) => profileOf(line, binder)));
  const profiles = (await catalogue("profiles")).filter(({ name }) => used.has(name));
  const ownAxes = new Map(profiles.map((each) => [each.name, bandPlan(binder, direction, [each])]));
  const lineAxes = new Map(binder.lines.map((line) => [line.id, ownAxes.get(profileOf(line, binder))]));
  const axis = bandPlan(binder, direction, profiles);
  const view = {
    visit,
    binder,
    direction,
    lines,
    axis,
    axisOf: (lineId) => lineAxes.get(lineId) ?? axis,
    newJob: (kind) =>
      button("New job", () => planBinder(binderId, direction, lines), { kind, symbol: "play", writes: true }),
    upload: () =>
      button("Upload reports", () => uploadReports(visit, binder, lines.chosen), {
        symbol: "upload",
        writes: true,
      }),
  };
  const [plan, policy, jobs] = await Promise.all([
    planCards(view),
    policyCard(view),
    recentJobs(visit, { binder_id: binderId }),
  ]);
  const reports = reportCards(view);
  return [
    heading(view),
    reports.alarm,
    binder.lines.length > 1 && lines.picker(),
    h("div.columns", {}, layoutCard(view, profiles), plan.active),
    h("div.columns", {}, reports.list, servicesCard(view)),
    reports.cards,
    crosstalkCard(view),
    h("div.columns", {}, plan.history, policy),
    jobs,
  ];
}

/** The direction that was last worked on is the likeliest to be wanted. */
async function lastDirection(binderId) {
  return (await get(path("jobs"), { binder_id: binderId, limit: 1 })).items[0]?.direction ?? "downstream";
}

function heading({ visit, binder, direction, newJob, upload }) {
  return pageHead({
    back: { href: "#/", label: "Binders" },
    title: binder.id,
    subtitle: `${profileNames(binder)} · ${binder.cable} · ${count(binder.lines.length, "line")}`,
    actions: [
      segments("Direction", DIRECTIONS, direction, (chosen) =>
        visit.reopen({ ...visit.query, direction: chosen }),
      ),
      h("div.row", {}, upload(), newJob("primary")),
    ],
  });
}

function layoutCard({ visit, binder, direction, lines }, profiles) {
  const map = h("div.map-holder");
  lines.follow(() => patch(map, binderMap(binder, direction, lines)));
  const actions = [
    button("Edit", () => editBinder(binder, () => visit.reopen()), { kind: "small", writes: true }),
    button("Delete", () => confirmDeletion(binder), { kind: "small", writes: true }),
  ];
  return card(
    { title: "Lines", subtitle: "From the network end to the customer.", actions },
    map,
    backoffFacts(binder, direction, profiles),
  );
}

function confirmDeletion(binder) {
  const submit = async () => {
    await send("DELETE", path("binders", binder.id));
    toast(`Binder ${binder.id} is deleted.`);
    location.hash = "#/";
  };
  dialog(
    { title: `Delete ${binder.id}?`, confirm: "Delete binder", kind: "danger", submit },
    h(
      "p",
      {},
      "Its reports, active plans, history and policy go with it. Its jobs stay. This cannot be undone.",
    ),
  );
}
