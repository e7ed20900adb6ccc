import { path, send } from "../../core/api.js";
import { h } from "../../core/dom.js";
import { count } from "../../core/format.js";
import { check, checkInput, dialog, field, select } from "../../ui/forms.js";
import { toast, warningList } from "../../ui/parts.js";

export function uploadReports(visit, binder, chosenId) {
  const files = h("input", { type: "file", multiple: true, required: true });
  const ids = binder.lines.map(({ id }) => [id, id]);
  const line = select(
    "line",
    [["", "As each file's name or content says"], ...ids],
    chosenId ?? (ids.length === 1 ? ids[0][0] : ""),
  );
  const skip = checkInput("skip_unusable");

  function chosenFiles() {
    const body = new FormData();
    for (const file of files.files) body.append("report file", file);
    return body;
  }

  async function forOneLine() {
    const stored = await send("POST", path("binders", binder.id, "lines", line.value, "reports"), {
      body: chosenFiles(),
    });
    return { items: [stored], skipped: [] };
  }

  function forManyLines() {
    return send("POST", path("binders", binder.id, "reports"), {
      body: chosenFiles(),
      query: { skip_unusable: skip.checked },
    });
  }

  async function submit() {
    const { items, skipped } = await (line.value ? forOneLine() : forManyLines());
    const directions = new Set(items.flatMap((report) => report.directions));
    const stored = `Stored ${count(items.length, "report")}: ${[...directions].join(" and ")}.`;
    visit.refresh();
    if (skipped.length)
      dialog({ title: "Some lines were left out" }, h("p", {}, stored), warningList(skipped, "line"));
    else toast(stored);
  }

  dialog(
    { title: "Upload reports", confirm: "Upload", submit },
    field(
      "Files",
      files,
      "Modem or DSLAM output, SNMP, YANG, TR-181, CSV, .xlsx or G.997.1 JSON, also packed. The format is detected.",
    ),
    field("For line", line, "One line may have several files, such as one for each command."),
    check(
      "Leave out lines that are down or not in this binder",
      skip,
      "Otherwise one bad report refuses them all.",
    ),
  );
}
