"""A binder's lines as CSV or in a workbook, one to a row."""

from collections import Counter
from collections.abc import Callable, Mapping, Sequence
from contextlib import suppress
from dataclasses import replace
from difflib import get_close_matches
from itertools import islice
from typing import Any

from api_schemas.binders import MOST_LINES, LineFile
from dsm.errors import InputError
from dsm.parsing.archive import File, within_file
from dsm.parsing.delimited import Row, Table, column_key, find_table
from dsm.parsing.text import decode, is_blank, is_legacy_encoded, listed, looks_western, quoted
from smc.inventory.line_rows import COLUMNS, RATE_COLUMNS, checked_line, line_fields

# As keys of columns. Of several in one table, the first here names the binder.
BINDER_TITLES = ("binder", "binderid", "bindername", "bundle")
_OTHER_TITLES = {"line": "id", "lineid": "id", "length": "length_m", "start": "start_m", "gauge": "cable"}
LINE_TITLES = {column_key(name): name for name in COLUMNS} | _OTHER_TITLES
_TOTALS = ("total", "totals", "grand total", "sum", "summe", "gesamt", "average")

# Is told what an upload holds that is not read.
Warn = Callable[[str], object]


def check_most_lines(count: int, most_lines: int) -> None:
    """`most_lines` is the service's setting, if it is below what any binder holds."""
    if count > min(most_lines, MOST_LINES):
        limit = f"{most_lines} (SMC_MAX_LINES)" if most_lines < MOST_LINES else f"{MOST_LINES:,} in a binder"
        raise InputError("lines", f"there are more than the limit of {limit}")


def read_line_list(files: list[File], warn: Warn, most_lines: int = MOST_LINES) -> dict[str, Any]:
    """A binder's fields: its lines, and its profile and direction if there are columns for them."""
    if not (found := find_line_list(files, LINE_TITLES, warn)):
        cause = (
            "is neither a binder in JSON nor a line list in CSV or .xlsx with columns such as id and length_m"
        )
        raise InputError("file", cause)
    file, table = found
    with within_file(file.label):
        return _read_table(table, is_legacy_encoded(file.data), warn, most_lines)


def find_line_list(files: list[File], titles: Mapping[str, str], warn: Warn) -> tuple[File, Table] | None:
    """Of several files, such as a workbook's sheets, the first with a line list is read."""
    for file in files:
        with within_file(file.label):
            table = find_table(
                decode(file.data, "lines"), titles, lambda names: "id" in names and len(names) > 1
            )
            if table is None:
                continue
            _refuse_misspelt_titles(table)
        if others := [other.name for other in files if other is not file]:
            warn(f"the lines are those of {quoted(file.name)}; not read: {listed(others)}")
        return file, table
    return None


def with_binder_column(table: Table) -> Table | None:
    """The table with one column called `binder`, if any has such a title. Others like it are not read."""
    keys = [column_key(title) for title in table.titles]
    if (chosen := next((key for key in BINDER_TITLES if key in keys), None)) is None:
        return None
    columns = [
        "binder" if key == chosen else None if key in BINDER_TITLES else name
        for key, name in zip(keys, table.columns, strict=True)
    ]
    return replace(table, columns=columns)


def warn_of_ignored_columns(table: Table, warn: Warn) -> None:
    if table.unknown_titles:
        warn(f"columns that are ignored: {', '.join(map(quoted, table.unknown_titles))}")


def refuse_totals(last_row: Row) -> None:
    if last_row.text("id").lower().rstrip(":") in _TOTALS:
        raise last_row.error("id", "looks like a spreadsheet's row of totals, not a line; remove it")


def check_name(row: Row, column: str, is_code_page: bool) -> None:
    if not row.text(column):
        raise row.error(column, f"is empty; every line needs {'an id' if column == 'id' else f'a {column}'}")
    if is_code_page and not looks_western(row.text(column)):
        raise row.error(column, "is in a code page that the file does not name; save it as UTF-8")


def stated_direction(rows: Sequence[Row]) -> str | None:
    direction = None
    for row in (row for row in rows if row.text("direction")):
        if (direction := direction or row.text("direction").lower()) != row.text("direction").lower():
            raise row.error("direction", f"differs from {quoted(direction)} above; a binder's list has one")
    return direction


def _read_table(table: Table, is_code_page: bool, warn: Warn, most_lines: int) -> dict[str, Any]:
    rows = list(islice(table.rows(), MOST_LINES + 1))
    check_most_lines(len(rows), most_lines)
    if not rows:
        raise InputError("lines", "the list has a header but no rows")
    warn_of_ignored_columns(table, warn)
    if len(binders := _binders_named(table)) > 1:
        cause = f"the list names {len(binders)} binders ({listed(binders)}), but all its lines go into one"
        warn(f"{cause}; import it as an inventory")
    _check_ids(rows, is_code_page)
    fields: dict[str, Any] = {}
    if direction := stated_direction(rows):
        fields["direction"] = direction
    profiles = Counter(row.text("profile").lower() for row in rows)
    if named := [name for name, _ in profiles.most_common() if name]:
        fields["profile"] = named[0]
    lines = []
    for row in rows:
        lines.append(line := line_fields(row, direction or "downstream"))
        if len(profiles) > 1 and not is_blank(row.text("profile")):
            line["profile"] = row.text("profile")
        checked_line(row, line, LineFile)
    return fields | {"lines": lines}


def _binders_named(table: Table) -> list[str]:
    # A row may end before a column that is not read.
    with suppress(InputError):
        if named := with_binder_column(table):
            return list(dict.fromkeys(filter(None, (row.text("binder") for row in named.rows()))))
    return []


def _refuse_misspelt_titles(table: Table) -> None:
    """Other columns, such as an address or other rates, are the user's own business."""
    absent = [
        key for key, name in LINE_TITLES.items() if name not in table.columns and name not in RATE_COLUMNS
    ]
    for title in table.unknown_titles:
        for key in get_close_matches(column_key(title), absent, 1, 0.85):
            cause = f"the column {quoted(title)} is not known; is it meant to be {LINE_TITLES[key]}?"
            raise InputError(f"row {table.header_number}", cause)


def _check_ids(rows: list[Row], is_code_page: bool) -> None:
    refuse_totals(rows[-1])
    first_rows: dict[str, Row] = {}
    for row in rows:
        check_name(row, "id", is_code_page)
        if (first := first_rows.setdefault(row.text("id"), row)) is not row:
            raise row.error("id", f"is also in row {first.number}")
