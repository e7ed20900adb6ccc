import { withQuery } from "../core/api.js";
import { h } from "../core/dom.js";

/** Links to the first and the next page of a list, where there are such. */
export function pager(visit, page, firstLabel, nextLabel) {
  const link = (label, cursor) =>
    h("a.button.small", { href: withQuery(`#${visit.path}`, { ...visit.query, cursor }) }, label);
  const links = [
    visit.query.cursor && link(firstLabel),
    page.next_cursor && link(nextLabel, page.next_cursor),
  ].filter(Boolean);
  return links.length ? h("div.row", {}, links) : null;
}
