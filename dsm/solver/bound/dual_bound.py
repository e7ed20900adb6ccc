"""Weak duality: any multipliers bound the optimum, once every tone is proven to be maximised."""

from collections.abc import Callable
from dataclasses import replace
from functools import cache

import numpy as np

from dsm.solver.bound.branch import Tone, tighten_tone
from dsm.solver.iwf import water_fill
from dsm.solver.objective import Objective
from dsm.solver.problem import WHOLE_BIT_TOLERANCE, Problem
from dsm.solver.run import Run, StoppedEarly
from dsm.solver.solution import Multipliers, Solution
from dsm.solver.solve import solve
from dsm.solver.threads import available_threads
from dsm.types import FloatArray

# The search ends when the tones together are proven to within this share of the rate.
_TIGHT_ENOUGH = 2e-3
_FIRST_BOXES = 16
_MORE_BOXES = 4
_MOST_BOX_WORK = 2e8
# Each round tries to prove a tone within this share of its present gap.
_GAP_KEPT = 0.4
_NO_CAP_SNR = 1e100
_ROUNDING_MARGIN = 1e-9


def upper_bound_bps(
    problem: Problem,
    solution: Solution,
    *,
    objective: Objective | None = None,
    time_limit_s: float = 20.0,
    threads: int | None = None,
    should_stop: Callable[[], bool] | None = None,
) -> float | None:
    """A weighted rate that no spectra can beat while they meet the objective's minimum rates.

    Rate above a line's cap does not count. The bound holds however early the search stops, and is loose
    where there are many lines. None if the objective is not a weighted sum, or if the solution misses a
    minimum rate.
    """
    objective = objective or Objective()
    if not objective.is_weighted_sum or solution.shortfall_bps.any():
        return None
    threads = threads or available_threads()
    warm_up_bound()
    run = Run(
        problem, objective.goal(problem), threads=threads, time_limit_s=time_limit_s, should_stop=should_stop
    )
    continuous = replace(problem, integer_bits=False)
    if not (solution.algorithm == "auto" and solution.converged):
        solution = solve(
            continuous,
            objective=objective,
            time_limit_s=time_limit_s / 2,
            threads=threads,
            should_stop=should_stop,
        )
    bound_bps = _without_crosstalk_bps(continuous, run.goal.cap_bps)
    if solution.multipliers is not None:
        bound_bps = min(
            bound_bps, _DualBound(run, continuous, solution.multipliers, solution.power_mw).prove_bps()
        )
    if problem.integer_bits:
        bound_bps += WHOLE_BIT_TOLERANCE * problem.tone_count * problem.symbol_rate_hz * problem.weight.sum()
    return bound_bps * (1 + _ROUNDING_MARGIN)


@cache
def warm_up_bound() -> None:
    """Compile the search, or load it from disk, so that the time limit goes to searching."""
    one = np.ones(1)
    tighten_tone(Tone(np.zeros((1, 1)), one, 0 * one, one, one, one, _NO_CAP_SNR), 0.0, np.inf, 0.0, 1)


def _without_crosstalk_bps(problem: Problem, cap_bps: FloatArray) -> float:
    """Each line water-fills as if the others sent their lowest powers."""
    bottom_mw = (
        problem.interference_mw(problem.lowest_mw) * problem.gap / np.maximum(problem.direct_gain, 1e-200)
    )
    top_snr = _top_snr(problem)
    highest_mw = np.clip(np.minimum(bottom_mw, 1e100) * top_snr, problem.lowest_mw, problem.highest_mw)
    bits = np.zeros(problem.line_count)
    for line in range(problem.line_count):
        power_mw, _ = water_fill(
            bottom_mw[:, line], problem.lowest_mw[:, line], highest_mw[:, line], problem.budget_mw[line]
        )
        bits[line] = np.log1p(np.minimum(power_mw / bottom_mw[:, line], top_snr)).sum() / np.log(2)
    return float(problem.weight @ np.minimum(bits, cap_bps / problem.symbol_rate_hz)) * problem.symbol_rate_hz


def _top_snr(problem: Problem) -> float:
    return _NO_CAP_SNR if problem.max_bits is None else 2.0**problem.max_bits - 1


class _DualBound:
    """Per tone, the Lagrangian reaches `_best` and does not exceed `_bound`."""

    def __init__(self, run: Run, problem: Problem, multipliers: Multipliers, power_mw: FloatArray) -> None:
        self._run, self._problem = run, problem
        extra_weight = np.maximum(multipliers.weight - problem.weight, 0.0)
        # For any weight v taken off a line, min(R, cap) is worth at most v·cap more than R at the rest.
        has_cap = np.isfinite(run.goal.cap_bps)
        spared_weight = np.maximum(problem.weight - multipliers.weight, 0.0) * has_cap
        weight = problem.weight + extra_weight - spared_weight
        self._weight = weight * problem.symbol_rate_hz / np.log(2)
        self._price = multipliers.price_bps_per_mw * problem.managed
        self._constant_bps = float(self._price @ problem.budget_mw - extra_weight @ run.goal.target_bps)
        self._constant_bps += float(spared_weight[has_cap] @ run.goal.cap_bps[has_cap])
        self._best = problem.symbol_rate_hz * problem.bits(power_mw) @ weight - power_mw @ self._price
        self._bound = np.full(problem.tone_count, np.inf)

    def prove_bps(self) -> float:
        tones, box_work = (
            self._problem.tone_count,
            40 * self._problem.line_count * (self._problem.line_count + 8),
        )
        enough = _TIGHT_ENOUGH * abs(self._best.sum() + self._constant_bps) / tones
        boxes, slack = 1, np.zeros(tones)
        try:
            while (self._bound - self._best).mean() > enough:
                gap_before = (self._bound - self._best).mean()
                self._round(slack, boxes, box_work)
                gap = self._bound - self._best
                # A tone that failed keeps its gap, and so tries the same again with more boxes.
                slack = np.where(gap > enough, np.maximum(_GAP_KEPT * gap, 0.9 * enough), np.inf)
                if boxes * box_work >= _MOST_BOX_WORK and gap.mean() > 0.99 * gap_before:
                    break
                boxes = min(max(boxes * _MORE_BOXES, _FIRST_BOXES), int(_MOST_BOX_WORK / box_work) + 1)
        except StoppedEarly:
            pass
        return float(self._bound.sum()) + self._constant_bps

    def _round(self, slack: FloatArray, boxes: int, box_work: int) -> None:
        open_tones = np.flatnonzero(np.isfinite(slack))

        def tighten(first: int, end: int) -> None:
            for tone in open_tones[first:end]:
                self._bound[tone], self._best[tone] = tighten_tone(
                    self._tone(tone), self._best[tone], self._bound[tone], slack[tone], boxes
                )

        self._run.map_ranges(tighten, len(open_tones), boxes * box_work + 1e4)

    def _tone(self, tone: int) -> Tone:
        problem = self._problem
        gain = problem.gain[tone]
        # Scaling a dead receiver only so far overstates its rate, which keeps the bound valid.
        scale = np.minimum(problem.gap / np.maximum(gain.diagonal(), 1e-200), 1e60 / problem.noise_mw[tone])
        coupling = gain * scale[:, None]
        np.fill_diagonal(coupling, 0.0)
        lowest, highest = np.array(problem.lowest_mw[tone]), np.array(problem.highest_mw[tone])
        return Tone(
            coupling,
            problem.noise_mw[tone] * scale,
            lowest,
            highest,
            self._weight,
            self._price,
            _top_snr(problem),
        )
