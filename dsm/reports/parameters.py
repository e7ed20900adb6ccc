"""Named parameters, in the layouts in which auto-configuration servers export them."""

import csv
import io
import re
from collections.abc import Iterator
from dataclasses import dataclass
from typing import Any

from dsm.errors import InputError
from dsm.parsing.delimited import column_key, find_table
from dsm.parsing.tree import Node
from dsm.reports.document import Document

_COLUMNS = {
    **dict.fromkeys(["name", "parameter", "parametername", "path", "parampath", "key"], "name"),
    **dict.fromkeys(["value", "parametervalue", "paramvalue"], "value"),
    **dict.fromkeys(["valuetimestamp", "reporttimestamp", "timestamp"], "time"),
    **dict.fromkeys(["deviceid", "device", "serialnumber", "serial", "line"], "device"),
}
_ASSIGNMENT = re.compile(r"""[ \t]*["']?([\w.{}\[\]-]+)["']?(?:[ \t]*(?:=>|[=:,;|])[ \t]*|[ \t]+|$)(.*)""")
_CONTINUATION = re.compile(r"[-0-9., \t]+\"?")


@dataclass(frozen=True, kw_only=True)
class Parameter:
    """`record` tells the devices of one file apart, and `device` is that device's id if the file has one."""

    name: str
    value: Any
    where: str
    record: object = None
    device: str | None = None
    time: object = None
    ends_file: bool = False


def find_parameters(document: Document, wanted: re.Pattern[str]) -> list[Parameter]:
    """The parameters whose dotted name `wanted` is found in."""
    if document.nodes:
        return [parameter for node in document.nodes for parameter in _in_node(node, wanted)]
    text = document.text
    for layout in (_one_per_row(text), _one_per_column(text, wanted), _assignments(text, wanted)):
        if parameters := [parameter for parameter in layout if wanted.search(parameter.name)]:
            return parameters
    return []


def _in_node(node: Node, wanted: re.Pattern[str]) -> Iterator[Parameter]:
    """A name and a value side by side, as in a SOAP reply, or values under their names, flat or nested."""
    device = node.inherited("_id", "deviceId", "device_id", "serialNumber")
    columns = {_COLUMNS.get(column_key(key)): value for key, value in node.members.items()}
    if wanted.search(str(columns.get("name"))) and "value" in columns:
        entries = [(str(columns["name"]), columns["value"], node.field("value"))]
        path = node.path[:-1] if node.path and isinstance(node.path[-1], int) else node.path
        record, time = path, columns.get("time")
    else:
        prefix = ".".join(map(str, node.path))
        entries = [
            (f"{prefix}.{k}", v, node.field(k))
            for k, v in node.members.items()
            if wanted.search(f"{prefix}.{k}")
        ]
        record, time = None, None
    for name, value, where in entries:
        if isinstance(value, dict):
            inner = {column_key(key): member for key, member in value.items()}
            value, time = inner.get("value"), inner.get("timestamp")
        yield Parameter(
            name=name,
            value=value,
            where=where,
            record=record,
            device=str(device) if device else None,
            time=time,
        )


def _one_per_row(text: str) -> Iterator[Parameter]:
    table = find_table(text, _COLUMNS, lambda columns: {"name", "value"} <= columns)
    if table is None:
        return
    for row in table.rows(open_last_column=table.columns[-1] == "value"):
        yield Parameter(
            name=row.text("name"),
            value=row.text("value"),
            where=f"row {row.number}",
            device=row.text("device") or None,
            time=row.text("time") or None,
        )


def _one_per_column(text: str, wanted: re.Pattern[str]) -> Iterator[Parameter]:
    """A row for each device, under a header of parameter names."""
    header, _, _ = text.lstrip().partition("\n")
    delimiter = max(",;\t", key=header.count)
    if sum(bool(wanted.search(title.strip('" '))) for title in header.split(delimiter)) < 2:
        return
    reader = csv.reader(io.StringIO(text), delimiter=delimiter, strict=True)
    try:
        rows = [(reader.line_num, [cell.strip() for cell in cells]) for cells in reader if any(cells)]
    except csv.Error as error:
        raise InputError(f"row {reader.line_num}", f"is cut off or is not CSV: {error}") from error
    titles = rows[0][1]
    for number, cells in rows[1:]:
        if len(cells) != len(titles):
            raise InputError(f"row {number}", f"has {len(cells)} cells and the header {len(titles)}")
        named = dict(zip(titles, cells, strict=True))
        columns = {_COLUMNS.get(column_key(title.rpartition(".")[2])): cell for title, cell in named.items()}
        for name, value in named.items():
            yield Parameter(
                name=name,
                value=value,
                where=f"row {number}, {name.rpartition('.')[2]}",
                record=number,
                device=columns.get("device") or None,
                time=columns.get("time") or None,
            )


def _assignments(text: str, wanted: re.Pattern[str]) -> Iterator[Parameter]:
    """`name = value` and its like. A long list may be wrapped over several rows."""
    lines = text.split("\n")
    for index, line in enumerate(lines):
        if not (assignment := _ASSIGNMENT.match(line)) or not wanted.search(assignment[1]):
            continue
        end = index + 1
        while end < len(lines) and _CONTINUATION.fullmatch(lines[end]):
            end += 1
        value = "".join([assignment[2], *lines[index + 1 : end]]).strip()
        if value.startswith(('"', "'")):
            value, closed, _ = value[1:].partition(value[0])
            if not closed:
                raise InputError(f"row {index + 1}", "has no closing quote, so the file is cut off")
            end = -1
        yield Parameter(
            name=assignment[1], value=value, where=f"row {index + 1}", ends_file=end == len(lines)
        )
