// What the ports send under the plan and in the baseline, with spectra, masks, limits and bits.

import { legend, rampLegend } from "../../charts/colours.js";
import { ToneAxis, frequencyPlot } from "../../charts/frequency.js";
import { heat, heatmap } from "../../charts/heatmap.js";
import { extent } from "../../charts/scale.js";
import { fill, h } from "../../core/dom.js";
import { count, mbps } from "../../core/format.js";
import { card } from "../../ui/parts.js";
import { dbm, sentMw, settingsOf } from "./settings.js";

const NEUTRAL = "var(--muted)";
// Spectra fade towards silence without end, so the axis stops a little under what the ports send.
const DEPTH_DB = 5;
const LOWEST_DBM_HZ = -130;

export function spectrumCards(result, lines) {
  const axis = new ToneAxis(result.tones, result.tone_spacing_hz);
  if (result.settings_only) return { spectra: masksCard(result, lines, axis) };
  return { spectra: spectraCard(result, lines, axis), bits: bitsCard(result, lines, axis) };
}

/** For a result that kept no per-tone tables. Null if it sets no mask. */
function masksCard(result, lines, axis) {
  const masks = result.lines
    .filter((line) => settingsOf(line).breakpoints)
    .map((line) => ({ ...ownPart(axis.mask(settingsOf(line).breakpoints), line, result), lineId: line.id }));
  if (!masks.length) return null;
  const plot = frequencyPlot({ title: "Mask (dBm/Hz)" }, lines, 320);
  lines.follow(() => plot.show(axis.picture(lines.styled(masks), { yUnit: "dBm/Hz", yMargin: 1 })));
  const subtitle = "The most that each port may send. This job kept no spectra or bits (settings_only).";
  return card({ title: "Masks", subtitle }, plot.element);
}

function spectraCard(result, lines, axis) {
  const plot = frequencyPlot({ title: "Transmit PSD (dBm/Hz)" }, lines, 320);
  const [subtitle, key] = [new Text(), h("div")];
  const drawn = result.lines.map((line) => ({
    line,
    spectrum: axis.curve(line.psd_dbm_hz),
    limit: axis.curve(line.limit_dbm_hz),
    mask: settingsOf(line).breakpoints && ownPart(axis.mask(settingsOf(line).breakpoints), line, result),
    sent: line.transmit_psd_dbm_hz && axis.curve(line.transmit_psd_dbm_hz),
    baseline: line.baseline_psd_dbm_hz && axis.curve(line.baseline_psd_dbm_hz),
  }));
  const outlines = drawn.map(({ line, mask, limit, spectrum, sent }) => ({
    ...(sent ?? (mask ? cutAt(limit, mask) : spectrum)),
    lineId: line.id,
  }));
  const highestLimit = { x: axis.mhz, y: axis.mhz.map((_, index) => highestAt(drawn, index)) };
  const baselines = drawn.map(({ baseline }) => baseline).filter(Boolean);
  const [low, high] = extent([highestLimit, ...outlines, ...baselines].map((curve) => curve.y));
  const yRange = [Math.max(low, LOWEST_DBM_HZ) - DEPTH_DB, high + 1];

  lines.follow(() => {
    const chosen =
      drawn.find(({ line }) => line.id === lines.chosen) ?? (drawn.length === 1 ? drawn[0] : null);
    const colour = chosen ? lines.colour(chosen.line.id) : NEUTRAL;
    const compared = chosen ? [chosen] : lines.areMany ? [] : drawn;
    const today = ({ line, baseline }) =>
      baseline && {
        ...baseline,
        colour: lines.colour(line.id),
        width: 1.25,
        dashed: true,
        label: `${line.id}, baseline`,
      };
    const shown = [
      chosen && { ...chosen.spectrum, colour, area: true, width: 0, label: `${chosen.line.id}, spectrum` },
      { ...(chosen?.limit ?? highestLimit), colour: "var(--text)", width: 0.75, label: "Limit" },
      chosen?.mask && { ...chosen.mask, colour, width: 1, opacity: 0.5 },
      lines.styled(outlines),
      compared.map(today),
      chosen?.mask && { ...axis.corners(settingsOf(chosen.line).breakpoints), colour },
    ];
    plot.show(axis.picture(shown, { yUnit: "dBm/Hz", yRange, xRange: ownRange(axis, chosen?.line, result) }));
    subtitle.data = chosen
      ? summary(chosen.line, result)
      : "Pick a line for its spectrum and breakpoints. Drag to zoom.";
    fill(
      key,
      legend(
        [baselines.length ? "Sent under the plan" : "Mask, cut at the limit", colour, "solid"],
        compared.some(({ baseline }) => baseline) && ["Baseline", colour, "dashed"],
        chosen && ["Per-tone spectrum", colour, "area"],
        ["Limit", "var(--text)", "thin"],
      ),
    );
  });
  return card({ title: "Spectra and masks", subtitle }, plot.element, key);
}

