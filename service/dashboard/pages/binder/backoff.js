// The power back-off that a binder's ports run today, which its baseline is made of.

import { ApiError } from "../../core/api.js";
import { fixed } from "../../core/format.js";
import { field, fields, more, numberIn, numberInput, select, textInput } from "../../ui/forms.js";
import { facts } from "../../ui/parts.js";

const STATES = { on: "On", mandatory: "On, and no plan may go above it", off: "Off" };

const stateOf = ({ enabled = true, mandatory }) => (enabled ? (mandatory ? "mandatory" : "on") : "off");
const flagsOf = (state) => ({ enabled: state !== "off", mandatory: state === "mandatory" });
const pairsText = (pairs) => pairs.map((pair) => pair.join(" ")).join(", ");

export function backoffFields(upstream = {}, downstream = {}) {
  const state = (name, backoff) => select(name, Object.entries(STATES), stateOf(backoff));
  const [up, down] = [state("upstream_backoff", upstream), state("downstream_backoff", downstream)];
  const bands = textInput("upstream_backoff.bands", {
    value: pairsText(upstream.bands ?? []),
    placeholder: "The profile's",
  });
  const highest = numberInput("downstream_backoff.highest_khz", {
    value: downstream.highest_khz,
    placeholder: "2208",
  });
  return {
    element: more(
      "Power back-off today",
      fields(
        field("Upstream back-off", up, "Gains are measured against what the ports run today."),
        field("Its a and b (dBm/Hz)", bands, "A pair for each band: 47.3 21.14, 54 16.29"),
      ),
      fields(
        field("Downstream back-off", down, "For cabinet lines that an exchange line passes."),
        field("Up to (kHz)", highest),
      ),
    ),
    read: () => ({
      upstream_backoff: { ...flagsOf(up.value), bands: pairsIn(bands) },
      downstream_backoff: { ...downstream, ...flagsOf(down.value), highest_khz: numberIn(highest) },
    }),
  };
}

function pairsIn(input) {
  if (!input.value.trim()) return null;
  const pairs = input.value.split(",").map((pair) => pair.trim().split(/\s+/).map(Number));
  if (pairs.every((pair) => pair.length === 2 && pair.every(Number.isFinite))) return pairs;
  throw new ApiError(422, "Give a and b for each band, with a comma between bands.", [input.name]);
}

/** `profiles` are the lines' entries in the catalogue. */
export function backoffFacts(binder, direction, profiles) {
  const backoff = binder[`${direction}_backoff`];
  const state = STATES[stateOf(backoff)];
  if (!backoff.enabled) return facts({ "Back-off today": state });
  if (direction === "downstream") {
    const hasCabinet = new Set(binder.lines.map((line) => line.start_m)).size > 1;
    return hasCabinet && facts({ "Back-off today": state, "Up to": `${fixed(backoff.highest_khz)} kHz` });
  }
  const entry = ({ name, upstream }) => {
    const rows = (name === binder.profile && binder.profile_overrides?.upstream?.backoff) || upstream.backoff;
    const pairs = backoff.bands?.slice(0, rows.length || undefined) ?? rows.map((row) => row.slice(2));
    const label = profiles.length > 1 ? `a and b of ${name} (dBm/Hz)` : "a and b (dBm/Hz)";
    return [label, (rows.length > 0 || name === binder.profile) && pairs.length > 0 && pairsText(pairs)];
  };
  const entries = profiles.map(entry).filter(([, text]) => text);
  return entries.length > 0 && facts({ "Back-off today": state, ...Object.fromEntries(entries) });
}
