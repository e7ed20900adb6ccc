// Fields, and the dialog that holds them. A field's name is the API's, so an error can point at it.

import { fill, h } from "../core/dom.js";
import { sentence } from "../core/format.js";
import { button, notice } from "./parts.js";

let fieldCount = 0;

export function field(label, control, hint) {
  control.id = `field-${++fieldCount}`;
  return h(
    "div.field",
    {},
    h("label", { for: control.id }, label),
    control,
    hint && h("small.muted", {}, hint),
  );
}

export const textInput = (name, attributes) => h("input", { name, autocomplete: "off", ...attributes });
export const numberInput = (name, attributes) =>
  h("input", { name, type: "number", step: "any", min: 0, ...attributes });
export const checkInput = (name, checked) => h("input", { name, type: "checkbox", checked });

/** Undefined for an empty field, which JSON then leaves out. */
export const numberIn = (input) => (input.value === "" ? undefined : input.valueAsNumber);

/** `options` is a list of [value, label]. */
export function select(name, options, chosen, attributes) {
  const isChosen = (value) => [chosen].flat().includes(value);
  const option = ([value, label]) => h("option", { value, selected: isChosen(value) }, label);
  return h("select", { name, ...attributes }, options.map(option));
}

export function check(label, control, hint) {
  return h("label.check", {}, control, h("span", {}, label, hint && h("small.muted", {}, hint)));
}

export const fields = (...children) => h("div.fields", {}, children);
export const more = (title, ...children) =>
  h("details", {}, h("summary", {}, title), h("div.stack", {}, children));

/** Runs `submit`, and on failure shows why and marks the fields at fault. What was typed stays. */
export function submitting(form, problem, submit) {
  form.onsubmit = async (event) => {
    event.preventDefault();
    const confirm = form.querySelector("[type=submit]");
    confirm.disabled = true;
    fill(problem);
    try {
      await submit();
    } catch (error) {
      fill(problem, notice("bad", error.fields?.length ? error.message : sentence(error.message)));
      for (const control of form.elements)
        control.ariaInvalid = error.fields?.includes(control.name) ? "true" : null;
      form.querySelectorAll("details:has([aria-invalid])").forEach((folded) => (folded.open = true));
    } finally {
      confirm.disabled = false;
    }
  };
  return form;
}

/** A modal form, which closes once `submit` has succeeded. With no `confirm` label it only informs. */
export function dialog({ title, confirm, kind = "primary", wide, submit }, ...content) {
  const problem = h("div", { role: "alert" });
  const footer = h(
    "footer",
    {},
    button(confirm ? "Cancel" : "Close", () => shown.close()),
    confirm && h("button", { type: "submit", class: kind }, confirm),
  );
  const form = h("form", {}, h("h2", {}, title), h("div.stack", {}, content), problem, footer);
  const shown = h("dialog", { class: wide && "wide", "aria-label": title }, form);
  submitting(form, problem, async () => {
    await submit();
    shown.close();
  });
  shown.addEventListener("close", () => shown.remove());
  document.body.append(shown);
  shown.showModal();
}