/** The bands of a line's own profile, in MHz; null where all lines share theirs. */
function ownBands(line, { profiles = {}, direction }) {
  if (!line || Object.keys(profiles).length < 2) return null;
  return profiles[line.profile][direction].bands_khz.map((band) => band.map((khz) => khz / 1000));
}

function ownRange(axis, line, result) {
  const bands = ownBands(line, result);
  return bands ? [axis.range[0], Math.min(1.01 * Math.max(...bands.flat()), axis.range[1])] : axis.range;
}

function ownPart(curve, line, result) {
  const bands = ownBands(line, result);
  const isOwn = (mhz) => !bands || bands.some(([low, high]) => low <= mhz && mhz <= high);
  return { ...curve, y: curve.y.map((level, index) => (isOwn(curve.x[index]) ? level : null)) };
}

function cutAt(limit, mask) {
  return {
    ...mask,
    y: mask.y.map((level, index) => (limit.y[index] === null ? null : Math.min(level, limit.y[index]))),
  };
}

function highestAt(drawn, index) {
  const highest = Math.max(...drawn.map(({ limit }) => limit.y[index] ?? -Infinity));
  return Number.isFinite(highest) ? highest : null;
}

function summary(line, result) {
  const [mw, { breakpoints }] = [sentMw(line, result), settingsOf(line)];
  const power = mw > 0 ? `${dbm(mw)} of ${dbm(line.budget_mw)} dBm` : "silent";
  const mask = breakpoints ? count(breakpoints.length, "breakpoint") : "no mask";
  const channel = line.provenance ? ` · ${line.provenance.channel.replace("_", " ")} channel` : "";
  const profile = ownBands(line, result) ? `${line.profile} · ` : "";
  return `${profile}${mask} · ${power} · spectrum ${mbps(line.rate_bps)}, plan ${mbps(line.mask_rate_bps)} Mbit/s${channel}`;
}

function bitsCard(result, lines, axis) {
  const loads = new Map(result.lines.map((line) => [line.id, { ...axis.curve(line.bits), lineId: line.id }]));
  const most = Math.max(Math.ceil(extent(result.lines.map((line) => line.bits))[1]), 1);
  const plot = frequencyPlot({ title: "Bits per tone", whole: true }, lines);
  const body = h("div.stack");
  const overview = lines.areMany && bitMap(lines, axis, loads, most);

  lines.follow(() => {
    if (overview && lines.chosen === null) return fill(body, overview);
    const shown = lines.styled(lines.areMany ? [loads.get(lines.chosen)] : [...loads.values()]);
    fill(body, plot.element);
    const withArea = shown.map((curve) => ({
      ...curve,
      area: curve.lineId === lines.chosen,
      unjoined: true,
    }));
    const chosen = result.lines.find((line) => line.id === lines.chosen);
    const xRange = ownRange(axis, chosen, result);
    plot.show(axis.picture(withArea, { yUnit: "bits", yRange: [0, most], xRange }));
  });
  return card({ title: "Bit loading", subtitle: "When every line transmits its per-tone spectrum." }, body);
}

function bitMap(lines, axis, loads, most) {
  const plot = frequencyPlot(
    { title: `Lines, ${lines.ends.join(" to ")}`, whole: true, outward: false },
    lines,
  );
  plot.show(
    heatmap(
      axis,
      lines.ordered.map((id) => ({ id, y: loads.get(id).y })),
      [0, most],
      "bits",
    ),
  );
  return [plot.element, rampLegend("0", `${most} bits per tone`, heat)];
}
