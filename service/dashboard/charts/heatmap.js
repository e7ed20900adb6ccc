// One row of colour for each line, over frequency: the picture that stays readable with 100 lines.

import { h } from "../core/dom.js";
import { fixed } from "../core/format.js";
import { ramp } from "./colours.js";
import { nearest } from "./scale.js";

/** The root spreads out the low values, where most of a crowded binder lies. */
export const heat = (share) => ramp(Math.sqrt(share));

const SHADES = Array.from({ length: 64 }, (_, index) => heat(index / 63));

/** Row n of `rows`, each `{id, y}`, is drawn at height n + 1. Null and `low` stay blank. */
export function heatmap(axis, rows, [low, high], unit) {
  const shadeOf = (value) =>
    value === null || value <= low ? null : SHADES[Math.round((63 * (value - low)) / (high - low))];
  return {
    xRange: axis.range,
    shaded: axis.gaps,
    yRange: () => [0.5, rows.length + 0.5],
    paint(context, x, y) {
      const [left, right] = [
        x.toPx(Math.max(x.low, axis.mhz[0])),
        x.toPx(Math.min(x.high, axis.mhz.at(-1))),
      ].map(Math.round);
      const columns = Array.from({ length: right - left + 1 }, (_, px) =>
        nearest(axis.mhz, x.fromPx(left + px)),
      );
      rows.forEach((row, rank) => {
        const [top, bottom] = [rank + 1.5, rank + 0.5].map((height) => Math.round(y.toPx(height)));
        columns.forEach((index, px) => {
          const shade = shadeOf(row.y[index]);
          if (!shade) return;
          context.fillStyle = shade;
          context.fillRect(left + px, top, 1, bottom - top);
        });
      });
    },
    probe(x, y, point) {
      const row = rows[Math.round(y.fromPx(point.y)) - 1];
      const index = nearest(axis.mhz, x.fromPx(point.x));
      if (row?.y[index] == null) return null;
      const value = h("strong", {}, `${fixed(row.y[index], 1)} ${unit}`);
      return { rows: [row.id, value, axis.describe(axis.mhz[index])], lineId: row.id };
    },
  };
}
