// The dialog that creates or edits a binder.

import { ApiError, catalogue, get, path, send } from "../../core/api.js";
import { h, patch } from "../../core/dom.js";
import { binderLink } from "../../core/visit.js";
import {
  check,
  checkInput,
  dialog,
  field,
  fields,
  more,
  numberIn,
  numberInput,
  select,
  textInput,
} from "../../ui/forms.js";
import { segments, toast, warningList } from "../../ui/parts.js";
import { backoffFields } from "./backoff.js";
import { lineEditor } from "./line_editor.js";
import { DEFAULT_CANCELLATION_DB } from "./services.js";

const NEW_BINDER = {
  profile: "vdsl2-17a",
  cable: "24awg",
  lines: [
    { id: "line-1", length_m: 300 },
    { id: "line-2", length_m: 900 },
  ],
};

/** With no `stored` binder, creates one and opens it. */
export async function editBinder(stored, onSaved) {
  const {
    id,
    created_at,
    updated_at,
    profile: profileName,
    cable: cableName,
    lines,
    upstream_backoff: upstreamBackoff,
    downstream_backoff: downstreamBackoff,
    vectoring,
    learn_crosstalk: learns = true,
    anchor_to_modems: anchors = true,
    ...settings
  } = stored ?? NEW_BINDER;
  const named = async (kind) => (await catalogue(kind)).map(({ name }) => [name, name]);
  const binderId = textInput("binder_id", {
    required: true,
    maxlength: 128,
    pattern: "[^\\/]+",
    title: "Anything but a slash",
    placeholder: "cabinet-7",
  });
  const profile = select("profile", await named("profiles"), profileName);
  const cable = select("cable", await named("cables"), cableName);
  const editor = lineEditor(lines, await named("profiles"));
  const model = modelFields(vectoring, learns, anchors);
  const backoff = backoffFields(upstreamBackoff, downstreamBackoff);
  const others = h("textarea", { rows: 8, spellcheck: "false" }, JSON.stringify(settings, null, 2));
  const file = h("input", { type: "file", accept: ".csv,.json,.txt,.xlsx,.gz" });
  const sources = sourceSwitch({
    typed: [
      editor.element,
      backoff.element,
      model.element,
      more(
        "Other settings",
        field("As JSON", others, "Crosstalk, notches, band plan: see the API reference."),
      ),
    ],
    file: field(
      "Line list or binder file",
      file,
      "CSV or .xlsx with columns such as id, length_m and start_m, or a binder in JSON.",
    ),
  });

  async function submit() {
    const name = id ?? binderId.value.trim();
    await requireUnchanged(name, updated_at);
    const common = { profile: profile.value, cable: cable.value };
    let tell = () => {};
    if (sources.chosen() === "typed") {
      await send("PUT", path("binders", name), {
        json: {
          ...backoff.read(),
          ...model.read(),
          ...parsed(others.value),
          ...common,
          lines: editor.read(),
        },
      });
    } else {
      const { warnings } = await send("PUT", path("binders", name), await fromFile(file.files[0], common));
      if (warnings) tell = () => dialog({ title: "Not all of the file was read" }, warningList(warnings));
    }
    toast(`Binder ${name} is saved.`);
    if (stored) {
      onSaved();
      tell();
    } else {
      // Going to another page closes every dialog.
      addEventListener("hashchange", tell, { once: true });
      location.hash = binderLink(name);
    }
  }

  dialog(
    {
      title: stored ? `Edit ${id}` : "New binder",
      confirm: stored ? "Save" : "Create binder",
      wide: true,
      submit,
    },
    fields(!stored && field("Name", binderId), field("Profile", profile), field("Cable", cable)),
    sources.element,
  );
}

function modelFields(vectoring, learns, anchors) {
  const [learning, anchoring] = [
    checkInput("learn_crosstalk", learns),
    checkInput("anchor_to_modems", anchors),
  ];
  const cancellation = numberInput("vectoring.cancellation_db", {
    value: vectoring?.cancellation_db,
    placeholder: DEFAULT_CANCELLATION_DB,
  });
  return {
    element: more(
      "Learning and vectoring",
      check(
        "Learn crosstalk",
        learning,
        "From the reports, where they hold evidence. If off, jobs use the model.",
      ),
      check("Anchor to the modems", anchoring, "Fits each line's SNR gap to the rate that its modem states."),
      field("Cancellation (dB)", cancellation, "By how much crosstalk falls inside a vectored group."),
    ),
    read: () => ({
      learn_crosstalk: learning.checked,
      anchor_to_modems: anchoring.checked,
      vectoring: cancellation.value ? { ...vectoring, cancellation_db: numberIn(cancellation) } : null,
    }),
  };
}

/** PUT replaces, so without this a new binder could wipe out one of the same name, or an edit another's. */
async function requireUnchanged(name, updatedAt) {
  const [first] = (await get(path("binders"), { id_prefix: name, limit: 1 })).items;
  if (first?.id !== name || first.updated_at === updatedAt) return;
  if (updatedAt) throw new Error("Someone has changed this binder since you opened it.");
  throw new ApiError(409, `There is already a binder named ${name}.`, ["binder_id"]);
}

/** A binder in JSON states its own profile and cable; a line list takes the dialog's. */
async function fromFile(file, common) {
  if (!file) throw new Error("Choose a file.");
  const isJson = (await file.slice(0, 256).text()).trimStart().startsWith("{");
  return { body: file, query: isJson ? {} : common };
}

function parsed(text) {
  try {
    return JSON.parse(text || "{}");
  } catch (error) {
    throw new Error(`The other settings are not valid JSON: ${error.message}`);
  }
}

function sourceSwitch(contents) {
  const panels = Object.entries(contents).map(([source, content]) => [
    source,
    h("fieldset.stack", {}, content),
  ]);
  const tabs = h("div");
  let chosen;
  const choose = (wanted) => {
    chosen = wanted;
    // A disabled panel's required fields do not hold up the form.
    for (const [source, panel] of panels) panel.hidden = panel.disabled = source !== chosen;
    patch(
      tabs,
      segments("Source of the lines", { typed: "Type the lines", file: "Import a file" }, chosen, choose),
    );
  };
  choose("typed");
  return { element: [tabs, panels.map(([, panel]) => panel)], chosen: () => chosen };
}
