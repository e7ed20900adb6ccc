"""Jobs that were submitted in one call."""

from datetime import datetime
from uuid import uuid4

from sqlalchemy import Connection, delete, exists, insert, select

from api_schemas.batches import Batch, BatchCounts, BatchFailure
from api_schemas.jobs import JobError
from smc.store.as_stored import as_stored
from smc.store.columns import utc_now
from smc.store.errors import NotFoundError
from smc.store.tables.jobs import batches, jobs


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
    summaries = [job.summary for job in members if job.status == "succeeded"]
    return Batch(
        id=batch.id,
        submitted_by=batch.submitted_by,
        created_at=batch.created_at,
        finished="queued" not in statuses and "running" not in statuses,
        counts=BatchCounts(**{status: statuses.count(status) for status in BatchCounts.model_fields}),
        total_rate_bps=sum(summary["total_rate_bps"] for summary in summaries),
        total_static_rate_bps=sum(summary["total_static_rate_bps"] for summary in summaries),
        failures=[
            BatchFailure(job_id=job.id, binder_id=job.binder_id, error=as_stored(JobError, job.error))
            for job in members
            if job.status == "failed"
        ],
        job_ids=[job.id for job in members],
    )


def remove_empty_before(connection: Connection, moment: datetime) -> None:
    has_jobs = exists().where(jobs.c.batch_id == batches.c.id)
    connection.execute(delete(batches).where(batches.c.created_at < moment, ~has_jobs))
