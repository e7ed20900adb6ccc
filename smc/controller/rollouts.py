"""Applies or rolls back the chosen plans of a batch, in one transaction: all of them, or none."""

from bisect import bisect_left
from collections import Counter
from collections.abc import Callable, Iterable, Sequence

from sqlalchemy import Connection

from api_schemas.active_plans import RollbackRequest
from api_schemas.ids import short_id
from api_schemas.rollouts import BatchApplyRequest, BatchChange, BatchRollbackRequest
from dsm.errors import InputError
from smc.controller.active_plans import (
    Author,
    Draft,
    change_in_words,
    draft_apply,
    draft_rollback,
    record,
    stored_plan,
    suspend_policy,
)
from smc.controller.batch_review import rollout_state
from smc.jobs.selection import check_rollout_size
from smc.store import binders, inventory, plans, rollouts, standings
from smc.store.database import Database
from smc.store.errors import ConflictError, NotFoundError
from smc.store.rollouts import Member

_MOST_NAMED = 5
# Gives None where nothing needs to change, and raises what stands in the way.
_Drafting = Callable[[Connection, Member], Draft | None]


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
    author = Author(caller, _note(batch_id, request))
    times_chosen = Counter((member.binder_id, member.job.direction) for member in members)

    def draft(connection: Connection, member: Member) -> Draft | None:
        job, (state, obstacle) = member.job, rollout_state(connection, member)
        if job.status != "succeeded":
            raise ConflictError(f"its job has no result; its status is {state}")
        if times_chosen[member.binder_id, job.direction] > 1:
            raise ConflictError("more than one of the chosen jobs plans it")
        if state == "applied":
            return None
        if obstacle:
            raise ConflictError(obstacle)
        if member.ending_change and not request.reapply:
            raise ConflictError(
                f"{change_in_words(member.ending_change)}; to apply its plan again, ask to reapply"
            )
        active = plans.current(connection, member.binder_id, job.direction)
        return draft_apply(member.binder_id, job.direction, active, stored_plan(connection, job.id), author)

    return _change_all(database, batch_id, members, draft, "applied")


def roll_back(
    database: Database, batch_id: str, request: BatchRollbackRequest, caller: str | None
) -> BatchChange:
    """Each chosen plan that is active gives way to what it replaced. No other plan is touched."""
    with database.read() as connection:
        members = rollouts.members(connection, batch_id)
    # A rollback must not wait for the jobs that still run.
    candidates = members if request.job_ids else [member for member in members if member.job.finished]
    members = _within_limits(chosen(candidates, "job_ids", request.job_ids))

    def draft(connection: Connection, member: Member) -> Draft | None:
        last, ending = member.last_change, member.ending_change
        if last is not None and last.job_id == member.job.id:
            own = RollbackRequest(direction=member.job.direction, note=_note(batch_id, request))
            return draft_rollback(connection, binders.get(connection, member.binder_id), own, caller)
        if ending is not None and ending.action == "apply":
            raise ConflictError(f"a newer plan has replaced the batch's: {change_in_words(ending)}")
        return None

    return _change_all(database, batch_id, members, draft, "rolled back")


def _change_all(
    database: Database, batch_id: str, seen: Sequence[Member], draft: _Drafting, verb: str
) -> BatchChange:
    """The slow half comes before the transaction, which drafts again only what has moved since."""
    with database.read() as connection:
        drafts = _draft_each(connection, seen, draft, verb)
    with database.write() as connection, standings.deferred(connection):
        inventory.lock(connection, [member.binder_id for member in seen])
        now = chosen(rollouts.members(connection, batch_id), "job_ids", list(drafts))
        moved = [member for member, before in zip(now, seen, strict=True) if member != before]
        drafts |= _draft_each(connection, moved, draft, verb)
        due, paused_count = {job_id: own for job_id, own in drafts.items() if own is not None}, 0
        for own in due.values():
            record(connection, own)
            if (change := own.change).action == "rollback":
                paused_count += suspend_policy(
                    connection, change.binder_id, change.direction, change.changed_by
                )
    return BatchChange(
        changed_job_ids=list(due),
        unchanged_job_ids=[job_id for job_id in drafts if job_id not in due],
        changed_line_count=sum(own.change.changed_line_count for own in due.values()),
        paused_policy_count=paused_count,
    )


def _draft_each(
    connection: Connection, members: Sequence[Member], draft: _Drafting, verb: str
) -> dict[str, Draft | None]:
    drafts, causes = {}, []
    for member in members:
        try:
            drafts[member.job.id] = draft(connection, member)
        except (ConflictError, NotFoundError) as error:
            causes.append((member, str(error)))
    if causes:
        raise InTheWayError(verb, causes)
    return drafts


def _within_limits(members: list[Member]) -> list[Member]:
    check_rollout_size("job_ids", len(members), sum(member.job.line_count for member in members))
    return members


def _note(batch_id: str, request: BatchRollbackRequest) -> str:
    return request.note or f"batch {short_id(batch_id)}"
