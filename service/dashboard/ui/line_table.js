// A table with a row for each line. It sorts, marks the chosen line, and leads to each line's page.

import { h, patch } from "../core/dom.js";
import { table } from "./parts.js";
import { sortOrder } from "./sorting.js";

/** The column of the rows' `id`. `notes(row)` stand under the name. */
export const lineColumn = (lines, notes) => ({
  title: "Line",
  cell: (row) => [lines.label(row.id), notes?.(row)],
  sortBy: (row) => row.id,
  rising: true,
});

/** `rows()`, and `columns` if it is a function, are asked anew by `draw`, and whenever the order or the chosen line changes. */
export function lineTable(lines, columns, rows, selector = "div") {
  const element = h(`${selector}.snug`);
  const order = sortOrder(draw);

  function draw() {
    const shown = rows();
    element.hidden = !shown.length;
    const options = { key: (row) => row.id, capped: true, isChosen: (row) => row.id === lines.chosen, order };
    patch(element, shown.length > 0 && table(Array.isArray(columns) ? columns : columns(), shown, options));
  }

  lines.follow(draw);
  return { element, draw };
}
