"""How much better a plan is than the active one, on the same channel."""

import numpy as np

from api_schemas.active_plans import ComparedLine, PlanComparison
from dsm.masks.evaluate import Evaluation, evaluate
from dsm.solver.objective import Goal, Objective
from smc.controller.losses import losses_of
from smc.planning.problems import PreparedProblem
from smc.store.plans import Plan, PlanState, changed_line_ids, settings_of

# Rounding to a mask alone can miss a minimum rate by this share.
_NEGLIGIBLE_SHORTFALL = 1e-3
# Any plan gains without end over one that is worth nothing.
_HIGHEST_GAIN_PERCENT = 1e6


def compare(prepared: PreparedProblem, objective: Objective, active: PlanState, new: Plan) -> PlanComparison:
    """Minimum rates come first: the gain is the change in the worst line's shortfall, in percent of its
    minimum, if that has grown, or has shrunk by more than the objective has gained.
    """
    goal = objective.goal(prepared.problem)
    before, after = _evaluated(prepared, active.plan), _evaluated(prepared, new)
    relief = _worst_shortfall(goal, before) - _worst_shortfall(goal, after)
    gain = _relative_gain(*(goal.utility(e.rate_bps, e.power_mw.sum(axis=0)) for e in (before, after)))
    minimums_decide = relief < -_NEGLIGIBLE_SHORTFALL or relief > max(gain, _NEGLIGIBLE_SHORTFALL)
    old_masks, new_masks = (
        {line_id: own.breakpoints for line_id, own in settings_of(plan).items()}
        for plan in (active.plan, new)
    )
    line_ids, changed = prepared.problem.line_ids, changed_line_ids(active.plan, new)
    return PlanComparison(
        job_id=new.job_id,
        revision=active.revision,
        gain_percent=min(100 * (relief if minimums_decide else gain), _HIGHEST_GAIN_PERCENT),
        measure="shortfall" if minimums_decide else objective.kind,
        losses=losses_of(zip(line_ids, before.rate_bps, after.rate_bps, strict=True)),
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


def _evaluated(prepared: PreparedProblem, plan: Plan | None) -> Evaluation:
    settings = {line_id: own.to_settings(line_id) for line_id, own in settings_of(plan).items()}
    return evaluate(prepared.node, settings)


def _worst_shortfall(goal: Goal, found: Evaluation) -> float:
    return float((goal.shortfall_bps(found.rate_bps) / np.maximum(goal.target_bps, 1.0)).max())


def _relative_gain(before: float, after: float) -> float:
    return (after - before) / max(abs(before), 1e-9)
