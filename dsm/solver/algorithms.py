"""Every algorithm by name."""

from collections.abc import Callable
from dataclasses import dataclass

from dsm.errors import InputError
from dsm.solver.iwf import MAX_ROUNDS, iterative_water_filling
from dsm.solver.objective import Objective
from dsm.solver.problem import Problem
from dsm.solver.run import Run
from dsm.solver.settings import Settings
from dsm.solver.solution import StopReason
from dsm.solver.static import static_spectra


@dataclass(frozen=True)
class Algorithm:
    name: str
    when_to_choose: str
    method: Callable[[Run, Settings], StopReason]


def _static(run: Run, settings: Settings) -> StopReason:
    run.offer(static_spectra(run.problem))
    return "converged"


def _iwf(run: Run, settings: Settings) -> StopReason:
    return iterative_water_filling(run, settings.max_iterations or MAX_ROUNDS)


_ROWS = (
    Algorithm("iwf", "To see what modems reach when each water-fills for itself alone.", _iwf),
    Algorithm("static", "To see the rates without management.", _static),
)
ALGORITHMS = {algorithm.name: algorithm for algorithm in _ROWS}


def choose_algorithm(name: str, problem: Problem, objective: Objective, settings: Settings) -> Algorithm:
    """The named algorithm, if it can solve this problem. Cheap enough to call at submission."""
    if name not in ALGORITHMS:
        raise InputError("algorithm", f"unknown algorithm {name!r}; choose from {', '.join(ALGORITHMS)}")
    objective.check(problem)
    if name != "auto" and not objective.is_plain:
        raise InputError("objective", f"{name} maximises a plain weighted sum; use auto for this objective")
    return ALGORITHMS[name]
