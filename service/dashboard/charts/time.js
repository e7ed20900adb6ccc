// An axis of time. It counts the milliseconds of the viewer's clock as if that were UTC, so that ticks
// fall on local midnights and whole hours.

const MINUTE_MS = 60e3;
const HOUR_MS = 60 * MINUTE_MS;
const DAY_MS = 24 * HOUR_MS;

const written = (ms, options) => new Date(ms).toLocaleString(undefined, { timeZone: "UTC", ...options });

export const clockMs = (iso) => Date.parse(iso) - MINUTE_MS * new Date(iso).getTimezoneOffset();
export const clockText = (ms) => written(ms, { dateStyle: "medium", timeStyle: "short" });

export const TIME_AXIS = {
  title: "Measured",
  steps: [
    ...[1, 5, 15, 30].map((minutes) => minutes * MINUTE_MS),
    ...[1, 3, 6, 12].map((hours) => hours * HOUR_MS),
    ...[1, 2, 4, 7, 14, 28, 91, 182].map((days) => days * DAY_MS),
  ],
  label(ms, stepMs) {
    if (ms % DAY_MS) return written(ms, { hour: "2-digit", minute: "2-digit", hourCycle: "h23" });
    return written(
      ms,
      stepMs > 28 * DAY_MS ? { month: "short", year: "numeric" } : { month: "short", day: "numeric" },
    );
  },
};
