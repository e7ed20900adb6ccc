"""What the readers of console output have in common."""

import re
from collections.abc import Iterable, Iterator

import numpy as np

from dsm.errors import InputError
from dsm.parsing.text import parse_number, plain_minus, quoted, without_terminal_codes
from dsm.reports.document import Document
from dsm.types import FloatArray


def console_text(document: Document) -> str:
    return plain_minus(without_terminal_codes(document.text))


def numbered_rows(text: str) -> Iterator[tuple[str, str]]:
    """(place, row less the blanks around it) of each row that is not empty."""
    for number, line in enumerate(text.split("\n"), 1):
        if row := line.strip():
            yield f"row {number}", row


def last_value(text: str, label: str) -> str | None:
    """What follows the last `label:` that begins a row. `label` is a pattern."""
    values = re.findall(rf"^[ \t]*+{label}[ \t]*+:[ \t]*+(\S.*)", text, re.I | re.M)
    return values[-1].strip() if values else None


def numbers_in(cells: Iterable[str], where: str) -> list[float]:
    numbers = []
    for cell in cells:
        if (number := parse_number(cell)) is None:
            raise InputError(where, f"{quoted(cell.strip())} is not a number; the capture is damaged")
        numbers.append(number)
    return numbers


class IndexedRows:
    """A table whose rows each hold the index of their first value, and then several values."""

    def __init__(self, title: str, where: str) -> None:
        self.title, self.where = title, where
        self._values: list[float] = []

    def add(self, index: int, cells: Iterable[str], where: str) -> None:
        if index != len(self._values):
            cause = f"entry {index} stands where the {self.title} table needs entry {len(self._values)}"
            raise InputError(where, f"{cause}; rows were lost or damaged, so capture it again")
        self._values += numbers_in(cells, where)

    def values(self, least: int) -> FloatArray:
        if len(self._values) < least:
            cause = f"the {self.title} table is cut off after {len(self._values)} of {least} entries"
            raise InputError(self.where, f"{cause}; capture it again, to its end")
        return np.array(self._values)
