"""Jobs that were submitted in one call."""

from collections.abc import Sequence
from datetime import datetime
from typing import Any
from uuid import uuid4

from sqlalchemy import ColumnElement, Connection, Row, case, delete, exists, func, insert, select

from api_schemas.batches import (
    Batch,
    BatchCounts,
    BatchFailure,
    BatchList,
    BatchListRequest,
    BatchLosingLine,
    BatchLosses,
    ListedBatch,
)
from api_schemas.jobs import MOST_LISTED_LOSERS, JobError
from api_schemas.results import Tiers
from smc.store.as_stored import as_stored
from smc.store.columns import utc_now
from smc.store.errors import NotFoundError
from smc.store.rollouts import LAST_CHANGE
from smc.store.tables.jobs import batches, jobs
from smc.store.tables.plans import plan_changes

_COMPARED_SUMS = ("total_baseline_rate_bps", "total_power_mw", "total_baseline_power_mw")


def add(connection: Connection, submitted_by: str | None) -> str:
    batch_id = uuid4().hex
    connection.execute(insert(batches).values(id=batch_id, submitted_by=submitted_by, created_at=utc_now()))
    return batch_id


def get(connection: Connection, batch_id: str) -> Batch:
    batch = connection.execute(select(batches).filter_by(id=batch_id)).first()
    if batch is None:
        raise NotFoundError("batch", batch_id)
    query = select(*jobs.c["id", "status", "binder_id", "error", "summary"]).filter_by(batch_id=batch_id)
    members = connection.execute(query.order_by(jobs.c.serial)).all()
    statuses = [job.status for job in members]
    succeeded = [job for job in members if job.status == "succeeded"]
    summaries = [job.summary for job in succeeded]
    return Batch(
        id=batch.id,
        submitted_by=batch.submitted_by,
        created_at=batch.created_at,
        finished="queued" not in statuses and "running" not in statuses,
        counts=BatchCounts(**{status: statuses.count(status) for status in BatchCounts.model_fields}),
        total_rate_bps=sum(summary["total_rate_bps"] for summary in summaries),
        total_static_rate_bps=sum(summary["total_static_rate_bps"] for summary in summaries),
        **_against_baseline(succeeded),
        tiers=_tiers(summaries),
        unchanged_job_count=sum(summary.get("changes_nothing", False) for summary in summaries),
        failures=[
            BatchFailure(job_id=job.id, binder_id=job.binder_id, error=as_stored(JobError, job.error))
            for job in members
            if job.status == "failed"
        ],
        job_ids=[job.id for job in members],
    )


def _against_baseline(succeeded: Sequence[Row[Any]]) -> dict[str, Any]:
    """Nothing unless every job has a baseline: a sum over some would pass for a gain over all."""
    if any(job.summary.get("total_baseline_rate_bps") is None for job in succeeded):
        return {}
    worst = [
        BatchLosingLine(job_id=job.id, binder_id=job.binder_id, **line)
        for job in succeeded
        for line in job.summary["losses"]["worst"]
    ]
    worst.sort(key=lambda line: line.rate_bps / line.from_rate_bps)
    line_count = sum(job.summary["losses"]["line_count"] for job in succeeded)
    sums = {field: sum(job.summary[field] for job in succeeded) for field in _COMPARED_SUMS}
    return sums | {"losses": BatchLosses(line_count=line_count, worst=worst[:MOST_LISTED_LOSERS])}


def _tiers(summaries: Sequence[dict[str, Any]]) -> Tiers | None:
    tiered = [summary["tiers"] for summary in summaries if summary.get("tiers")]
    sums = {field: sum(each[field] for each in tiered) for field in Tiers.model_fields}
    return Tiers(**sums) if tiered else None


def size(connection: Connection, batch_id: str) -> tuple[int, int]:
    """How many of its jobs are stored, and how many lines they have together."""
    query = select(func.count(), func.coalesce(func.sum(jobs.c.line_count), 0))
    job_count, line_count = connection.execute(query.where(jobs.c.batch_id == batch_id)).one()
    return job_count, line_count


def page(connection: Connection, wanted: BatchListRequest) -> BatchList:
    """Newest first."""
    query = select(batches).order_by(batches.c.created_at.desc(), batches.c.id)
    rows = connection.execute(query.offset(wanted.offset).limit(wanted.limit)).all()
    total = connection.execute(select(func.count(batches.c.id))).scalar_one()
    return BatchList(items=[_listed(connection, batch) for batch in rows], total=total)


def _listed(connection: Connection, batch: Row[Any]) -> ListedBatch:
    rate_bps = _up_to_tiers("rate_bps", "delivered_bps")
    baseline_bps = _up_to_tiers("baseline_rate_bps", "delivered_in_baseline_bps")
    query = select(
        *(
            func.count(case((jobs.c.status == status, 1))).label(status)
            for status in BatchCounts.model_fields
        ),
        func.count(jobs.c.binder_id.distinct()).label("binder_count"),
        func.min(jobs.c.binder_id).label("first_binder_id"),
        func.count(case((plan_changes.c.job_id == jobs.c.id, 1))).label("active_job_count"),
        func.coalesce(func.sum(rate_bps), 0).label("total_rate_bps"),
        func.sum(baseline_bps).label("baseline_bps"),
        func.count(baseline_bps).label("baseline_count"),
    ).select_from(jobs.outerjoin(plan_changes, LAST_CHANGE))
    sums = connection.execute(query.where(jobs.c.batch_id == batch.id)).one()
    return ListedBatch(
        **batch._asdict(),
        **sums._asdict(),
        finished=not (sums.queued or sums.running),
        counts=BatchCounts(**sums._asdict()),
        total_baseline_rate_bps=sums.baseline_bps if sums.baseline_count == sums.succeeded else None,
    )


def _up_to_tiers(rate_name: str, tiered_name: str) -> ColumnElement[float]:
    """A job's total, from its summary."""
    summary = jobs.c.summary
    with_tiers = summary[f"untiered_{rate_name}"].as_float() + summary["tiers", tiered_name].as_float()
    return func.coalesce(with_tiers, summary[f"total_{rate_name}"].as_float())


def remove_empty_before(connection: Connection, moment: datetime) -> None:
    has_jobs = exists().where(jobs.c.batch_id == batches.c.id)
    connection.execute(delete(batches).where(batches.c.created_at < moment, ~has_jobs))
