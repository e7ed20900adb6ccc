// What the modems measured: each line's newest report.

import { frequencyPlot } from "../../charts/frequency.js";
import { get, path } from "../../core/api.js";
import { h, patch } from "../../core/dom.js";
import { count, fixed, mbps, time } from "../../core/format.js";
import { badge, card, empty, table, warningList } from "../../ui/parts.js";

export function reportCards({ visit, binder, direction, lines, axis, upload }) {
  const charts = [
    { field: "hlog_db", unit: "dB", title: "Channel (Hlog)", axisTitle: "Hlog (dB)" },
    {
      field: "qln_dbm_hz",
      unit: "dBm/Hz",
      yMargin: 3,
      title: "Quiet line noise (QLN)",
      axisTitle: "QLN (dBm/Hz)",
    },
  ].map((chart) => ({
    ...chart,
    plot: frequencyPlot({ title: chart.axisTitle }, lines, 250),
    subtitle: new Text(),
  }));
  const plots = h(
    "div.columns",
    {},
    charts.map(({ title, subtitle, plot }) => card({ title, subtitle }, plot.element)),
  );
  const list = h("div", {}, card({ title: "Reports" }, h("p.loading", {}, "Loading…")));
  const stated = h("div");
  plots.hidden = stated.hidden = true;
  let reports;
  let contents = new Map();

  const tablesOf = (report) => contents.get(report.id)[direction];

  function draw() {
    if (!reports) return;
    const measured = reports.filter(tablesOf);
    plots.hidden = !measured.length;
    for (const { field, unit, yMargin, plot, subtitle } of charts) {
      const known = measured.map((report) => ({ lineId: report.line_id, y: tablesOf(report)[field] }));
      const shown = known
        .filter(({ y }) => y.some((value) => value !== null))
        .map((curve) => ({ ...curve, x: axis.everyTone(curve.y.length) }));
      subtitle.data = `Measured on ${fixed(shown.length)} of ${count(binder.lines.length, "line")}.`;
      plot.show(axis.picture(lines.styled(shown), { yUnit: unit, yMargin }));
    }
    patch(list, reportList(reports, direction, lines, upload));
    const statuses = statusList(reports, contents, direction, lines);
    stated.hidden = !statuses;
    patch(stated, statuses);
  }

  /** A report never changes, so each is fetched once. */
  async function show({ items }) {
    const contentOf = async ({ id }) => [
      id,
      contents.get(id) ?? (await get(path("binders", binder.id, "reports", id))).content,
    ];
    contents = new Map(await Promise.all(items.map(contentOf)));
    reports = items;
    draw();
  }

  visit.watchInBackground(() => get(path("binders", binder.id, "newest-reports"), { direction }), show);
  lines.follow(draw);
  return [plots, list, stated];
}

/** Only the columns that some modem fills; nothing if there are none. */
function statusList(reports, contents, direction, lines) {
  const byLine = new Map(reports.map((report) => [report.line_id, contents.get(report.id)]));
  const mode = (id) => [byLine.get(id).mode, byLine.get(id).profile].filter(Boolean).join(", ");
  const figure = (title, field, format, kind = "number") => ({
    title,
    kind,
    cell: (id) => {
      const value = byLine.get(id).status[direction][field];
      return value === null ? "" : format(value);
    },
  });
  const tenths = (value) => fixed(value, 1);
  const ids = lines.ids.filter((id) => byLine.has(id));
  const columns = [
    { title: "Mode", cell: mode, kind: "wide-only" },
    figure("Attainable (Mbit/s)", "attainable_rate_bps", mbps),
    figure("Actual (Mbit/s)", "actual_rate_bps", mbps),
    figure("Margin (dB)", "snr_margin_db", tenths),
    figure("Target (dB)", "target_margin_db", tenths, "number wide-only"),
    figure("Power (dBm)", "power_dbm", tenths, "number wide-only"),
  ].filter(({ cell }) => ids.some(cell));
  if (!columns.length) return null;
  return card(
    { title: "As the modems state it", subtitle: `From the same reports, ${direction}.` },
    table(
      [{ title: "Line", cell: (id) => lines.label(id) }, ...columns],
      ids.filter((id) => columns.some(({ cell }) => cell(id))),
      { capped: true, isChosen: (id) => id === lines.chosen },
    ),
  );
}

function reportList(reports, direction, lines, upload) {
  if (!reports.length) {
    const text = "Jobs use the cable model and the lines' lengths until there are measured Hlog and QLN.";
    return card({ title: "Reports" }, empty("chart", "No reports yet", text, upload()));
  }
  const byLine = new Map(reports.map((report) => [report.line_id, report]));
  const source = (report) => {
    if (report?.directions.includes(direction)) return badge("Measured", "good", "check");
    return badge(report ? `No ${direction} data` : "Modelled");
  };
  const columns = [
    { title: "Line", cell: (id) => lines.label(id) },
    { title: "Channel", cell: (id) => source(byLine.get(id)) },
    { title: "Format", cell: (id) => byLine.get(id)?.format, kind: "wide-only" },
    { title: "Measured", cell: (id) => byLine.has(id) && time(byLine.get(id).measured_at) },
    { title: "Warnings", cell: (id) => byLine.get(id)?.warnings.length, kind: "number wide-only" },
  ];
  const warnings = reports.flatMap((report) =>
    report.warnings.map((warning) => `Line ${report.line_id}: ${warning}`),
  );
  return card(
    { title: "Reports", subtitle: "The newest of each line, which the next job will use." },
    warningList(warnings),
    table(columns, lines.ids, { capped: true, isChosen: (id) => id === lines.chosen }),
  );
}
