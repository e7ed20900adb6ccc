"""Every algorithm by name."""

from collections.abc import Callable
from dataclasses import asdict, dataclass, field, replace
from functools import partial

from dsm.errors import InputError
from dsm.solver.auto.method import solve_auto
from dsm.solver.iwf import MAX_ROUNDS, iterative_water_filling
from dsm.solver.objective import Objective
from dsm.solver.paper.direct import direct_method
from dsm.solver.paper.dsb import Dsb
from dsm.solver.problem import Problem
from dsm.solver.run import Run
from dsm.solver.settings import Settings
from dsm.solver.solution import StopReason
from dsm.solver.static import static_spectra

Method = Callable[[Run, Settings], StopReason]


@dataclass(frozen=True)
class Algorithm:
    """One row of the table.

    Attributes:
        solver: runs with the defaults filled in.
        defaults: the settings that it takes, and their values where a request leaves them out.
    """

    name: str
    when_to_choose: str
    solver: Method
    defaults: dict[str, object] = field(default_factory=dict)

    def method(self, run: Run, settings: Settings) -> StopReason:
        return self.solver(run, self.completed(settings))

    def completed(self, settings: Settings) -> Settings:
        left_out = {name: value for name, value in self.defaults.items() if asdict(settings)[name] is None}
        return replace(settings, **left_out)  # type: ignore[arg-type]


def _auto(run: Run, settings: Settings) -> StopReason:
    return solve_auto(run, settings.max_iterations)


def _static(run: Run, settings: Settings) -> StopReason:
    run.offer(static_spectra(run.problem))
    return "converged"


def _iwf(run: Run, settings: Settings) -> StopReason:
    return iterative_water_filling(run, settings.max_iterations or MAX_ROUNDS)


_IMPROVED: dict[str, object] = {"max_iterations": 300, "step_rule": "self_scaling", "accuracy": 5e-4}

_ROWS = (
    Algorithm(
        "auto",
        "The best spectra on any binder, and the one for rate targets and fairness.",
        _auto,
        {"max_iterations": None},
    ),
    Algorithm(
        "i-ms-dsb",
        "The paper's best method for any number of lines.",
        partial(direct_method, partial(Dsb, multi_start=True)),
        _IMPROVED | {"interleaving": "balanced"},
    ),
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
