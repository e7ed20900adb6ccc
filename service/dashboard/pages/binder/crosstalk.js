// Who disturbs whom, as a worker last estimated it.

import { ramp, rampLegend } from "../../charts/colours.js";
import { heat } from "../../charts/heatmap.js";
import { matrix } from "../../charts/matrix.js";
import { Plot } from "../../charts/plot.js";
import { get, path } from "../../core/api.js";
import { h, patch } from "../../core/dom.js";
import { percent, time } from "../../core/format.js";
import { certainty, coupling, disturberTable } from "../../ui/disturbers.js";
import { card, empty, notice, segments, warningList } from "../../ui/parts.js";
import { sortOrder } from "../../ui/sorting.js";

const UNKNOWN_SD_DB = 6;
// The answer grows with the square of the lines, so a large binder's is asked for less often.
const POLL_MS_PER_LINE = 150;
const HINT = "Shares are of all that a line hears. Pick a line for its couplings.";
const STALE = "Out of date: reports have come since. The next job estimates again.";

export function crosstalkCard(view) {
  const { visit, binder, direction, lines } = view;
  if (binder.lines.length < 2) return null;
  const [subtitle, state, list] = [h("span"), h("div.stack", {}, h("p.loading", {}, "Loading…")), h("div")];
  const picture = lines.areMany && pairPicture(lines);
  const body = h(
    "div",
    { class: picture && "columns uneven", hidden: true },
    picture && picture.element,
    list,
  );
  const order = sortOrder(draw);
  let heard = [];

  function draw() {
    if (heard.length) patch(list, disturberTable(heard, lines, order));
  }

  function show(found) {
    heard = found.lines;
    body.hidden = !heard.length;
    patch(subtitle, heard.length > 0 && ["Learned from the reports, ", time(found.estimated_at), ". ", HINT]);
    patch(
      state,
      heard.length ? !found.is_current && notice("warn", STALE) : nothingYet(view, found),
      warningList(found.warnings),
    );
    state.hidden = !state.hasChildNodes();
    if (picture) picture.show(heard);
    draw();
  }

  const load = () => get(path("binders", binder.id, "crosstalk"), { direction });
  visit.watchInBackground(load, show, POLL_MS_PER_LINE * binder.lines.length);
  lines.follow(draw);
  return card({ title: "Who disturbs whom", subtitle }, state, body);
}

function nothingYet({ binder, direction, newJob }, found) {
  if (!binder.learn_crosstalk)
    return empty(
      "lines",
      "Learning is off",
      "Jobs use the crosstalk model. Edit the binder to switch it on.",
    );
  if (!found.is_current)
    return empty(
      "clock",
      "Not estimated yet",
      "The next job learns from the reports that have come.",
      newJob(),
    );
  const needs = `It takes ${direction} reports with SNR, or with a QLN that includes crosstalk.`;
  return empty("lines", "Nothing learned yet", `${needs} Until then, rates are only a model.`);
}

function pairPicture(lines) {
  const axis = (title) => ({ title: `${title}, ${lines.ends.join(" to ")}`, whole: true, outward: false });
  const plot = new Plot({
    x: axis("Disturber"),
    y: axis("Line that hears"),
    heightPx: 360,
    onPick: (id) => lines.toggle(id),
    signal: lines.signal,
  });
  const [toggle, key] = [h("div"), h("div")];
  const describe = (pair, id) => [
    `${id} hears ${pair.id}`,
    h("strong", {}, percent(pair.share)),
    `${coupling(pair)}, ${certainty(pair).word}`,
  ];
  let pairs = new Map();
  let mostShare;
  let shown = "share";

  function showAs(name) {
    shown = name;
    const views = {
      share: {
        colour: (pair) => heat(pair.share / mostShare),
        key: ["0", `${percent(mostShare)} of what a line hears`, heat],
      },
      certainty: {
        colour: (pair) => ramp(1 - pair.level_sd_db / UNKNOWN_SD_DB),
        key: [`A guess, ± ${UNKNOWN_SD_DB} dB`, "sure", ramp],
      },
    };
    const pairAt = (id, otherId) => pairs.get(id)?.get(otherId);
    plot.show(matrix(lines.ordered, pairAt, views[name].colour, describe));
    patch(toggle, segments("Colour by", { share: "Share", certainty: "How sure" }, name, showAs));
    patch(key, rampLegend(...views[name].key));
  }

  function show(heard) {
    pairs = new Map(heard.map((line) => [line.id, new Map(line.disturbers.map((each) => [each.id, each]))]));
    mostShare = Math.max(0.01, ...heard.map((line) => line.disturbers[0]?.share ?? 0));
    showAs(shown);
  }

  return { element: h("div.pairs", {}, h("div.row", {}, toggle, key), plot.element), show };
}
