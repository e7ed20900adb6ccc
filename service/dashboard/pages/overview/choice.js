// The binders that the user has chosen: some, from any pages, or all that pass the filters.

import { get, path } from "../../core/api.js";
import { h } from "../../core/dom.js";
import { count, fixed } from "../../core/format.js";
import { button } from "../../ui/parts.js";
import { planSelection, policyForSelection } from "../batch/selection.js";

export class Choice {
  #ids = new Set();
  #isAll = false;
  #redraw;

  constructor(redraw) {
    this.#redraw = redraw;
  }

  has(id) {
    return this.#isAll || this.#ids.has(id);
  }

  /** Other filters let other binders pass, which the user has not chosen. */
  forgetAll() {
    this.#isAll = false;
  }

  /** Of one binder, or of all on the page. */
  box(page, id) {
    const onchange = async ({ target: { checked } }) => {
      if (this.#isAll) this.#ids = new Set(id ? await idsPassing(page.filter) : []);
      this.#isAll = false;
      for (const own of id ? [id] : idsOn(page)) this.#ids[checked ? "add" : "delete"](own);
      this.#redraw();
    };
    const label = id ? `Choose ${id}` : "Choose the binders on this page";
    return h("input", { type: "checkbox", value: id ?? "", "aria-label": label, onchange });
  }

  /** After each drawing, since a box's state is no attribute that could be patched. */
  markBoxes(parent, page) {
    for (const box of parent.querySelectorAll("[type=checkbox]")) {
      const marks = (box.value ? [box.value] : idsOn(page)).map((id) => this.has(id));
      box.checked = marks.every(Boolean);
      box.indeterminate = !box.checked && marks.some(Boolean);
    }
  }

  bar(page, note) {
    const total = `${page.total_is_exact ? "" : "more than "}${fixed(page.total)}`;
    const isAny = this.#isAll || this.#ids.size > 0;
    const set = (isAll) => () => {
      this.#ids.clear();
      this.#isAll = isAll;
      this.#redraw();
    };
    const open = (dialog) => async () => {
      if (!this.#isAll) return dialog({ binder_ids: [...this.#ids] }, this.#ids.size);
      return dialog(page.filter, page.total_is_exact ? page.total : (await idsPassing(page.filter)).length);
    };
    const chosen = this.#isAll ? `All chosen: ${total}` : `${count(this.#ids.size, "binder")} chosen`;
    const chooseAll = page.total_is_exact ? `Choose all ${total}` : "Choose all that match";
    return h(
      "div.choice",
      { class: isAny && "made", role: "group", "aria-label": "Chosen binders" },
      h(
        "div.row",
        {},
        isAny ? h("strong", {}, chosen) : h("span.muted", {}, "Choose binders to plan them together."),
        !this.#isAll && button(chooseAll, set(true), { kind: "plain link" }),
        isAny && button("Choose none", set(false), { kind: "plain link" }),
      ),
      h(
        "div.row",
        {},
        note,
        isAny &&
          button("Set a policy", open(policyForSelection), { kind: "small", symbol: "repeat", writes: true }),
        isAny && button("Plan", open(planSelection), { kind: "small primary", symbol: "play", writes: true }),
      ),
    );
  }
}

const idsOn = (page) => page.items.map((item) => item.id);
const idsPassing = async (filter) => (await get(path("overview", "ids"), filter)).binder_ids;
