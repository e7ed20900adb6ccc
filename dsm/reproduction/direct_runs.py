"""Section VI-B: multi-start DSB on the VDSL scenarios, under each multiplier rule and way of interleaving."""

from dataclasses import dataclass, replace

import numpy as np

from dsm.solver.algorithms import ALGORITHMS
from dsm.solver.objective import Objective
from dsm.solver.paper.dsb import Dsb
from dsm.solver.paper.start import starting_point
from dsm.solver.problem import Problem
from dsm.solver.run import Run
from dsm.solver.settings import Settings
from dsm.solver.solution import Solution
from dsm.solver.solve import solve
from dsm.types import FloatArray

# Enough calls for multi-start DSB to try all its starts on every tone.
_CALLS_TO_SETTLE = 4
_NUDGE = 1e-3


@dataclass(frozen=True)
class Variant:
    algorithm: str
    settings: Settings

    @property
    def completed(self) -> Settings:
        return ALGORITHMS[self.algorithm].completed(self.settings)

    def solve(self, problem: Problem, max_iterations: int) -> Solution:
        return solve(problem, self.algorithm, settings=replace(self.settings, max_iterations=max_iterations))


IMPROVED = Variant("i-ms-dsb", Settings())
NOT_INTERLEAVED = Variant("i-ms-dsb", Settings(interleaving="off"))
STANDARD = (
    Variant("ms-dsb", Settings(interleaving="off")),
    Variant("ms-dsb", Settings(interleaving="off", step_rule="adaptive")),
)
VARIANTS = (
    IMPROVED,
    Variant("i-ms-dsb", Settings(interleaving="alternating")),
    NOT_INTERLEAVED,
    Variant("ms-dsb", Settings()),
    *STANDARD,
)


def budget_shares(problem: Problem, solution: Solution) -> FloatArray:
    """[N] power of the last raw dual solution, as a share of each budget."""
    return solution.trace[-1].spent_mw / problem.budget_mw


def tied_solutions(problem: Problem, optimum: Solution, equal_lines: list[int]) -> list[FloatArray]:
    """For each of the equal lines, the raw [K, N] dual solution when its optimal price is a hair lower."""
    run, settings = Run(problem, Objective().goal(problem)), IMPROVED.completed
    find_candidates = Dsb(run, settings, starting_point(run, settings), multi_start=True)
    solutions_mw = []
    for line in equal_lines:
        price = optimum.trace[-1].price_bps_per_mw.copy()
        price[equal_lines] = np.mean(price[equal_lines])
        price[line] *= 1 - _NUDGE
        solutions_mw.append([find_candidates(price) for _ in range(_CALLS_TO_SETTLE)][-1].best_mw())
    return solutions_mw
