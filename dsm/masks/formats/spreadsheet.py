"""Breakpoints and per-tone spectra as CSV, one row for each line and tone."""

import csv
import io
import math
import unicodedata
from collections.abc import Iterable, Sequence

from dsm.errors import InputError
from dsm.parsing.delimited import find_table
from dsm.types import Direction

MASK_COLUMNS = ("line", "direction", "tone", "frequency_hz", "level_dbm_hz", "node_level_dbm_hz")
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
}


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


def read_csv(text: str, direction: Direction) -> tuple[dict[str, list[tuple[int, float]]], bool] | None:
    """Each line's (tone, dBm/Hz) points, and whether they are per-tone spectra; None for other text."""
    table = find_table(text, _READ_COLUMNS, lambda found: {"line", "tone"} < found - {"direction"})
    if table is None:
        return None
    is_per_tone = "level_dbm_hz" not in table.columns
    column = "psd_dbm_hz" if is_per_tone else "level_dbm_hz"
    points: dict[str, list[tuple[int, float]]] = {}
    for row in table.rows():
        stated = row.text("direction").lower() or direction
        if stated not in ("downstream", "upstream"):
            raise row.error("direction", "is neither downstream nor upstream")
        tone, level = row.large_number("tone", is_whole=True), row.small_number(column)
        if math.isnan(tone):
            raise row.error("tone", "is blank")
        if math.isnan(level) and not is_per_tone:
            raise row.error(column, "is blank, and a breakpoint needs a level")
        if stated == direction:
            points.setdefault(row.text("line"), []).append(
                (int(tone), -math.inf if math.isnan(level) else level)
            )
    if not points:
        raise InputError("direction", f"the table has no {direction} row")
    return points, is_per_tone
