"""Paging by key. A cursor is a position in an index, so a late page costs what the first does."""

from collections.abc import Sequence
from typing import Any

from sqlalchemy import ColumnElement, Connection, RowMapping, Select

from api_schemas.paging import NewestFirstRequest, PageRequest

RowsAndCursor = tuple[Sequence[RowMapping], str | None]


def newest_first(
    connection: Connection, query: Select[Any], serial: ColumnElement[Any], wanted: NewestFirstRequest
) -> RowsAndCursor:
    if wanted.cursor is not None:
        query = query.where(serial < int(wanted.cursor))
    return _page(connection, query.order_by(serial.desc()), serial, wanted.limit)


def ascending(
    connection: Connection, query: Select[Any], key: ColumnElement[Any], wanted: PageRequest
) -> RowsAndCursor:
    if wanted.cursor is not None:
        query = query.where(key > wanted.cursor)
    return _page(connection, query.order_by(key), key, wanted.limit)


def _page(connection: Connection, query: Select[Any], key: ColumnElement[Any], limit: int) -> RowsAndCursor:
    rows = connection.execute(query.limit(limit + 1)).mappings().all()
    return rows[:limit], str(rows[limit - 1][key]) if len(rows) > limit else None
