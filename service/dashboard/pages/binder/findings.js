// Each line's newest report and the faults that were found in it, the costliest line first.

import { get, path } from "../../core/api.js";
import { h, patch } from "../../core/dom.js";
import { count, fixed, roughMbps, time, words } from "../../core/format.js";
import { lineColumn, lineTable } from "../../ui/line_table.js";
import { badge, card, empty, name, notice, warningList } from "../../ui/parts.js";
import { costBps, findingBadge } from "../line/findings.js";

const MOST_NAMED = 10;

export function findingsList({ visit, binder, direction, lines, upload }) {
  const [alarm, state] = [h("div", { hidden: true }), h("div.stack", {}, h("p.loading", {}, "Loading…"))];
  let reports = new Map();
  let found = new Map();

  // A dead pair of no stated length has no cost in bit/s, and is the worst.
  const harm = ({ findings }) =>
    findings?.length ? (costBps(findings) ?? Number.MAX_VALUE) + 1 : findings && 0;
  const rows = () =>
    (reports.size ? lines.ids : [])
      .map((id) => ({ id, report: reports.get(id), findings: found.get(id) }))
      .sort((a, b) => (harm(b) ?? 0) - (harm(a) ?? 0));
  const marks = ({ id, report, findings }) => {
    if (!report) return badge("No report");
    if (!findings) return badge("Not checked yet", null, "clock");
    const badges = findings.length ? findings.map(findingBadge) : badge("None found", "good", "check");
    return h("a.row.finding-marks", { href: lines.link(id) }, badges);
  };
  const cost = ({ findings }) => costBps(findings) !== null && roughMbps(costBps(findings));
  const measured = ({ report }) =>
    report && [
      time(report.measured_at),
      h("small.muted", {}, report.directions.includes(direction) ? report.format : `no ${direction} data`),
    ];
  const columns = [
    lineColumn(lines),
    { title: "Findings", cell: marks, sortBy: ({ findings }) => findings?.length },
    { title: "Cost (Mbit/s)", cell: cost, sortBy: harm, kind: "number" },
    {
      title: "Measured",
      cell: measured,
      sortBy: ({ report }) => report && Date.parse(report.measured_at),
      rising: true,
      kind: "number wide-only",
    },
  ];
  const list = lineTable(lines, columns, rows);

  function draw() {
    const faulty = rows().filter(({ findings }) => findings?.length);
    const tally = `${fixed(faulty.length)} of ${count(lines.ids.length, "line")}`;
    const [worst] = faulty;
    alarm.hidden = !worst;
    patch(
      alarm,
      worst &&
        notice(
          faulty.some(({ findings }) => findings.some((each) => each.needs_technician)) ? "bad" : "warn",
          `Findings on ${tally}. ${costBps(worst.findings) === 0 ? "The first" : "The costliest"} is `,
          h("a", { href: lines.link(worst.id) }, "line ", name(worst.id)),
          `: ${worst.findings.map((each) => words(each.kind)).join(", ")}.`,
        ),
    );
    list.draw();
  }

  function showReports(items) {
    reports = new Map(items.map((report) => [report.line_id, report]));
    const text = "Jobs use the cable model and the lines' lengths until there are measured Hlog and QLN.";
    patch(
      state,
      items.length ? warningList(merged(items)) : empty("chart", "No reports yet", text, upload()),
    );
    draw();
  }

  function showFindings(answer) {
    found = new Map(answer.lines.map(({ id, findings }) => [id, findings]));
    draw();
  }

  visit.watchInBackground(() => get(path("binders", binder.id, "findings")), showFindings);
  const subtitle = "The newest of each line, which the next job will use, and the faults that it shows.";
  return { alarm, element: card({ title: "Reports", subtitle }, list.element, state), showReports };
}

/** What was doubtful in the files, once for all the lines that share it. */
function merged(reports) {
  const idsOf = new Map();
  for (const { line_id: id, warnings } of reports)
    for (const warning of warnings) idsOf.set(warning, [...(idsOf.get(warning) ?? []), id]);
  return [...idsOf]
    .sort(([, a], [, b]) => b.length - a.length)
    .map(([warning, ids]) => {
      const more = ids.length > MOST_NAMED ? ` and ${ids.length - MOST_NAMED} more` : "";
      return `${ids.length > 1 ? "Lines" : "Line"} ${ids.slice(0, MOST_NAMED).join(", ")}${more}: ${warning}`;
    });
}
