"""Every report that a line has had, with its time. Whoever adds or deletes one holds the binder's lock."""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from datetime import datetime
from functools import cache
from typing import Any
from uuid import uuid4

from sqlalchemy import Connection, RowMapping, Select, bindparam, delete, insert, select

from api_schemas.inventory import ReportFilter, ReportSummary
from api_schemas.paging import Page
from dsm.reports.report import DIRECTIONS, Report
from dsm.types import Direction
from smc.store import line_states, standings
from smc.store.as_stored import as_stored
from smc.store.bulk import chunks
from smc.store.columns import utc_now
from smc.store.disk import draw_on_reserve
from smc.store.errors import NotFoundError
from smc.store.paging import newest_first
from smc.store.tables.binders import reports

_SUMMARY = [column for column in reports.c if column is not reports.c.data]
_NEWEST_FIRST = reports.c.measured_at.desc(), reports.c.serial.desc()


@dataclass(frozen=True)
class PackedReport:
    """`data` is for `Report.from_bytes`."""

    summary: ReportSummary
    data: bytes


def pack(binder_id: str, line_id: str, report: Report, measured_at: datetime | None) -> PackedReport:
    """The slow half of storing a report, to be done before the transaction."""
    now = utc_now()
    summary = ReportSummary(
        id=uuid4().hex,
        binder_id=binder_id,
        line_id=line_id,
        format=report.format,
        directions=list(report.measurements()),
        warnings=list(report.warnings),
        measured_at=measured_at or now,
        received_at=now,
    )
    return PackedReport(summary, report.to_bytes())


def add(connection: Connection, packed: PackedReport) -> None:
    add_many(connection, [packed])


def add_many(connection: Connection, packed: Sequence[PackedReport]) -> None:
    """Of any binders."""
    for chunk in chunks(packed):
        connection.execute(insert(reports), [_row(report) for report in chunk])
    _note_lines(connection, {(report.summary.binder_id, report.summary.line_id) for report in packed})


def get(connection: Connection, binder_id: str, report_id: str) -> PackedReport:
    row = connection.execute(select(reports).filter_by(binder_id=binder_id, id=report_id)).mappings().first()
    if row is None:
        raise NotFoundError("report", report_id)
    return PackedReport(_summary(row), row["data"])


def page(connection: Connection, binder_id: str, wanted: ReportFilter) -> Page[ReportSummary]:
    query = select(*_SUMMARY).filter_by(binder_id=binder_id)
    if wanted.line_id is not None:
        query = query.filter_by(line_id=wanted.line_id)
    rows, next_cursor = newest_first(connection, query, reports.c.serial, wanted)
    return Page[ReportSummary](items=[_summary(row) for row in rows], next_cursor=next_cursor)


def newest(
    connection: Connection, binder_id: str, line_ids: Iterable[str], direction: Direction
) -> list[PackedReport]:
    """Each line's last measurement of the direction, or else its last report, which tells its length."""
    if connection.scalar(select(reports.c.serial).filter_by(binder_id=binder_id).limit(1)) is None:
        return []
    found = []
    for line_id in line_ids:
        for query in _newest(direction), _newest(None):
            if row := connection.execute(query, {"binder": binder_id, "line": line_id}).mappings().first():
                found.append(PackedReport(_summary(row), row["data"]))
                break
    return found


def recent(
    connection: Connection, binder_id: str, line_id: str, direction: Direction, count: int
) -> list[ReportSummary]:
    """A line's last measurements of the direction, newest first."""
    query = (
        select(*_SUMMARY).filter_by(binder_id=binder_id, line_id=line_id).where(reports.c[f"has_{direction}"])
    )
    return [
        _summary(row) for row in connection.execute(query.order_by(*_NEWEST_FIRST).limit(count)).mappings()
    ]


def contents(connection: Connection, report_ids: Sequence[str]) -> dict[str, bytes]:
    """By id, for `Report.from_bytes`."""
    rows = connection.execute(select(reports.c.id, reports.c.data).where(reports.c.id.in_(report_ids)))
    return {row.id: row.data for row in rows}


def keep_newest(connection: Connection, like: ReportSummary, count: int) -> None:
    """Delete all but the last `count` measurements of that line which have the same directions."""
    alike = {"binder_id": like.binder_id, "line_id": like.line_id, **_direction_columns(like)}
    older = select(reports.c.serial).filter_by(**alike).order_by(*_NEWEST_FIRST).offset(count)
    deleted = connection.execute(delete(reports).where(reports.c.serial.in_(older))).rowcount
    if deleted and not line_states.renew_if_due(connection, like.binder_id, like.line_id):
        _note_lines(connection, {(like.binder_id, like.line_id)})


def remove(connection: Connection, binder_id: str, report_id: str) -> None:
    draw_on_reserve(connection)
    statement = delete(reports).filter_by(binder_id=binder_id, id=report_id).returning(reports.c.line_id)
    if (line_id := connection.scalar(statement)) is None:
        raise NotFoundError("report", report_id)
    _note_lines(connection, {(binder_id, line_id)})


def reported_lines(connection: Connection, binder_id: str) -> list[tuple[str, str]]:
    """As (binder id, line id)."""
    line_ids = connection.scalars(select(reports.c.line_id).filter_by(binder_id=binder_id).distinct())
    return [(binder_id, line_id) for line_id in line_ids]


def _note_lines(connection: Connection, lines: set[tuple[str, str]]) -> None:
    line_states.mark_lines(connection, lines)
    standings.refresh(connection, (binder_id for binder_id, _ in lines))


def _row(packed: PackedReport) -> dict[str, Any]:
    row = packed.summary.model_dump(exclude={"directions"}) | _direction_columns(packed.summary)
    return row | {"data": packed.data}


@cache
def _newest(direction: Direction | None) -> Select[Any]:
    query = select(reports).filter_by(binder_id=bindparam("binder"), line_id=bindparam("line"))
    if direction is not None:
        query = query.where(reports.c[f"has_{direction}"])
    return query.order_by(*_NEWEST_FIRST).limit(1)


def _direction_columns(summary: ReportSummary) -> dict[str, bool]:
    return {f"has_{direction}": direction in summary.directions for direction in DIRECTIONS}


def _summary(row: RowMapping) -> ReportSummary:
    directions = [direction for direction in DIRECTIONS if row[f"has_{direction}"]]
    return as_stored(ReportSummary, {**row, "directions": directions})
