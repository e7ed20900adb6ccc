// The dialogs that take files for many binders at once.

import { catalogue, path, send } from "../../core/api.js";
import { fill, h } from "../../core/dom.js";
import { count } from "../../core/format.js";
import { check, checkInput, dialog, field, select } from "../../ui/forms.js";
import { notice, toast, warningList } from "../../ui/parts.js";
import { inventoryChanges } from "./changes.js";

const MOST_SKIPPED_SHOWN = 200;
const COLUMNS = "CSV or .xlsx, also packed, with the columns binder, id and length_m. Up to 200,000 lines.";

/** Shows what the chosen file would change, and stores it only then. */
export async function importInventory(onDone) {
  const profiles = (await catalogue("profiles")).map(({ name }) => [name, name]);
  const file = h("input", { name: "file", type: "file", required: true, onchange: tryOut });
  const profile = select("profile", profiles, "vdsl2-17a", { onchange: tryOut });
  const outcome = h("div.stack.dry-run", { "aria-live": "polite" });
  let trial = null;
  // Or a file that was mended could not be chosen again under its name.
  file.onclick = () => {
    file.value = "";
    tryOut();
  };

  const post = ({ body, ...query }, dryRun) =>
    send("POST", path("inventory"), { body, query: { ...query, dry_run: dryRun } });

  function allow(isAllowed) {
    file.form.querySelector("[type=submit]").disabled = !isAllowed;
  }

  async function tryOut() {
    const own = (trial = file.files.length ? { profile: profile.value } : null);
    allow(false);
    fill(file.form.querySelector("[role=alert]"));
    fill(outcome, own && notice("info", "Reading the list. Nothing is stored yet."));
    if (!own) return;
    try {
      // A copy, so that what is stored is what was shown, whatever becomes of the file.
      own.body = new Blob([await file.files[0].arrayBuffer()]);
      const found = await post(own, true);
      if (own !== trial) return;
      fill(outcome, inventoryChanges(found));
      allow(found.totals.binders_new + found.totals.binders_changed > 0);
    } catch (error) {
      if (own !== trial) return;
      fill(outcome, notice("bad", error.message));
    }
  }

  async function submit() {
    const { totals } = await post(trial, false);
    const stored = totals.binders_new + totals.binders_changed;
    toast(`Stored ${count(stored, "binder")}: ${totals.binders_new} new, ${totals.binders_changed} changed.`);
    onDone?.();
  }

  dialog(
    { title: "Import inventory", confirm: "Import", wide: true, submit },
    field("Line list", file, COLUMNS),
    field(
      "Profile of new binders",
      profile,
      "Unless the list has a profile column. Stored binders keep their own.",
    ),
    outcome,
  );
  allow(false);
}

export function importReports(onDone) {
  const files = h("input", { type: "file", multiple: true, required: true });
  const skip = checkInput("skip_unusable");

  async function submit() {
    const body = new FormData();
    for (const file of files.files) body.append("report file", file);
    const taken = await send("POST", path("reports"), { body, query: { skip_unusable: skip.checked } });
    const reports = count(taken.items.length, "report");
    const stored = `Stored ${reports} for ${count(taken.binder_count, "binder")}.`;
    onDone?.();
    if (!taken.skipped.length) return toast(stored);
    const unshown = taken.skipped.length - MOST_SKIPPED_SHOWN;
    dialog(
      { title: "Some reports were left out" },
      h("p", {}, stored),
      warningList(taken.skipped.slice(0, MOST_SKIPPED_SHOWN), "omission"),
      unshown > 0 && h("p.muted", {}, `And ${count(unshown, "other")}.`),
    );
  }

  dialog(
    { title: "Upload reports", confirm: "Upload", submit },
    field(
      "Files",
      files,
      "CSV or JSON that names each report's binder, a ZIP archive with a folder for each binder, or any " +
        "reports whose line ids occur only once in the network. Up to 5,000 reports.",
    ),
    check(
      "Leave out lines that are down or not in the inventory",
      skip,
      "Otherwise one bad report refuses them all.",
    ),
  );
}
