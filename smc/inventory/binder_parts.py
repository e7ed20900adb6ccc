"""Splits a file of reports that names their binders: CSV with a `binder` column, or JSON with such a key."""

import csv
import io
import re
from collections.abc import Callable, Sequence
from dataclasses import dataclass, field, replace
from functools import partial

from dsm.errors import InputError
from dsm.parsing.archive import File, within_file
from dsm.parsing.delimited import Table, column_key, find_table
from dsm.parsing.text import decode, is_legacy_encoded, quoted
from dsm.parsing.tree import Node, find_tree
from dsm.reports.detection import console_reader
from dsm.reports.document import Document
from dsm.reports.draft import Draft
from dsm.reports.formats import read_drafts
from dsm.reports.readers import g997_json
from smc.inventory.inventory_list import MOST_BINDERS
from smc.inventory.line_list import BINDER_TITLES, check_name, with_binder_column

_TITLES = dict.fromkeys(BINDER_TITLES, "binder") | dict.fromkeys(["hlog", "hlogdb"], "hlog_db")
_MENTION = re.compile("binder|bundle", re.IGNORECASE)
_ROW_NUMBER = re.compile(r"\brow ([0-9]+)")


@dataclass(frozen=True)
class Part:
    """One binder's share of a file. `place` is where the file first names it."""

    binder_id: str
    place: str
    read: Callable[[], list[Draft]]


@dataclass
class _Rows:
    """A table's text, and where each of its rows stands in the file."""

    text: io.StringIO = field(default_factory=io.StringIO)
    numbers: list[int] = field(default_factory=list)

    def add(self, number: int, cells: Sequence[str], delimiter: str) -> None:
        on_one_row = [cell.replace("\n", " ") for cell in cells]
        csv.writer(self.text, delimiter=delimiter, lineterminator="\n").writerow(on_one_row)
        self.numbers.append(number)


def binder_parts(file: File) -> list[Part]:
    """Empty if the file names no binder."""
    with within_file(file.label):
        if not _MENTION.search(text := decode(file.data)) or console_reader(Document(text)):
            return []
        if nodes := find_tree(text, "report")[0]:
            return _json_parts(nodes, file.label)
        found = find_table(text, _TITLES, lambda names: len(names) > 1)
        table = found and with_binder_column(found)
        return _csv_parts(table, file) if table else []


def _json_parts(nodes: Sequence[Node], label: str | None) -> list[Part]:
    by_binder: dict[str, list[Node]] = {}
    first_places: dict[str, str] = {}
    # By the identity of a node. One that is left out belongs to no binder.
    binder_of: dict[int, str] = {}
    loose = []
    for node in nodes:
        if (binder_id := _binder_in(node) or binder_of.get(id(node.parent))) is None:
            loose.append(node)
            continue
        binder_of[id(node)] = binder_id
        first_places.setdefault(binder_id, node.field("binder"))
        by_binder.setdefault(binder_id, []).append(node)
    if not (by_binder and any(map(_is_report, nodes))):
        return []
    for node in filter(_is_report, loose):
        raise InputError(node.field("binder"), "is missing, though other reports name their binder")
    return [
        Part(binder_id, first_places[binder_id], partial(_read_nodes, own, label))
        for binder_id, own in by_binder.items()
    ]


def _is_report(node: Node) -> bool:
    sides = (node.members.get(side) for side in ("downstream", "upstream"))
    return any(isinstance(side, dict) and "hlog" in side for side in sides)


def _binder_in(node: Node) -> str | None:
    """Takes the key out of the node, as the reader would warn of it."""
    keys = [key for key in node.members if column_key(key) in BINDER_TITLES]
    if not keys:
        is_keyed = node.path[:1] == ("binders",) and len(node.path) > 1 and isinstance(node.path[1], str)
        return str(node.path[1]) if is_keyed else None
    key = min(keys, key=lambda key: BINDER_TITLES.index(column_key(key)))
    if (value := node.members.pop(key)) is not None and type(value) not in (str, int):
        raise InputError(node.field(key), f"{quoted(value)} is no id; write it in quotes")
    return None if value is None else str(value).strip() or None


def _read_nodes(nodes: Sequence[Node], label: str | None) -> list[Draft]:
    with within_file(label):
        return g997_json.read(Document("", nodes)) or []


def _csv_parts(table: Table, file: File) -> list[Part]:
    by_binder: dict[str, _Rows] = {}
    is_code_page, at = is_legacy_encoded(file.data), table.columns.index("binder")
    head = [(table.header_number, table.titles)]
    binder_id = None
    for number, cells in table.whole_rows():
        if not (by_binder or head[1:] or cells[at] or any(cell[-1:].isdigit() for cell in cells)):
            # A row of units that the reader knows more of.
            head.append((number, cells))
            continue
        if (binder_id := cells[at]) not in by_binder:
            check_name(table.row(number, cells), "binder", is_code_page)
            if len(by_binder) == MOST_BINDERS:
                raise InputError(
                    f"row {number}", f"is beyond the limit of {MOST_BINDERS:,} binders in one upload"
                )
            by_binder[binder_id] = _Rows()
            for head_number, titles in head:
                by_binder[binder_id].add(head_number, titles[:at] + titles[at + 1 :], table.delimiter)
        by_binder[binder_id].add(number, cells[:at] + cells[at + 1 :], table.delimiter)
    if binder_id is None:
        raise InputError("report", "has a header but no rows, so no usable Hlog")
    if not table.text.endswith("\n"):
        # The reader tells by this whether the last number may be cut off.
        by_binder[binder_id].text.truncate(by_binder[binder_id].text.tell() - 1)
    return [
        Part(binder_id, f"row {rows.numbers[len(head)]}, binder", partial(_read_rows, rows, file))
        for binder_id, rows in by_binder.items()
    ]


def _read_rows(rows: _Rows, file: File) -> list[Draft]:
    def as_in_file(message: str) -> str:
        def number(found: re.Match[str]) -> str:
            return (
                f"row {rows.numbers[int(found[1]) - 1]}" if int(found[1]) <= len(rows.numbers) else found[0]
            )

        return _ROW_NUMBER.sub(number, message)

    try:
        drafts = read_drafts([replace(file, data=rows.text.getvalue().encode())])
    except InputError as error:
        raise InputError(as_in_file(error.field), as_in_file(error.cause)) from error
    for draft in drafts:
        draft.warnings = list(map(as_in_file, draft.warnings))
    return drafts
