// A page of ranked binders.

import { h } from "../../core/dom.js";
import { DIRECTIONS, fixed, roughMbps, time, words } from "../../core/format.js";
import { binderLink, jobLink, lineLink } from "../../core/visit.js";
import { icon } from "../../ui/icons.js";
import { name, table } from "../../ui/parts.js";

const MOST_LINKED_LINES = 3;

const muted = (text) => h("span.muted", {}, text);
const labelled = (label, cell) => (binder) => [h("small.muted.label", {}, label), cell(binder)];

export function binderTable(page, order, choice) {
  const columns = [
    { title: choice.box(page), cell: (binder) => choice.box(page, binder.id), kind: "box" },
    { title: "Binder", cell: subject, rank: "id", rising: true, kind: "subject" },
    {
      title: "Lines",
      cell: labelled("Lines", (binder) => fixed(binder.line_count)),
      rank: "lines",
      kind: "number wide-only",
    },
    { title: "Gain (Mbit/s)", cell: labelled("Gain, Mbit/s", gain), rank: "gain", kind: "number" },
    { title: "Under tier", cell: labelled("Under tier", underTier), rank: "under_tier", kind: "number" },
    { title: "Findings", cell: labelled("Findings", findingCount), rank: "findings", kind: "number" },
    { title: "Their cost (Mbit/s)", cell: findingCost, rank: "finding_cost", kind: "number wide-only" },
    { title: "Faulty lines", cell: faultyLines, kind: "faulty" },
    {
      title: "Oldest report",
      cell: labelled("Oldest report", reportAge),
      rank: "report_age",
      kind: "number",
    },
  ];
  const made = table(columns, page.items, {
    key: ({ id }) => id,
    isChosen: ({ id }) => choice.has(id),
    order,
  });
  made.classList.add("overview");
  return made;
}

function subject(binder) {
  const active = Object.keys(DIRECTIONS).filter((direction) => binder[direction].active_job_id);
  const plans = active.length > 1 ? "both plans active" : active.length && `${active[0]} plan active`;
  const matches = binder.matched_line_ids.slice(0, MOST_LINKED_LINES);
  const links = matches.map((id, index) => [index > 0 && ", ", lineName(binder, id)]);
  return [
    h("a", { href: binderLink(binder.id) }, name(binder.id)),
    h("small.muted", {}, binder.profile, plans ? [" · ", h("span.good", {}, plans)] : null),
    matches.length > 0 && h("small", {}, muted("Matches "), links, others(binder, binder.matched_line_count)),
  ];
}

const lineName = (binder, id) => h("a", { href: lineLink(binder.id, id) }, name(id));

function others(binder, lineCount) {
  const more = lineCount - MOST_LINKED_LINES;
  return more > 0 && h("a.muted", { href: binderLink(binder.id) }, ` and ${fixed(more)} more`);
}

function gain(binder) {
  if (binder.gain_bps === null) return muted("Unknown");
  const gaining = Object.keys(DIRECTIONS).filter((direction) => binder[direction].gain_bps);
  const part = (direction) => {
    const { job_id: jobId, gain_bps: gainBps } = binder[direction];
    const text = gaining.length > 1 ? [icon(direction), roughMbps(gainBps)] : direction;
    return h("a.part", { href: jobLink(jobId), title: `${DIRECTIONS[direction]}: open the job` }, text);
  };
  return [
    binder.gain_bps > 0 ? h("strong.good", {}, `+${roughMbps(binder.gain_bps)}`) : muted("None"),
    h("small", {}, gaining.map(part)),
    binder.modelled_gain_bps > 0 && h("small.warn", {}, "model only"),
  ];
}

function underTier({ under_tier_line_count: under, tiered_line_count: tiered }) {
  if (!tiered) return muted("No tiers");
  if (under === null) return muted("Unknown");
  return [h(under ? "strong.warn" : "span", {}, fixed(under)), muted(` of ${fixed(tiered)}`)];
}

function findingCount({ finding_count: findings }) {
  return findings === null ? muted("Unknown") : h(findings ? "strong.bad" : "span", {}, fixed(findings));
}

const findingCost = (binder) => binder.finding_count > 0 && roughMbps(binder.finding_cost_bps);

function faultyLines(binder) {
  const row = ({ id, kinds }) =>
    h("small", {}, lineName(binder, id), muted(` ${[...new Set(kinds)].map(words).join(", ")}`));
  return [binder.faulty_lines.slice(0, MOST_LINKED_LINES).map(row), others(binder, binder.faulty_line_count)];
}

function reportAge({ oldest_report_at: oldest, reported_line_count: reported, line_count: lineCount }) {
  if (oldest === null) return muted("None");
  return [time(oldest), reported < lineCount && h("small.muted", {}, `${reported} of ${lineCount} lines`)];
}
