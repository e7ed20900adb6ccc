// Every job, live, with filters that are kept in the address.

import { catalogue, get, path } from "../core/api.js";
import { h, patch } from "../core/dom.js";
import { DIRECTIONS, sentence } from "../core/format.js";
import { field, select, textInput } from "../ui/forms.js";
import { button, card, empty, pageHead } from "../ui/parts.js";
import { solveProblemFile } from "./job/form.js";
import { STATUSES, jobTable, pauseAfter } from "./job/list.js";
import { pager } from "./pager.js";

const PAGE_SIZE = 25;

export async function jobsPage(visit) {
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
      placeholder: "Its whole name",
      value: visit.query.binder_id,
    }),
  };
  const filter = () =>
    Object.fromEntries(Object.values(controls).map((control) => [control.name, control.value]));
  const oninput = () => {
    visit.keepInAddress(filter());
    visit.refresh();
  };
  const list = h("div.stack");

  async function load() {
    const query = { ...filter(), cursor: visit.query.cursor };
    return {
      ...(await get(path("jobs"), { ...query, limit: PAGE_SIZE })),
      isFiltered: Object.values(query).some(Boolean),
    };
  }

  function show(page) {
    if (page.items.length) patch(list, jobTable(visit, page.items), pager(visit, page, "Newest", "Older"));
    else if (!page.isFiltered)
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
