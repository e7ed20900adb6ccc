"""How much of the per-tone rate the masks keep, what holds them back, and how long fitting takes."""

import time
from collections.abc import Iterator
from dataclasses import dataclass, replace

import numpy as np

from benchmarks.binders import cabinet, random_binder
from benchmarks.measuring import print_table
from dsm.masks.design import design_masks, warm_up_masks, with_mask_floor
from dsm.masks.mask import MaskPlan
from dsm.masks.rules import standard_rules
from dsm.plant.scenarios import PAPER_SCENARIOS
from dsm.solver.objective import Objective
from dsm.solver.problem import Problem
from dsm.solver.solve import solve

_RANDOM_SEEDS = range(1000, 1050)
_OBJECTIVES = {
    "`proportional_fair`": Objective("proportional_fair"),
    "`max_min`": Objective("max_min"),
    "`no_line_loses`": Objective(no_line_loses=True),
}


@dataclass(frozen=True)
class _Fit:
    """Shares are of the objective's value; seconds are CPU time."""

    masks: MaskPlan
    of_spectra: float
    of_ceiling: float
    solve_seconds: float
    fit_seconds: float


def main() -> None:
    warm_up_masks()
    solve(cabinet(2))
    header = "Binder | Of the spectra | Of the ceiling | Solve, s | Fit, s"
    print_table("Weighted rate under the masks", header, _binder_rows())
    shares = [_fit(random_binder(seed)).of_ceiling for seed in _RANDOM_SEEDS]
    row = [
        *(f"{share:.1%}" for share in np.quantile(shares, [0, 0.1, 0.5])),
        sum(share >= 0.99 for share in shares),
    ]
    print_table(
        f"{len(shares)} hard random binders, of the ceiling", "Worst | Tenth | Median | At 99% or more", [row]
    )
    print_table("What holds vdsl-6-symmetric back", "Rules | Of the ceiling", _rule_rows())
    header = "Objective | Of the spectra | Of the ceiling | Lines under their minimum | Fit, s"
    print_table("Other objectives on vdsl-6", header, _objective_rows())


def _fit(problem: Problem, objective: Objective | None = None, **rule_changes: float) -> _Fit:
    rules = replace(standard_rules(problem.direction), **rule_changes)
    goal = (objective or Objective()).goal(problem)
    started_s = time.process_time()
    solution = solve(problem, objective=objective, threads=1)
    solved_s = time.process_time()
    masks = design_masks(problem, solution, rules, objective=objective, threads=1)
    fitted_s = time.process_time()
    ceiling = solve(with_mask_floor(problem, rules, solution.power_mw), objective=objective, threads=1)
    masked, free, floored = (
        goal.utility(plan.rate_bps, plan.power_mw) for plan in (masks, solution, ceiling)
    )
    return _Fit(masks, masked / free, masked / floored, solved_s - started_s, fitted_s - solved_s)


def _binder_rows() -> Iterator[list[str]]:
    binders = {f"`{name}`": scenario for name, scenario in PAPER_SCENARIOS.items()}
    cabinets = {f"Cabinet of {lines}": lambda lines=lines: cabinet(lines) for lines in (6, 24, 100)}
    for name, build in (binders | cabinets).items():
        fit = _fit(build())
        yield [
            name,
            f"{fit.of_spectra:.2%}",
            f"{fit.of_ceiling:.2%}",
            f"{fit.solve_seconds:.2f}",
            f"{fit.fit_seconds:.2f}",
        ]


def _rule_rows() -> Iterator[list[str]]:
    problem = PAPER_SCENARIOS["vdsl-6-symmetric"]()
    for name, changes in (
        ("Standard", {}),
        ("64 breakpoints", {"max_breakpoints": 64}),
        ("1.5 dB a tone", {"max_slope_db_per_tone": 1.5}),
        ("10 dB a tone", {"max_slope_db_per_tone": 10}),
    ):
        yield [name, f"{_fit(problem, **changes).of_ceiling:.2%}"]


def _objective_rows() -> Iterator[list[object]]:
    problem = PAPER_SCENARIOS["vdsl-6"]()
    whole_bits = ("Weighted sum, whole bits", replace(problem, integer_bits=True, max_bits=15), Objective())
    for name, posed, objective in [
        *((name, problem, each) for name, each in _OBJECTIVES.items()),
        whole_bits,
    ]:
        fit = _fit(posed, objective)
        short = np.count_nonzero(objective.goal(posed).shortfall_bps(fit.masks.rate_bps))
        yield [name, f"{fit.of_spectra:.2%}", f"{fit.of_ceiling:.2%}", short, f"{fit.fit_seconds:.2f}"]
