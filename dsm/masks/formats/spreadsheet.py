"""Breakpoints and per-tone spectra as CSV, one row for each line and tone."""

import csv
import io
import math
import re
import unicodedata
from collections.abc import Iterable, Sequence
from dataclasses import dataclass, field
from typing import Any

from dsm.errors import InputError
from dsm.masks.settings import BackoffBand, ToneRange
from dsm.parsing.delimited import Row, column_key, find_table
from dsm.types import Direction

MASK_COLUMNS = ("line", "direction", "tone", "frequency_hz", "level_dbm_hz", "node_level_dbm_hz")
SETTING_COLUMNS = ("backoff", "backoff_bands", "electrical_length_db", "silenced_tones", "power_cap_dbm")
SPECTRUM_COLUMNS = ("line", "direction", "tone", "frequency_hz", "psd_dbm_hz", "bits")

_FORMULA_STARTS = ("=", "+", "-", "@", "'")
_READ_COLUMNS = {
    "line": "line",
    "lineid": "line",
    "direction": "direction",
    "tone": "tone",
    "subcarrier": "tone",
    "leveldbmhz": "level_dbm_hz",
    "psddbmhz": "psd_dbm_hz",
} | {column_key(column): column for column in SETTING_COLUMNS}
# Two dots, since a spreadsheet makes a date of 6-31.
_RUN = r"([0-9]{1,5})\.\.([0-9]{1,5})"
_DECIMAL = r"([0-9]{1,3}(?:\.[0-9]+)?)"


@dataclass(frozen=True)
class LineRows:
    """One line's (tone, dBm/Hz) points, and its other settings in the shape that a result has them."""

    points: list[tuple[int, float]] = field(default_factory=list)
    settings: dict[str, Any] = field(default_factory=dict)


def as_text(name: str) -> str:
    """A name that no spreadsheet takes for a formula."""
    is_risky = unicodedata.normalize("NFKC", name).lstrip().startswith(_FORMULA_STARTS)
    return f"'{name}" if is_risky else name


def write_csv(columns: Sequence[str], rows: Iterable[Sequence[object]]) -> bytes:
    table = io.StringIO()
    writer = csv.writer(table)
    writer.writerow(columns)
    writer.writerows([as_text(cell) if isinstance(cell, str) else cell for cell in row] for row in rows)
    text = table.getvalue()
    # Without a byte-order mark Excel misreads letters beyond ASCII.
    return text.encode("ascii" if text.isascii() else "utf-8-sig")


def runs_cell(runs: Iterable[ToneRange]) -> str:
    return " ".join(f"{first}..{last}" for first, last in runs)


def bands_cell(bands: Iterable[BackoffBand]) -> str:
    return " ".join(f"{b.first_tone}..{b.last_tone}/{b.a_dbm_hz:g}/{b.b_dbm_hz:g}" for b in bands)


def read_csv(text: str, direction: Direction) -> tuple[dict[str, LineRows], bool] | None:
    """Each line's rows, and whether they are per-tone spectra; None for other text."""
    levels = {"level_dbm_hz", "psd_dbm_hz"}
    table = find_table(text, _READ_COLUMNS, lambda found: {"line", "tone"} < found and bool(levels & found))
    if table is None:
        return None
    is_per_tone = "level_dbm_hz" not in table.columns
    column = "psd_dbm_hz" if is_per_tone else "level_dbm_hz"
    lines: dict[str, LineRows] = {}
    # The export of a plan that changes nothing is its header alone.
    may_be_empty = "backoff" in table.columns
    for row in table.rows():
        may_be_empty = False
        stated = row.text("direction").lower() or direction
        if stated not in ("downstream", "upstream"):
            raise row.error("direction", "is neither downstream nor upstream")
        tone, level = row.large_number("tone", is_whole=True), row.small_number(column)
        settings = {} if is_per_tone else _settings(row)
        has_point = not (settings and math.isnan(tone) and math.isnan(level))
        if has_point and math.isnan(tone):
            raise row.error("tone", "is blank")
        if has_point and math.isnan(level) and not is_per_tone:
            raise row.error(column, "is blank, and a breakpoint needs a level")
        if stated != direction:
            continue
        line = lines.setdefault(row.text("line"), LineRows())
        if has_point:
            line.points.append((int(tone), -math.inf if math.isnan(level) else level))
        for key, value in settings.items():
            if line.settings.setdefault(key, value) != value:
                raise row.error(key, "does not agree with an earlier row of this line")
    if not lines and not may_be_empty:
        raise InputError("direction", f"the table has no {direction} row")
    return lines, is_per_tone


def _settings(row: Row) -> dict[str, Any]:
    settings: dict[str, Any] = {}
    bands = _parts(row, "backoff_bands", f"{_RUN}/{_DECIMAL}/{_DECIMAL}", "870..1205/47.3/21.14")
    if mode := row.text("backoff").lower() or ("tuned" if bands else ""):
        length_db = row.small_number("electrical_length_db")
        names = ("first_tone", "last_tone", "a_dbm_hz", "b_dbm_hz")
        settings["backoff"] = {
            "mode": mode,
            "bands": [dict(zip(names, band, strict=True)) for band in bands],
            "electrical_length_db": None if math.isnan(length_db) else length_db,
        }
    if runs := _parts(row, "silenced_tones", _RUN, "900..950"):
        settings["silenced_tones"] = runs
    if not math.isnan(cap_dbm := row.small_number("power_cap_dbm")):
        settings["power_cap_dbm"] = cap_dbm
    return settings


def _parts(row: Row, column: str, pattern: str, example: str) -> list[tuple[str, ...]]:
    found = [re.fullmatch(pattern, part) for part in row.text(column).split()]
    if not all(found):
        raise row.error(column, f"is not a list like {example}, parted by spaces")
    return [each.groups() for each in found if each]
