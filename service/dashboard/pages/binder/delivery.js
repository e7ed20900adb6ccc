// What the active plan promised, and what the newest reports say that the lines get.

import { h } from "../../core/dom.js";
import { change, count, mbps, time } from "../../core/format.js";
import { lineColumn, lineTable } from "../../ui/line_table.js";
import { notice, warningList } from "../../ui/parts.js";
import { lossWords } from "../job/apply.js";
import { rateStats } from "../job/result.js";

export const SOURCES = { attainable_rate: "by its modem", snr: "by its SNR" };

const chosenOf = (lines, chosenId) => lines.filter((line) => [null, line.id].includes(chosenId));

/** What the chart of masks does not show. */
function settingWords(lines) {
  const kinds = {
    "tunes the back-off of": (settings) => settings.backoff?.mode === "tuned",
    "switches off the back-off of": (settings) => settings.backoff?.mode === "off",
    "silences tones of": (settings) => settings.silenced_tones.length > 0,
    "caps the power of": (settings) => settings.power_cap_dbm !== null,
  };
  return Object.entries(kinds).map(([words, isSet]) => {
    const lineCount = lines.filter((line) => isSet(line.settings)).length;
    return lineCount > 0 && ` It ${words} ${count(lineCount, "line")}.`;
  });
}

export function planFigures(plan, chosenId, tiersBps) {
  const { check } = plan;
  const outdated = notice(
    "warn",
    "The binder has changed since this plan was computed. ",
    plan.binder_changes.join(" "),
  );
  const shown = chosenOf((check ?? plan).lines, chosenId);
  const rates = (field) => shown.map((line) => Math.min(line[field], tiersBps.get(line.id) ?? Infinity));
  const losses = check?.against_baseline.losses ?? plan.last_change.losses;
  const channel = check
    ? ["On the reports that were checked ", time(check.checked_at)]
    : "On the reports that its job saw";
  return [
    plan.binder_changes.length > 0 && outdated,
    warningList(plan.warnings),
    losses &&
      shown.length > 0 &&
      h(
        "dl.stats",
        {},
        rateStats(rates("baseline_rate_bps"), rates(check ? "expected_rate_bps" : "rate_bps"), chosenId),
      ),
    h(
      "p.muted",
      {},
      losses
        ? [lossWords(losses), ". ", channel, "."]
        : "This plan was stored without a baseline. The next reports will show its gain.",
      shown.some((line) => tiersBps.get(line.id)) && " A rate counts up to its line's tier.",
      settingWords(plan.lines),
      plan.check_is_due && " Newer reports are not included yet.",
    ),
  ];
}

/** The lines that fall furthest short of their promise come first. */
export function deliveryTable(lines, checkOf) {
  const share = (line) => line.delivered.rate_bps / (line.promised_rate_bps + 1);
  const rows = () =>
    chosenOf(checkOf()?.lines ?? [], lines.chosen)
      .filter((line) => line.delivered && line.promised_rate_bps !== null)
      .toSorted((a, b) => share(a) - share(b));
  const noted = (figure, note) => [figure, h("small.muted", {}, note)];
  const promised = (line) =>
    noted(mbps(line.promised_rate_bps), line.promised_range_bps?.map(mbps).join("–"));
  const delivered = (line) => noted(mbps(line.delivered.rate_bps), SOURCES[line.delivered.source]);
  const difference = (line) => change(line.promised_rate_bps, line.delivered.rate_bps);
  const columns = [
    { ...lineColumn(lines), title: "Line (Mbit/s)" },
    {
      title: "Baseline",
      cell: (line) => mbps(line.baseline_rate_bps),
      sortBy: (line) => line.baseline_rate_bps,
      kind: "number wide-only",
    },
    { title: "Promised", cell: promised, sortBy: (line) => line.promised_rate_bps, kind: "number" },
    { title: "Delivered", cell: delivered, sortBy: (line) => line.delivered.rate_bps, kind: "number" },
    { title: "Difference", cell: difference, sortBy: share, rising: true, kind: "number" },
  ];
  return lineTable(lines, columns, rows);
}
