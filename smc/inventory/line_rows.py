"""The columns of a line list, and the line that one row states."""

import math
import re
from collections.abc import Collection
from typing import Any

from pydantic import ValidationError

from api_schemas.binders import LineSpec
from api_schemas.field_errors import field_errors, first_faults
from dsm.errors import InputError
from dsm.parsing.delimited import Row
from dsm.parsing.text import is_blank, parse_number, plain_minus, quoted
from dsm.reports.report import DIRECTIONS

_METRES = {"m": 1.0, "km": 1000.0, "ft": 0.3048}
_TEXTS = ("cable", "report", "report_line", "vector_group")
_NUMBERS = ("weight", "power_dbm", "noise_margin_db", "psd_dbm_hz", "vce_port_index")
_FLAGS = ("unmanaged", "qln_includes_crosstalk")
_LISTS = ("sections", "notches_khz")
_DISTANCES = [f"{name}_{unit}" for name in ("length", "start") for unit in _METRES]
# By column: the line's field, the direction if the title has one, and bit/s in its unit.
RATE_COLUMNS = {
    "_".join(filter(None, words)): (f"{name}_bps", side, scale)
    for name in ("tier", "min_rate")
    for unit, scale in (("bps", 1.0), ("mbps", 1e6))
    for side in (*DIRECTIONS, None)
    for words in ((name, unit, side), (name, side, unit))
}
COLUMNS = ("id", *_DISTANCES, *_TEXTS, *_NUMBERS, *_FLAGS, *RATE_COLUMNS, "profile", "direction", *_LISTS)
# Of a converted value, so that 1.1 km equals the 1100 m that were stored.
_DECIMALS = 6


def line_fields(row: Row, side: str) -> dict[str, Any]:
    """Those with a value, but for the profile. `side` is the direction of a rate whose title has none."""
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
        line[f"{name}_m"] = number if unit == "m" else round(number * _METRES[unit], _DECIMALS)
    for column in (column for column in RATE_COLUMNS if column in given):
        name, own_side, scale = RATE_COLUMNS[column]
        if (own_side or side) in line.setdefault(name, {}):
            raise row.error(column, f"gives the {own_side or side} {name} a second time")
        rate_bps = (
            row.large_number(column) if scale == 1 else round(row.small_number(column) * scale, _DECIMALS)
        )
        if rate_bps:
            line[name][own_side or side] = rate_bps
    if "sections" in given:
        pairs = _pairs(row, "sections", ":", "26awg:300 24awg:600")
        line["sections"] = [{"cable": cable, "length_m": _number(row, "sections", m)} for cable, m in pairs]
    if "notches_khz" in given:
        pairs = _pairs(row, "notches_khz", "-", "1810-2000 3500-3800")
        line["notches_khz"] = [[_number(row, "notches_khz", edge) for edge in pair] for pair in pairs]
    return line


def fields_with_columns(columns: Collection[str | None], side: str) -> set[str]:
    """The fields that a list can give a value. A rate's is named like `tier_bps.upstream`."""
    plain = {column for column in (*_TEXTS, *_NUMBERS, *_FLAGS, *_LISTS, "profile") if column in columns}
    distances = {f"{column.split('_')[0]}_m" for column in _DISTANCES if column in columns}
    rates = (RATE_COLUMNS[column] for column in RATE_COLUMNS if column in columns)
    return plain | distances | {f"{name}.{own_side or side}" for name, own_side, _ in rates}


def checked_line(row: Row, fields: dict[str, Any], model: type[LineSpec] = LineSpec) -> LineSpec:
    try:
        return model.model_validate(fields)
    except ValidationError as error:
        fault = field_errors(first_faults(error))[0]
        raise InputError(f"row {row.number}, {fault.field}", fault.cause) from error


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
