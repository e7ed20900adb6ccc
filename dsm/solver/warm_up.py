"""Compiles kernels, or loads them from disk, before anything is timed or waited for."""

from dataclasses import replace
from functools import cache

import numpy as np

from dsm.solver.algorithms import ALGORITHMS
from dsm.solver.auto.projection import warm_up_projection
from dsm.solver.objective import Objective
from dsm.solver.problem import Problem
from dsm.solver.run import Run
from dsm.solver.settings import Settings
from dsm.solver.solution import Multipliers
from dsm.solver.whole_bits.loader import load_whole_bits


def tiny_problem() -> Problem:
    """Two lines that disturb each other on three tones: enough to reach every kernel."""
    return Problem(
        tones=np.arange(100, 103),
        direction="downstream",
        gain=np.tile([[1e-2, 1e-3], [1e-3, 1e-2]], (3, 1, 1)),
        noise_mw=np.full((3, 2), 1e-7),
        limit_mw=np.ones((3, 2)),
        budget_mw=np.ones(2),
        weight=np.ones(2),
        gap_db=12.9,
        tone_spacing_hz=4312.5,
        symbol_rate_hz=4000.0,
    )


@cache
def warm_up_algorithm(name: str) -> None:
    problem = tiny_problem()
    ALGORITHMS[name].method(Run(problem, Objective().goal(problem)), Settings(max_iterations=2))
    if name == "auto":
        capped = replace(problem, max_bits=15)
        warm_up_projection(Run(capped, Objective(no_line_loses=True).goal(capped)))


@cache
def warm_up_whole_bits() -> None:
    problem = replace(tiny_problem(), integer_bits=True)
    run = Run(problem, Objective().goal(problem))
    run.offer(problem.lowest_mw)
    load_whole_bits(run, problem.lowest_mw, Multipliers(problem.weight, problem.weight))


def warm_up() -> None:
    """Every kernel of the solver."""
    for name in ALGORITHMS:
        warm_up_algorithm(name)
    warm_up_whole_bits()
