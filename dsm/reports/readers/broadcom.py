"""Terminal captures of Broadcom's `xdslctl info --Hlog` and `--QLN` (also `adsl` or `xdslcmd`)."""

import re
from dataclasses import dataclass, field

import numpy as np

from dsm.errors import InputError
from dsm.parsing.text import parse_number, plain_minus, quoted, without_terminal_codes
from dsm.reports.decibels import measured_values
from dsm.reports.document import Document
from dsm.reports.draft import Draft
from dsm.reports.modes import Mode
from dsm.reports.report import (
    DSL_TONE_SPACING_HZ,
    GFAST_TONE_SPACING_HZ,
    MOST_TONES,
    TITLES,
    tone_ranges,
    tone_ranges_text,
)
from dsm.types import BoolArray, FloatArray

_HEADER = re.compile(r"[ \t]*Tone +number[ \t]+(\w[\w ]*)", re.IGNORECASE)
_ROW = re.compile(r"[ \t]*([0-9]{1,6})[ \t]+(\S+)[ \t]*(.*)")
_NUMBER_THEN_JUNK = re.compile(r"-?[0-9]+\.[0-9]{4}")
_TABLE_NAMES = {"hlog": "hlog", "qln": "qln", "snr": "snr", "bit allocation": "bits"}
_MODE_TONES = {"adsl2+": 512, "adsl2": 256, "g.dmt": 256, "t1.413": 256, "g.lite": 128}
_TABLE_SIZE_STEP = 256
_RATES = "Upstream rate = {upstream} Kbps, Downstream rate = {downstream} Kbps"
_FIGURES = (
    ("attainable_rate_bps", 1e3, f"^ Max: {_RATES}"),
    ("actual_rate_bps", 1e3, f"^ (?:Bearer|Path): 0, {_RATES}"),
    ("actual_rate_bps", 1e3, rf"^ Channel: \w+, {_RATES}"),
    # The attainable rate drifts from one command to the next; this one was printed beside the power.
    ("attainable_rate_bps", 1e3, "^ Attainable Net Data Rate: {upstream} kbps {downstream} kbps"),
    ("power_dbm", 1, "^ Actual Aggregate Tx Power: {upstream} dBm {downstream} dBm"),
    ("power_dbm", 1, r"^ Pwr \(dBm\): {downstream} {upstream}"),
    ("snr_margin_db", 1, r"^ SNR \(dB\): {downstream} {upstream}"),
)
# Upstream bands of Annex A and of band plan 998, for a capture that does not print its own.
_USUAL_UPSTREAM = ((0, 32), (860, 1215), (1962, 2791))


@dataclass
class _Table:
    name: str
    header_row: int
    values: list[float] = field(default_factory=list)
    rows: list[int] = field(default_factory=list)


def read(document: Document) -> list[Draft] | None:
    if not re.search(
        r"^[ \t]*Tone +number[ \t]+\w[\w ]*$|ADSL driver and PHY status", document.text, re.I | re.M
    ):
        return None
    text = plain_minus(without_terminal_codes(document.text))
    draft = Draft("broadcom", tone_spacing_hz=DSL_TONE_SPACING_HZ)
    _read_state(text, draft)
    draft.add_printed_figures(text, _FIGURES)
    for stated in re.findall(r"^[ \t]*(?:Mode|VDSL2 Profile):(.*)", text, re.MULTILINE):
        draft.mode = Mode.named_in(stated).completed_by(draft.mode)
    tables = _last_of_each(_tables(text), draft)
    _refuse_cut_tables(tables, text)
    size = max((len(table.values) for table in tables.values()), default=0)
    values = {name: _measured(table, size, draft) for name, table in tables.items()}
    if values:
        downstream, upstream = _directions(text, values, draft)
        for name, table in values.items():
            draft.tables["downstream", name] = np.where(downstream, table, np.nan)
            draft.tables["upstream", name] = np.where(upstream, table, np.nan)
    return [draft]


def _read_state(text: str, draft: Draft) -> None:
    states = re.findall(r"^[ \t]*Status:[ \t]*(\S.*)", text, re.MULTILINE)
    if states and not states[-1].lower().startswith("showtime"):
        draft.down_state = f"status {quoted(states[-1].strip())}"
    if modes := re.findall(r"^[ \t]*Mode:[ \t]*(\S+)", text, re.MULTILINE):
        draft.mode_tones = _MODE_TONES.get(modes[-1].lower(), MOST_TONES)
        if modes[-1].lower() == "g.fast":
            draft.tone_spacing_hz = GFAST_TONE_SPACING_HZ
    if re.search(r"^[ \t]*VDSL2 Profile:.*\b30a", text, re.MULTILINE):
        draft.tone_spacing_hz = 2 * DSL_TONE_SPACING_HZ


