import { svg } from "../core/dom.js";

const RING = "M8 1.5a6.5 6.5 0 1 0 0 13a6.5 6.5 0 0 0 0-13";

const PATHS = {
  alert: "M8 2 1.5 13.5h13zM8 6.5v3M8 11.6v.1",
  chart: "M2 2v12h12M4.5 10.5l3-4 2.5 2 3.5-4.5",
  check: "M3 8.5l3.5 3.5L13 4.5",
  clock: `${RING}M8 4.5V8l2.5 1.5`,
  cross: "M4 4l8 8M12 4l-8 8",
  download: "M8 2v8M4.5 7 8 10.5 11.5 7M2.5 13.5h11",
  downstream: "M8 2.5v11M4 9.5l4 4 4-4",
  first: "M12 3 7 8l5 5M4 3v10",
  info: `${RING}M8 7.5V11M8 5v.1`,
  last: "M4 3l5 5-5 5M12 3v10",
  left: "M10 3 5 8l5 5",
  lines: "M2 4h12M2 8h6M6 12h6",
  play: "M4.5 2.5v11l9-5.5z",
  plus: "M8 3v10M3 8h10",
  repeat: "M13.5 2.5v3.5H10M2.5 13.5V10H6M13.2 6A5.6 5.6 0 0 0 3 5.5M2.8 10A5.6 5.6 0 0 0 13 10.5",
  right: "M6 3l5 5-5 5",
  undo: "M5.5 3 2.5 6l3 3M2.5 6H10a3.5 3.5 0 0 1 0 7H7",
  upload: "M8 10.5v-8M4.5 5.5 8 2l3.5 3.5M2.5 13.5h11",
  upstream: "M8 13.5v-11M4 6.5l4-4 4 4",
};

export function icon(name) {
  return svg(
    "svg",
    { class: "icon", viewBox: "0 0 16 16", "aria-hidden": "true" },
    svg("path", { d: PATHS[name] }),
  );
}
