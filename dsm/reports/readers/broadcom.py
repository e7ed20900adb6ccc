"""Broadcom's `xdslctl info --Hlog` and `--QLN`, or `--linediag1` (also `adsl` or `xdslcmd`)."""

import re
from dataclasses import dataclass, field

import numpy as np

from dsm.errors import InputError
from dsm.parsing.text import parse_number, quoted
from dsm.reports.bands import as_bands
from dsm.reports.decibels import measured_values
from dsm.reports.document import Document
from dsm.reports.draft import Draft
from dsm.reports.groups import GroupedTable
from dsm.reports.readers import broadcom_linediag
from dsm.reports.readers.console import console_text, last_value
from dsm.reports.report import DSL_TONE_SPACING_HZ, SHORT_DIRECTIONS, TITLES
from dsm.types import FloatArray

SIGN = re.compile(
    r"^[ \t]*+Tone +number[ \t]+\w[\w ]*$|ADSL driver and PHY status|Phase \(\w+\) Band Plan"
    r"|\(grouped by [0-9]+ tones?\)",
    re.I | re.M,
)
_HEADER = re.compile(r"[ \t]*Tone +number[ \t]+(\w[\w ]*)", re.IGNORECASE)
_ROW = re.compile(r"[ \t]*([0-9]{1,6})[ \t]+(\S+)[ \t]*(.*)")
_NUMBER_THEN_JUNK = re.compile(r"-?[0-9]+\.[0-9]{4}")
_TABLE_NAMES = {"hlog": "hlog", "qln": "qln", "snr": "snr", "bit allocation": "bits"}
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
# Beyond the mode's tones, these are no sign of stale rows.
_EMPTY_ROWS = (0, -96, -160)


@dataclass
class _Table:
    name: str
    header_row: int
    values: list[float] = field(default_factory=list)
    rows: list[int] = field(default_factory=list)


def read(document: Document) -> list[Draft]:
    text = console_text(document)
    lines = sorted({title[1] for title in broadcom_linediag.TITLE.finditer(text) if title[1]})
    if len(lines) > 1:
        # The two lines of a bonded pair. The status above the tables does not say whose it is.
        drafts = [Draft("broadcom", line, tone_spacing_hz=DSL_TONE_SPACING_HZ) for line in lines]
        for draft in drafts:
            broadcom_linediag.add_tables(draft, text, draft.line)
        return drafts
    draft = Draft("broadcom", tone_spacing_hz=DSL_TONE_SPACING_HZ)
    _read_state(text, draft)
    tables = _tables(text)
    latest = {table.name: table for table in tables}
    _refuse_cut_tables(latest, text)
    for table in tables:
        # An earlier table that was cut short is only a first try.
        if len(table.values) >= len(latest[table.name].values):
            draft.add_table(
                None, table.name, GroupedTable(_measured(table, draft), 1, f"row {table.header_row}")
            )
    if "grouped by" in text:
        broadcom_linediag.add_tables(draft, text, None)
    return [draft]


def _read_state(text: str, draft: Draft) -> None:
    if (state := last_value(text, "Status")) and not state.lower().startswith("showtime"):
        draft.down_state = f"status {quoted(state)}"
    draft.add_printed_figures(text, _FIGURES)
    for label in ("Mode", "(?:VDSL2|G.?fast) Profile"):
        draft.add_mode(last_value(text, label))
    if "not in VDSL modulation" in text:
        draft.add_mode("ADSL")
    draft.plan_command = "xdslctl info --show" + (" and --pbParams" if draft.mode.standard != "adsl2" else "")
    for label, direction in SHORT_DIRECTIONS.items():
        rows = re.findall(rf"^[ \t]*+{label.upper()}:[ \t]*(\(.*)", text, re.MULTILINE)
        plans = [as_bands(re.findall(r"\( *([0-9]{1,5}), *([0-9]{1,5}) *\)", row)) for row in rows[-2:]]
        if plans:
            # The plan of the discovery phase is printed first, and then the one in use.
            draft.discovery_plan[direction], draft.band_plan[direction] = plans[0], plans[-1]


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


def _measured(table: _Table, draft: Draft) -> FloatArray:
    """Rows beyond the mode's tones hold whatever was in memory, so they are not even checked."""
    # G.fast has a row for each tone of each direction.
    count = len(table.values) if draft.mode.standard == "gfast" else draft.mode.tone_count
    printed = np.array(table.values)
    if not np.isin(printed[count:], _EMPTY_ROWS).all():
        draft.warn(f"the tables have more rows than this mode's {count} tones; the rest is ignored")
    return measured_values(table.name, printed[:count], lambda tone: f"row {table.rows[tone]}")
