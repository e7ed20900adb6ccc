// Colours that stay apart under the common kinds of colour blindness.

import { h } from "../core/dom.js";

// Okabe and Ito's palette, less its yellow and black, which vanish on a light or a dark ground.
const DISTINCT = ["#0072b2", "#e69f00", "#009e73", "#d55e00", "#cc79a7", "#56b4e9"];
// Five samples of viridis, whose lightness rises steadily.
const VIRIDIS = [
  [68, 1, 84],
  [59, 82, 139],
  [33, 145, 140],
  [94, 201, 98],
  [253, 231, 37],
];

export const [BLUE, ORANGE, GREEN] = DISTINCT;
/** For the one curve of a chart that matters most. It is lighter on a dark ground. */
export const ACCENT = "var(--accent)";
export const MOST_DISTINCT = DISTINCT.length;

/** `share` runs from 0 to 1. */
export function ramp(share) {
  const position = Math.min(Math.max(share, 0), 1) * (VIRIDIS.length - 1);
  const low = Math.min(Math.floor(position), VIRIDIS.length - 2);
  const mixed = VIRIDIS[low].map(
    (value, index) => value + (position - low) * (VIRIDIS[low + 1][index] - value),
  );
  return `rgb(${mixed.map(Math.round).join(" ")})`;
}

/** The ramp without its two ends, for thin lines. */
export const lineRamp = (share) => ramp(0.88 - 0.7 * share);

/** A canvas cannot read `var(--name)`. */
export function resolved(colour) {
  const name = /^var\((.+)\)$/.exec(colour)?.[1];
  return name ? getComputedStyle(document.documentElement).getPropertyValue(name) : colour;
}

/** Each line's colour by id. Where there are too many to tell apart, it follows their order. */
export function lineColours(ids, orderedIds) {
  if (ids.length <= MOST_DISTINCT) return new Map(ids.map((id, index) => [id, DISTINCT[index]]));
  return new Map(orderedIds.map((id, rank) => [id, lineRamp(rank / (ids.length - 1))]));
}

export const swatch = (colour, shape = "box") => h(`i.swatch.${shape}`, { style: { "--colour": colour } });

/** From [label, colour, shape] entries; those that are false are left out. */
export function legend(...entries) {
  const entry = ([label, colour, shape]) => h("span", {}, swatch(colour, shape), label);
  return h("div.legend", {}, entries.filter(Boolean).map(entry));
}

export function rampLegend(low, high, colourOf) {
  const stops = Array.from({ length: 17 }, (_, index) => colourOf(index / 16));
  return h("div.legend", {}, h("span", {}, low, swatch(`linear-gradient(to right, ${stops})`, "ramp"), high));
}
