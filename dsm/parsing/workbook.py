"""The sheets of an .xlsx workbook, as tab-separated text."""

import csv
import io
import re
import warnings
import zipfile
from collections.abc import Iterable, Mapping
from datetime import date, time
from typing import Any

from dsm.errors import InputError
from dsm.parsing.allowance import spend
from dsm.parsing.delimited import MOST_TITLE_ROWS, column_key

# openpyxl holds a workbook's texts and styles in memory, at several times their size.
MOST_WORKBOOK_BYTES = 2**26
_MOST_CELLS = 2_000_000
_BYTES_PER_CELL = 64
# A formula with no value after it. One whose value is an empty text has the type "str".
_UNCALCULATED = re.compile(rb'<c (?![^<>]*t="str")[^<>]*+><f[^<]*+(?:</f>)?(?:<v ?/>|<v></v>)?</c>')
_LOOKS_GROUPED = re.compile(r"[0-9]{1,3}\.[0-9]{3}")
# A column under such a title holds names, whose digits must stay as the sheet shows them.
_TITLE_OF_NAMES = re.compile(r"(?:report)?(?:line|binder|bundle|vectorgroup)(?:id|name)?|id")
_LONGEST_TITLE = 40
_PADDED_FORMAT = re.compile("0{2,40}")


def read_sheets(parts: Mapping[str, bytes], most_bytes: int) -> list[tuple[str, bytes]]:
    """(title, text) of each visible sheet with something in it. Row n of a sheet is row n of its text."""
    import openpyxl

    for name, part in parts.items():
        if "worksheets/" in name and _UNCALCULATED.search(part):
            cause = (
                "is a workbook with formulas that were never calculated; open it in a spreadsheet and save it"
            )
            raise InputError("file", cause)
    # Packed anew, as openpyxl would unpack a part to its end whatever size the archive states.
    with zipfile.ZipFile(packed := io.BytesIO(), "w") as archive:
        for name, part in parts.items():
            archive.writestr(zipfile.ZipInfo(name), part)
    try:
        with warnings.catch_warnings(action="ignore"):
            book = openpyxl.load_workbook(packed, read_only=True, data_only=True, keep_links=False)
            visible = [sheet for sheet in book.worksheets if sheet.sheet_state == "visible"]
            rows_of_sheet = _within_limits(visible, most_bytes)
    except (InputError, MemoryError):
        raise
    # openpyxl passes on whatever a damaged part makes its parsers raise.
    except Exception as error:
        cause = f"is a workbook that cannot be read ({str(error)[:80]}); save it as CSV"
        raise InputError("file", cause) from error
    if not (sheets := [(title, _as_text(rows)) for title, rows in rows_of_sheet if any(rows)]):
        raise InputError("file", "is an empty workbook")
    return sheets


def _within_limits(sheets: Iterable[Any], most_bytes: int) -> list[tuple[str, list[list[str]]]]:
    """A few bytes can stand for a million empty cells, or for one long text in each."""
    cell_count = byte_count = 0
    found = []
    for sheet in sheets:
        # The size that a sheet states of itself is often wrong.
        sheet.reset_dimensions()
        rows: list[list[str]] = []
        width = 1
        name_columns: set[int] = set()
        for cells in sheet.iter_rows():
            rows.append(row := [_text(cell, at, at in name_columns) for at, cell in enumerate(cells)])
            if len(rows) <= MOST_TITLE_ROWS:
                name_columns.update(at for at, text in enumerate(row) if _is_title_of_names(text))
            spend(sum(map(len, row)) + _BYTES_PER_CELL * (len(row) + 1))
            width, byte_count = max(width, len(row)), byte_count + sum(map(len, row))
            if cell_count + width * len(rows) > _MOST_CELLS or byte_count > most_bytes:
                cause = f"is a workbook beyond the limit of {_MOST_CELLS:,} cells or {most_bytes:,} bytes"
                raise InputError("file", f"{cause}; split it, or save it as CSV")
            while row and not row[-1]:
                row.pop()
        cell_count += width * len(rows)
        found.append((sheet.title, rows))
    return found


def _is_title_of_names(text: str) -> bool:
    return 0 < len(text) <= _LONGEST_TITLE and bool(_TITLE_OF_NAMES.fullmatch(column_key(text)))


def _text(cell: Any, column: int, is_name: bool) -> str:
    value = cell.value
    if value is None:
        return ""
    if isinstance(value, float):
        text = f"{value:.15g}"
        # As text, 123.456 could also be 123456. The first column holds names, with or without a title.
        return text + "0" * bool(column and not is_name and _LOOKS_GROUPED.fullmatch(text))
    if isinstance(value, date | time):
        return value.isoformat()
    if is_name and type(value) is int and _PADDED_FORMAT.fullmatch(cell.number_format):
        return str(value).zfill(len(cell.number_format))
    return " ".join(str(value).splitlines())


def _as_text(rows: list[list[str]]) -> bytes:
    width = max(map(len, rows))
    if width == 1:
        # A capture that was pasted into a sheet.
        return "".join(f"{''.join(row)}\n" for row in rows).encode(errors="replace")
    text = io.StringIO()
    filled = (row + [""] * (width - len(row)) if row else [] for row in rows)
    csv.writer(text, delimiter="\t", lineterminator="\n").writerows(filled)
    return text.getvalue().encode(errors="replace")
