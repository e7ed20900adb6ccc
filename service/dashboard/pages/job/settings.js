// All that a plan sets on each line's port.

import { h } from "../../core/dom.js";
import { count, fixed, sentence } from "../../core/format.js";
import { lineColumn, lineTable } from "../../ui/line_table.js";
import { card } from "../../ui/parts.js";
import { powerMw } from "./comparison.js";

const none = () => h("span.muted", {}, "None");
export const dbm = (mw) => fixed(10 * Math.log10(mw), 1);

/** A result that was stored without settings has only masks. */
export const settingsOf = (line) =>
  line.settings ?? { breakpoints: line.mask?.breakpoints, silenced_tones: [] };

export const sentMw = (line, result) =>
  line.transmit_psd_dbm_hz
    ? powerMw(line.transmit_psd_dbm_hz, result.tone_spacing_hz)
    : (line.transmit_power_mw ?? (line.mask ?? line).power_mw);

export function settingsCard(result, lines, comparison) {
  const setting = (title, isSet, cell) =>
    result.lines.some((line) => isSet(settingsOf(line))) && {
      title,
      cell: (line) => (isSet(settingsOf(line)) ? cell(settingsOf(line)) : none()),
    };
  const mask = ({ breakpoints }) => (breakpoints ? count(breakpoints.length, "breakpoint") : none());
  const power = (mw) => (mw > 0 ? `${dbm(mw)} dBm` : "Silent");
  const columns = [
    lineColumn(lines),
    { title: "Mask", cell: (line) => (line.managed ? mask(settingsOf(line)) : "Unmanaged") },
    setting(
      "Back-off",
      (own) => own.backoff,
      (own) => backoffCell(own.backoff, result.tone_spacing_hz),
    ),
    setting(
      "Silenced tones",
      (own) => own.silenced_tones.length,
      (own) => own.silenced_tones.map((run) => run.join("–")).join(", "),
    ),
    setting(
      "Power cap",
      (own) => own.power_cap_dbm != null,
      (own) => `${fixed(own.power_cap_dbm, 1)} dBm`,
    ),
    {
      title: "Sends",
      cell: (line) => power(sentMw(line, result)),
      sortBy: (line) => sentMw(line, result),
      kind: "number",
    },
  ];
  const { element } = lineTable(lines, columns, () => comparison.lines, "div.settings");
  return card({ title: "Settings", subtitle: "What the plan sets on each port." }, element);
}

function backoffCell({ mode, bands, electrical_length_db: lengthDb }, spacingHz) {
  const mhz = (tone) => fixed((tone * spacingHz) / 1e6, 1);
  const parameters = (a, b) => (a === 40 && b === 0 ? "off" : `a ${fixed(a, 2)}, b ${fixed(b, 2)}`);
  const band = ({ first_tone: first, last_tone: last, a_dbm_hz: a, b_dbm_hz: b }) =>
    h("small.muted", {}, `${mhz(first)}–${mhz(last)} MHz: ${parameters(a, b)}`);
  const kl0 = lengthDb === null ? "kl0 as measured" : `kl0 ${fixed(lengthDb, 1)} dB`;
  return [sentence(mode), bands.length > 0 && `, ${kl0}`, bands.map(band)];
}
