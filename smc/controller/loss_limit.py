"""A policy's limit on any line's loss: planned for, and then checked."""

import math
from collections.abc import Mapping

from api_schemas.active_plans import PlanComparison
from api_schemas.gains import NEGLIGIBLE_SHARE
from api_schemas.jobs import Job, JobOptions
from smc.controller.comparison import outcome_of
from smc.planning.problems import PreparedProblem
from smc.store import plans, policies, policy_runs
from smc.store.database import Database

# The rest of the limit is left for the error of a promise.
_PLANNED_SHARE = 0.8


def options_within_limit(database: Database, job: Job, prepared: PreparedProblem) -> JobOptions:
    """The job's options, with minimum rates that keep the limit if a policy with one waits for the job.

    Without them, an objective that gives up one line would be refused at every burst.
    """
    with database.read() as connection:
        if job.options.algorithm != "auto" or (run := policy_runs.running_as(connection, job.id)) is None:
            return job.options
        settings = policies.in_force(connection, run.binder_id)
        if settings is None or settings.max_line_loss_percent is None:
            return job.options
        active = plans.current(connection, run.binder_id, run.direction)
    objective, loss_percent = job.options.objective, _PLANNED_SHARE * settings.max_line_loss_percent
    min_rate_bps, tier_bps = dict(objective.min_rate_bps), prepared.stated(objective).max_rate_bps
    active_bps, baseline_bps = outcome_of(prepared, active.plan).rate_bps, prepared.node.baseline.rate_bps
    for line, line_id in enumerate(prepared.problem.line_ids):
        own_bps = _floor_bps(loss_percent, active_bps[line], baseline_bps[line], tier_bps.get(line_id))
        min_rate_bps[line_id] = max(min_rate_bps.get(line_id, 0.0), own_bps)
    held = objective.model_copy(update={"min_rate_bps": min_rate_bps})
    return job.options.model_copy(update={"objective": held})


def lines_beyond_limit(
    comparison: PlanComparison, tier_bps: Mapping[str, float], loss_percent: float
) -> list[str]:
    return [
        line.id
        for line in comparison.lines
        if line.rate_bps / (1 - NEGLIGIBLE_SHARE)
        < _floor_bps(loss_percent, line.active_rate_bps, line.baseline_rate_bps, tier_bps.get(line.id))
    ]


def _floor_bps(loss_percent: float, before_bps: float, baseline_bps: float, tier_bps: float | None) -> float:
    """The limit also holds against the baseline, or one plan after another could wear a line down.

    What a line had above its tier is not lost.
    """
    kept_bps = (1 - loss_percent / 100) * max(before_bps, baseline_bps)
    return float(min(before_bps, kept_bps, tier_bps or math.inf))
