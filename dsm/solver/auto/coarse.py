"""A start for a large binder, from the same search on every eighth tone.

Neighbouring tones are alike, so a sample of them finds nearly the same [N] multipliers and the same optima.
It makes fewer starts, though, so it is trusted only where they gained little.
"""

from dataclasses import replace

import numpy as np

from dsm.errors import InputError
from dsm.solver.auto.channel import from_blocks
from dsm.solver.auto.continuation import Continuation
from dsm.solver.auto.pool import POWER, group
from dsm.solver.auto.workspace import Workspace
from dsm.solver.problem import Problem
from dsm.solver.run import Run
from dsm.solver.solution import WarmStart
from dsm.types import IntArray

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
    goal = replace(run.goal, target_bps=share * run.goal.target_bps, cap_bps=share * run.goal.cap_bps)
    space = Workspace(run.beside(sample, goal))
    search = Continuation(space, most_start_gain=_MOST_START_GAIN)
    response = search.run(_MOST_ITERATIONS)

    if search.total_start_gain > _MOST_START_GAIN or space.run.iterations >= _MOST_ITERATIONS:
        return None
    power_mw = from_blocks(group(space.rounded(response), POWER), len(chosen)) * space.units.power_mw
    nearest = np.minimum(np.arange(problem.tone_count) // _STRIDE, len(chosen) - 1)
    return WarmStart(power_mw[nearest], response.proposal)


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