def _tables(text: str) -> list[_Table]:
    """Every table. Rows count up from tone 0, which tells them from other output between or within tables."""
    tables: list[_Table] = []
    table, follows_row = None, False
    for number, line in enumerate(text.split("\n"), 1):
        if header := _HEADER.match(line):
            name = _TABLE_NAMES.get(header[1].strip().lower())
            table, follows_row = _Table(name, number) if name else None, True
            tables += [table] if table else []
        elif table and line.strip():
            follows_row = _add_row(table, line, number, follows_row)
    return tables


def _add_row(table: _Table, line: str, number: int, follows_row: bool) -> bool:
    """Whether the line is the table's next row."""
    if not (row := _ROW.match(line)):
        return False
    tone, value = int(row[1]), parse_number(row[2])
    if value is None and (start := _NUMBER_THEN_JUNK.match(row[2])):
        value = float(start[0])
    is_whole_row = value is not None and not row[3]
    if tone == len(table.values) and (follows_row or is_whole_row):
        if value is None or parse_number(row[3] or "x") is not None:
            raise InputError(
                f"row {number}", f"{quoted(line.strip())} is not a tone and its {TITLES[table.name]}"
            )
        table.values.append(value)
        table.rows.append(number)
        return True
    is_complete = table.values and len(table.values) % _TABLE_SIZE_STEP == 0
    if is_whole_row and (follows_row or not is_complete or tone == len(table.values) + 1):
        cause = f"tone {tone} stands where the {TITLES[table.name]} table needs tone {len(table.values)}"
        raise InputError(f"row {number}", f"{cause}; rows were lost or damaged, so capture it again")
    return False


def _last_of_each(tables: list[_Table], draft: Draft) -> dict[str, _Table]:
    latest: dict[str, _Table] = {}
    for table in tables:
        if table.name in latest:
            draft.warn(f"there are several {TITLES[table.name]} tables; the last one is used")
        latest[table.name] = table
    return latest


def _refuse_cut_tables(tables: dict[str, _Table], text: str) -> None:
    sizes = [len(table.values) for table in tables.values()]
    lines = text.rstrip().split("\n")
    for table in tables.values():
        size = len(table.values)
        ends_file = (table.rows or [table.header_row])[-1] >= len(lines) - 1
        is_odd = size % _TABLE_SIZE_STEP != 0 and sizes.count(size) == 1
        is_short = size < max(sizes) and (ends_file or is_odd)
        has_cut_number = (
            size > 1
            and table.rows[-1] == len(lines)
            and not text.endswith("\n")
            and _decimals(lines[-1]) < _decimals(lines[-2])
        )
        if is_short or has_cut_number or (is_odd and ends_file and len(sizes) == 1):
            cause = (
                f"the {TITLES[table.name]} table is cut off after {size} rows; capture it again, to its end"
            )
            raise InputError(f"row {(table.rows or [table.header_row])[-1]}", cause)


def _decimals(line: str) -> int:
    return len(line.strip().partition(".")[2])


def _measured(table: _Table, size: int, draft: Draft) -> FloatArray:
    """Rows beyond the mode's tones hold whatever was in memory, so they are not even checked."""
    printed = np.full(size, np.nan)
    printed[: len(table.values)] = table.values
    if size > draft.mode_tones:
        draft.warn(
            f"the tables have more rows than this mode's {draft.mode_tones} tones; the rest is ignored"
        )
    return measured_values(table.name, printed[: draft.mode_tones], lambda tone: f"row {table.rows[tone]}")


def _directions(text: str, values: dict[str, FloatArray], draft: Draft) -> tuple[BoolArray, BoolArray]:
    """Which tones are downstream and which upstream: one table holds both."""
    size = len(next(iter(values.values())))
    has_hlog = ~np.isnan(values.get("hlog", np.full(size, np.nan)))
    downstream, upstream = (_printed_bands(text, label, size) for label in ("DS", "US"))
    if downstream.any() and draft.mode_tones == MOST_TONES:
        if (outside := has_hlog & ~downstream & ~upstream).any():
            draft.warn(
                f"tones outside the band plan are ignored: {tone_ranges_text(np.flatnonzero(outside))}"
            )
        return downstream, upstream & ~downstream
    upstream = np.zeros(size, bool)
    # A table that ends below every downstream band is an excerpt, and tells nothing of its direction.
    for first, last in tone_ranges(np.flatnonzero(has_hlog)) if size > _USUAL_UPSTREAM[0][1] + 1 else ():
        upstream[first : last + 1] = any(low <= first and last <= high for low, high in _USUAL_UPSTREAM)
    if upstream.any():
        tones = tone_ranges_text(np.flatnonzero(upstream))
        draft.warn(f"with no band plan (info --pbParams) in the capture, tones {tones} are taken as upstream")
    return ~upstream, upstream


def _printed_bands(text: str, label: str, size: int) -> BoolArray:
    inside = np.zeros(size, bool)
    for bands in re.findall(rf"^[ \t]*{label}:[ \t]*(\(.*)", text, re.MULTILINE):
        for first, last in re.findall(r"\( *([0-9]{1,5}), *([0-9]{1,5}) *\)", bands):
            inside[int(first) : int(last) + 1] = True
    return inside
