// A line's reports: any two side by side, tone by tone, and all of them over time.

import { ACCENT, ORANGE, legend } from "../../charts/colours.js";
import { frequencyPlot } from "../../charts/frequency.js";
import { get, path } from "../../core/api.js";
import { fill, h, patch } from "../../core/dom.js";
import { field, select } from "../../ui/forms.js";
import { card, notice, warningList } from "../../ui/parts.js";
import { historyCards, moment } from "./history.js";

const PAGE_SIZE = 30;
const CHARTS = [
  { table: "hlog_db", title: "Channel (Hlog)", axisTitle: "Hlog (dB)", yUnit: "dB" },
  {
    table: "qln_dbm_hz",
    title: "Quiet line noise (QLN)",
    axisTitle: "QLN (dBm/Hz)",
    yUnit: "dBm/Hz",
    yMargin: 3,
  },
  { table: "snr_db", title: "Signal to noise (SNR)", axisTitle: "SNR (dB)", yUnit: "dB" },
  { table: "bits", title: "Bits", axisTitle: "Bits a tone", yUnit: "bits", yDigits: 0, yCovers: [0] },
];

/** `show` takes the line's status, and reads the reports again. */
export function reportCards(view) {
  const { visit, binder, target, direction } = view;
  const chosen = { earlier: null, later: null };
  const [choice, verdict] = [h("div.report-choice"), h("div.stack")];
  const tones = toneCards(view);
  const history = historyCards(view, (next) => {
    offset = next;
    reload();
  });
  const subtitle = `Between any two of its reports, ${direction}.`;
  const changed = card({ title: "What changed", subtitle }, choice, verdict);
  const element = h("div.stack", { hidden: true }, changed, tones.element, history.element);
  let contents = new Map();
  let offset = 0;
  let status;
  let turn = 0;

  const reload = () => load().catch(visit.onFailure);

  /** A report that was chosen may have been deleted since. */
  async function loadChanges() {
    try {
      return await get(`${target}/changes`, { ...chosen, direction });
    } catch (error) {
      if (error.status !== 404 || !(chosen.earlier || chosen.later)) throw error;
      chosen.earlier = chosen.later = null;
      return loadChanges();
    }
  }

  async function load() {
    const own = ++turn;
    if (offset >= status.report_count) offset = 0;
    const [page, found] = await Promise.all([
      get(`${target}/history`, { offset, limit: PAGE_SIZE }),
      loadChanges(),
    ]);
    const pair = [found.earlier, found.later].filter(Boolean);
    // A report never changes, so one that stays in view is not fetched again.
    const contentOf = async ({ id }) => [
      id,
      contents.get(id) ?? (await get(path("binders", binder.id, "reports", id))).content,
    ];
    const fetched = new Map(await Promise.all(pair.map(contentOf)));
    if (own !== turn) return;
    contents = fetched;
    element.hidden = !found.later;
    if (!found.later) return;
    choice.hidden = page.total < 2;
    fill(choice, menu("earlier", "From", page, found), menu("later", "To", page, found));
    patch(verdict, inWords(found, direction, page.total), warningList(found.later.warnings));
    tones.show(found, contents);
    history.show(page, { offset, size: PAGE_SIZE }, status[direction], pair);
  }

  function menu(side, label, page, found) {
    const known = new Map(
      [...page.items, found.earlier, found.later].filter(Boolean).map((each) => [each.id, each]),
    );
    const options = [...known.values()]
      .sort((a, b) => Date.parse(b.measured_at) - Date.parse(a.measured_at))
      .map((each) => [each.id, moment(each) + (each.figures[direction] ? "" : `, no ${direction} data`)]);
    const onchange = ({ target: { value } }) => {
      chosen[side] = value || null;
      reload().then(() => choice.querySelector(`[name=${side}]`)?.focus());
    };
    if (!found[side]) options.push(["", "None before it"]);
    return field(label, select(side, options, found[side]?.id ?? "", { onchange }));
  }

  function show(fresh) {
    status = fresh;
    return load();
  }

  return { element, show };
}

function inWords({ earlier, later, changes }, direction, reportCount) {
  const say = (text) => h("p.muted", {}, text);
  if (!later.figures[direction])
    return notice("info", `The report of ${moment(later)} has no ${direction} data.`);
  if (!earlier)
    return say(
      reportCount > 1
        ? `It has no earlier ${direction} report.`
        : "It has one report, so there is nothing to compare yet.",
    );
  if (!changes[direction])
    return notice("info", `The report of ${moment(earlier)} has no ${direction} data.`);
  const { summary } = changes[direction];
  if (!summary.length) return say("Nothing changed by more than measurements scatter.");
  return h(
    "ul.changes",
    {},
    summary.map((text) => h("li", {}, text)),
  );
}

function toneCards({ direction, lines, axis }) {
  const charts = CHARTS.map(({ table, title, axisTitle, ...options }) => {
    const [plot, key] = [frequencyPlot({ title: axisTitle, whole: table === "bits" }, lines, 230), h("div")];
    return { table, title, options, plot, key, shown: card({ title }, plot.element, key) };
  });
  const [grid, lacking] = [
    h(
      "div.columns.tones",
      {},
      charts.map(({ shown }) => shown),
    ),
    h("p.muted"),
  ];

  function show({ earlier, later }, contents) {
    const curveOf = (report, table, style) => {
      const content = contents.get(report.id);
      const y = (content[direction] ?? content.status[direction])[table];
      if (!y?.some((value) => value !== null)) return null;
      return { x: axis.everyTone(y.length, content.tone_spacing_hz), y, label: moment(report), ...style };
    };
    for (const { table, options, plot, key, shown } of charts) {
      const drawn = [
        earlier && curveOf(earlier, table, { colour: ORANGE, width: 1.25, opacity: 0.85 }),
        curveOf(later, table, { colour: ACCENT, width: 1.5 }),
      ].filter(Boolean);
      shown.hidden = !drawn.length;
      plot.show(axis.picture(drawn, options));
      patch(key, legend(...drawn.map(({ label, colour }) => [label, colour, "solid"])));
    }
    const missing = charts.filter(({ shown }) => shown.hidden).map(({ title }) => title);
    grid.hidden = missing.length === charts.length;
    lacking.hidden = grid.hidden || !missing.length;
    lacking.textContent = `Not reported ${direction}: ${missing.join(", ")}.`;
  }

  return { element: [grid, lacking], show };
}
