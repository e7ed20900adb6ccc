"""Tables as spreadsheets and scripts save them: any usual delimiter, title rows, decimal commas."""

import csv
import math
import re
import string
from collections.abc import Callable, Iterator, Mapping, Sequence
from dataclasses import dataclass, replace

from dsm.errors import InputError
from dsm.parsing.text import is_blank, parse_number, quoted

_DELIMITERS = (",", ";", "\t", "|", " ")
MOST_TITLE_ROWS = 50
_LONGEST_HEADER = 20_000
_LONGEST_ROW = 1_000_000
_ROW = re.compile(r".*\n|.+")
_GROUPED_BY_SPACE = re.compile(r"[0-9]{1,3}(?:[ '’][0-9]{3})+(?:[.,][0-9]+)?")
_GROUPED_WITH_DECIMALS = re.compile(
    r"[1-9][0-9]{0,2}([.,])[0-9]{3}(?:(?:\1[0-9]{3})*(?!\1)[.,][0-9]+|(?:\1[0-9]{3})+)"
)
_GROUPED_OR_DECIMAL = re.compile(r"[1-9][0-9]{0,2}[.,][0-9]{3}")
_UNIT_CHARACTERS = string.ascii_letters + "/ ()[]"
# By its key, how a unit is spelt at the end of a column's name; empty for what is no unit of measure.
_UNITS = {
    **{unit: unit for unit in ("db", "dbm", "m", "km", "ft", "hz", "khz", "mhz", "bps", "kbps", "mbps")},
    **{"dbmhz": "dbm_hz", "bits": "bps", "bit": "", "kbits": "kbps", "mbits": "mbps", "feet": "ft"},
    **dict.fromkeys(["meter", "meters", "metre", "metres"], "m"),
    **dict.fromkeys(
        ["", "index", "no", "nr", "number", "text", "unit", "units", "tone", "tones", "none", "na"], ""
    ),
}
_FLAGS = dict.fromkeys(["true", "yes", "y", "1", "x"], True) | dict.fromkeys(["false", "no", "n", "0"], False)


def column_key(title: str) -> str:
    """`Hlog (dB)`, `HLOG_DB` and `hlogDb` are all `hlogdb`."""
    return re.sub(r"[\W_]+", "", title.lower())


def _without_unit(cell: str, column: str) -> str:
    """`-25 dB` in the column `hlog_db` is -25. Any other unit stays, and makes it no number."""
    if cell[-1:].isdigit():
        return cell
    number = cell.rstrip(_UNIT_CHARACTERS)
    unit = re.sub(r"\W+", "_", cell[len(number) :].lower()).strip("_")
    return number if unit and column.endswith(f"_{unit}") else cell


@dataclass(frozen=True)
class Row:
    """One row's cells by column name. `number` is the row's line in the file, from 1."""

    number: int
    cells: Mapping[str, str]

    def error(self, column: str, cause: str) -> InputError:
        return InputError(f"row {self.number}, {column}", f"{quoted(self.text(column))} {cause}")

    def text(self, column: str) -> str:
        return self.cells.get(column, "")

    def small_number(self, column: str) -> float:
        """A number that is far below 1000, so that a comma in it can only be a decimal one. NaN if blank."""
        number = parse_number(_without_unit(self.text(column), column))
        if number is None:
            raise self.error(column, "is not a number")
        return number

    def large_number(self, column: str, *, is_whole: bool = False) -> float:
        """A number that may have its thousands grouped. NaN if blank."""
        cell = _without_unit(self.text(column), column)
        if _GROUPED_BY_SPACE.fullmatch(cell):
            cell = re.sub("[ '’]", "", cell)
        elif grouped := _GROUPED_WITH_DECIMALS.fullmatch(cell):
            cell = cell.replace(grouped[1], "")
        elif _GROUPED_OR_DECIMAL.fullmatch(cell):
            digits = re.sub("[.,]", "", cell)
            if not is_whole:
                cause = f"could be {digits} or {int(digits) / 1000:g}; write it without a thousands separator"
                raise self.error(column, cause)
            cell = digits
        number = parse_number(cell)
        if number is None or (is_whole and not math.isnan(number) and not number.is_integer()):
            raise self.error(column, "is not a whole number" if is_whole else "is not a number")
        return number

    def flag(self, column: str) -> bool | None:
        cell = self.text(column).lower()
        if cell not in _FLAGS and not is_blank(cell):
            raise self.error(column, "is neither true nor false")
        return _FLAGS.get(cell)


