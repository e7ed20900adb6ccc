"""A binder's lines as CSV or in a workbook, one to a row."""

import math
import re
from collections import Counter
from collections.abc import Callable
from contextlib import suppress
from dataclasses import replace
from difflib import get_close_matches
from itertools import islice
from typing import Any

from pydantic import ValidationError

from api_schemas.binders import LineFile
from api_schemas.field_errors import field_errors, first_faults
from dsm.errors import InputError
from dsm.parsing.archive import File, within_file
from dsm.parsing.delimited import Row, Table, column_key, find_table
from dsm.parsing.text import (
    decode,
    is_blank,
    is_legacy_encoded,
    listed,
    looks_western,
    parse_number,
    plain_minus,
    quoted,
)
from dsm.reports.report import DIRECTIONS

MOST_LINES = 1000
_METRES = {"m": 1.0, "km": 1000.0, "ft": 0.3048}
_TEXTS = ("cable", "report", "report_line", "vector_group")
_NUMBERS = ("weight", "power_dbm", "noise_margin_db", "psd_dbm_hz", "vce_port_index")
_FLAGS = ("unmanaged", "qln_includes_crosstalk")
_BINDER_COLUMNS = ("profile", "direction")
_DISTANCES = [f"{name}_{unit}" for name in ("length", "start") for unit in _METRES]
# By column: the line's field, the direction if the title has one, and bit/s in its unit.
_RATES = {
    "_".join(filter(None, words)): (f"{name}_bps", side, scale)
    for name in ("tier", "min_rate")
    for unit, scale in (("bps", 1.0), ("mbps", 1e6))
    for side in (*DIRECTIONS, None)
    for words in ((name, unit, side), (name, side, unit))
}
_COLUMNS = (
    "id",
    *_DISTANCES,
    *_TEXTS,
    *_NUMBERS,
    *_FLAGS,
    *_RATES,
    *_BINDER_COLUMNS,
    "sections",
    "notches_khz",
)
_OTHER_TITLES = {"line": "id", "lineid": "id", "length": "length_m", "start": "start_m", "gauge": "cable"}
_NAMES = {column_key(name): name for name in _COLUMNS} | _OTHER_TITLES
_TOTALS = ("total", "totals", "grand total", "sum", "summe", "gesamt", "average")
_BINDER_TITLES = ("binder", "binderid", "bindername", "bundle")

# Is told what an upload holds that is not read.
Warn = Callable[[str], object]


def check_most_lines(count: int, most_lines: int) -> None:
    """`most_lines` is the service's setting, if it is below what any binder holds."""
    if count > min(most_lines, MOST_LINES):
        limit = f"{most_lines} (SMC_MAX_LINES)" if most_lines < MOST_LINES else f"{MOST_LINES:,} in a binder"
        raise InputError("lines", f"there are more than the limit of {limit}")


def read_line_list(files: list[File], warn: Warn, most_lines: int = MOST_LINES) -> dict[str, Any]:
    """A binder's fields: its lines, and its profile and direction if there are columns for them.

    Of several files, such as a workbook's sheets, the first with a line list is read.
    """
    for file in files:
        with within_file(file.label):
            table = find_table(
                decode(file.data, "lines"), _NAMES, lambda names: "id" in names and len(names) > 1
            )
            if table is None:
                continue
            fields = _read_table(table, is_legacy_encoded(file.data), warn, most_lines)
        if others := [other.name for other in files if other is not file]:
            warn(f"the lines are those of {quoted(file.name)}; not read: {listed(others)}")
        return fields
    cause = "is neither a binder in JSON nor a line list in CSV or .xlsx with columns such as id and length_m"
    raise InputError("file", cause)


def _read_table(table: Table, is_code_page: bool, warn: Warn, most_lines: int) -> dict[str, Any]:
    _refuse_misspelt_titles(table)
    rows = list(islice(table.rows(), MOST_LINES + 1))
    check_most_lines(len(rows), most_lines)
    if not rows:
        raise InputError("lines", "the list has a header but no rows")
    if table.unknown_titles:
        warn(f"columns that are ignored: {', '.join(map(quoted, table.unknown_titles))}")
    if len(binders := _binders_named(table)) > 1:
        advice = "upload each binder's lines on their own"
        cause = f"the list names {len(binders)} binders ({listed(binders)}), but all its lines go into one"
        warn(f"{cause}; {advice}")
    _check_ids(rows, is_code_page)
    fields: dict[str, Any] = {}
    for row in (row for row in rows if row.text("direction")):
        if fields.setdefault("direction", row.text("direction").lower()) != row.text("direction").lower():
            raise row.error("direction", f"differs from {quoted(fields['direction'])} above; a list has one")
    profiles = Counter(row.text("profile").lower() for row in rows)
    if named := [name for name, _ in profiles.most_common() if name]:
        fields["profile"] = named[0]
    side = fields.get("direction", "downstream")
    return fields | {"lines": [_line(row, side, has_own_profile=len(profiles) > 1) for row in rows]}


