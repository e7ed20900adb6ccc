// Choosing rows of a table: their boxes, and the bar above it with what can be done to them.

import { h } from "../core/dom.js";
import { button } from "./parts.js";

/** For one row or several. `marks` says of each whether it is chosen. Call `markBoxes` after each drawing. */
export function choiceBox(label, marks, choose) {
  const chosen = marks.every(Boolean) ? "all" : marks.some(Boolean) ? "some" : "none";
  const onchange = ({ target }) => choose(target.checked);
  return (
    marks.length > 0 && h("input", { type: "checkbox", "aria-label": label, "data-chosen": chosen, onchange })
  );
}

/** A box's state is no attribute that could be patched. */
export function markBoxes(parent) {
  for (const box of parent.querySelectorAll("[data-chosen]")) {
    box.checked = box.dataset.chosen === "all";
    box.indeterminate = box.dataset.chosen === "some";
  }
}

/** Says what is `chosen`, and offers the `actions`. Until something is, it gives the `hint`. */
export function choiceBar({ chosen, hint, chooseNone, extra, note, actions }) {
  const words = chosen ? h("strong", {}, chosen) : h("span.muted", {}, hint);
  return h(
    "div.choice",
    { class: Boolean(chosen) && "made", role: "group", "aria-label": "Choice" },
    h("div.row", {}, words, extra, chosen && button("Choose none", chooseNone, { kind: "plain link" })),
    h("div.row", {}, note, chosen && actions),
  );
}
