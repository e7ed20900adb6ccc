"""An inventory: a line list with a `binder` column, whose rows may stand in any order."""

import re
from collections.abc import Mapping
from dataclasses import dataclass, replace
from typing import Self

from pydantic import TypeAdapter, ValidationError

from api_schemas.binders import MOST_LINES, BinderId
from api_schemas.field_errors import field_errors, first_faults
from dsm.errors import InputError
from dsm.parsing.allowance import spend
from dsm.parsing.archive import MOST_UNPACKED_BYTES, File, unpack, within_file
from dsm.parsing.delimited import Row, Table
from dsm.parsing.text import composed, is_legacy_encoded, quoted
from smc.inventory.line_list import (
    BINDER_TITLES,
    LINE_TITLES,
    Warn,
    check_most_lines,
    check_name,
    find_line_list,
    refuse_totals,
    warn_of_ignored_columns,
    with_binder_column,
)

MOST_ROWS = 200_000
MOST_BINDERS = 20_000
# A line as it is read, as it was stored, and as it will be.
BYTES_PER_LINE = 4000
_TITLES = LINE_TITLES | dict.fromkeys(BINDER_TITLES, "binder")
_BINDER_ID: TypeAdapter[str] = TypeAdapter(BinderId)
# How a workbook's cell reads that holds a date.
_DATE = re.compile(r"[0-9]{4}-[0-9]{2}-[0-9]{2}T00:00:00")


@dataclass(frozen=True)
class InventoryList:
    """`label` is what messages call the file. A row's cells stay packed, at a tenth of their size."""

    label: str | None
    table: Table
    packed_rows: dict[str, list[str]]

    @property
    def binder_ids(self) -> list[str]:
        return list(self.packed_rows)

    def with_ids(self, stored_ids: Mapping[str, str]) -> Self:
        """Its binders spelt as they are stored."""
        return replace(
            self, packed_rows={stored_ids.get(key, key): rows for key, rows in self.packed_rows.items()}
        )

    def rows(self, binder_id: str) -> list[Row]:
        split_rows = (packed.split("\0") for packed in self.packed_rows[binder_id])
        return [self.table.row(int(number), cells) for number, *cells in split_rows]


def read_inventory(
    data: bytes, warn: Warn, most_bytes: int = MOST_UNPACKED_BYTES, most_lines: int = MOST_LINES
) -> InventoryList:
    """`most_bytes` limits what an archive unpacks to, and `most_lines` the lines of one binder."""
    if not (found := find_line_list(unpack([File(None, data)], most_bytes), _TITLES, warn)):
        raise InputError(
            "file", "is no line list in CSV or .xlsx with columns such as binder, id and length_m"
        )
    file, any_table = found
    with within_file(file.label):
        if (table := with_binder_column(any_table)) is None:
            raise InputError(f"row {any_table.header_number}", "the header has no column named binder")
        warn_of_ignored_columns(table, warn)
        if "report" in table.columns:
            warn("the column 'report' is ignored; upload the reports after the inventory")
        spend(min(table.text.count("\n"), MOST_ROWS) * BYTES_PER_LINE)
        return InventoryList(file.label, table, _rows_by_binder(table, file, most_lines))


def _rows_by_binder(table: Table, file: File, most_lines: int) -> dict[str, list[str]]:
    by_binder: dict[str, list[str]] = {}
    first_spellings: dict[str, str] = {}
    is_code_page, row = is_legacy_encoded(file.data), None
    for count, (number, cells) in enumerate(table.whole_rows(), 1):
        row = table.row(number, cells)
        if count > MOST_ROWS:
            raise InputError(f"row {number}", _beyond(MOST_ROWS, "lines"))
        for column in "binder", "id":
            check_name(row, column, is_code_page)
            if file.is_sheet and _DATE.fullmatch(row.text(column)):
                raise row.error(
                    column, "is a date, as a spreadsheet makes of 1/1/3; format the column as text"
                )
        binder_id = first_spellings.setdefault(composed(row.text("binder")), row.text("binder"))
        if binder_id not in by_binder:
            _check_binder_id(row)
            if len(by_binder) == MOST_BINDERS:
                raise InputError(f"row {number}", _beyond(MOST_BINDERS, "binders"))
        rows = by_binder.setdefault(binder_id, [])
        # Decoded text holds no NUL.
        rows.append("\0".join((str(number), *cells)))
        try:
            check_most_lines(len(rows), most_lines)
        except InputError as error:
            raise InputError(f"row {number}, lines of binder {quoted(binder_id)}", error.cause) from None
    if row is None:
        raise InputError("lines", "the list has a header but no rows")
    refuse_totals(row)
    return by_binder


def _beyond(most: int, things: str) -> str:
    return f"is beyond the limit of {most:,} {things} in one upload; split it, keeping binders whole"


def _check_binder_id(row: Row) -> None:
    if "/" in row.text("binder"):
        raise row.error("binder", "holds a slash, which a binder's id cannot; a line's id may")
    try:
        _BINDER_ID.validate_python(row.text("binder"))
    except ValidationError as error:
        raise row.error("binder", f"is no id: {field_errors(first_faults(error))[0].cause}") from error
