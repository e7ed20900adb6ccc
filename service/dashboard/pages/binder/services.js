// What sets a binder's lines apart: their profiles, vectored groups, tiers and guarantees.

import { profileOf } from "../../charts/binder_map.js";
import { fixed, mbps } from "../../core/format.js";
import { lineColumn, lineTable } from "../../ui/line_table.js";
import { card, name } from "../../ui/parts.js";

export const DEFAULT_CANCELLATION_DB = 30;

/** Only the columns that some line fills; nothing if there are none. */
export function servicesCard({ binder, direction, lines }) {
  const rate = (title, field) => ({
    title: `${title} (Mbit/s)`,
    cell: (line) => line[field]?.[direction] && mbps(line[field][direction]),
    sortBy: (line) => line[field]?.[direction],
    kind: "number",
  });
  const isMixed = binder.lines.some((line) => profileOf(line, binder) !== binder.profile);
  const columns = [
    {
      title: "Profile",
      cell: (line) => isMixed && profileOf(line, binder),
      sortBy: (line) => profileOf(line, binder),
      rising: true,
    },
    {
      title: "Vector group",
      cell: (line) => line.vector_group && name(line.vector_group),
      sortBy: (line) => line.vector_group,
      rising: true,
    },
    rate("Tier", "tier_bps"),
    rate("Guarantee", "min_rate_bps"),
  ].filter(({ cell }) => binder.lines.some(cell));
  if (!columns.length) return null;
  const { element } = lineTable(lines, [lineColumn(lines), ...columns], () => binder.lines, "div.services");
  const cancellationDb = binder.vectoring?.cancellation_db ?? DEFAULT_CANCELLATION_DB;
  const notes = [
    binder.lines.some((line) => line.vector_group) &&
      `Inside a vectored group, crosstalk falls by ${fixed(cancellationDb, cancellationDb % 1 ? 1 : 0)} dB.`,
    binder.lines.some((line) => line.tier_bps?.[direction]) &&
      `More than a ${direction} tier is worth nothing.`,
  ];
  return card({ title: "Services", subtitle: notes.filter(Boolean).join(" ") }, element);
}
