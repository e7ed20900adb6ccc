// One line: what is wrong with it, what it gets, its reports over time, and who disturbs it.

import { lengthOf, sizes } from "../../charts/binder_map.js";
import { bandPlan } from "../../charts/frequency.js";
import { LineSet } from "../../charts/line_set.js";
import { catalogue, get, path } from "../../core/api.js";
import { h, patch } from "../../core/dom.js";
import { DIRECTIONS, count, fixed } from "../../core/format.js";
import { binderLink } from "../../core/visit.js";
import { disturberTable } from "../../ui/disturbers.js";
import { button, card, empty, notice, pageHead, segments } from "../../ui/parts.js";
import { sortOrder } from "../../ui/sorting.js";
import { uploadReports } from "../binder/upload.js";
import { findingsCard } from "./findings.js";
import { ratesCard } from "./rates.js";
import { reportCards } from "./reports.js";

// The status reads what was learned of the whole binder, so a large one's is asked for less often.
const POLL_MS = 3000;
const POLL_MS_PER_LINE = 150;

export async function linePage(visit, binderId, lineId) {
  const target = path("binders", binderId, "lines", lineId);
  const [findings, rates, heard] = [h("div"), h("div.stretch"), h("div.stretch.snug.heard")];
  const binder = await get(path("binders", binderId));
  const profiles = await catalogue("profiles");
  const upload = () =>
    button("Upload reports", () => uploadReports(visit, binder, lineId), { symbol: "upload", writes: true });
  let view;
  let reports;
  let drawHeard;
  const order = sortOrder(() => drawHeard());

  async function show(status) {
    if (!view) {
      const direction = chosenDirection(visit, status);
      const lines = new LineSet(visit, sizes(binder), { binderId, direction, fixedOn: lineId });
      const profile = profiles.find(({ name }) => name === status.profile);
      const axis = bandPlan(binder, direction, [profile]);
      view = { visit, binder, target, direction, lines, axis, upload, spec: status.spec, profile };
      reports = reportCards(view);
    }
    patch(findings, findingsCard(status, upload));
    patch(rates, ratesCard(status));
    drawHeard = () => patch(heard, heardCard(view, status[view.direction], order));
    drawHeard();
    await reports.show(status);
  }

  const pauseMs = () => Math.max(POLL_MS, POLL_MS_PER_LINE * binder.lines.length);
  await visit.watch(() => get(`${target}/status`), show, pauseMs);
  return [
    heading(view),
    findings,
    h("div.columns", {}, rates, binder.lines.length > 1 && heard),
    reports.element,
  ];
}

/** Unless the address says, the first that has a rate or a plan. */
function chosenDirection(visit, status) {
  if (Object.hasOwn(DIRECTIONS, visit.query.direction)) return visit.query.direction;
  const sides = Object.keys(DIRECTIONS);
  return (
    sides.find((side) => status[side].has_hlog) ?? sides.find((side) => status[side].promise) ?? sides[0]
  );
}

function heading({ visit, binder, direction, spec, profile, upload }) {
  const cables = spec.sections.length
    ? spec.sections.map(({ cable }) => cable)
    : [spec.cable ?? binder.cable];
  const subtitle = [
    profile.name,
    lengthOf(spec) ? `${fixed(lengthOf(spec))} m` : "no stated length",
    [...new Set(cables)].join(" + "),
    spec.start_m > 0 && `fed ${fixed(spec.start_m)} m from the exchange`,
    spec.unmanaged && "unmanaged",
    binder.lines.length > 1 && count(binder.lines.length - 1, "neighbour"),
  ];
  return pageHead({
    back: { href: binderLink(binder.id, direction), label: binder.id },
    title: `Line ${spec.id}`,
    subtitle: subtitle.filter(Boolean).join(" · "),
    actions: [
      segments("Direction", DIRECTIONS, direction, (chosen) => visit.reopen({ direction: chosen })),
      upload(),
    ],
  });
}

function heardCard({ binder, direction, lines }, { heard, heard_is_current: isCurrent }, order) {
  const title = "Who disturbs it";
  if (heard) {
    const evidence = heard.has_evidence
      ? ""
      : " Its own reports hold no evidence, so its neighbours' stand in.";
    return card(
      { title, subtitle: `Shares of all that it hears ${direction}.${evidence}` },
      !isCurrent && notice("info", "Reports have come since. The next job estimates again."),
      disturberTable([heard], lines, order),
    );
  }
  const needs = isCurrent
    ? `It takes ${direction} reports with SNR, or with a QLN that includes crosstalk.`
    : `The binder's next ${direction} job learns it from the reports that have come.`;
  const why = binder.learn_crosstalk ? needs : "Learning is off for this binder.";
  return card({ title }, empty("lines", "Not known yet", why));
}
