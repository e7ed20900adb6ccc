"""A start for a large binder, from the same search on every eighth tone.

Neighbouring tones are alike, so a sample of them finds nearly the same [N] multipliers and the same optima.
It makes fewer starts, though, so it is trusted only where they gained little.
"""

import sys
from dataclasses import replace

import numpy as np

from dsm.errors import InputError
from dsm.solver.auto.channel import from_blocks
from dsm.solver.auto.continuation import Continuation
from dsm.solver.auto.pool import POWER, group
from dsm.solver.auto.workspace import Workspace
from dsm.solver.guidance import screen
from dsm.solver.problem import Problem
from dsm.solver.run import Run
from dsm.solver.solution import WarmStart
from dsm.solver.utility import FEW_BITS
from dsm.types import FloatArray, IntArray

_STRIDE = 8
# On a smaller problem an iteration costs about the same, however few its tones.
_FEWEST_LINES, _FEWEST_TONES = 16, 1024
# The sample is given up once starts have gained this share of the objective, or after this many iterations.
_MOST_START_GAIN, _MOST_ITERATIONS = 1e-3, 40


def coarse_start(run: Run) -> WarmStart | None:
    """None where the search on every tone should start afresh."""
    problem = run.problem
    if problem.line_count < _FEWEST_LINES or problem.tone_count < _FEWEST_TONES:
        return None
    chosen = np.arange(_STRIDE // 2, problem.tone_count, _STRIDE)
    share = len(chosen) / problem.tone_count
    try:
        sample = _on_tones(problem, chosen, share)
    except InputError:  # its floors can break its share of a budget
        return None
    goal = run.goal
    rate_share = share if goal.like_mw is None else _rate_share(problem, goal.like_mw, chosen)
    # Tight minimums make starts gain as the weights climb, which is no sign of rival optima.
    most_start_gain = _MOST_START_GAIN if goal.like_mw is None else sys.float_info.max
    goal = replace(goal, target_bps=rate_share * goal.target_bps, cap_bps=rate_share * goal.cap_bps)
    space = Workspace(run.beside(sample, goal))
    search = Continuation(space, most_start_gain=most_start_gain)
    response = search.run(_MOST_ITERATIONS)

    if search.total_start_gain > most_start_gain:
        return None
    screen(run.goal, response.rate_bps / rate_share, response.spent_mw / share)
    if space.run.iterations >= _MOST_ITERATIONS:
        return None
    power_mw = from_blocks(group(space.rounded(response), POWER), len(chosen)) * space.units.power_mw
    nearest = np.minimum(np.arange(problem.tone_count) // _STRIDE, len(chosen) - 1)
    return WarmStart(power_mw[nearest], response.proposal)


def _rate_share(problem: Problem, like_mw: FloatArray, chosen: IntArray) -> FloatArray:
    """[N] how much of each rate the sample holds. Minimums often leave less room than that differs by."""
    bits = problem.bits(like_mw) + FEW_BITS / problem.tone_count
    rate_share: FloatArray = bits[chosen].sum(axis=0) / bits.sum(axis=0)
    return rate_share


def _on_tones(problem: Problem, chosen: IntArray, share: float) -> Problem:
    return replace(
        problem,
        tones=problem.tones[chosen],
        gain=problem.gain[chosen],
        noise_mw=problem.noise_mw[chosen],
        limit_mw=problem.limit_mw[chosen],
        floor_mw=None if problem.floor_mw is None else problem.floor_mw[chosen],
        budget_mw=share * problem.budget_mw,
    )
