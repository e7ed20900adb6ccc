import { download, path } from "../../core/api.js";
import { shortId } from "../../core/format.js";
import { dialog, field, select } from "../../ui/forms.js";
import { warningList } from "../../ui/parts.js";

/** Each is a label and the export route's query. `models` are of YANG: bbf-vdsl for ADSL and VDSL2, bbf-fast for G.fast. */
export function settingsFormats(models) {
  const yang = (format) =>
    [
      ["NETCONF edit-config", { encoding: "edit-config" }],
      ["NETCONF edit-config that also binds the ports", { encoding: "edit-config", bind: true }],
      ["YANG data as JSON", { encoding: "json" }],
      ["YANG data as XML", { encoding: "xml" }],
    ].map(([label, query]) => [`${label} (${format})`, { format, ...query }]);
  return [
    ["Mask breakpoints and settings (CSV)", { format: "csv" }],
    ...models.flatMap(yang),
    models.includes("bbf-vdsl") && ["SNMP objects (RFC 5650)", { format: "rfc5650" }],
  ].filter(Boolean);
}

/** The whole result has no query. */
function formatsOf(result) {
  const isFast = result.standard ? result.standard === "gfast" : result.tone_spacing_hz > 10_000;
  return [
    ...settingsFormats([isFast ? "bbf-fast" : "bbf-vdsl"]),
    !result.settings_only && ["Spectra and bits of every tone (CSV)", { format: "spectra-csv" }],
    ["The whole result (JSON)", null],
  ].filter(Boolean);
}

export function exportResult(job, result) {
  const formats = formatsOf(result);
  const format = select(
    "format",
    formats.map(([label]) => [label, label]),
  );
  const line = select("line", [["", "All lines"], ...result.lines.map(({ id }) => [id, id])]);
  const query = () => formats[format.selectedIndex][1];
  format.onchange = () => (line.disabled = !query());
  const save = () =>
    query()
      ? download(path("jobs", job.id, "export"), { ...query(), line: line.value }, `masks-${shortId(job.id)}`)
      : download(path("jobs", job.id, "result"), {}, `result-${shortId(job.id)}.json`);
  async function submit() {
    const warnings = await save();
    if (warnings.length) dialog({ title: "Before you deploy" }, warningList(warnings));
  }
  dialog({ title: "Export", confirm: "Download", submit }, field("Format", format), field("Lines", line));
}
