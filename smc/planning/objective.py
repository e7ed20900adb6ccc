"""A request's objective on one problem: with its lines' tiers and guarantees, and every minimum in bit/s."""

import numpy as np

from api_schemas.plans import ObjectiveSpec
from dsm.errors import InputError
from dsm.masks.port import Node
from dsm.plant.binder import Binder
from dsm.solver.objective import Objective
from dsm.solver.static import static_spectra

# A line that no plan can speed up must still count as keeping its baseline rate.
_BUT_FOR_ROUNDING = 1 - 1e-9


def stated_objective(spec: ObjectiveSpec, node: Node, binder: Binder | None) -> ObjectiveSpec:
    """With what the binder's lines were guaranteed and sold. Of two limits, the stricter holds."""
    problem, least_bps, most_bps = node.problem, dict(spec.min_rate_bps), dict(spec.max_rate_bps)
    problem.require_lines("objective.min_rate_bps", least_bps)
    problem.require_lines("objective.max_rate_bps", most_bps)
    for line in binder.lines if binder else ():
        if guaranteed_bps := line.min_rate_bps.get(problem.direction):
            least_bps[line.id] = max(least_bps.get(line.id, 0.0), guaranteed_bps)
        if sold_bps := line.tier_bps.get(problem.direction):
            most_bps[line.id] = min(most_bps.get(line.id, sold_bps), sold_bps)
    for line_id, cap_bps in most_bps.items():
        if least_bps.get(line_id, 0.0) > cap_bps:
            cause = f"line {line_id!r} has a tier of {cap_bps:g} bit/s, which is under its minimum rate"
            raise InputError("objective", cause)
    return spec.model_copy(update={"min_rate_bps": least_bps, "max_rate_bps": most_bps})


def resolved_objective(stated: ObjectiveSpec, node: Node) -> Objective:
    """It asks the same of any problem derived from the node's. No line need keep more than its tier."""
    problem, kept_bps = node.problem, np.zeros(node.problem.line_count)
    if stated.min_share_of_baseline:
        kept_bps = stated.min_share_of_baseline * _BUT_FOR_ROUNDING * node.baseline.rate_bps
    if stated.no_line_loses:
        kept_bps = np.maximum(kept_bps, problem.rates_bps(static_spectra(problem)))
    least_bps = {
        line_id: max(
            stated.min_rate_bps.get(line_id, 0.0), min(own_bps, stated.max_rate_bps.get(line_id, own_bps))
        )
        for line_id, own_bps in zip(problem.line_ids, kept_bps.tolist(), strict=True)
    }
    return Objective(stated.kind, least_bps, max_rate_bps=stated.max_rate_bps)
