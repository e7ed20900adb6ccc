// Spectra, masks, limits and bits over frequency.

import { legend, rampLegend } from "../../charts/colours.js";
import { ToneAxis, frequencyPlot } from "../../charts/frequency.js";
import { heat, heatmap } from "../../charts/heatmap.js";
import { extent } from "../../charts/scale.js";
import { fill, h } from "../../core/dom.js";
import { count, fixed, mbps } from "../../core/format.js";
import { card } from "../../ui/parts.js";

const NEUTRAL = "var(--muted)";
// Spectra fade towards silence without end; the axis stops this far under the lowest mask level.
const DEPTH_DB = 5;

export function spectrumCards(result, lines) {
  const axis = new ToneAxis(result.tones, result.tone_spacing_hz);
  return { spectra: spectraCard(result, lines, axis), bits: bitsCard(result, lines, axis) };
}

function spectraCard(result, lines, axis) {
  const plot = frequencyPlot({ title: "Transmit PSD (dBm/Hz)" }, lines, 320);
  const [subtitle, key] = [new Text(), h("div")];
  const drawn = result.lines.map((line) => ({
    line,
    spectrum: axis.curve(line.psd_dbm_hz),
    limit: axis.curve(line.limit_dbm_hz),
    mask: line.mask && axis.mask(line.mask.breakpoints),
  }));
  const outlines = drawn.map(({ line, mask, limit, spectrum }) => ({
    ...(mask ? cutAt(limit, mask) : spectrum),
    lineId: line.id,
  }));
  const highestLimit = { x: axis.mhz, y: axis.mhz.map((_, index) => highestAt(drawn, index)) };
  const [low, high] = extent([highestLimit.y, ...outlines.map((curve) => curve.y)]);
  const yRange = [Math.max(low, result.mask_rules.min_level_dbm_hz - 20) - DEPTH_DB, high + 1];

  lines.follow(() => {
    const chosen =
      drawn.find(({ line }) => line.id === lines.chosen) ?? (drawn.length === 1 ? drawn[0] : null);
    const colour = chosen ? lines.colour(chosen.line.id) : NEUTRAL;
    const marks = ({ line, spectrum }) => ({
      ...spectrum,
      colour: lines.colour(line.id),
      unjoined: true,
      width: 5,
      opacity: 0.22,
    });
    const shown = [
      chosen && { ...chosen.spectrum, colour, area: true, width: 0, label: `${chosen.line.id}, spectrum` },
      !chosen && !lines.areMany && drawn.map(marks),
      chosen?.mask && { ...chosen.mask, colour, width: 1, opacity: 0.5 },
      lines.styled(outlines),
      chosen?.mask && { ...axis.corners(chosen.line.mask.breakpoints), colour },
      { ...(chosen?.limit ?? highestLimit), colour: "var(--text)", width: 1, dashed: true, label: "Limit" },
    ];
    plot.show(axis.picture(shown, { yUnit: "dBm/Hz", yRange }));
    subtitle.data = chosen
      ? summary(chosen.line)
      : "Pick a line for its spectrum and breakpoints. Drag to zoom.";
    const spectrumEntry = (chosen || !lines.areMany) && [
      "Per-tone spectrum",
      colour,
      chosen ? "area" : "dotted",
    ];
    fill(
      key,
      legend(["Mask, cut at the limit", colour, "solid"], spectrumEntry, ["Limit", "var(--text)", "dashed"]),
    );
  });
  return card({ title: "Spectra and masks", subtitle }, plot.element, key);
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

function summary(line) {
  const dbm = (mw) => fixed(10 * Math.log10(mw), 1);
  const power = line.power_mw > 0 ? `${dbm(line.power_mw)} of ${dbm(line.budget_mw)} dBm` : "silent";
  const mask = line.mask ? count(line.mask.breakpoints.length, "breakpoint") : "no mask";
  const channel = line.provenance ? ` · ${line.provenance.channel.replace("_", " ")} channel` : "";
  return `${mask} · ${power} · spectrum ${mbps(line.rate_bps)}, mask ${mbps(line.mask_rate_bps)} Mbit/s${channel}`;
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
    plot.show(axis.picture(withArea, { yUnit: "bits", yRange: [0, most] }));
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
