// Every job, live, with filters that are kept in the address.

import { catalogue, get, path } from "../core/api.js";
import { h, patch } from "../core/dom.js";
import { DIRECTIONS, sentence } from "../core/format.js";
import { field, select, textInput } from "../ui/forms.js";
import { button, card, empty, pageHead } from "../ui/parts.js";
import { solveProblemFile } from "./job/form.js";
import { JOB_RANKS, STATUSES, jobTable, pauseAfter } from "./job/list.js";
import { listInAddress } from "./listing.js";

export async function jobsPage(visit) {
  const listing = listInAddress(visit, JOB_RANKS);
  const menu = (name, options) => select(name, [["", "Any"], ...options], visit.query[name]);
  const controls = {
    Status: menu(
      "status",
      Object.keys(STATUSES).map((status) => [status, sentence(status)]),
    ),
    Direction: menu("direction", Object.entries(DIRECTIONS)),
    Algorithm: menu(
      "algorithm",
      (await catalogue("algorithms")).map(({ name }) => [name, name]),
    ),
    Binder: textInput("binder_id", {
      type: "search",
      placeholder: "Its whole id",
      value: visit.query.binder_id,
    }),
  };
  const filter = () =>
    Object.fromEntries(Object.values(controls).map((control) => [control.name, control.value]));
  const oninput = () => listing.filterBy(filter());
  const load = () => listing.load((query) => get(path("overview", "jobs"), query), filter());
  const list = h("div.stack");

  function show(page) {
    if (page.items.length) patch(list, jobTable(visit, page.items, listing.order), listing.pager(page));
    else if (!Object.values(page.filter).some(Boolean))
      patch(list, empty("play", "No jobs yet", "Open a binder and start one from there."));
    else
      patch(
        list,
        empty(
          "play",
          "No job matches",
          "Try other filters.",
          button("Clear the filters", () => visit.reopen({})),
        ),
      );
  }

  await visit.watch(load, show, pauseAfter);
  const actions = button("Solve a problem file", solveProblemFile, { symbol: "upload", writes: true });
  return [
    pageHead({
      title: "Jobs",
      subtitle: "Each job plans one direction of a binder, or a problem file.",
      actions,
    }),
    card(
      {},
      h(
        "div.filters",
        { oninput },
        Object.entries(controls).map(([label, control]) => field(label, control)),
      ),
      list,
    ),
  ];
}
