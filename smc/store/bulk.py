"""Statements on many rows, alike on SQLite and PostgreSQL."""

from collections.abc import Iterable, Iterator, Mapping, Sequence
from itertools import islice
from typing import Any, TypeVar

from sqlalchemy import Connection, Table
from sqlalchemy.dialects import postgresql, sqlite
from sqlalchemy.types import UserDefinedType

_Item = TypeVar("_Item")
# Far below either database's limit on the parameters of a statement.
_CHUNK = 500


class JsonText(UserDefinedType[str]):
    """A parameter for a JSON column that is JSON already."""

    cache_ok = True


def chunks(items: Iterable[_Item]) -> Iterator[list[_Item]]:
    rest = iter(items)
    while chunk := list(islice(rest, _CHUNK)):
        yield chunk


def insert_into(connection: Connection, table: Table) -> postgresql.Insert | sqlite.Insert:
    """An INSERT that can be told what to do on a conflict."""
    return postgresql.insert(table) if connection.dialect.name == "postgresql" else sqlite.insert(table)


def upsert(
    connection: Connection,
    table: Table,
    rows: Sequence[Mapping[str, Any]],
    *,
    key: str | None = None,
    at_first: Mapping[str, Any] | None = None,
) -> None:
    """Insert the rows, or change those with the same primary key, or the same `key` if that is given.

    Only a new row gets the values of `at_first`.
    """
    if not rows:
        return
    statement = insert_into(connection, table)
    keys = [key] if key else [column.name for column in table.primary_key]
    changed = {name: statement.excluded[name] for name in rows[0] if name not in keys}
    connection.execute(
        statement.on_conflict_do_update(index_elements=keys, set_=changed),
        [{**row, **at_first} for row in rows] if at_first else rows,
    )
