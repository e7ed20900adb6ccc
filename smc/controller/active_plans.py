"""Applying a result, and rolling back. Both only add to the history."""

from dataclasses import dataclass

from sqlalchemy import Connection

from api_schemas.active_plans import (
    ActiveMask,
    ActivePlan,
    ApplyRequest,
    PlanChange,
    PlannedLine,
    PlanPreview,
    RollbackRequest,
)
from api_schemas.inventory import StoredBinder
from api_schemas.jobs import Job
from api_schemas.results import Result
from dsm.errors import InputError
from dsm.types import Direction
from smc.controller.binder_changes import binder_changes
from smc.controller.comparison import compare
from smc.controller.losses import losses_of
from smc.controller.plan_warnings import check_warnings, plan_warnings
from smc.jobs import stored_jobs
from smc.jobs.current import prepare_current
from smc.store import binders, jobs, plan_checks, plans, policies, policy_runs
from smc.store.columns import utc_now
from smc.store.database import Database
from smc.store.errors import ConflictError, NotFoundError
from smc.store.plans import PackedPlan, Plan, PlanState, changed_line_ids


@dataclass(frozen=True)
class Author:
    """Who makes a change, and why."""

    key_name: str | None
    note: str | None
    is_policy: bool = False


@dataclass(frozen=True)
class Draft:
    """A change that is worked out but not stored. It holds while the binder and its history stand."""

    change: PlanChange
    new_plan: PackedPlan | None


def describe(connection: Connection, binder: StoredBinder, direction: Direction) -> ActivePlan:
    state = plans.current(connection, binder.id, direction)
    plan, change, lines = state.plan, state.change, [] if state.plan is None else state.plan.lines
    check, due, warnings = None, None, []
    if plan and change:
        # In this order, a check that ends meanwhile cannot make an old one look current.
        due = plan_checks.due(connection, binder.id, direction)
        check = plan_checks.get(connection, binder.id, direction, state.revision)
        warnings = check_warnings(check, due) + plan_warnings(plan, direction, change.changed_line_count)
    return ActivePlan(
        binder_id=binder.id,
        direction=direction,
        revision=state.revision,
        job_id=state.job_id,
        last_change=change,
        binder_changes=binder_changes(plan.binder, binder) if plan else [],
        warnings=warnings,
        lines=[line.model_copy(update={"settings": line.planned_settings}) for line in lines],
        check=check,
        check_is_due=due is not None,
    )


def describe_line(
    connection: Connection, binder: StoredBinder, line_id: str, direction: Direction
) -> ActiveMask:
    if all(line.id != line_id for line in binder.lines):
        raise NotFoundError(f"line in binder {binder.id!r} named", line_id)
    state = plans.current(connection, binder.id, direction)
    plan = state.plan
    line = next((line for line in plan.lines if line.id == line_id), None) if plan else None
    return ActiveMask(
        binder_id=binder.id,
        line_id=line_id,
        direction=direction,
        revision=state.revision,
        job_id=state.job_id,
        breakpoints=line and line.breakpoints,
        settings=line and line.planned_settings,
        binder_changes=binder_changes(plan.binder, binder) if plan else [],
    )


def plan_of(database: Database, job: Job, result: Result) -> Plan:
    with database.read() as connection:
        return _plan(connection, job.id, result)


def stored_plan(connection: Connection, job_id: str) -> Plan:
    return _plan(connection, job_id, stored_jobs.settings_of(connection, job_id))


def _plan(connection: Connection, job_id: str, result: Result) -> Plan:
    lines = [
        PlannedLine(
            id=line.id,
            breakpoints=line.planned_settings.breakpoints,
            settings=line.planned_settings,
            rate_bps=line.mask_rate_bps,
            rate_range_bps=line.mask_rate_range_bps,
            static_rate_bps=line.static_rate_bps,
            baseline_rate_bps=line.baseline_rate_bps,
            tier_bps=line.tier_bps,
        )
        for line in result.lines
    ]
    return Plan(job_id, stored_jobs.binder_of(connection, job_id), lines)


