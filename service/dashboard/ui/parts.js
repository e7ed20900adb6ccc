// The pieces that pages are made of.

import { access } from "../core/api.js";
import { h } from "../core/dom.js";
import { count, sentence } from "../core/format.js";
import { icon } from "./icons.js";
import { columnHead, sorted } from "./sorting.js";

const TONE_ICONS = { good: "check", warn: "alert", bad: "alert", info: "info" };
const TOAST_MS = 5000;
const MOST_OPEN_WARNINGS = 3;

export function pageHead({ back, title, marks, subtitle, actions }) {
  const backLink = back && h("a.row", { href: back.href }, icon("left"), h("span.name", {}, back.label));
  const heading = h("div.row", {}, h("h1", {}, title), marks);
  return h(
    "div.page-head",
    {},
    h("div", {}, backLink, heading, h("p.muted", {}, subtitle)),
    h("div.row", {}, actions),
  );
}

export function card({ title, subtitle, actions }, ...content) {
  const heading = h("div", {}, h("h2", {}, title), subtitle && h("p", {}, subtitle));
  const header = title && h("header", {}, heading, actions && h("div.row", {}, actions));
  return h("section.card", { "aria-label": title }, header, content);
}

/** `writes` marks a button that a read-only key cannot use. If `action` fails, a toast says why. */
export function button(label, action, { kind, symbol, writes, name } = {}) {
  const isBarred = Boolean(writes) && access.role !== "write";
  const onclick = async (event) => {
    const pressed = event.currentTarget;
    if (pressed.ariaBusy) return;
    pressed.ariaBusy = "true";
    try {
      await action();
    } catch (error) {
      toast(sentence(error.message), "bad");
    } finally {
      pressed.ariaBusy = null;
    }
  };
  const title = isBarred ? "This API key may only read" : name;
  const attributes = { type: "button", class: kind, disabled: isBarred, title, "aria-label": name, onclick };
  return h("button", attributes, symbol && icon(symbol), label);
}

export function segments(name, labels, chosen, choose) {
  const segment = ([value, label]) =>
    h(
      "button",
      { type: "button", "aria-pressed": String(value === chosen), onclick: () => choose(value) },
      label,
    );
  return h("div.segments", { role: "group", "aria-label": name }, Object.entries(labels).map(segment));
}

export const badge = (text, tone, symbol) =>
  h("span.badge", { "data-tone": tone }, symbol && icon(symbol), text);

export function notice(tone, ...content) {
  return h("div.notice", { "data-tone": tone }, icon(TONE_ICONS[tone]), h("div", {}, content));
}

/** The gravest come first, and stay in sight. */
export function warningList(warnings, noun = "warning") {
  if (!warnings.length) return null;
  if (warnings.length === 1) return notice("warn", sentence(warnings[0]));
  const items = warnings.map((warning) => h("li", {}, sentence(warning)));
  const rest = items.splice(MOST_OPEN_WARNINGS);
  const summary = h("summary", {}, count(rest.length, `more ${noun}`));
  return notice("warn", h("ul", {}, items), rest.length > 0 && h("details", {}, summary, h("ul", {}, rest)));
}

export function toast(text, tone = "good") {
  const shown = notice(tone, text);
  document.getElementById("toasts").append(shown);
  setTimeout(() => shown.remove(), TOAST_MS);
}

export function empty(symbol, title, text, action) {
  return h("div.empty", {}, icon(symbol), h("h3", {}, title), h("p", {}, text), action);
}

export function stat(label, value, unit, note) {
  const figure = h("strong", {}, value, unit && h("small", {}, ` ${unit}`));
  return h("div", {}, h("dt", {}, label), h("dd", {}, figure, h("small", {}, note)));
}

/** From {label: value}. Empty values are left out. */
export function facts(values) {
  const known = Object.entries(values).filter(([, value]) => value != null && value !== false);
  return h(
    "dl.facts",
    {},
    known.map(([label, value]) => h("div", {}, h("dt", {}, label), h("dd", {}, value))),
  );
}

/**
 * A column is `{title, cell(row), kind}`; one that is false is left out. A `capped` table scrolls.
 * With an `order` from `sortOrder`, a column sorts by its `sortBy(row)`, or names the service's `rank`.
 * The first click puts the highest first, or the lowest if the column is `rising`.
 */
export function table(columns, rows, { key, capped, isChosen, order } = {}) {
  const shown = columns.filter(Boolean);
  const head = h(
    "tr",
    {},
    shown.map((column) => columnHead(column, order)),
  );
  const body = sorted(rows, shown, order).map((row) => {
    const cells = shown.map(({ cell, kind }) => h("td", { class: kind }, cell(row)));
    return h("tr", { "data-key": key?.(row), class: isChosen?.(row) && "chosen" }, cells);
  });
  return h(
    capped ? "div.table.capped" : "div.table",
    {},
    h("table", {}, h("thead", {}, head), h("tbody", {}, body)),
  );
}

export const name = (text) => h("span.name", { title: text }, text);
