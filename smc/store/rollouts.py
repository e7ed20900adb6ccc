"""What a batch's jobs have come to in their binders' histories, read in a few statements for them all."""

from collections.abc import Iterator
from dataclasses import dataclass
from datetime import datetime

from pydantic import BaseModel
from sqlalchemy import ColumnElement, Connection, FromClause, and_, exists, func, select

from api_schemas.active_plans import PlanChange
from api_schemas.jobs import Job
from api_schemas.plan_checks import PlanCheck
from api_schemas.rollouts import AgainstActive
from smc.store import job_files
from smc.store.as_stored import as_stored
from smc.store.errors import NotFoundError
from smc.store.jobs import as_job
from smc.store.tables import jobs as job_tables
from smc.store.tables.binders import binders
from smc.store.tables.jobs import batches, jobs
from smc.store.tables.plans import plan_changes, plan_checks

_REVIEW = "review.json"


def _of_the_job(table: FromClause) -> ColumnElement[bool]:
    return and_(table.c.binder_id == jobs.c.binder_id, table.c.direction == jobs.c.direction)


_history = plan_changes.alias()
_last_revision = select(func.max(_history.c.revision)).where(_of_the_job(_history)).correlate(jobs)
_OWN_REVISION = _last_revision.where(_history.c.job_id == jobs.c.id).scalar_subquery()
# Joins a job to the newest change of its binder and direction.
LAST_CHANGE = and_(_of_the_job(plan_changes), plan_changes.c.revision == _last_revision.scalar_subquery())


class Review(BaseModel):
    """What the worker found when a batch's job ended, kept with the job's files.

    Attributes:
        fits_binder_of: the binder's `updated_at` then, if the plan fitted it.
    """

    job_id: str
    against_active: AgainstActive
    fits_binder_of: datetime | None

    def settle(self, connection: Connection) -> None:
        job_files.write(connection, self.job_id, _REVIEW, self.model_dump_json().encode())


@dataclass(frozen=True)
class Member:
    """A job of a batch.

    Attributes:
        binder_updated_at: None if the binder is gone.
        ending_change: what took the place of its plan when that was last active.
    """

    job: Job
    review: Review | None
    binder_updated_at: datetime | None
    last_change: PlanChange | None
    ending_change: PlanChange | None

    @property
    def binder_id(self) -> str:
        """A batch has no job on a problem file."""
        return str(self.job.binder_id)


def members(connection: Connection, batch_id: str) -> list[Member]:
    """In the order of submission."""
    if not connection.scalar(select(exists().where(batches.c.id == batch_id))):
        raise NotFoundError("batch", batch_id)
    files = job_tables.job_files
    query = (
        select(jobs, files.c.data, binders.c.updated_at)
        .outerjoin(files, and_(files.c.job_id == jobs.c.id, files.c.name == _REVIEW))
        .outerjoin(binders, binders.c.id == jobs.c.binder_id)
        .where(jobs.c.batch_id == batch_id)
    )
    rows = connection.execute(query.order_by(jobs.c.serial)).mappings().all()
    is_ending = and_(_of_the_job(plan_changes), plan_changes.c.revision == _OWN_REVISION + 1)
    last, ending = (_changes(connection, batch_id, joined) for joined in (LAST_CHANGE, is_ending))
    return [
        Member(
            job=as_job(row),
            review=row["data"] and as_stored(Review, bytes(row["data"])),
            binder_updated_at=row["updated_at"],
            last_change=last.get(row["id"]),
            ending_change=ending.get(row["id"]),
        )
        for row in rows
    ]


def checks(connection: Connection, batch_id: str) -> Iterator[PlanCheck]:
    """For each job that has one, that of the last revision with its plan."""
    is_own = and_(_of_the_job(plan_checks), plan_checks.c.revision == _OWN_REVISION)
    query = select(plan_checks.c.findings).select_from(jobs.outerjoin(plan_checks, is_own))
    for findings in connection.scalars(query.where(jobs.c.batch_id == batch_id)):
        if findings is not None:
            yield as_stored(PlanCheck, findings)


def _changes(connection: Connection, batch_id: str, joined: ColumnElement[bool]) -> dict[str, PlanChange]:
    # An outer join makes SQLite begin with the batch's jobs, and not with every binder's history.
    query = select(jobs.c.id, plan_changes).select_from(jobs.outerjoin(plan_changes, joined))
    rows = connection.execute(query.where(jobs.c.batch_id == batch_id)).mappings()
    return {row["id"]: as_stored(PlanChange, row) for row in rows if row["revision"]}
