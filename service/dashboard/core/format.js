// Numbers, times and the API's names, as people read them.

import { h } from "./dom.js";

export const OBJECTIVES = {
  weighted_sum: "Highest weighted sum",
  proportional_fair: "Proportionally fair",
  max_min: "Best for the slowest line",
  min_power: "Least power",
};

export const DIRECTIONS = { downstream: "Downstream", upstream: "Upstream" };

// A smaller loss is below what a modem's rate resolves. The service counts losing lines likewise.
export const LEAST_LOSS_PERCENT = 0.1;
const MOST_DAYS_AGO = 100;

export function fixed(value, digits = 0) {
  const options = { minimumFractionDigits: digits, maximumFractionDigits: digits };
  const shown = Number(value.toFixed(digits)) || 0;
  return shown.toLocaleString("en", options).replace("-", "−");
}

export const signed = (value, digits) => fixed(value, digits).replace(/^(?=.*[1-9])(?=\d)/, "+");
export const mbps = (bps) => fixed(bps / 1e6, bps < 1e9 ? 2 : 0);
/** For an estimate, such as a fault's cost, which two decimals would overstate. */
export const roughMbps = (bps) => fixed(bps / 1e6, bps >= 1e7 || !bps ? 0 : bps >= 1e6 ? 1 : 2);
export const percent = (share) => `${fixed(100 * share, share < 0.095 ? 1 : 0)}%`;
export const count = (number, noun) => `${fixed(number)} ${noun}${number === 1 ? "" : "s"}`;
export const words = (name) => name.replaceAll("_", " ");
export const sentence = (text) => text.charAt(0).toUpperCase() + text.slice(1);
export const shortId = (id) => id.slice(0, 8);
export const sum = (values) => values.reduce((total, value) => total + value, 0);

export function signedPercent(percent) {
  if (percent >= 900) return h("span.good", {}, `×${fixed(1 + percent / 100)}`);
  const digits = Math.abs(percent) < 100 ? 1 : 0;
  const tone = percent >= 0.05 ? "good" : percent < -LEAST_LOSS_PERCENT ? "bad" : "muted";
  return h(`span.${tone}`, {}, `${tone === "good" ? "+" : ""}${fixed(percent, digits)}%`);
}

/** From a rate of nothing there is no percentage. */
export function change(beforeBps, afterBps) {
  if (beforeBps >= 1000) return signedPercent(100 * (afterBps / beforeBps - 1));
  return afterBps >= 1000 ? h("span.good", {}, "from 0") : signedPercent(0);
}

export function duration(seconds) {
  if (seconds < 1) return `${fixed(seconds * 1000)} ms`;
  if (seconds < 120) return `${fixed(seconds, seconds < 10 && seconds % 1 ? 1 : 0)} s`;
  return seconds < 7200 ? `${fixed(seconds / 60)} min` : `${fixed(seconds / 3600, 1)} h`;
}

function ago(iso) {
  const minutes = Math.floor((Date.now() - Date.parse(iso)) / 60_000);
  if (minutes < -1 || minutes >= 1440 * MOST_DAYS_AGO)
    return new Date(iso).toLocaleDateString(undefined, { dateStyle: "medium" });
  if (minutes >= 1440) return `${count(Math.floor(minutes / 1440), "day")} ago`;
  return minutes < 1 ? "just now" : minutes < 60 ? `${minutes} min ago` : `${Math.floor(minutes / 60)} h ago`;
}

export const time = (iso) => h("time", { datetime: iso, title: new Date(iso).toLocaleString() }, ago(iso));

export function updateTimes() {
  for (const element of document.querySelectorAll("time")) element.textContent = ago(element.dateTime);
}

export const author = (planChange) =>
  planChange.by_policy ? "the policy" : (planChange.changed_by ?? "a local user");
