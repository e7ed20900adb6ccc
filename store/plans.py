"""Applied plans and their history. Whoever adds to either holds the binder's lock."""

from dataclasses import dataclass
from typing import Any

from sqlalchemy import Connection, Select, exists, insert, select

from api_schemas.active_plans import PlanChange, PlanChangeFilter, PlannedLine
from api_schemas.binders import BinderSpec
from api_schemas.paging import Page
from api_schemas.results import Breakpoint
from dsm.types import Direction
from store.errors import NotFoundError
from store.paging import newest_first
from store.tables.jobs import jobs
from store.tables.plans import plan_changes, plans

_CHANGES = select(plan_changes, plans.c.total_rate_bps, plans.c.total_static_rate_bps).outerjoin(
    plans, plans.c.job_id == plan_changes.c.job_id
)


@dataclass(frozen=True)
class Plan:
    """A job's masks, and the binder as it was when the job was submitted."""

    job_id: str
    binder: BinderSpec
    lines: list[PlannedLine]


@dataclass(frozen=True)
class PlanState:
    """One direction of a binder at one revision."""

    change: PlanChange | None = None
    plan: Plan | None = None

    @property
    def revision(self) -> int:
        return 0 if self.change is None else self.change.revision

    @property
    def job_id(self) -> str | None:
        return None if self.plan is None else self.plan.job_id


def masks_of(plan: Plan | None) -> dict[str, list[Breakpoint]]:
    return {line.id: line.breakpoints for line in plan.lines if line.breakpoints} if plan else {}


def last_change(connection: Connection, binder_id: str, direction: Direction) -> PlanChange | None:
    return _first(connection, _history(binder_id, direction).order_by(plan_changes.c.revision.desc()))


def current(connection: Connection, binder_id: str, direction: Direction) -> PlanState:
    return _state(connection, last_change(connection, binder_id, direction))


def at_revision(connection: Connection, binder_id: str, direction: Direction, revision: int) -> PlanState:
    query = _history(binder_id, direction).where(plan_changes.c.revision == revision)
    return _state(connection, _first(connection, query))


def keep(connection: Connection, binder_id: str, plan: Plan) -> None:
    """Store the plan, unless it was applied before. From here on its job cannot be deleted."""
    if connection.scalar(select(jobs.c.id).filter_by(id=plan.job_id).with_for_update()) is None:
        raise NotFoundError("job", plan.job_id)
    if connection.scalar(select(exists().where(plans.c.job_id == plan.job_id))):
        return
    row = {
        "job_id": plan.job_id,
        "binder_id": binder_id,
        "total_rate_bps": sum(line.rate_bps for line in plan.lines),
        "total_static_rate_bps": sum(line.static_rate_bps for line in plan.lines),
        "binder": plan.binder.model_dump(mode="json"),
        "lines": [line.model_dump() for line in plan.lines],
    }
    connection.execute(insert(plans), row)


def add_change(connection: Connection, **columns: Any) -> None:
    connection.execute(insert(plan_changes), columns)


def page(connection: Connection, wanted: PlanChangeFilter) -> Page[PlanChange]:
    query, own = _CHANGES, plan_changes.c
    if wanted.binder_id:
        query = query.where(own.binder_id.in_(wanted.binder_id))
    if wanted.direction is not None:
        query = query.where(own.direction == wanted.direction)
    if wanted.current:
        later = plan_changes.alias().c
        query = query.where(
            ~exists().where(
                later.binder_id == own.binder_id,
                later.direction == own.direction,
                later.revision > own.revision,
            )
        )
    rows, next_cursor = newest_first(connection, query, own.serial, wanted)
    items = [PlanChange.model_validate(dict(row)) for row in rows]
    return Page[PlanChange](items=items, next_cursor=next_cursor)


def _history(binder_id: str, direction: Direction) -> Select[Any]:
    return _CHANGES.where(plan_changes.c.binder_id == binder_id, plan_changes.c.direction == direction)


def _first(connection: Connection, query: Select[Any]) -> PlanChange | None:
    row = connection.execute(query.limit(1)).mappings().first()
    return None if row is None else PlanChange.model_validate(dict(row))


def _state(connection: Connection, change: PlanChange | None) -> PlanState:
    if change is None or change.job_id is None:
        return PlanState(change)
    row = connection.execute(select(plans).filter_by(job_id=change.job_id)).first()
    if row is None:
        raise NotFoundError("binder", change.binder_id)
    lines = [PlannedLine.model_validate(line) for line in row.lines]
    return PlanState(change, Plan(row.job_id, BinderSpec.model_validate(row.binder), lines))