def _binders_named(table: Table) -> list[str]:
    titles = [title for title in table.unknown_titles if column_key(title) in _BINDER_TITLES]
    if not titles:
        return []
    columns = list(table.columns)
    columns[table.titles.index(titles[0])] = "binder"
    # A row may end before a column that is not read.
    with suppress(InputError):
        return list(
            dict.fromkeys(
                filter(None, (row.text("binder") for row in replace(table, columns=columns).rows()))
            )
        )
    return []


def _refuse_misspelt_titles(table: Table) -> None:
    """Other columns, such as an address or other rates, are the user's own business."""
    absent = [key for key, name in _NAMES.items() if name not in table.columns and name not in _RATES]
    for title in table.unknown_titles:
        for key in get_close_matches(column_key(title), absent, 1, 0.85):
            cause = f"the column {quoted(title)} is not known; is it meant to be {_NAMES[key]}?"
            raise InputError(f"row {table.header_number}", cause)


def _check_ids(rows: list[Row], is_code_page: bool) -> None:
    if rows[-1].text("id").lower().rstrip(":") in _TOTALS:
        raise rows[-1].error("id", "looks like a spreadsheet's row of totals, not a line; remove it")
    first_rows: dict[str, Row] = {}
    for row in rows:
        if not row.text("id"):
            raise row.error("id", "is empty; every line needs an id")
        if (first := first_rows.setdefault(row.text("id"), row)) is not row:
            raise row.error("id", f"is also in row {first.number}")
        if is_code_page and not looks_western(row.text("id")):
            raise row.error("id", "is in a code page that the file does not name; save it as UTF-8")


def _line(row: Row, side: str, *, has_own_profile: bool) -> dict[str, Any]:
    """`side` is the direction of a rate whose title names none."""
    given = {column for column, cell in row.cells.items() if not is_blank(cell)}
    line: dict[str, Any] = {"id": row.text("id")}
    line |= {column: row.text(column) for column in _TEXTS if column in given}
    line |= {column: row.small_number(column) for column in _NUMBERS if column in given}
    line |= {column: row.flag(column) for column in _FLAGS if column in given}
    for column in (column for column in _DISTANCES if column in given):
        name, unit = column.split("_")
        if f"{name}_m" in line:
            raise row.error(column, f"gives the {name} a second time, in another unit")
        number = row.small_number(column) if unit == "km" else row.large_number(column)
        line[f"{name}_m"] = number * _METRES[unit]
    if has_own_profile and "profile" in given:
        line["profile"] = row.text("profile")
    for column in (column for column in _RATES if column in given):
        name, own_side, scale = _RATES[column]
        if (own_side or side) in line.setdefault(name, {}):
            raise row.error(column, f"gives the {own_side or side} {name} a second time")
        rate_bps = row.large_number(column) if scale == 1 else row.small_number(column) * scale
        if rate_bps:
            line[name][own_side or side] = rate_bps
    if "sections" in given:
        pairs = _pairs(row, "sections", ":", "26awg:300 24awg:600")
        line["sections"] = [{"cable": cable, "length_m": _number(row, "sections", m)} for cable, m in pairs]
    if "notches_khz" in given:
        pairs = _pairs(row, "notches_khz", "-", "1810-2000 3500-3800")
        line["notches_khz"] = [[_number(row, "notches_khz", edge) for edge in pair] for pair in pairs]
    try:
        LineFile.model_validate(line)
    except ValidationError as error:
        fault = field_errors(first_faults(error))[0]
        raise InputError(f"row {row.number}, {fault.field}", fault.cause) from error
    return line


def _pairs(row: Row, column: str, mark: str, example: str) -> list[list[str]]:
    pairs = [item.split(mark) for item in plain_minus(row.text(column)).split()]
    if any(len(pair) != 2 for pair in pairs):
        raise row.error(column, f"is not a list such as {example}")
    return pairs


def _number(row: Row, column: str, text: str) -> float:
    number = parse_number(text)
    if number is None or math.isnan(number) or re.search(",[0-9]{3}$", text):
        raise row.error(column, f"holds {quoted(text)}, which is not a plain number")
    return number
