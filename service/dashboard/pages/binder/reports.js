// What the modems measured: each line's newest report.

import { frequencyPlot } from "../../charts/frequency.js";
import { get, path } from "../../core/api.js";
import { h } from "../../core/dom.js";
import { count, fixed, mbps } from "../../core/format.js";
import { lineColumn, lineTable } from "../../ui/line_table.js";
import { card } from "../../ui/parts.js";
import { findingsList } from "./findings.js";

export function reportCards(view) {
  const { visit, binder, direction, lines, axis } = view;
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
  let reports;
  let contents = new Map();
  const list = findingsList(view);
  const rowsOf = () =>
    reports?.map(({ id, line_id: lineId }) => ({ id: lineId, content: contents.get(id) })) ?? [];
  const stated = statusList(view, rowsOf);
  plots.hidden = true;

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
  }

  /** A report never changes, so each is fetched once. */
  async function show({ items }) {
    list.showReports(items);
    const contentOf = async ({ id }) => [
      id,
      contents.get(id) ?? (await get(path("binders", binder.id, "reports", id))).content,
    ];
    contents = new Map(await Promise.all(items.map(contentOf)));
    reports = items;
    draw();
    stated.draw();
  }

  visit.watchInBackground(() => get(path("binders", binder.id, "newest-reports"), { direction }), show);
  lines.follow(draw);
  return { alarm: list.alarm, list: list.element, cards: [plots, stated.element] };
}

/** Only the columns that some modem fills; hidden if none states a figure. */
function statusList({ direction, lines }, rowsOf) {
  const mode = ({ content }) => [content.mode, content.profile].filter(Boolean).join(", ");
  const figure = (title, field, format, kind = "number") => {
    const sortBy = ({ content }) => content.status[direction][field];
    return { title, kind, sortBy, cell: (row) => (sortBy(row) === null ? "" : format(sortBy(row))) };
  };
  const tenths = (value) => fixed(value, 1);
  const figures = [
    figure("Attainable (Mbit/s)", "attainable_rate_bps", mbps),
    figure("Actual (Mbit/s)", "actual_rate_bps", mbps),
    figure("Margin (dB)", "snr_margin_db", tenths),
    figure("Target (dB)", "target_margin_db", tenths, "number wide-only"),
    figure("Power (dBm)", "power_dbm", tenths, "number wide-only"),
  ];
  const rows = () => rowsOf().filter((row) => figures.some(({ cell }) => cell(row)));
  const modeColumn = { title: "Mode", cell: mode, sortBy: mode, rising: true, kind: "wide-only" };
  const columns = () => [
    lineColumn(lines),
    ...[modeColumn, ...figures].filter(({ cell }) => rows().some(cell)),
  ];
  const list = lineTable(lines, columns, rows);
  const element = card(
    { title: "As the modems state it", subtitle: `From the same reports, ${direction}.` },
    list.element,
  );
  element.hidden = true;
  const draw = () => {
    list.draw();
    element.hidden = list.element.hidden;
  };
  return { element, draw };
}
