// Tables that sort by a click on a column's title. See `table` in parts.js.

import { h } from "../core/dom.js";
import { icon } from "./icons.js";

const byText = new Intl.Collator("en", { numeric: true }).compare;
const nameOf = (column) => column.rank ?? column.title;

/** Make it once, outside of what draws the table, so that it outlives a redraw. `by` is a title or a rank. */
export function sortOrder(redraw, by, reverse = false) {
  const order = {
    by,
    reverse,
    choose(name) {
      Object.assign(order, { by: name, reverse: name === order.by && !order.reverse });
      redraw();
    },
  };
  return order;
}

/** Unknown values come last either way. */
export function sorted(rows, columns, order) {
  const column = order && columns.find((each) => nameOf(each) === order.by);
  if (!column?.sortBy) return rows;
  const sign = Boolean(column.rising) === order.reverse ? -1 : 1;
  return rows.toSorted((one, other) => {
    const [a, b] = [one, other].map(column.sortBy);
    if (a == null || b == null) return (a == null) - (b == null);
    return sign * (typeof a === "string" ? byText(a, b) : a - b);
  });
}

export function columnHead(column, order) {
  const attributes = { class: column.kind, scope: "col" };
  if (!order || !(column.sortBy || column.rank)) return h("th", attributes, column.title);
  const isChosen = nameOf(column) === order.by;
  const isRising = Boolean(column.rising) !== (isChosen && order.reverse);
  const onclick = () => order.choose(nameOf(column));
  return h(
    "th",
    { ...attributes, "aria-sort": isChosen && (isRising ? "ascending" : "descending") },
    h(
      "button.plain.sort",
      { type: "button", onclick },
      column.title,
      icon(isRising ? "upstream" : "downstream"),
    ),
  );
}