def preview(database: Database, binder_id: str, job_id: str) -> PlanPreview:
    job, plan = _candidate(database, binder_id, job_id)
    with database.read() as connection:
        binder, active = (
            binders.get(connection, binder_id),
            plans.current(connection, binder_id, job.direction),
        )
    objective, changes, newest = job.options.objective, binder_changes(plan.binder, binder), None
    warnings = plan_warnings(plan, job.direction, len(changed_line_ids(active.plan, plan)))
    if not changes:
        try:
            newest = compare(
                prepare_current(database, binder, job.direction, estimate=False), objective, active, plan
            )
        except InputError as error:
            warnings.insert(0, f"The newest reports cannot be used: {error}.")
    return PlanPreview(
        **dict(compare(stored_jobs.load_prepared(database, job), objective, active, plan)),
        binder_changes=changes,
        newer_change=_change_since(job, active),
        warnings=warnings,
        on_newest_reports=newest,
    )


def apply(database: Database, binder_id: str, request: ApplyRequest, caller: str | None) -> ActivePlan:
    job, plan = _candidate(database, binder_id, request.job_id)
    with database.write() as connection:
        binder = binders.get(connection, binder_id, lock=True)
        active = plans.current(connection, binder_id, job.direction)
        _require_fit(plan, binder, f"job {job.id}")
        # A request that is sent again finds its work done.
        if active.job_id != job.id:
            _require_revision(active, request.expected_revision)
            if request.expected_revision is None and (newer := _change_since(job, active)):
                raise ConflictError(
                    f"the plan has changed since job {job.id} was submitted: {change_in_words(newer)}; "
                    f"to replace it all the same, send expected_revision {newer.revision}"
                )
            activate(connection, binder_id, job.direction, active, plan, Author(caller, request.note))
        return describe(connection, binder, job.direction)


def activate(
    connection: Connection,
    binder_id: str,
    direction: Direction,
    active: PlanState,
    plan: Plan,
    author: Author,
) -> None:
    """Replace `active`, which was read under the binder's lock."""
    record(connection, draft_apply(binder_id, direction, active, plan, author))


def restore(
    connection: Connection,
    binder_id: str,
    direction: Direction,
    active: PlanState,
    target: PlanState,
    author: Author,
) -> None:
    """Go back from `active`, which was read under the binder's lock."""
    record(connection, _draft_restore(binder_id, direction, active, target, author))


def roll_back(database: Database, binder_id: str, request: RollbackRequest, caller: str | None) -> ActivePlan:
    with database.write() as connection:
        binder = binders.get(connection, binder_id, lock=True)
        record(connection, draft_rollback(connection, binder, request, caller))
        suspend_policy(connection, binder_id, request.direction, caller)
        return describe(connection, binder, request.direction)


def draft_apply(binder_id: str, direction: Direction, active: PlanState, plan: Plan, author: Author) -> Draft:
    change = _change(binder_id, direction, active, plan, author, rollback_revision=active.revision)
    return Draft(change, plans.pack(plan))


def draft_rollback(
    connection: Connection, binder: StoredBinder, request: RollbackRequest, caller: str | None
) -> Draft:
    direction = request.direction
    active = plans.current(connection, binder.id, direction)
    _require_revision(active, request.expected_revision)
    target = plans.at_revision(connection, binder.id, direction, _target_revision(active, request))
    if target.job_id == active.job_id:
        raise ConflictError(f"the {direction} masks are already those of revision {target.revision}")
    if target.plan is not None:
        _require_fit(target.plan, binder, f"the plan of revision {target.revision}")
    return _draft_restore(binder.id, direction, active, target, Author(caller, request.note))


def record(connection: Connection, draft: Draft) -> None:
    """Under the binder's lock."""
    change = draft.change.model_copy(update={"changed_at": utc_now()})
    plans.add(connection, change, draft.new_plan)
    plan_checks.note_change(connection, change.binder_id, change.direction, change.job_id)


