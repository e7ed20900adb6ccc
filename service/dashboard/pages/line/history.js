// A line's rate and noise in each of its reports.

import { ACCENT, GREEN, ORANGE, legend } from "../../charts/colours.js";
import { curves } from "../../charts/curves.js";
import { Plot } from "../../charts/plot.js";
import { TIME_AXIS, clockMs, clockText } from "../../charts/time.js";
import { h, patch } from "../../core/dom.js";
import { fixed, mbps } from "../../core/format.js";
import { pager } from "../../ui/pager.js";
import { card, table } from "../../ui/parts.js";
import { sortOrder } from "../../ui/sorting.js";
import { SOURCES } from "../binder/delivery.js";

const LEAST_MARGIN_MS = 60e3;
const deliveredBy = (source) => (own) => (own.delivered?.source === source ? own.delivered.rate_bps : null);
// Rates that were found in different ways are never joined, since the step between them would mean nothing.
const RATES = [
  { label: SOURCES.attainable_rate, colour: ACCENT, bps: deliveredBy("attainable_rate") },
  { label: SOURCES.snr, colour: ACCENT, dashed: true, bps: deliveredBy("snr") },
  { label: "actual", colour: "var(--muted)", bps: (own) => own.actual_rate_bps },
  {
    label: "estimated from Hlog and QLN",
    colour: "var(--muted)",
    dashed: true,
    bps: (own) => (own.delivered ? null : own.estimated_rate_bps),
  },
];

export const moment = (report) => clockText(clockMs(report.measured_at));

/** `go` gets the offset of the page that is asked for. */
export function historyCards({ visit, direction }, go) {
  const chart = (title, axisTitle, subtitle) => {
    const plot = new Plot({ x: TIME_AXIS, y: { title: axisTitle }, heightPx: 220, signal: visit.signal });
    const key = h("div");
    return { plot, key, shown: card({ title, subtitle }, plot.element, key) };
  };
  const rate = chart(
    "Rate over time",
    "Rate (Mbit/s)",
    `In the reports that are listed below, ${direction}.`,
  );
  const noise = chart("Noise over time", "QLN (dBm/Hz)", "The mean of QLN over the measured tones.");
  const [grid, list] = [h("div.columns", {}, rate.shown, noise.shown), h("div.stack.snug")];
  let drawList;
  const order = sortOrder(() => drawList(), "Measured");

  function show(page, place, { tier_bps: tierBps, promise }, pair) {
    const told = page.items.filter((report) => report.figures[direction]).reverse();
    const series = (read, style) => {
      const points = told.map((report) => [clockMs(report.measured_at), read(report.figures[direction])]);
      const known = points.filter(([, value]) => value !== null);
      return (
        known.length > 0 && {
          x: known.map(([ms]) => ms),
          y: known.map(([, value]) => value),
          dots: true,
          ...style,
        }
      );
    };
    const inMbps = (bps) => (bps === null ? null : bps / 1e6);
    const rates = RATES.map(({ bps, ...style }) => series((own) => inMbps(bps(own)), style)).filter(Boolean);
    const qln = series((own) => own.mean_qln_dbm_hz, { label: "mean QLN", colour: ACCENT });
    rate.shown.hidden = !rates.some(({ x }) => x.length > 1);
    noise.shown.hidden = !(qln && qln.x.length > 1);
    grid.hidden = rate.shown.hidden && noise.shown.hidden;
    if (!grid.hidden) {
      const [first, last] = [told[0], told.at(-1)].map((report) => clockMs(report.measured_at));
      const marginMs = Math.max(0.03 * (last - first), LEAST_MARGIN_MS);
      const xRange = [first - marginMs, last + marginMs];
      const level = (label, colour, bps, fromMs) =>
        fromMs <= last && {
          label,
          colour,
          x: [Math.max(fromMs, xRange[0]), xRange[1]],
          y: [bps / 1e6, bps / 1e6],
        };
      const drawn = [
        tierBps && level("sold", ORANGE, tierBps, -Infinity),
        promise && level("promised", GREEN, promise.rate_bps, clockMs(promise.active_since)),
        ...rates,
      ].filter(Boolean);
      rate.plot.show(
        curves(drawn, {
          describeX: clockText,
          xRange,
          yUnit: "Mbit/s",
          yDigits: 2,
          yCovers: [0, (1.05 * tierBps) / 1e6],
        }),
      );
      patch(
        rate.key,
        legend(...drawn.map(({ label, colour, dashed }) => [label, colour, dashed ? "dashed" : "solid"])),
      );
      noise.plot.show(curves([qln], { describeX: clockText, xRange, yUnit: "dBm/Hz", yMargin: 3 }));
    }
    const isChosen = (report) => pair.some(({ id }) => id === report.id);
    drawList = () =>
      patch(
        list,
        table(columns(page.items, direction), page.items, {
          key: ({ id }) => id,
          capped: true,
          isChosen,
          order,
        }),
        page.total > place.size && pager({ ...place, total: page.total }, go),
      );
    drawList();
  }

  const subtitle = `The ${direction} figures, with the means of QLN and Hlog. The two that are compared are marked.`;
  return { element: [grid, card({ title: "Reports", subtitle }, list)], show };
}

/** Only those that some report fills. */
function columns(reports, direction) {
  const figure = (title, read, format, kind = "number") => {
    const sortBy = (report) => report.figures[direction] && read(report.figures[direction]);
    return (
      reports.some((report) => sortBy(report) != null) && {
        title,
        kind,
        sortBy,
        cell: (report) => sortBy(report) != null && format(sortBy(report), report.figures[direction]),
      }
    );
  };
  const tenths = (value) => fixed(value, 1);
  const rated = (bps, own) => [
    mbps(bps),
    h("small.muted", {}, SOURCES[own.delivered?.source] ?? "estimated"),
  ];
  const when = (report) => [
    moment(report),
    !report.figures[direction] && h("small.muted", {}, `no ${direction} data`),
  ];
  return [
    { title: "Measured", cell: when, sortBy: (report) => Date.parse(report.measured_at) },
    figure("Rate (Mbit/s)", (own) => own.delivered?.rate_bps ?? own.estimated_rate_bps, rated),
    figure("Actual (Mbit/s)", (own) => own.actual_rate_bps, mbps, "number wide-only"),
    figure("Margin (dB)", (own) => own.snr_margin_db, tenths, "number wide-only"),
    figure("QLN (dBm/Hz)", (own) => own.mean_qln_dbm_hz, tenths),
    figure("Hlog (dB)", (own) => own.mean_hlog_db, tenths, "number wide-only"),
    { title: "Format", cell: (report) => report.format, kind: "wide-only" },
  ];
}
