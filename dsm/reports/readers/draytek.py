"""A DrayTek Vigor's `adsl status hlog`, `qln`, `snr` and `bandinfo`, `adsl showbins` and `adsl status`."""

import re
from dataclasses import dataclass

import numpy as np

from dsm.errors import InputError
from dsm.parsing.text import quoted
from dsm.reports.bands import as_bands
from dsm.reports.document import Document
from dsm.reports.draft import Draft
from dsm.reports.groups import parse_group_size
from dsm.reports.readers.console import IndexedRows, console_text, numbered_rows
from dsm.reports.report import DSL_TONE_SPACING_HZ, MOST_TONES, SHORT_DIRECTIONS, TITLES
from dsm.types import Direction, FloatArray

SIGN = re.compile(r"^[ \t]*+(?:bin= *[0-9]+ *:|NumData *:|Running Mode *:.{0,40}State *:)|Limits=\[", re.M)
_COMMAND = re.compile(r"\b[av]dsl +(?:status +(hlog|qln|snr)|(showbins)( +up)?|\w+)", re.I)
_HEADER = re.compile(r"(GroupSize|NumData)[^:]{0,30}:\s*([0-9]{1,5})\s+([0-9]{1,5})")
_ROW = re.compile(r"bin= *([0-9]{1,5}) *:(.*)")
_BAND = re.compile(r"Limits=\[ *([0-9]{1,5}) *- *([0-9]{1,5}) *\]")
# Tone, SNR, gain and bits, four times to a row.
_BIN = re.compile(r"\s*([0-9]{1,4})\s+\S+\s+\S+\s+([0-9]{1,2})\s*")
_QLN_MARK = -150
# No Hlog lies below this, and hardly any QLN above it.
_HLOG_OR_QLN_DB = -96.5
_FIGURES = (
    ("actual_rate_bps", 1, "DS Actual Rate : {downstream}"),
    ("actual_rate_bps", 1, "US Actual Rate : {upstream}"),
    ("attainable_rate_bps", 1, "DS Attainable Rate : {downstream}"),
    ("attainable_rate_bps", 1, "US Attainable Rate : {upstream}"),
    ("snr_margin_db", 1, "Cur SNR Margin : {downstream}"),
    ("snr_margin_db", 1, "Far SNR Margin : {upstream}"),
    # The label says PSD, but the number is the power.
    ("power_dbm", 1, "DS actual PSD : {downstream}"),
    ("power_dbm", 1, "US actual PSD : {upstream}"),
)


@dataclass
class _Table:
    name: str | None
    direction: Direction
    header: dict[str, str]
    rows: IndexedRows


def read(document: Document) -> list[Draft]:
    text = console_text(document)
    draft = Draft("draytek", tone_spacing_hz=DSL_TONE_SPACING_HZ, may_swap_power=True)
    for mode, state in re.findall(r"Running Mode *:(.{0,40}?)State *: *(\S.{0,30})", text)[-1:]:
        draft.add_mode(mode)
        draft.down_state = None if "SHOWTIME" in state.upper() else f"state {quoted(state.strip())}"
    # Tenths are printed as a number of their own, with its own sign: "-4.-5" or "12. 5".
    mended = re.sub(r"(?<![0-9])(-?)([0-9]{1,3})\. ?(-?) ?([0-9]) {0,4}dB", _mended_decimal, text)
    draft.add_printed_figures(mended, _FIGURES)
    for table in _tables(text, draft):
        where = table.rows.where
        count = int(table.header.get("NumData", 0))
        # The last row is printed whole, whatever the count.
        values = table.rows.values(count)[: count or None]
        name = table.name or _name_by_values(values, where)
        if name == "qln":
            values[values == _QLN_MARK] = np.nan
        if name:
            size = parse_group_size(table.header.get("GroupSize"), where)
            draft.add_decibels(table.direction, name, values, size, where)
    return [draft]


def _mended_decimal(found: re.Match[str]) -> str:
    return f"{found[1] or found[3]}{found[2]}.{found[4]} dB"


def _tables(text: str, draft: Draft) -> list[_Table]:
    """The tables of Hlog, QLN and SNR. Bands and bits go straight into the draft."""
    tables: list[_Table] = []
    name: str | None = None
    side: Direction | None = None
    bits: FloatArray | None = None
    bit_tables: dict[Direction, FloatArray] = {}
    header: dict[str, tuple[str, str]] = {}
    is_open = False
    for where, row in numbered_rows(text):
        if values := _ROW.match(row):
            if side is None:
                raise InputError(where, "stands under neither US: nor DS:; capture the whole output")
            if not is_open:
                stated = {key: both[side == "downstream"] for key, both in header.items()}
                tables.append(_Table(name, side, stated, IndexedRows(TITLES.get(name or "", "last"), where)))
            # Each value ends in a comma, so text after the last comma was cut.
            tables[-1].rows.add(int(values[1]), values[2].split(",")[:-1], where)
            is_open = True
        elif command := _COMMAND.search(row):
            name, side, header, is_open = command[1] and command[1].lower(), None, {}, False
            bits = np.full(MOST_TONES, np.nan) if command[2] else None
            if bits is not None:
                bit_tables["upstream" if command[3] else "downstream"] = bits
        elif stated_row := _HEADER.match(row):
            if stated_row[1] in header:
                # Another command's output, without the command.
                name, header = None, {}
            header[stated_row[1]] = stated_row[2], stated_row[3]
        elif bits is not None and "*" in row:
            for found in filter(None, map(_BIN.fullmatch, row.split("*"))):
                bits[min(int(found[1]), MOST_TONES - 1)] = int(found[2])
        else:
            if row[:3] in ("US:", "DS:"):
                side, is_open = SHORT_DIRECTIONS[row[:2].lower()], False
            if side and (bands := _BAND.findall(row)):
                draft.band_plan[side] = as_bands([*draft.band_plan.get(side, ()), *bands])
    for direction, table in bit_tables.items():
        last = np.flatnonzero(table > 0).max(initial=0)
        draft.add_decibels(direction, "bits", table[: last + 1], 1, "adsl showbins")
    return tables


def _name_by_values(values: FloatArray, where: str) -> str | None:
    """For output that was saved without its command. None for a table with no value."""
    known = values[~np.isin(values, (_QLN_MARK, -96.3, -32.5, -32, 0)) & ~np.isnan(values)]
    if not known.size:
        return None
    if np.median(known) < _HLOG_OR_QLN_DB:
        return "qln"
    if np.median(known) > 0:
        return "snr"
    if (values == -96.3).any():
        return "hlog"
    raise InputError(
        where, "could be Hlog or SNR; keep the command, such as adsl status hlog, in the capture"
    )
