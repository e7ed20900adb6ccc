"""The grouped tables of Broadcom's `xdslctl info --linediag1`: ten values to a row, a table a direction."""

import re

from dsm.reports.draft import Draft
from dsm.reports.groups import MOST_GROUPS, parse_group_size
from dsm.reports.readers.console import IndexedRows, numbered_rows
from dsm.reports.report import SHORT_DIRECTIONS, TITLES

TITLE = re.compile(
    r"(?:Line ([0-9]) )?(DS|US) (HLOG|QLN|SNR)\b[^:\n]{0,20}\(grouped by ([0-9]{1,2}) tones?\)", re.I
)
_ROW = re.compile(r"([0-9]{1,5}) *:((?:[\s-]|$).*)")
# Wide values touch. Each has four decimals, so a last one with fewer was cut.
_CELL = re.compile(r"-?[0-9]+\.[0-9]{4}|\S+")


def add_tables(draft: Draft, text: str, line: str | None) -> None:
    """The tables of one line of a bonded pair, or all if `line` is None."""
    tables: list[tuple[re.Match[str], IndexedRows]] = []
    rows = None
    for where, row in numbered_rows(text):
        if title := TITLE.search(row):
            rows = IndexedRows(TITLES[title[3].lower()], where)
            tables += [(title, rows)] if line in (None, title[1]) else []
        elif values := _ROW.fullmatch(row):
            cells = _CELL.findall(values[2])
            is_cut = len(cells) > 1 and len(cells[-1].partition(".")[2]) < len(cells[0].partition(".")[2])
            if rows:
                rows.add(int(values[1]), cells[:-1] if is_cut else cells, where)
        elif row.endswith(":"):
            # The title of a table that is not read, such as Hlin.
            rows = None
    for title, rows in tables:
        size = parse_group_size(title[4], rows.where)
        direction = SHORT_DIRECTIONS[title[2].lower()]
        draft.add_decibels(direction, title[3].lower(), rows.values(MOST_GROUPS), size, rows.where)