def _draft_restore(
    binder_id: str, direction: Direction, active: PlanState, target: PlanState, author: Author
) -> Draft:
    change = _change(
        binder_id,
        direction,
        active,
        target.plan,
        author,
        restored_revision=target.revision,
        rollback_revision=None if target.change is None else target.change.rollback_revision,
    )
    # The target's plan is stored already.
    return Draft(change, new_plan=None)


def _candidate(database: Database, binder_id: str, job_id: str) -> tuple[Job, Plan]:
    with database.read() as connection:
        binders.get(connection, binder_id)
        try:
            job = jobs.get(connection, job_id)
        except NotFoundError as error:
            raise InputError("job_id", str(error)) from None
    if job.binder_id != binder_id:
        subject = "a problem file" if job.binder_id is None else f"binder {job.binder_id!r}"
        raise ConflictError(f"job {job_id} was computed for {subject}, not for binder {binder_id!r}")
    return job, plan_of(database, job, stored_jobs.load_settings(database, job_id))


def _target_revision(active: PlanState, request: RollbackRequest) -> int:
    if request.to_revision is not None:
        if request.to_revision > active.revision:
            raise InputError("to_revision", f"does not exist; the newest revision is {active.revision}")
        return request.to_revision
    if active.change is None or active.change.rollback_revision is None:
        raise ConflictError(f"there is no {request.direction} plan to roll back")
    return active.change.rollback_revision


def _require_fit(plan: Plan, binder: StoredBinder, subject: str) -> None:
    if changes := binder_changes(plan.binder, binder):
        raise ConflictError(
            f"{subject} was computed before the binder changed; run a new job. {' '.join(changes)}"
        )


def _require_revision(active: PlanState, expected: int | None) -> None:
    if expected not in (None, active.revision):
        found = "no plan was ever applied" if active.change is None else change_in_words(active.change)
        raise ConflictError(f"expected revision {expected}, but {found}")


def _change_since(job: Job, active: PlanState) -> PlanChange | None:
    return active.change if active.change and active.change.changed_at > job.created_at else None


def change_in_words(change: PlanChange) -> str:
    who = "the policy" if change.by_policy else repr(change.changed_by) if change.changed_by else "someone"
    what = "applied a plan" if change.action == "apply" else "rolled back"
    return f"{who} {what} at {change.changed_at:%Y-%m-%d %H:%M:%S} UTC (revision {change.revision})"


def _change(
    binder_id: str,
    direction: Direction,
    active: PlanState,
    plan: Plan | None,
    author: Author,
    *,
    rollback_revision: int | None,
    restored_revision: int | None = None,
) -> PlanChange:
    lines = [] if plan is None else plan.lines
    baseline_bps = [line.baseline_rate_bps for line in lines if line.baseline_rate_bps is not None]
    tier_bps = {line.id: line.tier_bps for line in lines if line.tier_bps}
    losses = losses_of(((line.id, line.baseline_rate_bps, line.rate_bps) for line in lines), tier_bps)
    return PlanChange(
        binder_id=binder_id,
        direction=direction,
        revision=active.revision + 1,
        action="apply" if restored_revision is None else "rollback",
        restored_revision=restored_revision,
        rollback_revision=rollback_revision,
        job_id=None if plan is None else plan.job_id,
        changed_line_count=len(changed_line_ids(active.plan, plan)),
        changed_by=author.key_name,
        by_policy=author.is_policy,
        note=author.note,
        changed_at=utc_now(),
        total_rate_bps=None if plan is None else sum(line.rate_bps for line in plan.lines),
        total_static_rate_bps=None if plan is None else sum(line.static_rate_bps for line in plan.lines),
        total_baseline_rate_bps=sum(baseline_bps) if baseline_bps else None,
        losses=losses if baseline_bps else None,
    )


def suspend_policy(connection: Connection, binder_id: str, direction: Direction, caller: str | None) -> bool:
    """The next reports would otherwise bring back the plan that was just taken away. False if none would."""
    settings = policies.in_force(connection, binder_id)
    if settings is None or not settings.auto_apply or direction not in settings.directions:
        return False
    policies.put(connection, binder_id, settings.model_copy(update={"enabled": False}), caller)
    policy_runs.follow_settings(connection, binder_id)
    return True
