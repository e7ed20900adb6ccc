// The rows in which a binder's lines are typed, a few columns at a time.

import { h, patch } from "../../core/dom.js";
import { DIRECTIONS } from "../../core/format.js";
import { numberIn, numberInput, select, textInput } from "../../ui/forms.js";
import { button, segments } from "../../ui/parts.js";

// A column has a line's `key`, a `title`, and `input(line, attributes, profiles)`.
// Its `read(input, line)` gives the key's new value.
const number = (key, title, placeholder) => ({
  key,
  title,
  input: (line, attributes) => numberInput(null, { ...attributes, value: line[key], placeholder }),
  read: numberIn,
});

const text = (key, title, own) => ({
  key,
  title,
  input: (line, attributes) => textInput(null, { ...attributes, value: line[key], ...own }),
  read: (input) => input.value.trim() || null,
});

const rates = (key, title) =>
  Object.keys(DIRECTIONS).map((direction) => ({
    key,
    title: `${title} ${direction.replace("stream", "")} (Mbit/s)`,
    input: (line, attributes) =>
      numberInput(null, { ...attributes, value: line[key]?.[direction] / 1e6 || null, placeholder: "None" }),
    read(input, line) {
      if (input.value === input.defaultValue) return line[key];
      const both = { ...line[key], [direction]: input.value ? Math.round(input.valueAsNumber * 1e6) : null };
      return Object.values(both).some((bps) => bps !== null) ? both : null;
    },
  }));

const ID = text("id", "Line", { required: true });
const PROFILE = {
  key: "profile",
  title: "Line's profile",
  input: (line, attributes, profiles) =>
    select(null, [["", "The binder's"], ...profiles], line.profile ?? "", attributes),
  read: (menu) => menu.value || null,
};
const SHEETS = {
  Position: {
    columns: [
      number("length_m", "Length (m)", "From report"),
      number("start_m", "Start (m)", "0"),
      number("weight", "Weight", "1"),
    ],
    hint: "Start is the distance from the exchange to a line's cabinet.",
  },
  Port: {
    columns: [PROFILE, text("vector_group", "Vector group", { placeholder: "None" })],
    hint: "Lines with the same group are vectored together.",
  },
  Tier: { columns: rates("tier_bps", "Tier"), hint: "The rate that was sold. More is worth nothing." },
  Guarantee: { columns: rates("min_rate_bps", "Guarantee"), hint: "Every plan holds a line at this rate." },
};
const COLUMNS = [ID, ...Object.values(SHEETS).flatMap((sheet) => sheet.columns)];

/** What a line has beyond these columns is kept as it is. `profiles` is a list of [value, label]. */
export function lineEditor(lines, profiles) {
  const [tabs, titles, list, hint] = [h("div"), h("div.line-row"), h("div.line-rows"), h("small.muted")];
  const rows = new Set();
  let shown;

  function showSheet(name) {
    shown = name;
    const columns = [ID, ...SHEETS[name].columns];
    for (const { inputs } of rows)
      inputs.forEach((input, column) => (input.hidden = !columns.includes(column)));
    list.style.setProperty("--columns", columns.length - 1);
    const labels = Object.fromEntries(Object.keys(SHEETS).map((each) => [each, each]));
    patch(tabs, segments("Columns", labels, name, showSheet));
    patch(
      titles,
      columns.map(({ title }) => h("small.muted", {}, title)),
    );
    patch(hint, SHEETS[name].hint);
  }

  /** A field at fault must be in view. */
  function showFault(selector) {
    const isAtFault = (column) => [...rows].some(({ inputs }) => inputs.get(column).matches(selector));
    showSheet(Object.keys(SHEETS).find((name) => SHEETS[name].columns.some(isAtFault)) ?? shown);
  }

  function add(line) {
    const inputs = new Map(
      COLUMNS.map((column) => [column, column.input(line, { "aria-label": column.title }, profiles)]),
    );
    const row = { line, inputs };
    const remove = () => rows.delete(row) && element.remove();
    const removal = button(null, remove, { kind: "plain muted", symbol: "cross", name: "Remove this line" });
    const element = h("div.line-row", {}, [...inputs.values()], removal);
    rows.add(row);
    list.append(element);
    return inputs.get(ID);
  }

  function read() {
    return [...rows].map(({ line, inputs }, index) => {
      const edited = { ...line };
      inputs.forEach((input, column) => {
        input.name = `lines[${index}].${column.key}`;
        edited[column.key] = column.read(input, edited);
      });
      return edited;
    });
  }

  function addLine() {
    const idInput = add({ id: `line-${rows.size + 1}` });
    showSheet(shown);
    idInput.select();
  }

  list.append(titles);
  lines.forEach(add);
  showSheet("Position");
  list.addEventListener("invalid", (event) => event.target.hidden && showFault(":invalid"), {
    capture: true,
  });
  new MutationObserver(() => showFault("[aria-invalid]")).observe(list, {
    subtree: true,
    attributeFilter: ["aria-invalid"],
  });
  const addition = button("Add a line", addLine, { kind: "small", symbol: "plus" });
  return { element: [tabs, list, h("div.row", {}, addition, hint)], read };
}
