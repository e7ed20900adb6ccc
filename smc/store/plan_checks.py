"""Each kept revision's last check, and the checks that are due.

Whoever asks for a check or ends one holds the binder's lock.
"""

from dataclasses import dataclass
from datetime import datetime

from sqlalchemy import Connection, delete, exists, insert, select, update

from api_schemas.paging import Page
from api_schemas.plan_checks import PlanCheck, PlanCheckFilter
from dsm.reports.report import DIRECTIONS
from dsm.types import Direction
from smc.store import plans
from smc.store.as_stored import as_stored
from smc.store.columns import DatabaseClock
from smc.store.paging import newest_first
from smc.store.tables.binders import reports
from smc.store.tables.jobs import jobs
from smc.store.tables.plans import due_checks, plan_checks

# Reports that are sent line by line make one check, and reports that never pause do not put it off for good.
_SETTLE_S, _MAX_WAIT_S = 1.0, 30.0
# After this, a check whose worker died is taken up again.
_CLAIM_S = 120.0
_due = due_checks.c
_IS_CLAIMABLE = (
    _due.due_at_s <= DatabaseClock(),
    _due.claimed_until_s <= DatabaseClock(),
    _due.error.is_(None),
)


@dataclass(frozen=True)
class DueCheck:
    """`request_count` tells whether it was asked for again since it was read."""

    binder_id: str
    direction: Direction
    request_count: int
    began_at_s: float
    error: str | None

    @property
    def key(self) -> dict[str, str]:
        return {"binder_id": self.binder_id, "direction": self.direction}


def note_reports(connection: Connection, binder_id: str, policy_settle_s: float | None) -> None:
    """Ask for a check of each active plan. A modem states its rate also in a direction with no Hlog."""
    settle_s = _SETTLE_S if policy_settle_s is None else min(policy_settle_s, _SETTLE_S)
    for direction in DIRECTIONS:
        if (change := plans.last_change(connection, binder_id, direction)) and change.job_id:
            _request(connection, binder_id, direction, settle_s)


def note_change(connection: Connection, binder_id: str, direction: Direction, job_id: str | None) -> None:
    """Ask for a check of a plan that has just become active, if its job has not seen the newest reports."""
    connection.execute(delete(due_checks).filter_by(binder_id=binder_id, direction=direction))
    submitted_at: datetime | None = connection.scalar(select(jobs.c.created_at).filter_by(id=job_id))
    newest = select(reports.c.received_at).filter_by(binder_id=binder_id).order_by(reports.c.serial.desc())
    received_at: datetime | None = connection.scalar(newest.limit(1))
    if submitted_at and received_at and received_at > submitted_at:
        _request(connection, binder_id, direction, 0.0)


def due(connection: Connection, binder_id: str, direction: Direction) -> DueCheck | None:
    row = connection.execute(select(due_checks).filter_by(binder_id=binder_id, direction=direction)).first()
    return (
        None if row is None else DueCheck(binder_id, direction, row.request_count, row.began_at_s, row.error)
    )


def any_to_claim(connection: Connection) -> bool:
    """So that an idle worker takes no write lock."""
    return bool(connection.scalar(select(exists().where(*_IS_CLAIMABLE))))


def claim(connection: Connection) -> DueCheck | None:
    """The one that has been due the longest."""
    query = select(_due.binder_id, _due.direction).where(*_IS_CLAIMABLE).order_by(_due.due_at_s).limit(1)
    if (key := connection.execute(query.with_for_update(skip_locked=True)).mappings().first()) is None:
        return None
    connection.execute(update(due_checks).filter_by(**key).values(claimed_until_s=DatabaseClock() + _CLAIM_S))
    return due(connection, key["binder_id"], key["direction"])


def end(connection: Connection, claimed: DueCheck, error: str | None = None) -> None:
    """One that was asked for again meanwhile stays due. One that failed waits for the next report."""
    same = {**claimed.key, "began_at_s": claimed.began_at_s}
    unchanged = {**same, "request_count": claimed.request_count}
    if error is None:
        connection.execute(delete(due_checks).filter_by(**unchanged))
    else:
        connection.execute(update(due_checks).filter_by(**unchanged).values(error=error))
    connection.execute(
        update(due_checks).filter_by(**same).values(claimed_until_s=0.0, began_at_s=DatabaseClock())
    )


def get(connection: Connection, binder_id: str, direction: Direction, revision: int) -> PlanCheck | None:
    key = {"binder_id": binder_id, "direction": direction, "revision": revision}
    found = connection.scalar(select(plan_checks.c.findings).filter_by(**key))
    return None if found is None else as_stored(PlanCheck, found)


def put(connection: Connection, binder_id: str, check: PlanCheck) -> None:
    """In place of that revision's last."""
    owner, revision = {"binder_id": binder_id, "direction": check.direction}, plan_checks.c.revision
    is_outdated = (revision == check.revision) | (revision <= check.revision - plans.KEPT_REVISIONS)
    connection.execute(delete(plan_checks).filter_by(**owner).where(is_outdated))
    row = {"revision": check.revision, "findings": check.model_dump(mode="json")}
    connection.execute(insert(plan_checks), owner | row)


def page(connection: Connection, binder_id: str, wanted: PlanCheckFilter) -> Page[PlanCheck]:
    query = select(plan_checks).filter_by(binder_id=binder_id, direction=wanted.direction)
    rows, next_cursor = newest_first(connection, query, plan_checks.c.revision, wanted)
    items = [as_stored(PlanCheck, row["findings"]) for row in rows]
    return Page[PlanCheck](items=items, next_cursor=next_cursor)


def _request(connection: Connection, binder_id: str, direction: Direction, settle_s: float) -> None:
    now_s = connection.execute(select(DatabaseClock())).scalar_one()
    if (known := due(connection, binder_id, direction)) is None:
        row = {"request_count": 1, "began_at_s": now_s, "due_at_s": now_s + settle_s, "claimed_until_s": 0.0}
        connection.execute(insert(due_checks).values(binder_id=binder_id, direction=direction), row)
        return
    began_at_s = known.began_at_s if known.error is None else now_s
    connection.execute(
        update(due_checks)
        .filter_by(**known.key)
        .values(
            request_count=known.request_count + 1,
            began_at_s=began_at_s,
            due_at_s=min(now_s + settle_s, began_at_s + _MAX_WAIT_S),
            error=None,
        )
    )
