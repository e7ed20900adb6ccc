"""How each plan of a batch stands: against what ran, in its binder's history, and by what it delivered."""

from collections import Counter
from collections.abc import Callable, Iterable, Sequence
from contextlib import suppress
from typing import Any, get_args

from sqlalchemy import Connection

from api_schemas.gains import total_up_to_tiers
from api_schemas.jobs import Job
from api_schemas.plan_checks import PlanCheck
from api_schemas.results import Result
from api_schemas.rollouts import (
    AgainstActive,
    BatchReview,
    Delivered,
    ReviewedJob,
    ReviewFilter,
    ReviewSort,
    ReviewTotals,
    RolloutState,
)
from dsm.errors import InputError
from smc.controller.active_plans import change_in_words, plan_of
from smc.controller.binder_changes import binder_changes
from smc.controller.comparison import compare
from smc.jobs import stored_jobs
from smc.planning.problems import PreparedProblem
from smc.store import binders, plans, rollouts
from smc.store.database import Database
from smc.store.errors import NotFoundError
from smc.store.rollouts import Member, Review

# Of its promise, where that has no range.
_LEAST_DELIVERED_SHARE = 0.95

_LARGEST_FIRST = ("gain", "rate", "losers")
_SORT_KEYS: dict[ReviewSort, Callable[[ReviewedJob], Any]] = {
    "binder": lambda job: job.binder_id,
    "state": lambda job: get_args(RolloutState).index(job.state),
    "gain": lambda job: job.against_active and job.against_active.gain_percent,
    "rate": lambda job: job.against_active and job.against_active.rate_bps,
    "losers": lambda job: job.against_active and job.against_active.losses.line_count,
    "crosstalk": lambda job: job.crosstalk,
    "delivered": lambda job: (
        job.delivered and job.delivered.rate_bps / max(job.delivered.promised_rate_bps, 1)
    ),
}


def review(database: Database, job: Job, prepared: PreparedProblem, result: Result) -> Review | None:
    """By the worker that planned it, since it holds the channel. None if the binder is gone."""
    plan = plan_of(database, job, result)
    # A review that cannot be made must not cost the job its result.
    with suppress(NotFoundError, InputError):
        with database.read() as connection:
            binder = binders.get(connection, str(job.binder_id))
            active = plans.current(connection, binder.id, job.direction)
        found = compare(prepared, job.options.objective, active, plan)
        tier_bps = prepared.stated(job.options.objective).max_rate_bps
        against_active = AgainstActive(
            **found.model_dump(include={"revision", "gain_percent", "measure", "losses"}),
            active_rate_bps=total_up_to_tiers(
                {line.id: line.active_rate_bps for line in found.lines}, tier_bps
            ),
            rate_bps=total_up_to_tiers({line.id: line.rate_bps for line in found.lines}, tier_bps),
            changed_line_count=sum(line.settings_change for line in found.lines),
        )
        fits_binder_of = None if binder_changes(plan.binder, binder) else binder.updated_at
        return Review(job_id=job.id, against_active=against_active, fits_binder_of=fits_binder_of)
    return None


def rollout_state(connection: Connection, member: Member) -> tuple[RolloutState, str | None]:
    """The job's state, and why its plan cannot be applied, by the rules for applying one alone."""
    job, last, ending = member.job, member.last_change, member.ending_change
    if job.status != "succeeded":
        return job.status, None
    if last is not None and last.job_id == job.id:
        return "applied", None
    obstacle = _misfit(connection, member)
    is_rolled_back = ending is not None and ending.action == "rollback"
    if last is not None and last.changed_at > job.created_at and not (is_rolled_back and last == ending):
        obstacle = obstacle or f"its plan has changed since: {change_in_words(last)}"
    if ending is not None:
        return "rolled_back" if is_rolled_back else "replaced", obstacle
    return "blocked" if obstacle else "ready", obstacle


def page(connection: Connection, batch_id: str, wanted: ReviewFilter) -> BatchReview:
    members = rollouts.members(connection, batch_id)
    checks = {check.job_id: check for check in rollouts.checks(connection, batch_id)}
    reviewed = [_reviewed(connection, member, checks.get(member.job.id)) for member in members]
    passing = [
        job
        for job in sorted(reviewed, key=lambda job: (job.binder_id, job.direction))
        if (job.state in wanted.state or not wanted.state)
        and wanted.search.casefold() in job.binder_id.casefold()
    ]
    key = _SORT_KEYS[wanted.sort]
    descends = (wanted.sort in _LARGEST_FIRST) != wanted.reverse
    ordered = sorted((job for job in passing if key(job) is not None), key=key, reverse=descends)
    ordered += [job for job in passing if key(job) is None]
    items = ordered[wanted.offset : wanted.offset + wanted.limit]
    return BatchReview(items=items, total=len(ordered), totals=_totals(reviewed))


def _misfit(connection: Connection, member: Member) -> str | None:
    if member.binder_updated_at is None:
        return "the binder was deleted"
    if member.review is not None and member.review.fits_binder_of == member.binder_updated_at:
        return None
    try:
        planned_for = stored_jobs.binder_of(connection, member.job.id)
        changes = binder_changes(planned_for, binders.get(connection, member.binder_id))
    except NotFoundError as error:
        return str(error)
    return f"the binder has changed since it was planned. {' '.join(changes)}" if changes else None


def _reviewed(connection: Connection, member: Member, check: PlanCheck | None) -> ReviewedJob:
    job, (state, obstacle) = member.job, rollout_state(connection, member)
    return ReviewedJob(
        job_id=job.id,
        binder_id=member.binder_id,
        direction=job.direction,
        line_count=job.line_count,
        state=state,
        obstacle=obstacle,
        error=job.error,
        crosstalk=job.summary and job.summary.crosstalk,
        warning_count=job.summary.warning_count if job.summary else 0,
        against_active=member.review and member.review.against_active,
        delivered=check and _delivered(check),
        against_replaced=check and check.against_replaced,
        checked_at=check and check.checked_at,
    )


def _delivered(check: PlanCheck) -> Delivered | None:
    rates = [
        (
            promised_bps,
            line.delivered.rate_bps,
            line.promised_range_bps or [_LEAST_DELIVERED_SHARE * promised_bps],
        )
        for line in check.lines
        if line.delivered is not None and (promised_bps := line.promised_rate_bps) is not None
    ]
    if not rates:
        return None
    return Delivered(
        line_count=len(rates),
        promised_rate_bps=sum(promised_bps for promised_bps, _, _ in rates),
        rate_bps=sum(rate_bps for _, rate_bps, _ in rates),
        short_line_count=sum(rate_bps < range_bps[0] for _, rate_bps, range_bps in rates),
    )


def _totals(reviewed: Sequence[ReviewedJob]) -> ReviewTotals:
    compared = [job.against_active for job in reviewed if job.against_active]
    delivered = [job.delivered for job in reviewed if job.delivered and job.state == "applied"]
    return ReviewTotals(
        states=Counter(job.state for job in reviewed),
        binder_count=len({job.binder_id for job in reviewed}),
        **_sums(compared, ("active_rate_bps", "rate_bps")),
        losing_line_count=sum(each.losses.line_count for each in compared),
        modelled_job_count=sum(job.crosstalk == "modelled" for job in reviewed),
        delivered=Delivered(**_sums(delivered, Delivered.model_fields)) if delivered else None,
    )


def _sums(items: Sequence[object], names: Iterable[str]) -> dict[str, Any]:
    return {name: sum(getattr(item, name) for item in items) for name in names}
