// What a result's rates rest on: the crosstalk, each line's disturbers, and its modem's anchor.

import { h, patch } from "../../core/dom.js";
import { mbps, signed } from "../../core/format.js";
import { disturberTable } from "../../ui/disturbers.js";
import { lineColumn, lineTable } from "../../ui/line_table.js";
import { badge, card } from "../../ui/parts.js";
import { sortOrder } from "../../ui/sorting.js";

const BASES = {
  learned: ["Rates learned from reports", "good", "check"],
  measured: ["Rates from measured crosstalk", "good", "check"],
  modelled: ["Rates are only a model", "warn", "alert"],
};

export const basisBadge = ({ crosstalk }) => BASES[crosstalk] && badge(...BASES[crosstalk]);

export function disturbersCard(result, lines) {
  const heard = result.lines
    .map((line) => line.provenance?.learned)
    .filter((line) => line?.disturbers.length);
  if (!heard.length) return null;
  const holder = h("div");
  const draw = () => patch(holder, disturberTable(heard, lines, order));
  const order = sortOrder(draw);
  lines.follow(draw);
  const subtitle = "Shares of all that a line heard before this plan.";
  return card({ title: "Loudest disturbers", subtitle }, holder);
}

export function anchorCard(result, lines) {
  const anchored = result.lines.map((line) => line.provenance).filter((origin) => origin?.anchor);
  if (!anchored.length) return null;
  const rate = (title, field, kind) => ({
    title,
    kind,
    sortBy: ({ anchor }) => anchor[field],
    cell: ({ anchor }) => anchor[field] !== null && mbps(anchor[field]),
  });
  const columns = [
    lineColumn(lines),
    rate("Modem (Mbit/s)", "stated_rate_bps", "number"),
    rate("Model (Mbit/s)", "model_rate_bps", "number wide-only"),
    {
      title: "Gap (dB)",
      cell: ({ anchor }) => signed(anchor.correction_db, 1),
      sortBy: ({ anchor }) => anchor.correction_db,
      kind: "number",
    },
    { title: "Made of (dB)", cell: ({ anchor }) => explanation(anchor) },
  ];
  const subtitle =
    "Each SNR gap is corrected until the model gives the modem's rate: calibration, not prediction.";
  return card(
    { title: "Anchored to the modems", subtitle },
    lineTable(lines, columns, () => anchored).element,
  );
}

function explanation(anchor) {
  const partsDb = {
    "Target margin": anchor.margin_db,
    "Lower power": anchor.power_db,
    Unexplained: anchor.correction_db - anchor.margin_db - anchor.power_db,
    "Besides, modelled crosstalk": anchor.crosstalk_db,
  };
  const parts = Object.entries(partsDb).filter(([, partDb]) => Math.abs(partDb) >= 0.05);
  return [
    parts.map(([cause, partDb]) => h("small", {}, `${cause} ${signed(partDb, 1)}`)),
    !anchor.is_plausible && badge("Implausible", "warn", "alert"),
  ];
}
