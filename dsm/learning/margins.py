"""Minimum rates that hold on the real cable: each is raised by what its line's rate is uncertain by.

That uncertainty depends on the spectra, so it is taken at those of a first solve. A share of the baseline
needs less margin than a fixed rate, since most of what is unknown moves both rates alike.
"""

from collections.abc import Callable
from dataclasses import dataclass, replace

import numpy as np

from dsm.learning.binder import Posterior
from dsm.masks.port import Node
from dsm.solver.objective import Objective
from dsm.solver.solution import Solution
from dsm.types import FloatArray

# Where no spectra have room for the whole margins, these shares of them are tried.
_SHARES_OF_MARGIN = (1.0, 0.5, 0.2)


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
    problem, forecast = node.problem, posterior.forecast(solution.power_mw)
    target_bps, baseline_bps = objective.goal(problem).target_bps, node.baseline.rate_bps
    is_fixed = target_bps > share_of_baseline * baseline_bps
    # The spectra may have rate to spare, of which a line at its minimum would not be so unsure.
    scale = np.minimum(target_bps / np.maximum(solution.rate_bps, 1.0), 1.0)
    fixed_margin_bps = is_fixed * scale * np.maximum(solution.rate_bps - forecast.range_bps[:, 0], 0.0)
    _, share_margin = forecast.share_of(posterior.forecast(node.baseline.power_mw))
    margin_bps = np.where(is_fixed, fixed_margin_bps, scale * share_margin * baseline_bps)
    for share in _SHARES_OF_MARGIN:
        searched = _with_targets(objective, node, target_bps + share * margin_bps)
        if not (found := solve(searched)).shortfall_bps.any():
            return Hedged(
                searched, _with_targets(objective, node, target_bps + share * fixed_margin_bps), found
            )
    return Hedged(objective, objective, solution)


def _with_targets(objective: Objective, node: Node, target_bps: FloatArray) -> Objective:
    return replace(objective, min_rate_bps=dict(zip(node.problem.line_ids, target_bps.tolist(), strict=True)))
