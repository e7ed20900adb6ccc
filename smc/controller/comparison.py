"""How much better a plan is than another, on the same channel."""

from typing import NamedTuple

import numpy as np

from api_schemas.active_plans import ComparedLine, PlanComparison
from api_schemas.gains import Measure
from api_schemas.plans import ObjectiveSpec
from dsm.masks.evaluate import evaluate
from dsm.solver.objective import Goal
from dsm.types import FloatArray
from smc.controller.losses import losses_of
from smc.planning.problems import PreparedProblem
from smc.store.plans import Plan, PlanState, changed_line_ids, settings_of

# Rounding to a mask alone can miss a minimum rate by this share.
_NEGLIGIBLE_SHORTFALL = 1e-3
# Any plan gains without end over one that is worth nothing.
_HIGHEST_GAIN_PERCENT = 1e6


class Outcome(NamedTuple):
    """Each line's rate and total power, both [N]."""

    rate_bps: FloatArray
    spent_mw: FloatArray


class Gain(NamedTuple):
    """`bps` is None where the measure is no rate."""

    percent: float
    bps: float | None
    measure: Measure


def outcome_of(prepared: PreparedProblem, plan: Plan | None) -> Outcome:
    """With no plan, the baseline."""
    settings = {line_id: own.to_settings(line_id) for line_id, own in settings_of(plan).items()}
    found = evaluate(prepared.node, settings)
    return Outcome(found.rate_bps, found.power_mw.sum(axis=0))


def gain_of(prepared: PreparedProblem, objective: ObjectiveSpec, before: Outcome, after: Outcome) -> Gain:
    """Minimum rates come first: the gain is the change in the worst line's shortfall, in percent of its
    minimum, if that has grown by more than the objective has lost, or shrunk by more than it has gained.
    """
    goal = prepared.objective(objective).goal(prepared.problem)
    relief = _worst_shortfall(goal, before) - _worst_shortfall(goal, after)
    worth_before, worth_after = goal.utility(*before), goal.utility(*after)
    gain = (worth_after - worth_before) / max(abs(worth_before), 1e-9)
    if relief < min(gain, -_NEGLIGIBLE_SHORTFALL) or relief > max(gain, _NEGLIGIBLE_SHORTFALL):
        return Gain(100 * relief, None, "shortfall")
    # Weights of any size give a gain in bit/s.
    unit = float(prepared.problem.weight.mean()) if objective.kind == "weighted_sum" else 1.0
    gain_bps = None if goal.utility.charges_power else (worth_after - worth_before) / unit
    return Gain(min(100 * gain, _HIGHEST_GAIN_PERCENT), gain_bps, objective.kind)


def compare(
    prepared: PreparedProblem, objective: ObjectiveSpec, active: PlanState, new: Plan
) -> PlanComparison:
    before, after = outcome_of(prepared, active.plan), outcome_of(prepared, new)
    gain = gain_of(prepared, objective, before, after)
    old_masks, new_masks = (
        {line_id: own.breakpoints for line_id, own in settings_of(plan).items()}
        for plan in (active.plan, new)
    )
    line_ids, changed = prepared.problem.line_ids, changed_line_ids(active.plan, new)
    return PlanComparison(
        job_id=new.job_id,
        revision=active.revision,
        gain_percent=gain.percent,
        gain_bps=gain.bps,
        measure=gain.measure,
        losses=losses_of(
            zip(line_ids, before.rate_bps, after.rate_bps, strict=True),
            prepared.stated(objective).max_rate_bps,
        ),
        lines=[
            ComparedLine(
                id=line_id,
                active_rate_bps=before.rate_bps[line],
                rate_bps=after.rate_bps[line],
                baseline_rate_bps=prepared.node.baseline.rate_bps[line],
                mask_changes=old_masks.get(line_id) != new_masks.get(line_id),
                settings_change=line_id in changed,
            )
            for line, line_id in enumerate(line_ids)
        ],
    )


def _worst_shortfall(goal: Goal, found: Outcome) -> float:
    return float((goal.shortfall_bps(found.rate_bps) / np.maximum(goal.target_bps, 1.0)).max())
