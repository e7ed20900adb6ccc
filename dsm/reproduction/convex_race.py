"""Section VI-A: multiplier rules race on CA-DSB's first convex approximation."""

from dataclasses import dataclass

import numpy as np

from dsm.solver.algorithms import ALGORITHMS
from dsm.solver.dual_loop import COMPLEMENTARITY_TOLERANCE
from dsm.solver.objective import Objective
from dsm.solver.paper.approximations import CaDsb
from dsm.solver.paper.convex import solve_approximation
from dsm.solver.paper.rules import multiplier_rule
from dsm.solver.paper.start import starting_point
from dsm.solver.problem import Problem
from dsm.solver.run import Run
from dsm.solver.settings import Settings
from dsm.types import FloatArray

ITERATIONS = 500
INITIAL_STEPS = (1e-4, 3e-4, 1e-3, 3e-3, 0.01, 0.03, 0.1, 0.3, 1, 3, 10, 30, 100, 300, 1000)


@dataclass(frozen=True, eq=False)
class Descent:
    """The dual value's distance from its optimum, as a share of it, after 0, 1, 2, ... updates."""

    error: FloatArray

    @property
    def iterations(self) -> int | None:
        """Updates until the dual value is first within 0.05%."""
        within = np.flatnonzero(self.error <= COMPLEMENTARITY_TOLERANCE)
        return int(within[0]) if within.size else None


@dataclass(frozen=True, eq=False)
class Race:
    """All rules from the same prices. `subgradient` is keyed by q."""

    self_scaling: Descent
    printed: Descent
    adaptive: Descent
    subgradient: dict[float, Descent]

    @property
    def best_initial_step(self) -> float:
        def rank(q: float) -> tuple[float, float]:
            descent = self.subgradient[q]
            return np.inf if descent.iterations is None else descent.iterations, descent.error.min()

        return min(self.subgradient, key=rank)


def race(problem: Problem, *, from_zero: bool) -> Race:
    """Start at prices of 0, or at the water-filling prices from which the algorithms start."""

    def dual_values_bps(algorithm: str, settings: Settings) -> FloatArray:
        run, settings = Run(problem, Objective().goal(problem)), ALGORITHMS[algorithm].completed(settings)
        start = starting_point(run, settings)
        price = np.zeros_like(start.price) if from_zero else start.price
        rule = multiplier_rule(settings, start.model, start.budgets, price)
        approximation = CaDsb(start.model, start.power_mw)
        solve_approximation(run, approximation, rule, price, ITERATIONS, stop_when_optimal=False)
        return np.array([point.dual_value_bps for point in run.trace])

    runs_bps = [
        dual_values_bps("i-ca-dsb", Settings()),
        dual_values_bps("i-ca-dsb", Settings(step_rule="printed")),
        dual_values_bps("ca-dsb", Settings(step_rule="adaptive")),
        *(dual_values_bps("ca-dsb", Settings(initial_step=q)) for q in INITIAL_STEPS),
    ]
    # The dual of a convex problem is nowhere below its optimum.
    optimum_bps = min(values_bps.min() for values_bps in runs_bps)
    self_scaling, printed, adaptive, *rest = (Descent(values / optimum_bps - 1) for values in runs_bps)
    return Race(self_scaling, printed, adaptive, dict(zip(INITIAL_STEPS, rest, strict=True)))
