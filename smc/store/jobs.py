"""Reading and deleting jobs. Their changes of state are in job_states."""

from collections.abc import Mapping
from datetime import datetime
from typing import Any

from sqlalchemy import ColumnElement, Connection, RowMapping, Select, bindparam, delete, exists, func, select

from api_schemas.jobs import Job, JobFilter
from api_schemas.overview import JobRanking, RankedJobsRequest
from api_schemas.paging import MOST_COUNTED, CountedPage, Page
from smc.store import binders, standings
from smc.store.as_stored import as_stored
from smc.store.disk import draw_on_reserve
from smc.store.errors import ConflictError, NotFoundError
from smc.store.paging import count, newest_first
from smc.store.tables.jobs import job_totals, jobs
from smc.store.tables.plans import plans
from smc.store.tables.webhooks import webhook_deliveries

_BY_ID = select(jobs).where(jobs.c.id == bindparam("job_id"))
_WAS_APPLIED = exists().where(plans.c.job_id == jobs.c.id)
_MOST_SELECTIVE_FIRST = ("binder_id", "batch_id", "status", "algorithm", "direction")


def as_job(row: Mapping[Any, Any]) -> Job:
    return as_stored(Job, row)


def get(connection: Connection, job_id: str) -> Job:
    row = connection.execute(_BY_ID, {"job_id": job_id}).mappings().first()
    if row is None:
        raise NotFoundError("job", job_id)
    return as_job(row)


def page(connection: Connection, wanted: JobFilter) -> Page[Job]:
    rows, next_cursor = newest_first(connection, _passing(wanted), jobs.c.serial, wanted)
    return Page[Job](items=[as_job(row) for row in rows], next_cursor=next_cursor)


def ranked(connection: Connection, wanted: RankedJobsRequest) -> CountedPage[Job]:
    serials = _passing(wanted).with_only_columns(jobs.c.serial)
    column, is_rising = _ranked_by(connection, wanted.rank)
    # Equal ones go the same way by their serial, so that one index serves both orders.
    order = [own if is_rising != wanted.reverse else own.desc() for own in (column, jobs.c.serial)]
    if wanted.rank == "run_time":
        order[0] = order[0].nulls_last()
    on_page = serials.order_by(*order).offset(wanted.offset).limit(wanted.limit)
    rows = connection.execute(select(jobs).where(jobs.c.serial.in_(on_page)).order_by(*order)).mappings()
    items = [as_job(row) for row in rows]
    most = wanted.offset + MOST_COUNTED
    total = count(connection, serials.limit(most + 1))
    return CountedPage[Job](items=items, total=min(total, most), total_is_exact=total <= most)


def _ranked_by(connection: Connection, rank: JobRanking) -> tuple[ColumnElement[Any], bool]:
    """And whether the lowest comes first."""
    if rank == "run_time":
        times: list[ColumnElement[Any]] = [jobs.c.finished_at, jobs.c.started_at]
        end, start = map(func.julianday, times) if connection.dialect.name == "sqlite" else times
        return end.op("-")(start), False
    return jobs.c[{"submitted": "serial", "binder": "binder_id"}.get(rank, rank)], rank != "submitted"


def _passing(wanted: JobFilter | RankedJobsRequest) -> Select[Any]:
    query = select(jobs)
    names = [name for name in _MOST_SELECTIVE_FIRST if getattr(wanted, name, None) is not None]
    for name in names:
        # SQLite has no statistics to choose an index by, so the others are hidden in an expression.
        column = jobs.c[name] if name == names[0] else jobs.c[name] + ""
        query = query.where(column == getattr(wanted, name))
    return query


def remove(connection: Connection, job_id: str) -> None:
    # Waits for an apply that is under way, so that the statements below see it.
    binder_id = get(connection, job_id).binder_id
    locked = [binder_id] if binder_id is not None and binders.lock(connection, binder_id) else []
    connection.execute(select(jobs.c.id).filter_by(id=job_id).with_for_update())
    job = get(connection, job_id)
    if not job.finished:
        raise ConflictError(f"job {job_id} is {job.status}; cancel it first")
    draw_on_reserve(connection)
    if not connection.execute(delete(jobs).filter_by(id=job_id).where(~_WAS_APPLIED)).rowcount:
        raise ConflictError(f"job {job_id} was applied, and a rollback of its binder may need it")
    standings.refresh(connection, locked)


def remove_finished_before(connection: Connection, moment: datetime, most: int) -> int:
    """A job stays if a rollback may need it, or if its webhook is still owed, or its binder is locked."""
    owed = exists().where(
        webhook_deliveries.c.job_id == jobs.c.id, webhook_deliveries.c.due_at_s.is_not(None)
    )
    old = (
        select(jobs.c.serial, jobs.c.binder_id)
        .where(jobs.c.finished_at < moment, ~owed, ~_WAS_APPLIED)
        .order_by(jobs.c.finished_at)
        .with_for_update(of=jobs, skip_locked=True)
    )
    expired = connection.execute(old.limit(most)).all()
    # Others lock a binder and then its job, so waiting for one here could deadlock.
    locked, busy = binders.lock_if_free(connection, {job.binder_id for job in expired if job.binder_id})
    serials = [job.serial for job in expired if job.binder_id not in busy]
    draw_on_reserve(connection)
    deleted = connection.execute(delete(jobs).where(jobs.c.serial.in_(serials), ~_WAS_APPLIED)).rowcount
    standings.refresh(connection, locked)
    return deleted


def queued_count(connection: Connection) -> int:
    return connection.execute(select(func.count()).where(jobs.c.status == "queued")).scalar_one()


def backlog(connection: Connection) -> list[RowMapping]:
    """For each queue and unfinished status: `jobs`, and the `oldest` one's time of submission."""
    group = jobs.c.queue, jobs.c.status
    query = select(*group, func.count().label("jobs"), func.min(jobs.c.created_at).label("oldest"))
    return list(
        connection.execute(query.where(jobs.c.status.in_(("queued", "running"))).group_by(*group)).mappings()
    )


def totals(connection: Connection) -> list[RowMapping]:
    return list(connection.execute(select(job_totals)).mappings())
