"""Applies or rolls back the chosen plans of a batch, in one transaction: all of them, or none."""

from bisect import bisect_left
from collections import Counter
from collections.abc import Iterable, Sequence

from sqlalchemy import Connection

from api_schemas.active_plans import PlanChange, RollbackRequest
from api_schemas.rollouts import BatchApplyRequest, BatchChange, BatchRollbackRequest
from dsm.errors import InputError
from dsm.parsing.allowance import spend
from smc.controller.active_plans import Author, activate, change_in_words, plan_of, roll_back_locked
from smc.controller.batch_review import standing
from smc.jobs import stored_jobs
from smc.jobs.selection import BYTES_PER_JOB, check_rollout_size
from smc.store import binders, inventory, plans, rollouts, standings
from smc.store.database import Database
from smc.store.errors import ConflictError
from smc.store.rollouts import Member

_MOST_NAMED = 5
_SHORT_ID_LENGTH = 8


class InTheWayError(ConflictError):
    """`obstacles` has every binder that stands in the way; the message has the first few."""

    def __init__(self, verb: str, causes: Sequence[tuple[Member, str]]) -> None:
        self.obstacles = [
            InputError(f"{member.binder_id!r}, {member.job.direction}", cause) for member, cause in causes
        ]
        named = "; ".join(str(each).rstrip(".") for each in self.obstacles[:_MOST_NAMED])
        more = f"; and {len(causes) - _MOST_NAMED} more" if len(causes) > _MOST_NAMED else ""
        super().__init__(f"nothing was {verb}. In the way: {named}{more}")


def named(members: Sequence[Member], field: str, prefixes: Iterable[str]) -> set[str]:
    """The ids of the batch's jobs that begin so."""
    job_ids, found = sorted(member.job.id for member in members), set()
    for prefix in prefixes:
        first = bisect_left(job_ids, prefix)
        matches = [job_id for job_id in job_ids[first : first + 2] if job_id.startswith(prefix)]
        if not matches:
            raise InputError(field, f"the batch has no job {prefix}")
        if len(matches) > 1:
            raise InputError(field, f"{prefix} is ambiguous: it is the start of {' and '.join(matches)}")
        found.add(matches[0])
    return found


def chosen(members: Sequence[Member], field: str, prefixes: Sequence[str] | None) -> list[Member]:
    """By default those that succeeded, which is only known once all have ended."""
    if prefixes:
        job_ids = named(members, field, prefixes)
        return [member for member in members if member.job.id in job_ids]
    if unfinished := sum(not member.job.finished for member in members):
        raise ConflictError(
            f"{unfinished} of the batch's jobs have not ended; wait for them, or name the jobs"
        )
    if not (succeeded := [member for member in members if member.job.status == "succeeded"]):
        raise ConflictError("no job of the batch has succeeded")
    return succeeded


def apply(database: Database, batch_id: str, request: BatchApplyRequest, caller: str | None) -> BatchChange:
    with database.read() as connection:
        members = _within_limits(chosen(rollouts.members(connection, batch_id), "job_ids", request.job_ids))
        # Refused here, a request has kept no writer waiting.
        _to_apply(connection, members, request.reapply)
    new = {
        member.job.id: plan_of(database, member.job, stored_jobs.load_settings(database, member.job.id))
        for member in members
    }
    author, changes = Author(caller, _note(batch_id, request)), {}
    with database.write() as connection, standings.deferred(connection):
        for member in _to_apply(connection, _locked(connection, batch_id, members), request.reapply):
            job, binder_id = member.job, member.binder_id
            active = plans.current(connection, binder_id, job.direction)
            changes[job.id] = activate(connection, binder_id, job.direction, active, new[job.id], author)
    return _outcome(members, changes)


def roll_back(
    database: Database, batch_id: str, request: BatchRollbackRequest, caller: str | None
) -> BatchChange:
    """Each chosen plan that is active gives way to what it replaced. No other plan is touched."""
    with database.read() as connection:
        members = rollouts.members(connection, batch_id)
    # A rollback must not wait for the jobs that still run.
    candidates = members if request.job_ids else [member for member in members if member.job.finished]
    members = _within_limits(chosen(candidates, "job_ids", request.job_ids))
    changes, causes, paused_count = {}, [], 0
    with database.write() as connection, standings.deferred(connection):
        for member in _locked(connection, batch_id, members):
            last, ending = member.last_change, member.ending_change
            if last is not None and last.job_id == member.job.id:
                own = RollbackRequest(direction=member.job.direction, note=_note(batch_id, request))
                try:
                    binder = binders.get(connection, member.binder_id)
                    changes[member.job.id], is_paused = roll_back_locked(connection, binder, own, caller)
                    paused_count += is_paused
                except ConflictError as error:
                    causes.append((member, str(error)))
            elif last is not None and ending is not None and ending.action == "apply":
                causes.append((member, f"a newer plan has replaced the batch's: {change_in_words(ending)}"))
        if causes:
            raise InTheWayError("rolled back", causes)
    return _outcome(members, changes, paused_count)


def _within_limits(members: list[Member]) -> list[Member]:
    check_rollout_size("job_ids", len(members), sum(member.job.line_count for member in members))
    spend(len(members) * BYTES_PER_JOB)
    return members


def _locked(connection: Connection, batch_id: str, members: Sequence[Member]) -> list[Member]:
    """The same jobs, as they stand once nobody else can change their binders."""
    inventory.lock(connection, [member.binder_id for member in members])
    return chosen(rollouts.members(connection, batch_id), "job_ids", [member.job.id for member in members])


def _to_apply(connection: Connection, members: Sequence[Member], reapply: bool) -> list[Member]:
    """Those whose plan is not active yet, unless any stands in the way."""
    times_chosen = Counter((member.binder_id, member.job.direction) for member in members)
    due, causes = [], []
    for member in members:
        state, cause = standing(connection, member)
        if member.job.status != "succeeded":
            cause = f"its job has no result; its status is {state}"
        elif times_chosen[member.binder_id, member.job.direction] > 1:
            cause = "more than one of the chosen jobs plans it"
        elif state == "rolled_back" and member.ending_change and not (cause or reapply):
            cause = f"{change_in_words(member.ending_change)}; to apply its plan again, ask to reapply"
        if cause:
            causes.append((member, cause))
        elif state != "applied":
            due.append(member)
    if causes:
        raise InTheWayError("applied", causes)
    return due


def _note(batch_id: str, request: BatchRollbackRequest) -> str:
    return request.note or f"batch {batch_id[:_SHORT_ID_LENGTH]}"


def _outcome(members: Sequence[Member], changes: dict[str, PlanChange], paused_count: int = 0) -> BatchChange:
    return BatchChange(
        changed_job_ids=list(changes),
        unchanged_job_ids=[member.job.id for member in members if member.job.id not in changes],
        changed_line_count=sum(change.changed_line_count for change in changes.values()),
        paused_policy_count=paused_count,
    )
