// The lines of a page: their colours, and the one that is picked out in every chart and table.

import { withQuery } from "../core/api.js";
import { h, patch } from "../core/dom.js";
import { lineLink } from "../core/visit.js";
import { select } from "../ui/forms.js";
import { icon } from "../ui/icons.js";
import { button, name } from "../ui/parts.js";
import { MOST_DISTINCT, lineColours, lineRamp, rampLegend, swatch } from "./colours.js";

const MOST_BOLD = 16;

export class LineSet {
  #listeners = [];
  #colours;
  #visit;
  #options;

  /**
   * `lines` are `{id, size}`, where size is a length or stands in for one; `ends` name its extremes.
   * With a `binderId`, names lead to the lines' pages. On such a page the choice is `fixedOn` its line.
   */
  constructor(visit, lines, { ends = ["shortest", "longest"], binderId, direction, fixedOn } = {}) {
    this.#options = { binderId, direction, fixedOn };
    this.#visit = visit;
    this.signal = visit.signal;
    this.ends = ends;
    this.ids = lines.map((line) => line.id);
    this.ordered = lines.toSorted((a, b) => a.size - b.size).map((line) => line.id);
    this.areMany = lines.length > MOST_DISTINCT;
    this.chosen = fixedOn ?? (this.ids.includes(visit.query.line) ? visit.query.line : null);
    this.#colours = lineColours(this.ids, this.ordered);
  }

  colour(id) {
    return this.#colours.get(id) ?? "var(--muted)";
  }

  choose(id) {
    this.chosen = id;
    this.#visit.keepInAddress({ ...this.#visit.query, line: id });
    this.#listeners.forEach((listener) => listener());
  }

  toggle(id) {
    this.choose(id === this.chosen ? null : id);
  }

  /** Calls `listener` now, and whenever another line is chosen. */
  follow(listener) {
    this.#listeners.push(listener);
    listener();
  }

  /** Styles one curve a line, each with its `lineId`. The chosen one is on top, and the others fade. */
  styled(curves) {
    const own = (curve) => ({ label: curve.lineId, ...curve, colour: this.colour(curve.lineId) });
    if (this.chosen === null)
      return curves.map((curve) => ({ ...own(curve), width: curves.length > MOST_BOLD ? 1 : 1.75 }));
    const faded = (curve) => ({
      ...own(curve),
      colour: "var(--faint)",
      width: 1,
      opacity: this.areMany ? 0.35 : 0.8,
    });
    const isChosen = (curve) => curve.lineId === this.chosen;
    const front = curves.filter(isChosen).map((curve) => ({ ...own(curve), width: 2.25 }));
    return [...curves.filter((curve) => !isChosen(curve)).map(faded), ...front];
  }

  /** The address of a line's page, if it has one. */
  link(id) {
    const { binderId, direction } = this.#options;
    return binderId ? withQuery(lineLink(binderId, id), { direction }) : null;
  }

  /** A line's name, as a button that picks it out, and the way to its page. */
  label(id) {
    const href = this.link(id);
    if (this.#options.fixedOn)
      return h("span.line-label", {}, h("a.plain", { href }, swatch(this.colour(id)), name(id)));
    const title = `Open line ${id}`;
    const opener = href && h("a", { href, title, "aria-label": title }, icon("right"));
    return h("span.line-label", {}, this.#button(id, "plain"), opener);
  }

  #button(id, kind) {
    const made = button([swatch(this.colour(id)), name(id)], () => this.toggle(id), { kind });
    made.ariaPressed = String(id === this.chosen);
    return made;
  }

  picker() {
    const bar = h("div.card.row.line-picker", { role: "group", "aria-label": "Line to show" });
    if (this.areMany) this.#fillWithMenu(bar);
    else
      this.follow(() =>
        patch(
          bar,
          this.#allButton(),
          this.ids.map((id) => this.#button(id, "small")),
          this.#opener(),
        ),
      );
    return bar;
  }

  #opener() {
    const href = this.chosen !== null && this.link(this.chosen);
    return href && h("a.button.small", { href }, "Open its page", icon("right"));
  }

  #allButton() {
    const all = button("All lines", () => this.choose(null), { kind: "small" });
    all.ariaPressed = String(this.chosen === null);
    return all;
  }

  #fillWithMenu(bar) {
    const options = [["", `All ${this.ids.length} lines`], ...this.ids.map((id) => [id, id])];
    const menu = select("line", options, "", {
      "aria-label": "Line",
      onchange: () => this.choose(menu.value || null),
    });
    const step = (by) => () => this.choose(options.at((menu.selectedIndex + by) % options.length)[0] || null);
    const key = rampLegend(...this.ends, lineRamp);
    key.classList.add("wide-only");
    bar.append(
      button(null, step(-1), { kind: "small", symbol: "left", name: "Previous line" }),
      menu,
      button(null, step(1), { kind: "small", symbol: "right", name: "Next line" }),
      key,
    );
    this.follow(() => {
      menu.value = this.chosen ?? "";
      bar.querySelector(":scope > a")?.remove();
      bar.append(this.#opener() || "");
    });
  }
}
