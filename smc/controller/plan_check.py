"""Checks the active plan on the newest reports: what the lines got, and what they would get without it.

Both plans are run on today's noise and crosstalk, so a rise in noise that hurts them alike is nobody's fault.
"""

import math
from collections.abc import Collection
from dataclasses import dataclass, replace

from api_schemas.active_plans import PlanChange
from api_schemas.inventory import StoredBinder
from api_schemas.jobs import Job
from api_schemas.plan_checks import CheckedLine, Delivery, PlanCheck, Standing
from api_schemas.plans import ObjectiveSpec
from dsm.types import FloatArray
from smc.controller.comparison import Outcome, gain_of, outcome_of
from smc.controller.deliveries import delivery_of, reports_behind, time_of
from smc.controller.losses import losses_of
from smc.jobs import stored_jobs
from smc.jobs.current import prepare_current
from smc.planning.problems import PreparedProblem
from smc.store import jobs, plan_checks, plans
from smc.store.columns import utc_now
from smc.store.database import Database
from smc.store.plans import Plan

# Two ways to tell what a line would get may differ by this share before the model is doubted.
_EXPLAINED_SHARE = 0.05


@dataclass(frozen=True)
class Findings:
    """`first_ids` are the lines whose delivered rate is their first under this revision."""

    check: PlanCheck
    is_reported: bool
    first_ids: set[str]
    tier_bps: dict[str, float]


def check_plan(database: Database, binder: StoredBinder, change: PlanChange, plan: Plan) -> Findings:
    """Estimates, so only a worker may call it."""
    prepared = prepare_current(database, binder, change.direction, estimate=True)
    problem, line_ids = prepared.problem, prepared.problem.line_ids
    with database.read() as connection:
        job = jobs.get(connection, plan.job_id)
        newest = reports_behind(connection, binder.id, prepared)
        last = plan_checks.get(connection, binder.id, change.direction, change.revision)
        is_applied = change.action == "apply"
        old = (
            plans.at_revision(connection, binder.id, change.direction, change.revision - 1)
            if is_applied
            else None
        )
    reported = {line: packed for line, packed in newest.items() if time_of(packed) > change.changed_at}
    delivered = {
        line: own for line, packed in reported.items() if (own := delivery_of(problem, line, packed))
    }
    expected, baseline = outcome_of(prepared, plan), outcome_of(prepared, None)
    earlier = {line.id: line for line in last.lines if line.delivered} if last else {}
    got = expected._replace(rate_bps=expected.rate_bps.copy())
    replaced, unexplained = None, set()
    if old is not None:
        replaced = outcome_of(prepared, old.plan)
        suspects = {
            line: own for line, own in delivered.items() if _may_be_the_plan(own, earlier.get(line_ids[line]))
        }
        for line, old_bps in _from_earlier_reports(database, job, prepared, old.plan, suspects).items():
            new_bps = delivered[line].rate_bps
            # Whether new / old is the same by the reports as by the model, multiplied out.
            by_reports, by_model = new_bps * replaced.rate_bps[line], expected.rate_bps[line] * old_bps
            if not math.isclose(by_reports, by_model, rel_tol=_EXPLAINED_SHARE):
                got.rate_bps[line], replaced.rate_bps[line] = new_bps, old_bps
                unexplained.add(line)

    promised = {line.id: line for line in plan.lines}
    lines = [
        CheckedLine(
            id=line_id,
            promised_rate_bps=promised[line_id].rate_bps if line_id in promised else None,
            promised_range_bps=promised[line_id].rate_range_bps if line_id in promised else None,
            delivered=delivered.get(line),
            expected_rate_bps=expected.rate_bps[line],
            baseline_rate_bps=baseline.rate_bps[line],
            replaced_rate_bps=None if replaced is None else replaced.rate_bps[line],
            is_unexplained=line in unexplained,
        )
        for line, line_id in enumerate(line_ids)
    ]
    objective = _for_lines(job.options.objective, line_ids)
    check = PlanCheck(
        direction=change.direction,
        revision=change.revision,
        job_id=job.id,
        checked_at=utc_now(),
        against_baseline=_standing(prepared, objective, baseline, expected),
        against_replaced=None if replaced is None else _standing(prepared, objective, replaced, got),
        lines=lines,
    )
    first_ids = {line_ids[line] for line in delivered} - earlier.keys()
    return Findings(check, bool(reported), first_ids, prepared.stated(objective).max_rate_bps)


def _may_be_the_plan(now: Delivery, last: CheckedLine | None) -> bool:
    """A change that a line's first report under the plan does not show is not the plan's doing."""
    if last is None or last.delivered is None:
        return True
    return last.is_unexplained and math.isclose(
        now.rate_bps, last.delivered.rate_bps, rel_tol=_EXPLAINED_SHARE
    )


def _from_earlier_reports(
    database: Database, job: Job, now: PreparedProblem, old: Plan | None, delivered: dict[int, Delivery]
) -> dict[int, float]:
    """By line: what it got when the job was submitted, moved as the model moves from then to `old` today.

    The model alone would put a harm that it cannot explain down to the modem, and so to both plans alike.
    """
    if not delivered or (binder_id := job.binder_id) is None:
        return {}
    then = stored_jobs.load_prepared(database, job)
    if then.problem.line_ids != now.problem.line_ids:
        return {}
    with database.read() as connection:
        reported = reports_behind(connection, binder_id, then)
        timeline = plans.timeline(connection, binder_id, job.direction)
    same_gap = replace(now.problem, gap_db=then.problem.gap_db, extra_margin_db=then.problem.extra_margin_db)
    now_bps = outcome_of(replace(now, node=replace(now.node, problem=same_gap)), old).rate_bps
    then_bps: dict[str | None, FloatArray] = {}
    found = {}
    for line in delivered.keys() & reported.keys():
        before, time = delivery_of(then.problem, line, reported[line]), time_of(reported[line])
        if before is None or before.source != delivered[line].source or not timeline.covers(time):
            continue
        running = timeline.plan_at(time)
        if (job_id := None if running is None else running.job_id) not in then_bps:
            then_bps[job_id] = outcome_of(then, running).rate_bps
        if then_bps[job_id][line] > 0:
            found[line] = before.rate_bps * now_bps[line] / then_bps[job_id][line]
    return found


def _for_lines(objective: ObjectiveSpec, line_ids: Collection[str]) -> ObjectiveSpec:
    """A line may have left the binder since the job."""
    limits = {
        name: {line_id: bps for line_id, bps in getattr(objective, name).items() if line_id in line_ids}
        for name in ("min_rate_bps", "max_rate_bps")
    }
    return objective.model_copy(update=limits)


def _standing(prepared: PreparedProblem, objective: ObjectiveSpec, other: Outcome, own: Outcome) -> Standing:
    gain = gain_of(prepared, objective, other, own)
    rates = zip(prepared.problem.line_ids, other.rate_bps, own.rate_bps, strict=True)
    losses = losses_of(rates, prepared.stated(objective).max_rate_bps)
    return Standing(gain_percent=gain.percent, measure=gain.measure, losses=losses)
