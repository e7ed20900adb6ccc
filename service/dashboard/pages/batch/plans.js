// The table of a batch's jobs: filtered, sorted and paged by the service, with a box to tick each.

import { h, patch } from "../../core/dom.js";
import { count, shortId } from "../../core/format.js";
import { binderLink, jobLink } from "../../core/visit.js";
import { choiceBar, choiceBox, markBoxes } from "../../ui/choice.js";
import { field, select, textInput } from "../../ui/forms.js";
import { card, empty, name, table } from "../../ui/parts.js";
import { listInAddress } from "../listing.js";
import {
  STATES,
  crosstalkCell,
  deliveredCell,
  gainCell,
  hasPlan,
  loadReview,
  losersCell,
  rateCell,
  remark,
  stateCell,
  stateName,
} from "./review.js";

const RANKS = ["gain", "binder", "state", "rate", "losers", "crosstalk", "delivered"];

const subject = (job) => [
  h("a", { href: binderLink(job.binder_id, job.direction) }, name(job.binder_id)),
  h(
    "small.muted",
    {},
    `${job.direction} · `,
    h(
      "a",
      { href: jobLink(job.job_id), title: count(job.warning_count, "warning") },
      `job ${shortId(job.job_id)}`,
    ),
  ),
];

/** `chosen` is a set of job ids, which lasts from one page to the next. `actions()` are offered for them. */
export function planTable(visit, batchId, chosen, actions) {
  const listing = listInAddress(visit, RANKS);
  const stateNames = Object.keys(STATES).map((state) => [state, stateName(state)]);
  const state = select("state", [["", "Any"], ...stateNames], visit.query.state);
  const search = textInput("search", {
    type: "search",
    maxlength: 128,
    placeholder: "Part of its id",
    value: visit.query.search,
  });
  const filter = () => ({ state: state.value, search: search.value });
  const applyFilter = () => listing.filterBy(filter());
  const list = h("div.stack.batch-plans");
  let shown;

  function chooseNone() {
    chosen.clear();
    show(shown);
  }

  function box(label, jobs) {
    const ids = jobs.filter(hasPlan).map((job) => job.job_id);
    const choose = (isOn) => {
      for (const id of ids) chosen[isOn ? "add" : "delete"](id);
      show(shown);
    };
    const marks = ids.map((id) => chosen.has(id));
    return choiceBox(label, marks, choose);
  }

  function show(review) {
    shown = review;
    const { items, totals } = review;
    if (!items.length) return patch(list, empty("lines", "No job matches", "Try other filters."));
    const columns = [
      {
        title: box("Choose the plans on this page", items),
        cell: (job) => box(`Choose ${job.binder_id}, ${job.direction}`, [job]),
        kind: "box",
      },
      { title: "Binder", cell: subject, rank: "binder", rising: true, kind: "subject" },
      {
        title: "State",
        cell: (job) => [stateCell(job), remark(job)],
        rank: "state",
        rising: true,
        kind: "state",
      },
      { title: "Gain", cell: gainCell, rank: "gain", kind: "number gain" },
      { title: "Rate (Mbit/s)", cell: rateCell, rank: "rate", kind: "number wide-only" },
      { title: "Losers", cell: losersCell, rank: "losers", kind: "losers" },
      { title: "Crosstalk", cell: crosstalkCell, rank: "crosstalk", rising: true, kind: "crosstalk" },
      (totals.states.applied || items.some((job) => job.delivered)) && {
        title: "Delivered",
        cell: deliveredCell,
        rank: "delivered",
        rising: true,
        kind: "number delivered",
      },
    ];
    const bar = choiceBar({
      chosen: chosen.size > 0 && `${count(chosen.size, "plan")} chosen`,
      hint: "Choose plans to apply, export or roll back only those.",
      chooseNone,
      actions: actions(),
    });
    const isChosen = (job) => chosen.has(job.job_id);
    const rows = table(columns, items, { key: (job) => job.job_id, isChosen, order: listing.order });
    patch(list, bar, rows, listing.pager(review));
    markBoxes(list);
  }

  function showOnly(wanted) {
    [state.value, search.value] = [wanted, ""];
    applyFilter();
  }

  const subtitle =
    "Each against what ran when it was planned, on the reports that its job saw. A rate counts up to its line's tier.";
  const filters = h("div.filters", { oninput: applyFilter }, field("State", state), field("Binder", search));
  return {
    element: card({ title: "Plans", subtitle }, filters, list),
    load: () => listing.load(({ rank, ...query }) => loadReview(batchId, { ...query, sort: rank }), filter()),
    chooseNone,
    show,
    showOnly,
  };
}
