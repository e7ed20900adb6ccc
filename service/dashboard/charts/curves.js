// Curves as a picture for a Plot.

import { h } from "../core/dom.js";
import { fixed } from "../core/format.js";
import { resolved, swatch } from "./colours.js";
import { extent, nearest } from "./scale.js";

const DOT_RADIUS_PX = 3;

/**
 * A curve has ascending `x`, `y` with null for a gap, `colour`, and optionally `label` (without one it has
 * no tooltip), `lineId`, `width` (0 for no stroke), `opacity`, `dashed`, `area`, `dots`, and
 * `unjoined` for a level mark at each point in place of a stroke, as suits lines that take turns tone by tone.
 * The y axis covers `yCovers` and what is in view with `yMargin` to spare, unless `yRange` fixes it.
 * `shaded` lists [from, to] stretches of x that are not in use.
 */
export function curves(
  list,
  { describeX, yUnit, yDigits = 1, xRange, yRange, yCovers = [], yMargin = 0, shaded = [] },
) {
  const shown = list.flat(2).filter(Boolean);
  const inView = ([low, high]) => shown.map(({ x, y }) => y.slice(nearest(x, low), nearest(x, high) + 1));
  return {
    xRange: xRange ?? extent(shown.map((curve) => curve.x)),
    yRange: (view) =>
      yRange ?? extent([yCovers, ...inView(view)]).map((edge, side) => edge + (side ? yMargin : -yMargin)),
    shaded,
    paint: (context, x, y) => shown.forEach((curve) => paint(context, curve, x, y)),
    probe(x, y, point) {
      const found = closest(shown, x, y, point);
      if (!found) return null;
      const { curve, index } = found;
      const value = h("strong", {}, `${fixed(curve.y[index], yDigits)} ${yUnit}`);
      return {
        rows: [[swatch(curve.colour), " ", curve.label], value, describeX(curve.x[index])],
        lineId: curve.lineId,
      };
    },
  };
}

function closest(shown, x, y, point) {
  let best = null;
  for (const curve of shown.filter(({ label }) => label !== undefined)) {
    const index = nearest(curve.x, x.fromPx(point.x));
    if (curve.y[index] == null) continue;
    const distance = Math.hypot(x.toPx(curve.x[index]) - point.x, y.toPx(curve.y[index]) - point.y);
    if (!best || distance <= best.distance) best = { curve, index, distance };
  }
  return best;
}

const smallestStep = (list) => extent([list.slice(1).map((value, index) => value - list[index])])[0];

/** The runs of points between gaps, in pixels. */
function runs(curve, x, y) {
  const found = [[]];
  const last = Math.min(nearest(curve.x, x.high) + 1, curve.x.length - 1);
  for (let index = Math.max(nearest(curve.x, x.low) - 1, 0); index <= last; index++) {
    if (curve.y[index] !== null) found.at(-1).push([x.toPx(curve.x[index]), y.toPx(curve.y[index])]);
    else if (found.at(-1).length) found.push([]);
  }
  return found.filter((run) => run.length);
}

function paint(context, curve, x, y) {
  const { width = 1.75, opacity = 1 } = curve;
  const [stroke, area, dots] = [new Path2D(), new Path2D(), new Path2D()];
  const halfStepPx = curve.unjoined && Math.max((x.toPx(smallestStep(curve.x)) - x.toPx(0)) / 2, 0.5);
  for (const run of runs(curve, x, y)) {
    const [left, right] = [run[0][0] - 0.4, run.at(-1)[0] + 0.4];
    stroke.moveTo(left, run[0][1]);
    area.moveTo(left, y.toPx(y.low));
    for (const [across, up] of run) {
      if (halfStepPx) stroke.moveTo(across - halfStepPx, up);
      if (width) stroke.lineTo(across + (halfStepPx || 0), up);
      if (curve.area) area.lineTo(across, up);
      if (curve.dots) {
        dots.moveTo(across, up);
        dots.arc(across, up, curve.dots === "large" ? 2 * DOT_RADIUS_PX : DOT_RADIUS_PX, 0, 2 * Math.PI);
      }
    }
    area.lineTo(right, y.toPx(y.low));
  }
  context.strokeStyle = context.fillStyle = resolved(curve.colour);
  context.globalAlpha = 0.24 * opacity;
  if (curve.area) context.fill(area);
  Object.assign(context, { globalAlpha: opacity, lineWidth: width, lineJoin: "bevel" });
  context.setLineDash(curve.dashed ? [5, 4] : []);
  if (width) context.stroke(stroke);
  context.fill(dots);
}
