"""The dump of a Metanoia MT5311 SFP modem. Its bit table is not read: it holds what was left in memory."""

import re

import numpy as np

from dsm.errors import InputError
from dsm.parsing.text import quoted
from dsm.reports.bands import as_bands
from dsm.reports.document import Document
from dsm.reports.draft import Draft, check_line_count
from dsm.reports.groups import LARGEST_GROUP
from dsm.reports.readers.console import console_text, last_value, numbered_rows, numbers_in
from dsm.reports.report import DSL_TONE_SPACING_HZ, MOST_TONES, SHORT_DIRECTIONS, TITLES
from dsm.types import Direction, FloatArray

SIGN = re.compile(r"^[ \t]*+(?:SCStatusSegment\w+|Status \((?:Basic|Advance)\)) of Line", re.M)
_TITLE = re.compile(r"SCStatusSegment(\w+) of Line")
_NAMES = {"Log": "hlog", "Qln": "qln", "Snr": "snr"}
_ROW = re.compile(r"(DS|US|--): *([0-9]{1,5})(?: *- *([0-9]{1,5}))? *\| *(\S+\.[0-9]+)")
_WORD_BITS = 24
_FIGURES = (
    ("attainable_rate_bps", 1e3, "^xdsl2LineStatusAttainableRateDs : {downstream}"),
    ("attainable_rate_bps", 1e3, "^xdsl2LineStatusAttainableRateUs : {upstream}"),
    ("attainable_rate_bps", 1e3, r"^ Attainable Rate \| {upstream} {downstream}"),
    ("actual_rate_bps", 1e3, r"^ Actual Data Rate \| {downstream} \(DS\)"),
    ("actual_rate_bps", 1e3, r"^ Actual Data Rate \| {upstream} \(US\)"),
    # With retransmission, this is the rate that the attainable one compares with.
    ("actual_rate_bps", 1e3, r"^ Actual Ndr Data Rate \| {downstream} \(DS\)"),
    ("actual_rate_bps", 1e3, r"^ Actual Ndr Data Rate \| {upstream} \(US\)"),
    ("snr_margin_db", 0.1, r"^ SNR Margin \| {downstream} \(DS\)"),
    ("snr_margin_db", 0.1, r"^ SNR Margin \| {upstream} \(US\)"),
    ("power_dbm", 0.1, r"^ Transmit Power \| {upstream} {downstream}"),
)


def read(document: Document) -> list[Draft]:
    text = console_text(document)
    draft = Draft("metanoia", tone_spacing_hz=DSL_TONE_SPACING_HZ)
    if (state := last_value(text, r"Status \(Basic\) of Line [0-9]+")) and state.lower() != "showtime":
        draft.down_state = f"status {quoted(state)}"
    draft.add_mode(last_value(text, "Profile"))
    draft.add_printed_figures(re.sub(r"\b167[0-9]{5}\b", _signed, text), _FIGURES)
    for side, word in re.findall(r"^xdsl2LConfProfTargetSnrm([DU]s) *\|([0-9A-F]{6})", text, re.M):
        draft.add_figure(SHORT_DIRECTIONS[side.lower()], "target_margin_db", int(word, 16), 0.1)
    for label, direction in SHORT_DIRECTIONS.items():
        band = rf"^({label}[0-9]): *\w+\( *([0-9]{{1,5}})\) *- *\w+\( *([0-9]{{1,5}})\)"
        latest = {name: (first, last) for name, first, last in re.findall(band, text, re.I | re.M)}
        draft.band_plan[direction] = as_bands(latest.values())
    for name, where, by_direction in _tables(text):
        for direction, values in by_direction.items():
            draft.add_decibels(direction, name, values, 1, where)
    return [draft]


def _signed(word: re.Match[str]) -> str:
    """A negative number is printed as its two's complement."""
    return str(int(word[0]) - 2**_WORD_BITS)


def _tables(text: str) -> list[tuple[str, str, dict[Direction, FloatArray]]]:
    """(name, place, values by direction and tone) of each table. Rows count tones from 1."""
    tables: list[tuple[str, str, dict[Direction, FloatArray]]] = []
    name, end, ends_file = None, 0, False
    for where, row in numbered_rows(text):
        if title := _TITLE.match(row):
            name, end, ends_file = _NAMES.get(title[1]), 0, True
            if name:
                tables.append((name, where, {}))
                check_line_count(len(tables))
        elif name and row.startswith(("DS:", "US:", "--:")):
            entry = _ROW.fullmatch(row)
            first, last = (int(entry[2]) - 1, int(entry[3] or entry[2])) if entry else (0, 0)
            if not entry or not end <= first < last <= min(first + LARGEST_GROUP, MOST_TONES):
                cause = f"is not the next tones and their {TITLES[name]}; the dump is cut off or damaged"
                raise InputError(where, f"{quoted(row)} {cause}")
            end, ends_file = last, True
            if direction := SHORT_DIRECTIONS.get(entry[1].lower()):
                if direction not in tables[-1][2]:
                    tables[-1][2][direction] = np.full(MOST_TONES, np.nan)
                tables[-1][2][direction][first:last] = numbers_in([entry[4]], where)[0]
        elif not row.startswith("Tone No"):
            ends_file = False
    if name and ends_file:
        # Nothing marks a table's end but the text after it.
        raise InputError(tables[-1][1], f"the dump ends in its {TITLES[name]} table, so it is cut off")
    return tables
