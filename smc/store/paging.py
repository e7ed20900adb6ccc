"""Paging by key, where a late page costs what the first does, and counting for pages by offset."""

from collections.abc import Sequence
from typing import Any

from sqlalchemy import ColumnElement, Connection, RowMapping, Select, func, select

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


def count(connection: Connection, query: Select[Any]) -> int:
    return connection.execute(select(func.count()).select_from(query.subquery())).scalar_one()


def _page(connection: Connection, query: Select[Any], key: ColumnElement[Any], limit: int) -> RowsAndCursor:
    rows = connection.execute(query.limit(limit + 1)).mappings().all()
    return rows[:limit], str(rows[limit - 1][key]) if len(rows) > limit else None
