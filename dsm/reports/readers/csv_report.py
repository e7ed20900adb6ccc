"""CSV with a row for each tone, in decibels."""

import math
from collections import deque
from collections.abc import Sequence
from contextlib import nullcontext
from dataclasses import replace

import numpy as np

from dsm.errors import InputError
from dsm.parsing.delimited import Row, Table, column_key, find_table
from dsm.parsing.text import is_blank, listed, parse_number, quoted
from dsm.reports.decibels import measured_values
from dsm.reports.document import Document
from dsm.reports.draft import Draft, check_line_count
from dsm.reports.figures import FIGURE_RANGES, checked_figure
from dsm.reports.groups import LARGEST_GROUP
from dsm.reports.report import DIRECTIONS, MOST_TONES, TITLES
from dsm.reports.times import parse_time
from dsm.types import Direction, FloatArray, IntArray

_TABLE_COLUMNS = {
    "hlog": "hlog_db",
    "qln": "qln_dbm_hz",
    "snr": "snr_db",
    "bits": "bits",
    "psd": "psd_dbm_hz",
}
_SPELLINGS: dict[str, tuple[str, ...]] = {
    "tone": ("tone index", "tone number", "subcarrier", "subcarrier index"),
    "hlog_db": ("hlog",),
    "qln_dbm_hz": ("qln",),
    "snr_db": ("snr",),
    "bits": ("bit allocation",),
    "psd_dbm_hz": ("tx psd", "tx psd dbm hz"),
    **dict.fromkeys([*FIGURE_RANGES, "mode", "profile"], ()),
    "direction": ("dir",),
    "line": ("line id",),
    "group_size": (),
    "measured_at": (),
    "qln_includes_crosstalk": (),
}
_NAMES = {column_key(title): name for name, others in _SPELLINGS.items() for title in (name, *others)}
_TELLING_COLUMNS = {"tone", *(_TABLE_COLUMNS[name] for name in TITLES)}
_DIRECTIONS: dict[str, Direction] = {
    **dict.fromkeys(["downstream", "down", "ds"], "downstream"),
    **dict.fromkeys(["upstream", "up", "us"], "upstream"),
}


def read(document: Document) -> list[Draft] | None:
    table = find_table(document.text, _NAMES, lambda names: len(names & _TELLING_COLUMNS) > 1)
    if table is None:
        return None
    if "tone" not in table.columns:
        raise InputError(f"row {table.header_number}", "the header has no column named tone")
    table, junk = _without_trailing_text(table)
    by_line, last_rows = _rows_by_line(table)
    if not by_line:
        raise InputError("report", "has a header but no rows, so no usable Hlog")
    _refuse_cut_number(table, last_rows)
    if len(by_line) > 1 and "" in by_line:
        raise _unpacked(table, by_line[""])[0].error("line", "is empty, though other rows name their line")
    drafts = [
        _line_draft(table, line or None, _unpacked(table, rows), document.direction)
        for line, rows in by_line.items()
    ]
    for draft in drafts if junk else ():
        draft.warn(f"text after the last row is ignored: {quoted(junk)}")
    return drafts


def _rows_by_line(table: Table) -> tuple[dict[str, list[str]], Sequence[Row]]:
    """Each line's rows, packed to a sixth of their size; and the table's last two."""
    by_line: dict[str, list[str]] = {}
    last_rows: deque[Row] = deque(maxlen=2)
    for row in table.rows():
        rows = by_line.setdefault(row.text("line"), [])
        check_line_count(len(by_line))
        # One row more than there are tones is enough to find the tone that stands twice.
        if len(rows) > len(DIRECTIONS) * MOST_TONES:
            break
        # Decoded text holds no NUL.
        rows.append("\0".join((str(row.number), *row.cells.values())))
        last_rows.append(row)
    else:
        return by_line, list(last_rows)
    return {row.text("line"): rows}, []


def _unpacked(table: Table, packed_rows: Sequence[str]) -> list[Row]:
    names = [name for name in table.columns if name]
    split_rows = (row.split("\0") for row in packed_rows)
    return [Row(int(number), dict(zip(names, cells, strict=True))) for number, *cells in split_rows]


def _without_trailing_text(table: Table) -> tuple[Table, str]:
    """The table less last lines such as a prompt, which are neither rows nor the start of one."""
    last_mark = table.text.rfind(table.delimiter)
    end = table.text.find("\n", last_mark) + 1 or len(table.text)
    junk = table.text[end:].replace("\n", " ").strip()
    if not junk or junk.isdigit() or table.text.startswith(junk, table.text.rfind("\n", 0, last_mark) + 1):
        return table, ""
    return replace(table, text=table.text[:end]), junk


def _refuse_cut_number(table: Table, rows: Sequence[Row]) -> None:
    """A file that ends in the middle of a number would turn -25.8 into -2."""
    column = table.columns[-1]
    if table.text.endswith("\n") or len(rows) < 2 or column not in _TABLE_COLUMNS.values() or not column:
        return
    before, last = (row.text(column) for row in rows[-2:])
    is_bare = last.lstrip("-−").isdigit() and not before.lstrip("-−").isdigit()
    if is_bare and abs(parse_number(last) or 0) < abs(parse_number(before) or 0) / 4:
        raise rows[-1].error(column, f"ends the file after {quoted(before)}; it looks cut off")


