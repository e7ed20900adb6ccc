// The first page: the totals of the network, and its binders ranked by where it hurts.

import { get, path } from "../core/api.js";
import { h, patch } from "../core/dom.js";
import { markBoxes } from "../ui/choice.js";
import { select, textInput } from "../ui/forms.js";
import { button, card, empty, pageHead } from "../ui/parts.js";
import { editBinder } from "./binder/form.js";
import { importInventory, importReports } from "./inventory/import.js";
import { recentJobs } from "./job/list.js";
import { listInAddress } from "./listing.js";
import { Choice } from "./overview/choice.js";
import { binderTable } from "./overview/table.js";
import { pendingNote, totalsRow } from "./overview/totals.js";

const TRAITS = {
  "": "All binders",
  gain: "With a gain",
  under_tier: "With lines under their tier",
  findings: "With findings",
  active_plan: "With an active plan",
  no_forecast: "With an unknown gain",
  no_reports: "With no reports",
};
const RANKINGS = {
  gain: "By gain",
  under_tier: "By lines under their tier",
  findings: "By number of findings",
  finding_cost: "By cost of findings",
  report_age: "By age of reports",
  lines: "By number of lines",
  id: "By name",
};
const LONGEST_ID = 128;

export async function bindersPage(visit) {
  const listing = listInAddress(visit, Object.keys(RANKINGS));
  const refresh = () => visit.refresh();
  const search = textInput("search", {
    type: "search",
    placeholder: "Any part of a binder's or line's id",
    "aria-label": "Find a binder or line",
    maxlength: LONGEST_ID,
    // Addresses from before the overview have `id_prefix`.
    value: visit.query.search ?? visit.query.id_prefix,
    oninput: applyFilter,
  });
  const having = select("having", Object.entries(TRAITS), visit.query.having, {
    "aria-label": "Which binders",
    onchange: applyFilter,
  });
  const ranking = select("rank", Object.entries(RANKINGS), listing.order.by, {
    "aria-label": "Ranking",
    onchange: () => listing.order.choose(ranking.value),
  });
  const filter = () => ({
    search: search.value.replace(/\p{Cc}/gu, "").trim() || undefined,
    having: having.value || undefined,
  });
  const choice = new Choice(draw);
  const [totals, actions, list] = [h("div.stack"), h("div.row"), h("div.stack")];
  const controls = h("div.overview-controls", {}, search, having, ranking);
  const binders = card({}, controls, list);
  let page;

  function applyFilter() {
    choice.forgetAll();
    listing.filterBy(filter());
  }

  function showOnly(trait, rank) {
    [search.value, having.value] = ["", trait];
    applyFilter();
    Object.assign(listing.order, { by: null }).choose(rank);
  }

  const importButton = () =>
    button("Import inventory", () => importInventory(refresh), {
      kind: "primary",
      symbol: "upload",
      writes: true,
    });
  const newButton = () => button("New binder", () => editBinder(), { symbol: "plus", writes: true });

  function draw() {
    const isEmpty = !page.totals.binder_count;
    controls.hidden = isEmpty;
    ranking.value = listing.order.by;
    if (isEmpty) {
      [totals, actions].forEach((part) => patch(part));
      patch(list, welcome(importButton(), newButton()));
      return;
    }
    const reportsButton = button("Upload reports", () => importReports(refresh), {
      symbol: "upload",
      writes: true,
    });
    patch(actions, newButton(), reportsButton, importButton());
    patch(totals, totalsRow(page.totals, showOnly));
    if (page.items.length) {
      patch(
        list,
        choice.bar(page, pendingNote(page.totals)),
        binderTable(page, listing.order, choice),
        listing.pager(page),
      );
      markBoxes(list);
    } else {
      const clear = button("Show all binders", () => showOnly("", listing.order.by));
      patch(
        list,
        empty("lines", "No binder matches", "Try another part of an id, or another filter.", clear),
      );
    }
  }

  const show = (loaded) => {
    page = loaded;
    draw();
  };
  const load = () => listing.load((query) => get(path("overview"), query), filter());
  const [jobs] = await Promise.all([recentJobs(visit), visit.watch(load, show)]);
  const subtitle = "Groups of lines that share a cable, and so disturb each other.";
  return [pageHead({ title: "Binders", subtitle, actions }), totals, binders, jobs];
}

function welcome(...actions) {
  const text = [
    "Import a line list with a row for each line, and columns such as ",
    ["binder", "id", "length_m"].map((column, index) => [index > 0 && ", ", h("code", {}, column)]),
    ". Then upload the modems' reports to find faulty lines, and plan the binders to see what they would gain. ",
    "To look around first, start the service with ",
    h("code", {}, "smc up --demo"),
    ".",
  ];
  return empty("lines", "No binders yet", text, h("div.row", {}, actions));
}
