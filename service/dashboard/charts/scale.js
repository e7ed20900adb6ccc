// Linear axes with round ticks.

import { fixed } from "../core/format.js";

/** The lowest and highest value in the lists, nulls aside. */
export function extent(lists) {
  let [low, high] = [Infinity, -Infinity];
  for (const list of lists) {
    for (const value of list) {
      if (value === null) continue;
      if (value < low) low = value;
      if (value > high) high = value;
    }
  }
  return low > high ? [0, 1] : [low, high];
}

/**
 * `outward` widens the range to its next ticks; `whole` keeps the ticks to whole numbers. An axis that is not
 * decimal has its own ascending `steps`, and a `label(value, step)`.
 */
export function scale([low, high], [fromPx, toPx], mostTicks, { outward, whole, steps, label } = {}) {
  if (high - low <= 1e-9 * Math.abs(high)) [low, high] = [low === 0 ? 0 : low - 1, high + 1];
  const least = Math.max((high - low) / Math.max(mostTicks, 2), whole ? 1 : 0);
  const decade = 10 ** Math.floor(Math.log10(least));
  const step = steps
    ? (steps.find((each) => each >= least) ?? steps.at(-1) * Math.ceil(least / steps.at(-1)))
    : decade * [1, 2, 5, 10].find((factor) => factor * decade >= least * (1 - 1e-9));
  if (outward) [low, high] = [Math.floor(low / step) * step, Math.ceil(high / step) * step];
  const first = Math.ceil(low / step - 1e-9);
  const length = Math.floor(high / step + 1e-9) - first + 1;
  return {
    low,
    high,
    step,
    ticks: Array.from({ length }, (_, index) => (first + index) * step),
    label: (value) => label?.(value, step) ?? fixed(value, Math.max(0, -Math.floor(Math.log10(step) + 1e-9))),
    toPx: (value) => fromPx + ((value - low) / (high - low)) * (toPx - fromPx),
    fromPx: (px) => low + ((px - fromPx) / (toPx - fromPx)) * (high - low),
  };
}

/** The index of the entry of an ascending list that is closest to `value`. */
export function nearest(list, value) {
  let [low, high] = [0, list.length - 1];
  while (high - low > 1) {
    const middle = (low + high) >> 1;
    if (list[middle] < value) low = middle;
    else high = middle;
  }
  return value - list[low] <= list[high] - value ? low : high;
}
