// What each line hears, and how sure that is, as a binder's page and a result show it.

import { h } from "../core/dom.js";
import { fixed, percent, signed } from "../core/format.js";
import { lineColumn } from "./line_table.js";
import { badge, name, table } from "./parts.js";

// The most standard deviation that each word stands for. With nothing known it is about 6 dB.
const CERTAINTIES = [
  { mostDb: 2, word: "sure", tone: "good" },
  { mostDb: 4.5, word: "rough", tone: "info" },
  { mostDb: Infinity, word: "a guess" },
];
const RANKS = ["Loudest", "Second", "Third"];

export const certainty = ({ level_sd_db: sdDb }) =>
  sdDb === null ? { word: "measured", tone: "good" } : CERTAINTIES.find(({ mostDb }) => sdDb <= mostDb);

export const coupling = ({ level_db: levelDb, level_sd_db: sdDb }) =>
  levelDb === null ? "Measured" : `${signed(levelDb, 1)} ± ${fixed(sdDb, 1)} dB`;

const certaintyBadge = (disturber) => badge(certainty(disturber).word, certainty(disturber).tone);

/** Each line's three loudest, or all that the chosen line hears. `order` is from `sortOrder`. */
export function disturberTable(heard, lines, order) {
  const chosen = heard.find((line) => line.id === lines.chosen);
  return h("div.disturbers", {}, chosen ? oneLine(chosen, lines, order) : everyLine(heard, lines, order));
}

function everyLine(heard, lines, order) {
  const notes = (line) => !line.has_evidence && h("small.muted", {}, "no evidence");
  const entry = (disturber) =>
    disturber &&
    h(
      "div.row",
      { title: coupling(disturber) },
      h("span", {}, name(disturber.id), " ", h("strong", {}, percent(disturber.share))),
      certaintyBadge(disturber),
    );
  const ranks = RANKS.slice(0, heard[0].disturbers.length).map((title, rank) => ({
    title,
    cell: (line) => entry(line.disturbers[rank]),
    sortBy: (line) => line.disturbers[rank]?.share,
    kind: rank > 0 && "wide-only",
  }));
  const noise = {
    title: "Own noise",
    cell: (line) => percent(line.noise_share),
    sortBy: (line) => line.noise_share,
    kind: "number",
  };
  return table([lineColumn(lines, notes), ...ranks, noise], heard, { capped: true, order });
}

function oneLine(line, lines, order) {
  const noise = { share: line.noise_share };
  const bar = ({ id, share }) =>
    h("i", { style: { "--share": `${100 * share}%`, "--colour": lines.colour(id) } });
  const known = (cell) => (row) => row !== noise && cell(row);
  const sdDb = (row) => (row === noise ? null : (row.level_sd_db ?? 0));
  const columns = [
    {
      title: [name(line.id), " hears"],
      cell: (row) => (row === noise ? "Own noise" : lines.label(row.id)),
      rank: "id",
      sortBy: (row) => row.id,
      rising: true,
    },
    { title: "", cell: (row) => h("div.bars", {}, bar(row)), kind: "fill wide-only" },
    { title: "Share", cell: (row) => percent(row.share), sortBy: (row) => row.share, kind: "number" },
    { title: "Against the worst case", cell: known(coupling), sortBy: (row) => row.level_db, kind: "number" },
    { title: "How sure", cell: known(certaintyBadge), sortBy: sdDb, rising: true },
  ];
  const rows = [...line.disturbers, noise].sort((a, b) => b.share - a.share);
  return table(columns, rows, { capped: true, order });
}
