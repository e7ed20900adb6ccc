// The whole network in four figures. Each leads to the binders behind it.

import { h } from "../../core/dom.js";
import { count, fixed, roughMbps } from "../../core/format.js";
import { badge, button, stat } from "../../ui/parts.js";

const rate = (bps) => (bps < 1e9 ? [roughMbps(bps), "Mbit/s"] : [fixed(bps / 1e9, 1), "Gbit/s"]);

/** `showOnly` gets a trait and a ranking. */
export function totalsRow(totals, showOnly) {
  const binders = (number, trait, rank) => {
    const text = count(number, "binder");
    return number ? button(text, () => showOnly(trait, rank), { kind: "plain link" }) : text;
  };
  const unknown = (label, why) => stat(label, "Unknown", null, why);
  const unplanned = totals.binder_count - totals.forecast_binder_count;
  const gain = totals.forecast_binder_count
    ? stat("Plans would gain", ...rate(totals.gain_bps), [
        "in ",
        binders(totals.gaining_binder_count, "gain", "gain"),
        unplanned > 0 && ["; unknown in ", binders(unplanned, "no_forecast", "lines")],
        totals.modelled_gain_bps > 0 &&
          h("div.warn", {}, `${rate(totals.modelled_gain_bps).join(" ")} on the model alone`),
      ])
    : unknown("Plans would gain", "Choose binders and plan them");
  const tiered = count(totals.tiered_line_count, "line");
  // Without a plan or a reported rate nothing is known of a line, so 0 would flatter.
  const tiers = totals.under_tier_line_count
    ? stat("Known to be under their tier", fixed(totals.under_tier_line_count), `of ${tiered}`, [
        "in ",
        binders(totals.under_tier_binder_count, "under_tier", "under_tier"),
      ])
    : stat(
        "Under their tier",
        "None known",
        null,
        totals.tiered_line_count ? `of ${tiered} with a tier` : "No line has a tier",
      );
  const findings = totals.reported_line_count
    ? stat("Findings", fixed(totals.finding_count), null, [
        totals.finding_count > 0 && `costing about ${rate(totals.finding_cost_bps).join(" ")} `,
        "in ",
        binders(totals.faulty_binder_count, "findings", "finding_cost"),
      ])
    : unknown("Findings", "No line has a report");
  const lines = `${count(totals.line_count, "line")}, ${fixed(totals.reported_line_count)} with a report`;
  return h(
    "dl.stats.boxed",
    {},
    stat("Binders", fixed(totals.binder_count), null, lines),
    gain,
    tiers,
    findings,
  );
}

export function pendingNote({ pending_binder_count: pending }) {
  return pending > 0 && badge(`A worker has yet to update ${count(pending, "binder")}`, "info", "clock");
}
