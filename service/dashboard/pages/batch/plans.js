// The table of a batch's jobs: filtered, sorted and paged by the service, with a box to tick each.

import { h, patch } from "../../core/dom.js";
import { count, shortId } from "../../core/format.js";
import { binderLink, jobLink } from "../../core/visit.js";
import { field, select, textInput } from "../../ui/forms.js";
import { pager } from "../../ui/pager.js";
import { card, empty, name, table } from "../../ui/parts.js";
import { sortOrder } from "../../ui/sorting.js";
import {
  STATES,
  crosstalkCell,
  deliveredCell,
  gainCell,
  hasPlan,
  losersCell,
  rateCell,
  remark,
  stateCell,
  stateName,
} from "./review.js";

const PAGE_SIZE = 50;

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

/** `ticked` is the set of chosen job ids, which lasts from one page of the table to the next. */
export function planTable(visit, ticked, onShown) {
  const stateNames = Object.keys(STATES).map((state) => [state, stateName(state)]);
  const state = select("state", [["", "Any"], ...stateNames], visit.query.state);
  const search = textInput("search", { type: "search", maxlength: 128, value: visit.query.search });
  const order = sortOrder(() => go(0), visit.query.sort ?? "gain", Boolean(visit.query.reverse));
  const list = h("div.stack.batch-plans");
  let offset = Math.max(parseInt(visit.query.offset) || 0, 0);
  let shown;

  const view = () => ({
    state: state.value,
    search: search.value,
    sort: order.by,
    reverse: order.reverse || null,
    offset: offset || null,
  });

  function go(next) {
    offset = next;
    visit.keepInAddress(view());
    visit.refresh();
  }

  function tick(jobs, isOn) {
    for (const job of jobs) ticked[isOn ? "add" : "delete"](job.job_id);
    show(shown);
  }

  function box(jobs, label) {
    const isOn = jobs.every((job) => ticked.has(job.job_id));
    const attributes = {
      type: "checkbox",
      checked: isOn,
      "aria-label": label,
      onchange: () => tick(jobs, !isOn),
    };
    return jobs.length > 0 && h("input", attributes);
  }

  function show(review) {
    shown = review;
    const { items, total, totals } = review;
    onShown();
    if (!items.length)
      return total ? go(0) : patch(list, empty("lines", "No job matches", "Try other filters."));
    const columns = [
      {
        title: box(items.filter(hasPlan), "Tick all on this page"),
        cell: (job) => box([job].filter(hasPlan), `Tick ${job.binder_id}, ${job.direction}`),
        kind: "tick",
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
      { title: "Mbit/s", cell: rateCell, rank: "rate", kind: "number wide-only" },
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
    const isChosen = (job) => ticked.has(job.job_id);
    patch(
      list,
      table(columns, items, { key: (job) => job.job_id, isChosen, order }),
      pager({ offset, size: PAGE_SIZE, total }, go),
    );
    // A box that was once clicked no longer follows its attribute.
    for (const input of list.querySelectorAll("input")) input.checked = input.defaultChecked;
  }

  function showOnly(wanted) {
    [state.value, search.value] = [wanted, ""];
    go(0);
  }

  const subtitle = "Each against what ran when it was planned, on the reports that its job saw.";
  const filters = h("div.filters", { oninput: () => go(0) }, field("State", state), field("Binder", search));
  return {
    element: card({ title: "Plans", subtitle }, filters, list),
    query: () => ({ ...view(), limit: PAGE_SIZE }),
    redraw: () => show(shown),
    show,
    showOnly,
  };
}
