"""Every algorithm by name."""

from collections.abc import Callable, Iterator, Mapping
from dataclasses import asdict, dataclass, field
from functools import partial
from typing import Any, get_args

from dsm.errors import InputError
from dsm.solver.auto.method import solve_auto
from dsm.solver.iwf import MAX_ROUNDS, iterative_water_filling
from dsm.solver.objective import Objective
from dsm.solver.paper.approximations import CaDsb, Scale
from dsm.solver.paper.asb import Asb
from dsm.solver.paper.convex import convex_method
from dsm.solver.paper.direct import direct_method
from dsm.solver.paper.dsb import Dsb
from dsm.solver.paper.grid import log10_grid_points
from dsm.solver.paper.isb import Isb
from dsm.solver.paper.model import ToneSolver
from dsm.solver.paper.osb import Bound, GridSearch
from dsm.solver.problem import Problem
from dsm.solver.run import Run
from dsm.solver.settings import GradientRule, Settings, StepRule, SubgradientRule
from dsm.solver.solution import StopReason
from dsm.solver.static import static_spectra

Method = Callable[[Run, Settings], StopReason]


@dataclass(frozen=True)
class Algorithm:
    """One row of the table.

    Attributes:
        solver: runs with the defaults filled in.
        defaults: the settings that it takes, and their values where a request leaves them out.
        step_rules: the values of `step_rule` that it takes.
        max_grid_points: for an exponential method, the most power combinations over all tones.
        same_as: the algorithm that makes the very same updates under another name.
    """

    name: str
    when_to_choose: str
    solver: Method
    defaults: Mapping[str, Any] = field(default_factory=dict)
    step_rules: tuple[StepRule, ...] = ()
    max_grid_points: float | None = None
    same_as: str | None = None

    def method(self, run: Run, settings: Settings) -> StopReason:
        return self.solver(run, self.completed(settings))

    def completed(self, settings: Settings) -> Settings:
        return Settings(**{**self.defaults, **_given(settings)})


def _static(run: Run, settings: Settings) -> StopReason:
    run.offer(static_spectra(run.problem))
    return "converged"


def _iwf(run: Run, settings: Settings) -> StopReason:
    return iterative_water_filling(run, settings.max_iterations or MAX_ROUNDS)


def _direct(tone_solver: Callable[..., ToneSolver], **options: object) -> Method:
    return partial(direct_method, partial(tone_solver, **options))


def _both_forms(
    name: str,
    when_to_choose: str,
    solver: Method,
    defaults: Mapping[str, Any],
    max_grid_points: float | None = None,
    same_as: str | None = None,
) -> Iterator[Algorithm]:
    """A method under the paper's optimal gradient scheme, as `i-name`, and under subgradient steps."""
    defaults = {"max_iterations": 300, **defaults}
    yield Algorithm(
        f"i-{name}",
        when_to_choose,
        solver,
        {**defaults, "step_rule": "self_scaling", "accuracy": 5e-4},
        get_args(GradientRule),
        max_grid_points,
        same_as and f"i-{same_as}",
    )
    yield Algorithm(
        name,
        f"To compare i-{name} with the subgradient steps that the paper replaces.",
        solver,
        {**defaults, "step_rule": "diminishing", "initial_step": 1.0},
        get_args(SubgradientRule),
        max_grid_points,
        same_as,
    )


_ROUNDS = {"max_iterations": 1000}
_TIES = {"interleaving": "balanced"}
_GRID = {"grid_step_db": 1.0}
_SEARCH = {"max_iterations": 100} | _GRID | _TIES
_REFERENCE = {"reference_line": None}

