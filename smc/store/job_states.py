"""The life of a job: queued, running (and perhaps queued again), then exactly one outcome.

Every step is one conditional UPDATE, so any number of processes may try the same step and one succeeds.
"""

from collections.abc import Mapping
from dataclasses import dataclass
from datetime import timedelta
from typing import Any
from uuid import uuid4

from sqlalchemy import ColumnElement, Connection, RowMapping, and_, insert, or_, select, update

from api_schemas.jobs import Job, JobError, JobOptions, JobProgress, JobSummary, QueueName
from dsm.types import Direction
from smc.store import binders, job_files, standings, webhooks
from smc.store.columns import DatabaseClock, utc_now
from smc.store.disk import draw_on_reserve
from smc.store.errors import ConflictError
from smc.store.jobs import as_job, get
from smc.store.tables.jobs import job_totals, jobs

# Whoever queues a job has this long to publish it before the sweeper looks for its message.
_TIME_TO_PUBLISH_S = 2.0
_UNFINISHED = jobs.c.status.in_(("queued", "running"))


@dataclass(frozen=True, kw_only=True)
class NewJob:
    """A checked request, with the snapshot of its input as named files."""

    binder_id: str | None
    direction: Direction
    line_count: int
    tone_count: int
    queue: QueueName
    options: JobOptions
    files: Mapping[str, bytes]


def add(
    connection: Connection,
    new: NewJob,
    *,
    submitted_by: str | None,
    request_id: str | None = None,
    batch_id: str | None = None,
) -> Job:
    now, deadline_s = utc_now(), new.options.deadline_s
    row = {
        "id": uuid4().hex,
        "status": "queued",
        "queue": new.queue,
        "binder_id": new.binder_id,
        "batch_id": batch_id,
        "direction": new.direction,
        "algorithm": new.options.algorithm,
        "line_count": new.line_count,
        "tone_count": new.tone_count,
        "options": new.options.model_dump(mode="json", exclude_unset=True),
        "submitted_by": submitted_by,
        "request_id": request_id,
        "attempts": 0,
        "lost_attempts": 0,
        "created_at": now,
        "deadline_at": None if deadline_s is None else now + timedelta(seconds=deadline_s),
    }
    statement = insert(jobs).values(check_at_s=DatabaseClock() + _TIME_TO_PUBLISH_S).returning(jobs)
    job = as_job(connection.execute(statement, row).mappings().one())
    for name, data in new.files.items():
        job_files.write(connection, job.id, name, data)
    return job


def claim(connection: Connection, job_id: str, worker: str, lease_s: float) -> Job | None:
    """Start an attempt, unless the job is taken, over or gone. The job returned stands for that attempt."""
    now = utc_now()
    in_time = or_(jobs.c.deadline_at.is_(None), jobs.c.deadline_at > now)
    claimed = _change(
        connection,
        and_(jobs.c.id == job_id, jobs.c.status == "queued", in_time),
        status="running",
        attempts=jobs.c.attempts + 1,
        worker=worker,
        started_at=now,
        check_at_s=DatabaseClock() + lease_s,
    )
    return as_job(claimed[0]) if claimed else None


def is_held(connection: Connection, attempt: Job) -> bool:
    return connection.scalar(select(jobs.c.serial).where(_held(attempt))) is not None


def renew(connection: Connection, attempt: Job, lease_s: float, progress: JobProgress) -> None:
    _change(connection, _held(attempt), check_at_s=DatabaseClock() + lease_s, progress=progress.model_dump())


def hand_back(connection: Connection, attempt: Job) -> list[Job]:
    """Queue the job again through no fault of its own, so the attempt does not count to the limit."""
    return _requeue(connection, _held(attempt))


def succeed(
    connection: Connection,
    attempt: Job,
    progress: JobProgress,
    summary: JobSummary,
    files: Mapping[str, bytes],
) -> bool:
    # First, so that no other worker waits for the counters' row while this one waits for its binder.
    if attempt.binder_id is not None and binders.lock(connection, attempt.binder_id):
        standings.mark_pending(connection, attempt.binder_id)
    outcome = {"status": "succeeded", "progress": progress.model_dump(), "summary": summary.model_dump()}
    if not _finish(connection, _held(attempt), **outcome):
        return False
    for name, data in files.items():
        job_files.write(connection, attempt.id, name, data)
    return True


