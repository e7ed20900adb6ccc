// A line's faults: in full on its own page, and in a word in a list of lines.

import { h } from "../../core/dom.js";
import { percent, roughMbps, sentence, sum, words } from "../../core/format.js";
import { badge, card, empty, notice } from "../../ui/parts.js";

const toneOf = (finding) => (finding.needs_technician ? "bad" : "warn");

function titleOf({ kind, length_m: lengthM }) {
  return sentence(words(kind)) + (lengthM === null ? "" : `, ${lengthM} m`);
}

export const findingBadge = (finding) => badge(titleOf(finding), toneOf(finding), "alert");

/** Null if no finding has a known cost. */
export function costBps(findings) {
  const known = findings?.map((finding) => finding.rate_cost_bps).filter((bps) => bps !== null);
  return known?.length ? sum(known) : null;
}

export function findingsCard({ findings, report_count: reportCount }, upload) {
  const title = "Findings";
  if (!reportCount) {
    const text = "Faults, noise and the delivered rate are read from a report of the line's modem or port.";
    return card({ title }, empty("chart", "No report yet", text, upload()));
  }
  if (!findings)
    return card({ title }, notice("warn", "Its reports could not be diagnosed. The service's log says why."));
  if (!findings.length) return card({ title }, notice("good", "No fault was found in its newest reports."));
  return card(
    {
      title,
      subtitle:
        "In its newest reports, the costliest first. A cost is of what the line could carry, whatever its tier.",
    },
    h("ul.findings", {}, findings.map(entry)),
  );
}

function entry(finding) {
  const { rate_cost_bps: bps, rate_cost_share: share } = finding;
  const cost =
    bps === null ? h("strong", {}, "All") : h("strong", {}, roughMbps(bps), h("small", {}, " Mbit/s"));
  const visit = finding.needs_technician
    ? badge("Send a technician", "bad", "alert")
    : badge("No visit needed");
  return h(
    "li",
    { "data-tone": toneOf(finding) },
    h("div", {}, h("div.row", {}, h("h3", {}, titleOf(finding)), visit), h("p", {}, finding.detail)),
    h(
      "div.cost",
      {},
      cost,
      h("small.muted", {}, bps === null ? "of its rate lost" : `lost, ${percent(share ?? 0)} of its rate`),
    ),
  );
}
