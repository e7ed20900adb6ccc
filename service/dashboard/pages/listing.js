// A list that the service ranks and counts. Its order, filters and page are kept in the address.

import { pager } from "../ui/pager.js";
import { sortOrder } from "../ui/sorting.js";

const PAGE_SIZE = 25;

/** `ranks` are those that an address may name. The first is the usual one. With none, the order is fixed. */
export function listInAddress(visit, ranks = []) {
  const change = (query) => {
    visit.keepInAddress(query);
    visit.refresh();
  };
  const ranked = () => ({ rank: order.by, reverse: order.reverse || undefined });
  const order = sortOrder(
    () => change({ ...visit.query, ...ranked(), offset: undefined }),
    ranks.includes(visit.query.rank) ? visit.query.rank : ranks[0],
    ranks.length > 0 && visit.query.reverse === "true",
  );
  const go = (offset) => change({ ...visit.query, offset: offset || undefined });

  /** `ask` gets the query. A page that has become empty gives way to the last one. */
  async function load(ask, filter) {
    const offset = Math.max(Number.parseInt(visit.query.offset) || 0, 0);
    const page = await ask({ ...filter, ...ranked(), offset, limit: PAGE_SIZE });
    if (page.items.length || !offset) return { ...page, filter, offset, ...ranked() };
    const last = PAGE_SIZE * Math.floor(Math.max(Math.min(page.total, offset) - 1, 0) / PAGE_SIZE);
    visit.keepInAddress({ ...visit.query, offset: last || undefined });
    return load(ask, filter);
  }

  return {
    order,
    load,
    filterBy: (filter) => change({ ...filter, ...ranked() }),
    pager: ({ offset, total, total_is_exact: isExact }) =>
      pager({ offset, size: PAGE_SIZE, total, isExact }, go),
  };
}
