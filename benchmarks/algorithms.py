"""The paper's algorithms side by side, with default settings."""

import time
from dataclasses import replace
from statistics import mean, median

from benchmarks.binders import random_binder
from dsm.errors import InputError
from dsm.plant.scenarios import PAPER_SCENARIOS
from dsm.solver.algorithms import ALGORITHMS
from dsm.solver.problem import Problem
from dsm.solver.solve import solve
from dsm.solver.warm_up import warm_up

IMPROVED = [name for name, row in ALGORITHMS.items() if name.startswith("i-") and row.same_as is None]
RANDOM_BINDERS = 30


def main() -> None:
    warm_up()
    _scenarios()
    print()
    _random_binders()


def _scenarios() -> None:
    problems = [scenario() for scenario in PAPER_SCENARIOS.values()]
    auto_bps = [solve(problem).weighted_rate_bps for problem in problems]
    print(f"| Algorithm | {' | '.join(PAPER_SCENARIOS)} |\n|{' --- |' * (1 + len(problems))}")
    for name in [*IMPROVED, "iwf", "static"]:
        cells = (_cell(problem, name, rate_bps) for problem, rate_bps in zip(problems, auto_bps, strict=True))
        print(f"| `{name}` | {' | '.join(cells)} |", flush=True)


def _cell(problem: Problem, name: str, auto_bps: float) -> str:
    started_s = time.process_time()
    try:
        solution = solve(problem, name, threads=1)
    except InputError:
        return "refused"
    iterations = f"{'' if solution.converged else 'not in '}{solution.iterations}"
    return (
        f"{solution.weighted_rate_bps / auto_bps:.2%}, {iterations}, {time.process_time() - started_s:.2f} s"
    )


def _random_binders() -> None:
    problems = [
        replace(random_binder(seed, most_lines=10, tone_step=4), max_bits=15 if seed % 2 else None)
        for seed in range(100, 100 + RANDOM_BINDERS)
    ]
    auto_bps = [solve(problem).weighted_rate_bps for problem in problems]
    print("| Algorithm | Converged | Median iterations | Mean rate | Worst rate |\n|" + " --- |" * 5)
    for name in IMPROVED:
        if ALGORITHMS[name].max_grid_points is None:
            solutions = [solve(problem, name) for problem in problems]
            shares = [one.weighted_rate_bps / bps for one, bps in zip(solutions, auto_bps, strict=True)]
            converged = f"{sum(solution.converged for solution in solutions)} of {len(solutions)}"
            iterations = median(solution.iterations for solution in solutions)
            print(f"| `{name}` | {converged} | {iterations:g} | {mean(shares):.2%} | {min(shares):.2%} |")
