"""Applied plans and their history. Whoever adds to either holds the binder's lock."""

from dataclasses import dataclass
from datetime import datetime
from typing import Any, NamedTuple

from pydantic_core import to_json
from sqlalchemy import Connection, RowMapping, Select, bindparam, delete, exists, insert, select

from api_schemas.active_plans import PlanChange, PlanChangeFilter, PlannedLine
from api_schemas.binders import BinderSpec
from api_schemas.paging import Page
from api_schemas.settings import LineSettings
from dsm.types import Direction
from smc.store import standings
from smc.store.as_stored import as_stored
from smc.store.bulk import JsonText
from smc.store.errors import ConflictError, NotFoundError
from smc.store.paging import newest_first
from smc.store.tables.jobs import jobs
from smc.store.tables.plans import plan_changes, plans

KEPT_REVISIONS = 20
_AS_TEXT = {name: bindparam(f"{name}_json", type_=JsonText()) for name in ("binder", "lines")}


@dataclass(frozen=True)
class Plan:
    """A job's settings, and the binder as it was when the job was submitted."""

    job_id: str
    binder: BinderSpec
    lines: list[PlannedLine]


@dataclass(frozen=True)
class PackedPlan:
    """Small, and quick to store."""

    binder_json: str
    lines_json: str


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


class Period(NamedTuple):
    """A revision, which held from `changed_at` until the next. Its plan is None for the baseline."""

    changed_at: datetime
    revision: int
    plan: Plan | None


@dataclass(frozen=True)
class Timeline:
    """The kept revisions, oldest first.

    What held before `complete_from` is not known. If that is None, the baseline held until the first period.
    """

    periods: list[Period]
    complete_from: datetime | None

    def covers(self, time: datetime) -> bool:
        return self.complete_from is None or time >= self.complete_from

    def plan_at(self, time: datetime) -> Plan | None:
        """For a time that is covered."""
        return next((period.plan for period in reversed(self.periods) if period.changed_at <= time), None)


def settings_of(plan: Plan | None) -> dict[str, LineSettings]:
    """By line id, for the ports that the plan changes. Settings that do the same are equal."""
    planned = {line.id: line.planned_settings for line in plan.lines} if plan else {}
    return {
        line_id: own.model_copy(update={"backoff": None})
        if own.backoff and own.backoff.mode == "kept"
        else own
        for line_id, own in planned.items()
        if own.changes_port
    }


def changed_line_ids(before: Plan | None, after: Plan | None) -> set[str]:
    old, new = settings_of(before), settings_of(after)
    return {line_id for line_id in old | new if old.get(line_id) != new.get(line_id)}


def last_change(connection: Connection, binder_id: str, direction: Direction) -> PlanChange | None:
    return _first(connection, _history(binder_id, direction))


def current(connection: Connection, binder_id: str, direction: Direction) -> PlanState:
    return _state(connection, last_change(connection, binder_id, direction))


def at_revision(connection: Connection, binder_id: str, direction: Direction, revision: int) -> PlanState:
    return _state(connection, _first(connection, _history(binder_id, direction).filter_by(revision=revision)))


def timeline(connection: Connection, binder_id: str, direction: Direction) -> Timeline:
    """Revisions that restore one plan share its object."""
    # One statement, so that no plan is let go between reading a revision and reading its plan.
    query = _history(binder_id, direction).with_only_columns(
        plan_changes.c.changed_at, plan_changes.c.revision, plans.c.job_id, plans.c.binder, plans.c.lines
    )
    joined = query.outerjoin(plans, plans.c.job_id == plan_changes.c.job_id)
    rows = connection.execute(joined.limit(KEPT_REVISIONS)).all()[::-1]
    kept = {
        job_id: _plan(row._mapping) for job_id, row in {row.job_id: row for row in rows}.items() if job_id
    }
    periods = [Period(row.changed_at, row.revision, kept.get(row.job_id)) for row in rows]
    return Timeline(periods, periods[0].changed_at if periods and periods[0].revision > 1 else None)


def policy_rollbacks(connection: Connection, binder_id: str, direction: Direction) -> list[PlanChange]:
    """The last ones, newest first."""
    query = _history(binder_id, direction).filter_by(action="rollback", by_policy=True).limit(KEPT_REVISIONS)
    return [as_stored(PlanChange, row) for row in connection.execute(query).mappings()]


def is_kept(connection: Connection, job_id: str) -> bool:
    return bool(connection.scalar(select(exists().where(plans.c.job_id == job_id))))


def pack(plan: Plan) -> PackedPlan:
    """The slow half of storing a plan, which can be done before the transaction."""
    return PackedPlan(plan.binder.model_dump_json(), to_json(plan.lines).decode())


def add(connection: Connection, change: PlanChange, packed: PackedPlan | None) -> None:
    """Add a revision with its job's plan, and let go of the plans that none of the kept revisions names."""
    owner = {"binder_id": change.binder_id, "direction": change.direction}
    if packed is not None and (job_id := change.job_id) and not is_kept(connection, job_id):
        if connection.scalar(select(jobs.c.id).filter_by(id=job_id).with_for_update()) is None:
            raise NotFoundError("job", job_id)
        connection.execute(insert(plans).values(_AS_TEXT), {"job_id": job_id, **owner, **vars(packed)})
    connection.execute(insert(plan_changes), change.model_dump())
    is_recent = plan_changes.c.revision > change.revision - KEPT_REVISIONS
    named = (
        select(plan_changes.c.job_id).filter_by(**owner).where(is_recent, plan_changes.c.job_id.is_not(None))
    )
    connection.execute(delete(plans).filter_by(**owner).where(plans.c.job_id.not_in(named)))
    standings.refresh(connection, [change.binder_id])


def page(connection: Connection, wanted: PlanChangeFilter) -> Page[PlanChange]:
    query, own = select(plan_changes), plan_changes.c
    if wanted.binder_id:
        query = query.where(own.binder_id.in_(wanted.binder_id))
    if wanted.direction is not None:
        query = query.filter_by(direction=wanted.direction)
    if wanted.current:
        other = plan_changes.alias().c
        same_history = other.binder_id == own.binder_id, other.direction == own.direction
        query = query.where(~exists().where(*same_history, other.revision > own.revision))
    rows, next_cursor = newest_first(connection, query, own.serial, wanted)
    items = [as_stored(PlanChange, row) for row in rows]
    return Page[PlanChange](items=items, next_cursor=next_cursor)


def _history(binder_id: str, direction: Direction) -> Select[Any]:
    query = select(plan_changes).filter_by(binder_id=binder_id, direction=direction)
    return query.order_by(plan_changes.c.revision.desc())


def _first(connection: Connection, query: Select[Any]) -> PlanChange | None:
    row = connection.execute(query.limit(1)).mappings().first()
    return None if row is None else as_stored(PlanChange, row)


def _state(connection: Connection, change: PlanChange | None) -> PlanState:
    if change is None or change.job_id is None:
        return PlanState(change)
    row = connection.execute(select(plans).filter_by(job_id=change.job_id)).first()
    if row is None:
        cause = f"is no longer kept; those of the last {KEPT_REVISIONS} revisions are"
        raise ConflictError(f"the plan of revision {change.revision} {cause}")
    return PlanState(change, _plan(row._mapping))


def _plan(row: RowMapping) -> Plan:
    lines = [as_stored(PlannedLine, line) for line in row["lines"]]
    return Plan(row["job_id"], as_stored(BinderSpec, row["binder"]), lines)
