// The first page: every binder, and the latest jobs.

import { binderThumbnail, profileNames } from "../charts/binder_map.js";
import { get, path } from "../core/api.js";
import { h, patch } from "../core/dom.js";
import { DIRECTIONS, count, mbps } from "../core/format.js";
import { binderLink } from "../core/visit.js";
import { textInput } from "../ui/forms.js";
import { badge, button, card, empty, pageHead } from "../ui/parts.js";
import { editBinder } from "./binder/form.js";
import { recentJobs } from "./job/list.js";
import { pager } from "./pager.js";

const PAGE_SIZE = 24;

export async function bindersPage(visit) {
  const create = () =>
    button("New binder", () => editBinder(), { kind: "primary", symbol: "plus", writes: true });
  const search = textInput("id_prefix", {
    type: "search",
    class: "search",
    placeholder: "Name starts with…",
    "aria-label": "Find a binder",
    value: visit.query.id_prefix,
    oninput() {
      visit.keepInAddress({ id_prefix: search.value });
      visit.refresh();
    },
  });
  const list = h("div.stack");
  const details = new Map();

  function show({ page, changes }) {
    if (page.items.length) {
      const tiles = page.items.map((item) => tile(details.get(item.id), changes));
      patch(list, h("div.tiles", {}, tiles), pager(visit, page, "First page", "Next page"));
    } else {
      patch(
        list,
        card(
          {},
          search.value ? empty("lines", "No such binder", "No name starts with that.") : welcome(create()),
        ),
      );
    }
  }

  const [jobs] = await Promise.all([recentJobs(visit), visit.watch(() => load(visit.query, details), show)]);
  const subtitle = "Groups of lines that share a cable, and so disturb each other.";
  return [pageHead({ title: "Binders", subtitle, actions: [search, create()] }), list, jobs];
}

async function load({ id_prefix, cursor }, details) {
  const page = await get(path("binders"), { id_prefix, cursor, limit: PAGE_SIZE });
  const ids = page.items.map((item) => item.id);
  const stale = page.items.filter((item) => details.get(item.id)?.updated_at !== item.updated_at);
  await Promise.all(stale.map(async ({ id }) => details.set(id, await get(path("binders", id)))));
  const changes = ids.length
    ? (await get(path("plan-changes"), { binder_id: ids, current: true })).items
    : [];
  return { page, changes, id_prefix };
}

function tile(binder, changes) {
  const active = changes.filter((change) => change.binder_id === binder.id && change.job_id);
  const plans = Object.keys(DIRECTIONS).flatMap((direction) =>
    active.filter((change) => change.direction === direction),
  );
  const mark = (change) =>
    badge(`${DIRECTIONS[change.direction]} ${mbps(change.total_rate_bps)} Mbit/s`, "good", change.direction);
  return h(
    "a.card.tile",
    { href: binderLink(binder.id), "data-key": binder.id },
    h(
      "div",
      {},
      h("h2", {}, binder.id),
      h("small.muted", {}, `${profileNames(binder)} · ${count(binder.lines.length, "line")}`),
    ),
    binderThumbnail(binder),
    h("div.row", {}, plans.length ? plans.map(mark) : badge("No active plan")),
  );
}

function welcome(action) {
  const text = [
    "Describe a binder's lines, upload their reports if you have any, and run a job to get a mask for each. ",
    "To watch a simulated one instead, run ",
    h("code", {}, "smc simulate"),
    ".",
  ];
  return empty("lines", "No binders yet", text, action);
}
