// Per-tone values over frequency.

import { fixed } from "../core/format.js";
import { curves } from "./curves.js";
import { Plot } from "./plot.js";

/** Ascending tones, with a gap put in wherever they skip some, so that no curve runs between bands. */
export class ToneAxis {
  #sources = [];
  #spacingMhz;

  constructor(tones, spacingHz) {
    this.#spacingMhz = spacingHz / 1e6;
    this.tones = [];
    const add = (tone, source) => {
      this.tones.push(tone);
      this.#sources.push(source);
    };
    tones.forEach((tone, index) => {
      if (index && tone > tones[index - 1] + 1) add(tones[index - 1] + 1, null);
      if (index && tone > tones[index - 1] + 2) add(tone - 1, null);
      add(tone, index);
    });
    this.mhz = this.tones.map((tone) => tone * this.#spacingMhz);
    const skips = (tone, index) => (index && tone > tones[index - 1] + 1 ? [[tones[index - 1], tone]] : []);
    this.gaps = tones.flatMap(skips).map((gap) => gap.map((tone) => tone * this.#spacingMhz));
    const marginMhz = 0.01 * (this.mhz.at(-1) - this.mhz[0]);
    this.range = [Math.max(this.mhz[0] - marginMhz, 0), this.mhz.at(-1) + marginMhz];
    this.describe = (mhz) => `${fixed(mhz, 3)} MHz, tone ${Math.round(mhz / this.#spacingMhz)}`;
  }

  /** `values` has one entry for each of the tones that were given. */
  curve(values) {
    return {
      x: this.mhz,
      y: this.#sources.map((source) => (source === null ? null : (values[source] ?? null))),
    };
  }

  /** The frequencies of a list that is indexed by tone from 0, and may have a spacing of its own. */
  everyTone(length, spacingHz) {
    const spacingMhz = spacingHz ? spacingHz / 1e6 : this.#spacingMhz;
    return Array.from({ length }, (_, tone) => tone * spacingMhz);
  }

  /** A mask runs in straight lines between its breakpoints, and flat beyond them. */
  mask(breakpoints) {
    let next = 1;
    const y = this.tones.map((tone, index) => {
      if (this.#sources[index] === null) return null;
      while (next < breakpoints.length - 1 && breakpoints[next].tone < tone) next++;
      const [from, to] = [breakpoints[next - 1], breakpoints[next]];
      const share = Math.min(Math.max((tone - from.tone) / (to.tone - from.tone), 0), 1);
      return from.level_dbm_hz + share * (to.level_dbm_hz - from.level_dbm_hz);
    });
    return { x: this.mhz, y };
  }

  corners(breakpoints) {
    const x = breakpoints.map((point) => point.tone * this.#spacingMhz);
    return { x, y: breakpoints.map((point) => point.level_dbm_hz), width: 0, dots: true };
  }

  picture(list, options) {
    return curves(list, { describeX: this.describe, xRange: this.range, shaded: this.gaps, ...options });
  }
}

/** The tones that any of the profiles has. Overrides are of the binder's own, and all share its spacing. */
export function bandPlan(binder, direction, profiles) {
  const custom = binder.profile_overrides;
  const spacingHz = custom?.tone_spacing_hz ?? profiles[0].tone_spacing_hz;
  const bandsOf = (profile) =>
    (profile.name === binder.profile && custom?.[direction]?.bands_khz) || profile[direction].bands_khz;
  const tones = profiles.flatMap(bandsOf).flatMap((band) => {
    const [first, end] = band.map((khz) => Math.ceil((khz * 1000) / spacingHz));
    return Array.from({ length: end - first }, (_, index) => first + index);
  });
  return new ToneAxis(
    [...new Set(tones)].sort((a, b) => a - b),
    spacingHz,
  );
}

export function frequencyPlot(y, lines, heightPx) {
  return new Plot({
    x: { title: "Frequency (MHz)" },
    y,
    heightPx,
    onPick: (id) => lines.toggle(id),
    signal: lines.signal,
  });
}