def _line_draft(table: Table, line: str | None, rows: Sequence[Row], usual: Direction) -> Draft:
    draft = Draft("csv", line=line)
    if table.unknown_titles:
        draft.warn(f"columns that are not read: {listed(table.unknown_titles)}")
    times = {row.text("measured_at"): row.number for row in reversed(rows) if row.text("measured_at")}
    stamps = [parse_time(text, f"row {number}, measured_at") for text, number in times.items()]
    draft.measured_at = max(stamps, default=None)
    flags = {row.flag("qln_includes_crosstalk") for row in rows} - {None}
    if len(flags) > 1:
        raise InputError("qln_includes_crosstalk", "is true in some rows of a line and false in others")
    draft.qln_includes_crosstalk = flags.pop() if flags else None
    for column in ("mode", "profile"):
        with draft.optional():
            if row := _stating_row(rows, column):
                draft.add_mode(row.text(column))

    by_direction: dict[Direction, list[Row]] = {}
    for row in rows:
        word = row.text("direction").lower() or usual
        if word not in _DIRECTIONS:
            raise row.error("direction", "is neither downstream nor upstream")
        by_direction.setdefault(_DIRECTIONS[word], []).append(row)
    if (
        any(row.text("direction") for row in rows)
        and "upstream" in by_direction
        and (blank := next((r for r in rows if not r.text("direction")), None))
    ):
        raise blank.error("direction", "is empty, though other rows are upstream; fill it in on every row")
    if usual == "upstream" and not rows[0].text("direction"):
        draft.warn("a table with no direction column is taken as upstream, since its name says so", usual)
    for direction, direction_rows in by_direction.items():
        _add_direction(draft, direction, direction_rows)
    return draft


def _stating_row(rows: Sequence[Row], column: str) -> Row | None:
    """The first row that fills a column whose one value holds for all of `rows`."""
    filled = [row for row in rows if not is_blank(row.text(column))] if column in rows[0].cells else []
    if other := next((row for row in filled if row.text(column) != filled[0].text(column)), None):
        raise other.error(column, f"differs from row {filled[0].number}; it holds for all tones")
    return filled[0] if filled else None


def _add_direction(draft: Draft, direction: Direction, rows: Sequence[Row]) -> None:
    for name in FIGURE_RANGES:
        with draft.optional():
            if row := _stating_row(rows, name):
                number = row.large_number(name) if name.endswith("_bps") else row.small_number(name)
                draft.add_figure(direction, name, checked_figure(name, number, f"row {row.number}, {name}"))
    row_of_tone = _row_of_each_tone(rows)
    for name, column in _TABLE_COLUMNS.items():
        if column not in rows[0].cells:
            continue
        with draft.optional() if name == "psd" else nullcontext():
            printed = np.array([row.small_number(column) for row in rows] + [np.nan])[row_of_tone]
            values = measured_values(name, printed, lambda tone: f"row {rows[row_of_tone[tone]].number}")
            if name == "hlog":
                _refuse_amplifying_line(values, direction)
            draft.tables[direction, name] = values
            marks = np.unique(printed[np.isnan(values) & ~np.isnan(printed)])
            if marks.size and name in ("hlog", "qln"):
                shown = ", ".join(f"{mark:g}" for mark in marks[:5]) + (", …" if marks.size > 5 else "")
                draft.warn(f"{TITLES[name]} of {shown} is read as 'not measured'", direction)
    step = np.gcd.reduce(np.diff(np.flatnonzero(row_of_tone >= 0)), initial=0)
    if step > 1 and len(rows) > 8:
        advice = "add a group_size column if each row stands for a group"
        draft.warn(
            f"only one tone in {step} has a row, and the others count as not measured; {advice}", direction
        )


def _refuse_amplifying_line(hlog_db: FloatArray, direction: Direction) -> None:
    """Calibration can lift some tones of a short line above 0 dB, but not all of them."""
    measured_db = hlog_db[~np.isnan(hlog_db)]
    if measured_db.size and (measured_db > 0).all():
        advice = "give dB and not a linear ratio, with a loss negative"
        raise InputError("hlog_db", f"is above 0 on every {direction} tone, which no cable is; {advice}")


def _row_of_each_tone(rows: Sequence[Row]) -> IntArray:
    """For each tone from 0, the index of the row that covers it, or -1."""
    # In a column of 32.000, 33.000, ... the mark is a decimal one, and not one of thousands.
    has_decimals = all(row.text("tone").endswith((".000", ",000")) for row in rows)
    row_of_tone = [-1] * (MOST_TONES + LARGEST_GROUP)
    for index, row in enumerate(rows):
        tone = row.small_number("tone") if has_decimals else row.large_number("tone", is_whole=True)
        if not 0 <= tone < MOST_TONES:
            raise row.error("tone", f"is not a tone index from 0 to {MOST_TONES - 1}")
        size = row.small_number("group_size") if "group_size" in row.cells else 1.0
        if not math.isnan(size) and size not in range(1, LARGEST_GROUP + 1):
            raise row.error("group_size", f"is not a whole number from 1 to {LARGEST_GROUP}")
        for covered in range(int(tone), int(tone) + (1 if math.isnan(size) else int(size))):
            if row_of_tone[covered] >= 0:
                earlier = rows[row_of_tone[covered]].number
                raise row.error(
                    "tone", f"is also in row {earlier}; a direction or line column tells them apart"
                )
            row_of_tone[covered] = index
    indices = np.array(row_of_tone, np.int64)
    return indices[: np.flatnonzero(indices >= 0)[-1] + 1]
