"""Finds binders by any part of their id or of a line's."""

from collections.abc import Mapping, Sequence

from sqlalchemy import ColumnElement, Connection, func

from smc.store.bulk import upsert
from smc.store.tables.overview import binder_names


def put(connection: Connection, line_ids: Mapping[str, Sequence[str]]) -> None:
    """By binder id."""
    rows = [
        {"binder_id": binder_id, "names": "\n".join([binder_id, *own]).casefold()}
        for binder_id, own in line_ids.items()
    ]
    upsert(connection, binder_names, rows)


def is_match(connection: Connection, term: str) -> ColumnElement[bool]:
    position = func.strpos if connection.dialect.name == "postgresql" else func.instr
    return position(binder_names.c.names, term.casefold()) > 0


def matching_lines(line_ids: Sequence[str], term: str) -> list[str]:
    folded = term.casefold()
    return [line_id for line_id in line_ids if folded in line_id.casefold()]
