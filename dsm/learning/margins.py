"""Minimums and tiers that hold on the real cable: each is raised by what its line's rate is uncertain by.

That uncertainty depends on the spectra, so it is taken at those of a first solve. A share of the baseline
needs less margin than a fixed rate, since most of what is unknown moves both rates alike.
"""

from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import partial

import numpy as np

from dsm.learning.binder import Posterior
from dsm.masks.incumbents import WORTH_LEARNING_FROM, Incumbents
from dsm.masks.port import Node
from dsm.solver.guidance import Unpromising, guided, is_in_reach
from dsm.solver.objective import Objective
from dsm.solver.solution import Solution
from dsm.types import FloatArray

# Where no spectra have room for the whole margins, these shares of them are tried.
_SHARES_OF_MARGIN = (1.0, 0.5, 0.2)
# As a share of how far the missed targets lay beyond the edge.
_CLEARLY_BEYOND = 0.02


@dataclass(frozen=True, eq=False)
class Hedged:
    """`searched` has all margins. `judged` has only the fixed rates', as the baseline needs no other."""

    searched: Objective
    judged: Objective
    solution: Solution


def hedge(
    node: Node,
    posterior: Posterior,
    objective: Objective,
    share_of_baseline: float,
    solution: Solution,
    solve: Callable[[Objective], Solution],
) -> Hedged:
    """`objective` has all minimums in bit/s, also those of the share, and `solution` meets them."""
    goal = objective.goal(node.problem)
    target_bps, baseline_bps = goal.target_bps, node.baseline.rate_bps
    is_fixed = (target_bps > share_of_baseline * baseline_bps) | (target_bps >= goal.cap_bps)
    gains = Incumbents(node, objective, goal).could_win(
        solution.rate_bps, solution.power_mw.sum(axis=0), WORTH_LEARNING_FROM
    )
    baseline = posterior.forecast(node.baseline.power_mw)
    kept_bps = np.where(is_fixed | (baseline_bps >= goal.cap_bps), goal.kept_bps(baseline_bps), 0.0)
    if not gains and (baseline.range_bps[:, 0] >= kept_bps).all():
        # The baseline surely has its fixed rates and its tiers, and needs no margin against itself.
        return Hedged(objective, objective, solution)
    forecast = posterior.forecast(solution.power_mw)
    # The spectra may have rate to spare, so the margins are taken as shares.
    rate_bps = np.maximum(solution.rate_bps, 1.0)
    rate_margin = np.maximum(1 - forecast.range_bps[:, 0] / rate_bps, 0.0)
    _, share_margin = forecast.share_of(baseline)
    fixed_margin = np.where(is_fixed, rate_margin, 0.0)
    margin = np.where(is_fixed, rate_margin, share_margin * baseline_bps / rate_bps)

    def raised(target_margin: FloatArray) -> Objective:
        least_bps, line_ids = target_bps * (1 + target_margin), node.problem.line_ids
        most_bps = np.maximum(goal.cap_bps * (1 + rate_margin), least_bps)
        caps = {
            each: cap_bps
            for each, cap_bps in zip(line_ids, most_bps.tolist(), strict=True)
            if cap_bps < np.inf
        }
        return replace(
            objective, min_rate_bps=dict(zip(line_ids, least_bps.tolist(), strict=True)), max_rate_bps=caps
        )

    closest = None
    for share in _SHARES_OF_MARGIN:
        searched, is_last = raised(share * margin), share == _SHARES_OF_MARGIN[-1]
        aim_bps = target_bps * (1 + share * margin)
        if closest and not is_last and is_out_of_reach(aim_bps, *closest):
            continue
        try:
            found = solve(guided(searched, node.baseline.power_mw, partial(_heads_for, aim_bps)))
        except Unpromising as heading:
            closest = aim_bps, heading.rate_bps
            continue
        if not found.shortfall_bps.any():
            return Hedged(searched, raised(share * fixed_margin), found)
        closest = aim_bps, found.rate_bps
    return Hedged(objective, objective, solution)


def _heads_for(aim_bps: FloatArray, rate_bps: FloatArray, spent_mw: FloatArray) -> bool:
    return is_in_reach(aim_bps, rate_bps)


def is_out_of_reach(target_bps: FloatArray, missed_bps: FloatArray, closest_bps: FloatArray) -> bool:
    """Judged by the [N] rates that came closest to higher targets, since a solve that must fail is slow.

    Their shortfalls are normal to the edge of the rates that can be had, so what lies beyond it cannot.
    """
    short_bps = np.maximum(missed_bps - closest_bps, 0.0)
    normal = short_bps / np.maximum(missed_bps, 1.0) ** 2
    return bool(normal @ (target_bps - closest_bps) > _CLEARLY_BEYOND * normal @ short_bps)