def fail(connection: Connection, attempt: Job, error: JobError) -> bool:
    return bool(_finish(connection, _held(attempt), status="failed", error=error.model_dump()))


def cancel(connection: Connection, job_id: str) -> Job:
    """The outcome is settled here and now; a worker that holds the job notices and stops."""
    draw_on_reserve(connection)
    _finish(connection, and_(jobs.c.id == job_id, _UNFINISHED), status="cancelled")
    job = get(connection, job_id)
    if job.status != "cancelled":
        raise ConflictError(f"job {job_id} has already {job.status}")
    return job


def cancel_batch(connection: Connection, batch_id: str) -> list[Job]:
    draw_on_reserve(connection)
    return _finish(connection, and_(jobs.c.batch_id == batch_id, _UNFINISHED), status="cancelled")


def fail_overdue(connection: Connection) -> list[Job]:
    error = JobError(code="deadline_exceeded", detail="the job had not finished by its deadline")
    overdue = and_(_UNFINISHED, jobs.c.deadline_at <= utc_now())
    return _finish(connection, overdue, status="failed", error=error.model_dump())


def recover_lapsed(connection: Connection, max_attempts: int) -> list[Job]:
    """Queue again the jobs whose worker fell silent, and fail those that are out of attempts."""
    lapsed = and_(jobs.c.status == "running", jobs.c.check_at_s < DatabaseClock())
    lost = jobs.c.lost_attempts + 1
    detail = (
        f"its worker died or fell silent in {max_attempts} attempts; it may need more memory than there is"
    )
    error = JobError(code="worker_lost", detail=detail).model_dump()
    failed = _finish(
        connection, and_(lapsed, lost >= max_attempts), status="failed", error=error, lost_attempts=lost
    )
    return failed + _requeue(connection, and_(lapsed, lost < max_attempts), lost_attempts=lost)


def due_in_broker(connection: Connection, queue: QueueName) -> list[str]:
    """The queued jobs whose message should be in the broker by now, oldest first."""
    query = select(jobs.c.id).where(_due_in_broker(), jobs.c.queue == queue).order_by(jobs.c.serial)
    return list(connection.scalars(query))


def take_for_publishing(connection: Connection, job_ids: list[str]) -> list[Job]:
    """Those of the jobs that are still queued, and that no other sweeper has just taken."""
    wanted = and_(jobs.c.id.in_(job_ids), _due_in_broker())
    rows = _change(connection, wanted, check_at_s=DatabaseClock() + _TIME_TO_PUBLISH_S)
    return [as_job(row) for row in rows]


def _due_in_broker() -> ColumnElement[bool]:
    return and_(jobs.c.status == "queued", jobs.c.check_at_s < DatabaseClock())


def _held(attempt: Job) -> ColumnElement[bool]:
    return and_(jobs.c.id == attempt.id, jobs.c.status == "running", jobs.c.attempts == attempt.attempts)


def _change(connection: Connection, where: ColumnElement[bool], **values: Any) -> list[RowMapping]:
    rows = connection.execute(update(jobs).where(where).values(values).returning(jobs)).mappings()
    return sorted(rows, key=lambda row: row["serial"])


def _requeue(connection: Connection, where: ColumnElement[bool], **values: Any) -> list[Job]:
    values |= {"worker": None, "progress": None, "started_at": None}
    rows = _change(
        connection, where, status="queued", check_at_s=DatabaseClock() + _TIME_TO_PUBLISH_S, **values
    )
    return [as_job(row) for row in rows]


def _finish(connection: Connection, where: ColumnElement[bool], **outcome: Any) -> list[Job]:
    """The only way to an outcome. Its webhook and its counters are part of the same transaction."""
    now = utc_now()
    rows = _change(connection, where, finished_at=now, **outcome)
    if not rows:
        return []
    finished = [as_job(row) for row in rows]
    for job in finished:
        if job.options.webhook_url is not None:
            webhooks.add(connection, job.id, job.options.webhook_url)
    added = {
        "jobs": len(finished),
        "lost_attempts": sum(row["lost_attempts"] for row in rows),
        "wait_s": sum(max(((job.started_at or now) - job.created_at).total_seconds(), 0) for job in finished),
        "run_s": sum(max((now - (job.started_at or now)).total_seconds(), 0) for job in finished),
    }
    sums = {name: job_totals.c[name] + value for name, value in added.items()}
    connection.execute(update(job_totals).filter_by(status=outcome["status"]).values(sums))
    return finished
