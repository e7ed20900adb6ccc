"""Iterative water-filling: each line in turn does what is best for itself alone."""

import numpy as np

from dsm.solver.problem import Problem
from dsm.solver.run import Run
from dsm.solver.solution import StopReason
from dsm.solver.static import static_spectra
from dsm.types import FloatArray

MAX_ROUNDS = 500
# Settled once no line moves more than this share of its power in a round.
_SETTLED = 1e-4


def iterative_water_filling(run: Run, max_rounds: int) -> StopReason:
    """Offer the equilibrium that selfish modems reach, even where an earlier round had a better sum."""
    problem, warm_start = run.problem, run.warm_start
    power_mw = static_spectra(problem) if warm_start is None else problem.within_limits(warm_start.power_mw)
    try:
        while True:
            moved = 0.0
            for line in np.flatnonzero(problem.managed):
                run.checkpoint()
                reply_mw = _best_reply(problem, power_mw, int(line))
                change_mw = np.abs(reply_mw - power_mw[:, line]).sum()
                moved = max(moved, change_mw / max(reply_mw.sum(), 1e-300))
                power_mw[:, line] = reply_mw
            run.iterations += 1
            if moved <= _SETTLED:
                return "converged"
            if run.iterations >= max_rounds:
                return "iteration_limit"
            run.report_progress(max(run.iterations / max_rounds, np.log(moved) / np.log(_SETTLED)))
    finally:
        run.offer(problem.within_limits(power_mw))


def water_fill(
    bottom_mw: FloatArray, lowest_mw: FloatArray, highest_mw: FloatArray, budget_mw: float
) -> tuple[FloatArray, float]:
    """One line's [K] powers clip(level − bottom, lowest, highest) that spend the budget, and that level.

    The level is infinite where the line cannot spend its budget.
    """
    if highest_mw.sum() <= budget_mw:
        return highest_mw, np.inf
    free = highest_mw > lowest_mw
    if not free.any():
        return lowest_mw, np.inf
    # The power spent is piecewise linear in the level, with a corner where a tone starts or stops filling.
    deepest_mw = bottom_mw[free].min()
    above_mw = np.where(free, bottom_mw - deepest_mw, 0.0)
    corners_mw = np.concatenate([(above_mw + lowest_mw)[free], (above_mw + highest_mw)[free]])
    order = np.argsort(corners_mw, kind="stable")
    filling = np.cumsum(np.where(order < free.sum(), 1, -1))[:-1]
    spent_mw = lowest_mw.sum() + np.r_[0.0, np.cumsum(filling * np.diff(corners_mw[order]))]
    depth_mw = float(np.interp(budget_mw, spent_mw, corners_mw[order]))
    return np.clip(depth_mw - above_mw, lowest_mw, highest_mw), depth_mw + float(deepest_mw)


def _best_reply(problem: Problem, power_mw: FloatArray, line: int) -> FloatArray:
    gain, direct = problem.gain[:, line], problem.direct_gain[:, line]
    crosstalk_mw = np.einsum("km,km->k", gain[:, :line], power_mw[:, :line])
    crosstalk_mw += np.einsum("km,km->k", gain[:, line + 1 :], power_mw[:, line + 1 :])
    noise_mw = problem.gap[line] * (crosstalk_mw + problem.noise_mw[:, line])
    bottom_mw = noise_mw / np.maximum(direct, noise_mw * 1e-100)
    lowest_mw, highest_mw = problem.lowest_mw[:, line], problem.highest_mw[:, line]
    if problem.max_bits is not None:
        highest_mw = np.clip((2**problem.max_bits - 1) * bottom_mw, lowest_mw, highest_mw)
    return water_fill(bottom_mw, lowest_mw, highest_mw, problem.budget_mw[line])[0]