_ROWS = (
    Algorithm(
        "auto",
        "The best spectra on any binder, and the one for rate targets and fairness.",
        solve_auto,
        {"max_iterations": None},
    ),
    *_both_forms(
        "ms-dsb",
        "The paper's best for any number of lines: several starts a tone, and tied lines share the tones.",
        _direct(Dsb, multi_start=True),
        _TIES,
    ),
    *_both_forms(
        "dsb",
        "For a quick local optimum of a large binder. Equal lines with strong crosstalk can trap it.",
        _direct(Dsb, multi_start=False),
        {},
    ),
    *_both_forms(
        "miw",
        "Modified iterative water-filling, which is the same update as DSB and runs the same code.",
        _direct(Dsb, multi_start=False),
        {},
        same_as="dsb",
    ),
    *_both_forms(
        "ca-dsb",
        "For a local optimum by convex approximations, where the paper's convergence proof applies.",
        partial(convex_method, CaDsb),
        _ROUNDS,
    ),
    *_both_forms(
        "scale",
        "As i-ca-dsb, with an approximation that is tighter at high SNR and so needs fewer rounds.",
        partial(convex_method, Scale),
        _ROUNDS,
    ),
    *_both_forms(
        "osb",
        "To try every combination of power levels on every tone, as a check on two or three lines.",
        _direct(GridSearch, bound=Bound.NONE),
        _SEARCH,
        max_grid_points=3e8,
    ),
    *_both_forms(
        "bb-osb",
        "For OSB's answer on up to about four lines, by branch and bound.",
        _direct(GridSearch, bound=Bound.MONOTONE),
        _SEARCH,
        max_grid_points=1e11,
    ),
    *_both_forms(
        "pbnb",
        "For OSB's answer on up to about five lines, by branch and bound with a tighter bound.",
        _direct(GridSearch, bound=Bound.CHORD),
        _SEARCH,
        max_grid_points=3e12,
    ),
    *_both_forms(
        "isb",
        "For a search over power levels, one line at a time, on more lines than OSB can take.",
        _direct(Isb),
        _GRID,
    ),
    *_both_forms(
        "asb",
        "To see what lines reach when each protects one reference line and knows no other.",
        _direct(Asb, exact=True),
        _REFERENCE,
    ),
    *_both_forms(
        "asb2",
        "As i-asb, but a line follows its nearest optimum instead of taking the best.",
        _direct(Asb, exact=False),
        _REFERENCE,
    ),
    Algorithm(
        "iwf",
        "To see what modems reach when each water-fills for itself alone.",
        _iwf,
        {"max_iterations": MAX_ROUNDS},
    ),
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
    algorithm = ALGORITHMS[name]
    _check_settings(algorithm, problem, settings)
    _check_size(algorithm, problem, algorithm.completed(settings).grid_step_db)
    return algorithm


def _given(settings: Settings) -> dict[str, Any]:
    return {name: value for name, value in asdict(settings).items() if value is not None}


def _check_settings(algorithm: Algorithm, problem: Problem, settings: Settings) -> None:
    for name in _given(settings):
        if name not in algorithm.defaults:
            taken = ", ".join(algorithm.defaults) or "no settings"
            raise InputError(f"settings.{name}", f"{algorithm.name} has no use for it; it takes {taken}")
    if settings.step_rule is not None and settings.step_rule not in algorithm.step_rules:
        cause = f"{algorithm.name} takes {' or '.join(algorithm.step_rules)}, not {settings.step_rule}"
        raise InputError("settings.step_rule", cause)
    if settings.reference_line is not None:
        problem.require_lines("settings.reference_line", [settings.reference_line])


def _check_size(algorithm: Algorithm, problem: Problem, grid_step_db: float | None) -> None:
    if algorithm.max_grid_points is None or grid_step_db is None:
        return
    exponent = log10_grid_points(problem, grid_step_db)
    points = 10 ** min(exponent, 300)
    if points <= algorithm.max_grid_points:
        return
    fitting = [
        other.name
        for other in _ROWS
        if other.step_rules == algorithm.step_rules and (other.max_grid_points or 0) >= points
    ]
    fitting.append("i-ms-dsb" if algorithm.name.startswith("i-") else "ms-dsb")
    count = f"{10 ** (exponent % 1):.1f}e+{int(exponent):02}"
    cause = (
        f"this binder is too large for {algorithm.name}, whose work grows exponentially with the lines: "
        f"{problem.line_count} lines on {problem.tone_count} tones have about {count} combinations "
        f"of power levels {grid_step_db:g} dB apart, and its limit is {algorithm.max_grid_points:.0e}; "
        f"use {', '.join(fitting)} or auto"
    )
    raise InputError("algorithm", cause)
