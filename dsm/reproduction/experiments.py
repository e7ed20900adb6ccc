"""Runs every experiment once, for the figures and the tables to draw on."""

from collections.abc import Callable
from dataclasses import dataclass

from dsm.plant.scenarios import PAPER_SCENARIOS
from dsm.reproduction.convex_race import Race, race
from dsm.reproduction.direct_runs import IMPROVED, VARIANTS, Variant, tied_solutions
from dsm.solver.problem import Problem
from dsm.solver.solution import Solution
from dsm.types import FloatArray

NEAR_FAR, SIX, SYMMETRIC = "adsl-near-far", "vdsl-6", "vdsl-6-symmetric"
# The iterations in which the paper's improved approach converges.
PAPER_ITERATIONS = {"vdsl-4": 100, SIX: 150, SYMMETRIC: 150}
EQUAL_LINES = [3, 4, 5]


@dataclass(frozen=True, eq=False)
class Results:
    problems: dict[str, Problem]
    from_water_filling: Race
    from_zero: Race
    direct: dict[str, dict[Variant, Solution]]
    tied_mw: list[FloatArray]


def run_experiments(comparison_iterations: int, announce: Callable[[str], None]) -> Results:
    """`comparison_iterations` ends the VDSL runs that the improved approach is compared with."""
    problems = {name: scenario() for name, scenario in PAPER_SCENARIOS.items()}
    announce(f"{NEAR_FAR}: multiplier rules on the first convex approximation")
    races = race(problems[NEAR_FAR], from_zero=False), race(problems[NEAR_FAR], from_zero=True)
    direct: dict[str, dict[Variant, Solution]] = {name: {} for name in PAPER_ITERATIONS}
    for name, paper_iterations in PAPER_ITERATIONS.items():
        for variant in VARIANTS:
            settings = variant.completed
            announce(
                f"{name}: {variant.algorithm}, {settings.step_rule}, interleaving {settings.interleaving}"
            )
            iterations = paper_iterations if variant == IMPROVED else comparison_iterations
            direct[name][variant] = variant.solve(problems[name], iterations)
    tied_mw = tied_solutions(problems[SYMMETRIC], direct[SYMMETRIC][IMPROVED], EQUAL_LINES)
    return Results(problems, *races, direct, tied_mw)
