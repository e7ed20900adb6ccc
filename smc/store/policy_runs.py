"""The life of a policy's run: waiting for a burst of reports to end, running as a job, then one outcome.

A direction of a binder has at most one waiting and one running run.
Whoever adds or starts one holds the binder's lock.
"""

from collections.abc import Sequence
from typing import Any

from sqlalchemy import ColumnElement, Connection, Select, and_, delete, exists, insert, select, update

from api_schemas.active_plans import PlanComparison
from api_schemas.inventory import ReportSummary
from api_schemas.paging import Page
from api_schemas.policies import PolicyRun, PolicyRunFilter, PolicySettings, RunStatus
from dsm.types import Direction
from smc.store import plan_checks, policies
from smc.store.as_stored import as_stored
from smc.store.columns import DatabaseClock, utc_now
from smc.store.paging import newest_first
from smc.store.tables.jobs import jobs
from smc.store.tables.plans import policy_runs

_KEPT_PER_BINDER = 200
_runs = policy_runs.c


def note_reports(connection: Connection, binder_id: str, reports: Sequence[ReportSummary]) -> None:
    """Have the active plans checked. Then begin a burst, or prolong it, in each direction that the policy
    covers and the reports measure.
    """
    settings = policies.in_force(connection, binder_id)
    plan_checks.note_reports(connection, binder_id, None if settings is None else settings.settle_s)
    if settings is None:
        return
    for direction in sorted(set(settings.directions)):
        if count := sum(direction in report.directions for report in reports):
            _extend_burst(connection, binder_id, direction, settings, count)


def follow_settings(connection: Connection, binder_id: str) -> None:
    """After a change of policy: drop the open runs that it no longer covers, and time the others anew."""
    settings = policies.in_force(connection, binder_id)
    is_open = _runs.status.in_(("waiting", "running"))
    for run in _all(connection, select(policy_runs).filter_by(binder_id=binder_id).where(is_open)):
        if settings is None or run.direction not in settings.directions:
            finish(connection, run, "dropped", "the policy was switched off")
        elif run.status == "waiting":
            _extend_burst(connection, binder_id, run.direction, settings, 0)


def due(connection: Connection, most: int) -> list[PolicyRun]:
    other = policy_runs.alias().c
    busy = exists().where(
        other.binder_id == _runs.binder_id, other.direction == _runs.direction, other.status == "running"
    )
    query = select(policy_runs).where(_runs.status == "waiting", _runs.due_at_s <= DatabaseClock(), ~busy)
    return _all(connection, query.order_by(_runs.due_at_s).limit(most))


def awaits_check(connection: Connection, run: PolicyRun) -> bool:
    """Whether the active plan is yet to be checked on the first reports of this burst."""
    check = plan_checks.due(connection, run.binder_id, run.direction)
    began_at_s = connection.scalar(select(_runs.began_at_s).filter_by(id=run.id))
    return check is not None and check.error is None and check.began_at_s <= (began_at_s or 0.0)


def abandoned(connection: Connection) -> list[PolicyRun]:
    """Running runs whose job failed, was cancelled or is gone."""
    alive = exists().where(jobs.c.id == _runs.job_id, jobs.c.status.in_(("queued", "running")))
    return _all(connection, select(policy_runs).where(_runs.status == "running", ~alive))


def reread(connection: Connection, run: PolicyRun) -> PolicyRun | None:
    """The run as it is now, or None if someone else has moved it on."""
    return next(iter(_all(connection, select(policy_runs).where(_unmoved(run)))), None)


def running_as(connection: Connection, job_id: str) -> PolicyRun | None:
    query = select(policy_runs).filter_by(job_id=job_id, status="running")
    return next(iter(_all(connection, query)), None)


def start(connection: Connection, run: PolicyRun, job_id: str, base_revision: int, missed_count: int) -> None:
    """`missed_count` reports came after the job's input was read. They begin the next burst."""
    started = {"job_id": job_id, "base_revision": base_revision, "report_count": run.report_count}
    connection.execute(update(policy_runs).filter_by(id=run.id).values(status="running", **started))
    if missed_count and (settings := policies.in_force(connection, run.binder_id)):
        _extend_burst(connection, run.binder_id, run.direction, settings, missed_count)


def postpone(connection: Connection, run: PolicyRun, for_s: float) -> None:
    connection.execute(update(policy_runs).where(_unmoved(run)).values(due_at_s=DatabaseClock() + for_s))


def finish(
    connection: Connection,
    run: PolicyRun,
    status: RunStatus,
    detail: str,
    found: PlanComparison | None = None,
) -> None:
    """Does nothing if someone else has moved the run on."""
    figures = {} if found is None else found.model_dump(include={"gain_percent", "losses"})
    outcome = {"status": status, "detail": detail, "finished_at": utc_now(), **figures}
    connection.execute(update(policy_runs).where(_unmoved(run)).values(outcome))
    ended = select(_runs.id).filter_by(binder_id=run.binder_id).where(_runs.finished_at.is_not(None))
    surplus = ended.order_by(_runs.id.desc()).offset(_KEPT_PER_BINDER)
    connection.execute(delete(policy_runs).where(_runs.id.in_(surplus)))


def page(connection: Connection, binder_id: str, wanted: PolicyRunFilter) -> Page[PolicyRun]:
    query = select(policy_runs).filter_by(binder_id=binder_id)
    if wanted.direction is not None:
        query = query.filter_by(direction=wanted.direction)
    rows, next_cursor = newest_first(connection, query, _runs.id, wanted)
    items = [as_stored(PolicyRun, row) for row in rows]
    return Page[PolicyRun](items=items, next_cursor=next_cursor)


def _extend_burst(
    connection: Connection, binder_id: str, direction: Direction, settings: PolicySettings, count: int
) -> None:
    now_s = connection.execute(select(DatabaseClock())).scalar_one()
    key = {"binder_id": binder_id, "direction": direction, "status": "waiting"}
    burst = connection.execute(select(policy_runs).filter_by(**key)).first()
    began_at_s = now_s if burst is None else burst.began_at_s
    due_at_s = min(now_s + settings.settle_s, began_at_s + settings.max_wait_s)
    if burst is None:
        row = {"report_count": count, "began_at_s": now_s, "due_at_s": due_at_s, "created_at": utc_now()}
        connection.execute(insert(policy_runs), key | row)
    else:
        longer = {"report_count": burst.report_count + count, "due_at_s": due_at_s}
        connection.execute(update(policy_runs).filter_by(id=burst.id).values(longer))


def _unmoved(run: PolicyRun) -> ColumnElement[bool]:
    return and_(_runs.id == run.id, _runs.binder_id == run.binder_id, _runs.status == run.status)


def _all(connection: Connection, query: Select[Any]) -> list[PolicyRun]:
    return [as_stored(PolicyRun, row) for row in connection.execute(query).mappings()]
