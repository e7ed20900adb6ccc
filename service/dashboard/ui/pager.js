// Where a list's page lies, and the way to the others.

import { h } from "../core/dom.js";
import { fixed } from "../core/format.js";
import { icon } from "./icons.js";

function bar(text, steps) {
  const step = ([name, symbol, onclick]) =>
    h(
      "button.small",
      { type: "button", "aria-label": name, title: name, disabled: !onclick, onclick },
      icon(symbol),
    );
  const buttons = steps.some(([, , onclick]) => onclick) && h("div.row", {}, steps.map(step));
  return h("nav.pager", { "aria-label": "Pages" }, h("span.muted", {}, text), buttons);
}

/** For a list that is counted. Unless `isExact`, there are more than `total`. `go` gets the next offset. */
export function pager({ offset, size, total, isExact = true }, go) {
  const end = Math.min(offset + size, total);
  const to = (next, isOpen) => (isOpen ? () => go(next) : null);
  return bar(`${fixed(offset + 1)}–${fixed(end)} of ${isExact ? "" : "more than "}${fixed(total)}`, [
    ["First page", "first", to(0, offset > 0)],
    ["Previous page", "left", to(Math.max(offset - size, 0), offset > 0)],
    ["Next page", "right", to(end, end < total || !isExact)],
    ["Last page", "last", to(size * Math.floor((total - 1) / size), end < total && isExact)],
  ]);
}

/** For a list that goes by cursors: load with `cursor`, and draw `pager(page)`. `reload` follows each step. */
export function cursorTrail(reload) {
  const passed = [];
  const after = (change) => () => {
    change();
    reload();
  };
  return {
    get cursor() {
      return passed.at(-1)?.cursor;
    },
    pager({ items, next_cursor: cursor }) {
      if (!cursor && !passed.length) return null;
      const offset = passed.at(-1)?.offset ?? 0;
      const end = offset + items.length;
      const depth = passed.length;
      return bar(`${fixed(offset + 1)}–${fixed(end)} of ${cursor ? "more than " : ""}${fixed(end)}`, [
        ["Previous page", "left", depth ? after(() => passed.splice(depth - 1)) : null],
        [
          "Next page",
          "right",
          cursor ? after(() => passed.splice(depth, Infinity, { cursor, offset: end })) : null,
        ],
      ]);
    },
  };
}
