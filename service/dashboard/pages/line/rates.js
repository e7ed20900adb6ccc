// A line's rate as it was sold, as the active plan promised it, and as its newest report gives it.

import { h } from "../../core/dom.js";
import { DIRECTIONS, change, mbps, time } from "../../core/format.js";
import { jobLink } from "../../core/visit.js";
import { card, notice, table } from "../../ui/parts.js";
import { SOURCES } from "../binder/delivery.js";

const none = (text) => h("span.muted", {}, text);
const note = (...content) => h("small.muted", {}, content);

const ROWS = {
  Sold: (own) => [
    own.tier_bps ? mbps(own.tier_bps) : none("No tier"),
    own.min_rate_bps && note(`${mbps(own.min_rate_bps)} guaranteed`),
  ],
  Promised: ({ promise }) =>
    promise
      ? [
          mbps(promise.rate_bps),
          promise.rate_range_bps && note(promise.rate_range_bps.map(mbps).join("–")),
          note(h("a", { href: jobLink(promise.job_id) }, `revision ${promise.revision}`)),
        ]
      : none("No plan"),
  Delivered: ({ delivered }) =>
    delivered
      ? [
          h("strong", {}, mbps(delivered.rate_bps)),
          note(SOURCES[delivered.source]),
          note(time(delivered.measured_at)),
        ]
      : none("Not reported"),
  "Runs at": ({ actual_rate_bps: bps }) => bps !== null && [mbps(bps), note("its actual rate")],
  "Delivered, against the tier": (own) =>
    own.delivered && own.tier_bps && change(own.tier_bps, own.delivered.rate_bps),
  "Delivered, against the promise": ({ promise, delivered, is_delivered_under_plan: isUnderPlan }) =>
    promise &&
    delivered &&
    (isUnderPlan ? change(promise.rate_bps, delivered.rate_bps) : none("No report since")),
};

export function ratesCard(status) {
  const sides = Object.keys(DIRECTIONS);
  const columns = [
    { title: "Mbit/s", cell: ([title]) => title },
    ...sides.map((side) => ({
      title: DIRECTIONS[side],
      cell: ([, cell]) => cell(status[side]),
      kind: "number",
    })),
  ];
  const rows = Object.entries(ROWS).filter(([, cell]) => sides.some((side) => cell(status[side])));
  const outdated = sides.filter((side) => status[side].promise?.is_outdated);
  return card(
    { title: "Rates", subtitle: "As sold, as the active plan promised, and by its newest report." },
    outdated.length > 0 &&
      notice("warn", `The binder has changed since the ${outdated.join(" and ")} plan was computed.`),
    table(columns, rows),
  );
}
