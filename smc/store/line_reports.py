"""One line's reports in the order in which they were measured, which need not be that of their upload."""

from collections.abc import Collection
from typing import Any

from sqlalchemy import Connection, Select, func, or_, select, tuple_

from dsm.errors import InputError
from dsm.types import Direction
from smc.store.errors import NotFoundError
from smc.store.tables.binders import reports

_TIME = reports.c.measured_at, reports.c.serial


def count(connection: Connection, binder_id: str, line_id: str) -> int:
    query = select(func.count()).select_from(reports).filter_by(binder_id=binder_id, line_id=line_id)
    return connection.execute(query).scalar_one()


def page_ids(connection: Connection, binder_id: str, line_id: str, offset: int, limit: int) -> list[str]:
    return list(connection.scalars(_newest_first(binder_id, line_id).offset(offset).limit(limit)))


def last_id(
    connection: Connection,
    binder_id: str,
    line_id: str,
    directions: Collection[Direction],
    before_id: str | None = None,
) -> str | None:
    """Of those with Hlog in one of the directions, if any are given."""
    query = _newest_first(binder_id, line_id)
    if directions:
        query = query.where(or_(*(reports.c[f"has_{direction}"] for direction in directions)))
    if before_id is not None:
        bound = connection.execute(select(*_TIME).filter_by(id=before_id)).first()
        if bound is None:
            raise NotFoundError("report", before_id)
        query = query.where(tuple_(*_TIME) < tuple(bound))
    report_id: str | None = connection.scalar(query.limit(1))
    return report_id


def full_id(connection: Connection, binder_id: str, line_id: str, start: str, field: str) -> str:
    query = _newest_first(binder_id, line_id).where(reports.c.id.startswith(start, autoescape=True))
    found: list[str] = list(connection.scalars(query.limit(2)))
    if not found:
        raise NotFoundError(f"report of line {line_id!r} with the id", start)
    if len(found) > 1:
        raise InputError(field, f"the ids of several reports begin with {start!r}; give more of it")
    return found[0]


def _newest_first(binder_id: str, line_id: str) -> Select[Any]:
    query = select(reports.c.id).filter_by(binder_id=binder_id, line_id=line_id)
    return query.order_by(*(column.desc() for column in _TIME))