@dataclass(frozen=True)
class Table:
    """A header that was found in `text`. `columns` holds each column's name, None if unknown.

    `header_number` is the row of the titles, and `units_number` that of a row of units below them.
    """

    text: str
    delimiter: str
    header_number: int
    titles: list[str]
    columns: list[str | None]
    units_number: int | None = None

    @property
    def unknown_titles(self) -> list[str]:
        return [title for title, name in zip(self.titles, self.columns, strict=True) if title and not name]

    def rows(self, *, open_last_column: bool = False) -> Iterator[Row]:
        """With `open_last_column`, that column holds a list, whose commas need not be quoted."""
        for number, cells in self.whole_rows(open_last_column=open_last_column):
            yield self.row(number, cells)

    def row(self, number: int, cells: Sequence[str]) -> Row:
        return Row(number, {name: cell for name, cell in zip(self.columns, cells, strict=False) if name})

    def whole_rows(self, *, open_last_column: bool = False) -> Iterator[tuple[int, list[str]]]:
        """Each row's number and cells, less empty rows, comments, a row of units and repeated headers."""
        known = [name for name in self.columns if name]
        if twice := next((name for name in known if known.count(name) > 1), None):
            raise InputError(f"row {self.header_number}", f"has two columns for {twice}")
        width = max(index for index, name in enumerate(self.columns) if name) + 1
        for number, cells in self._split_rows():
            is_comment = bool(cells) and cells[0].startswith("#") and not any(cells[1:])
            if not any(cells) or cells == self.titles or is_comment or number == self.units_number:
                continue
            if open_last_column and len(cells) > len(self.columns):
                last = len(self.columns) - 1
                cells[last:] = [",".join(cells[last:])]
            if len(cells) < width or any(cells[len(self.columns) :]):
                raise InputError(f"row {number}", self._width_fault(cells))
            yield number, cells

    def with_units(self, names: Mapping[str, str]) -> "Table":
        """The table less a first row of units, which complete titles: `length` above `km` is `length_km`."""
        below = self.text.split("\n", self.header_number + MOST_TITLE_ROWS)[self.header_number :][
            :MOST_TITLE_ROWS
        ]
        filled = (pair for pair in enumerate(below, self.header_number + 1) if pair[1].strip(" ,;|\t"))
        number, line = next(filled, (0, ""))
        cells = _split(line[:_LONGEST_HEADER], self.delimiter)
        # Under a column that is not read, any unit may stand.
        keys = [column_key(cell) for cell, name in zip(cells, self.columns, strict=False) if name]
        if not all(key in _UNITS for key in keys) or not any(_UNITS[key] for key in keys):
            return self
        columns = list(self.columns)
        for index, (title, name, cell) in enumerate(zip(self.titles, self.columns, cells, strict=False)):
            unit = _UNITS.get(column_key(cell))
            if completed := unit and names.get(column_key(title + unit)):
                columns[index] = completed
            elif name and unit and not name.endswith((f"_{unit}", column_key(cell))):
                cause = f"is in {quoted(cell)}, but this column is read as {name}; convert it"
                raise InputError(f"row {number}, {title}", cause)
        return replace(self, columns=columns, units_number=number)

    def _split_rows(self) -> Iterator[tuple[int, list[str]]]:
        below_header = "".join(self.text.split("\n", self.header_number)[self.header_number :])
        reader = csv.reader(self._text_rows(below_header), delimiter=self.delimiter, skipinitialspace=True)
        if below_header.count('"') % 2 and below_header.rstrip().rpartition("\n")[2].count('"') % 2:
            last_row = self.text.rstrip().count("\n") + 1
            raise InputError(f"row {last_row}", "has no closing quote, so the file is cut off")
        try:
            for cells in reader:
                yield self.header_number + reader.line_num, [cell.strip() for cell in cells]
        except csv.Error as error:
            raise InputError(f"row {self.header_number + reader.line_num}", f"is not CSV: {error}") from error

    def _text_rows(self, below_header: str) -> Iterator[str]:
        for number, row in enumerate(_ROW.finditer(below_header), self.header_number + 1):
            if row.end() - row.start() > _LONGEST_ROW:
                raise InputError(f"row {number}", f"is longer than the limit of {_LONGEST_ROW:,} characters")
            yield row[0]

    def _width_fault(self, cells: list[str]) -> str:
        fault = (
            f"{quoted(self.delimiter.join(cells))} has {len(cells)} cells and the header {len(self.columns)}"
        )
        if len(cells) < len(self.columns):
            return f"{fault}; the file is cut off, or this row is not data"
        return f"{fault}; decimal commas need semicolons between cells" if self.delimiter == "," else fault


def _split(line: str, delimiter: str) -> list[str]:
    return [cell.strip() for cell in next(csv.reader([line], delimiter=delimiter, skipinitialspace=True), [])]


def find_table(text: str, names: Mapping[str, str], is_header: Callable[[set[str]], bool]) -> Table | None:
    """The first row near the top whose known columns satisfy `is_header`. `names` maps keys to names."""
    for number, line in enumerate(text.split("\n", MOST_TITLE_ROWS)[:MOST_TITLE_ROWS], 1):
        if len(line) > _LONGEST_HEADER:
            continue
        # Spaces part cells only where nothing else does: they also occur in titles and in sentences.
        delimiters = [mark for mark in _DELIMITERS[:-1] if mark in line] or [" "]
        for delimiter in sorted(delimiters, key=line.count, reverse=True):
            # NumPy and gnuplot write the header as a comment.
            header = line.removeprefix("#") if delimiter == " " else line
            titles = _split(header, delimiter)
            columns = [names.get(column_key(title)) for title in titles]
            is_sentence = delimiter == " " and not all(columns[: len(header.split())])
            if not is_sentence and is_header({name for name in columns if name}):
                return Table(text, delimiter, number, titles, columns).with_units(names)
    return None
