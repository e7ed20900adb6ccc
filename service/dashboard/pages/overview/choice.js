// The binders that the user has chosen: some, from any pages, or all that pass the filters.

import { get, path } from "../../core/api.js";
import { count, fixed } from "../../core/format.js";
import { choiceBar, choiceBox } from "../../ui/choice.js";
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
    const ids = id ? [id] : page.items.map((item) => item.id);
    const choose = async (isOn) => {
      if (this.#isAll) this.#ids = new Set(id ? await idsPassing(page.filter) : []);
      this.#isAll = false;
      for (const own of ids) this.#ids[isOn ? "add" : "delete"](own);
      this.#redraw();
    };
    const marks = ids.map((own) => this.has(own));
    return choiceBox(id ? `Choose ${id}` : "Choose the binders on this page", marks, choose);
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
    return choiceBar({
      chosen: isAny && chosen,
      hint: "Choose binders to plan them together.",
      chooseNone: set(false),
      extra: !this.#isAll && page.total > 1 && button(chooseAll, set(true), { kind: "plain link" }),
      note,
      actions: [
        button("Set a policy", open(policyForSelection), { kind: "small", symbol: "repeat", writes: true }),
        button("Plan", open(planSelection), { kind: "small primary", symbol: "play", writes: true }),
      ],
    });
  }
}

const idsPassing = async (filter) => (await get(path("overview", "ids"), filter)).binder_ids;
