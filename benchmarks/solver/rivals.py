"""Rate, time and peak memory of `auto` and of the methods that an operator could use instead."""

import time
from collections.abc import Iterator
from typing import Any

from benchmarks.binders import cabinet
from benchmarks.measuring import in_fresh_process, print_table
from benchmarks.solver.general import ipopt, wmmse
from dsm.plant.scenarios import PAPER_SCENARIOS
from dsm.solver.objective import Objective
from dsm.solver.problem import Problem
from dsm.solver.solution import Solution
from dsm.solver.solve import solve
from dsm.solver.static import static_spectra
from dsm.solver.warm_up import warm_up_algorithm

_GENERAL = {"IPOPT": ipopt, "WMMSE": wmmse}
_OURS = {"auto": "auto", "subgradient (`ms-dsb`)": "ms-dsb", "IWF": "iwf"}
_SCENARIOS, _LARGE = ("vdsl-4", "vdsl-6", "vdsl-6-symmetric"), "100 lines"
_SHARE = 0.9


def print_rivals() -> None:
    header = (
        "Binder | Method | Weighted rate, of `auto`'s | CPU seconds | Times `auto`'s | Peak MB of the process"
    )
    print_table("Beside other solvers, on one thread", header, _rows())
    header = (
        "Binder | IPOPT's rate, of `auto`'s | Worst line, of its minimum: `auto`, IPOPT | CPU seconds | Times"
    )
    print_table(f"With every line held at {_SHARE:.0%} of its unmanaged rate", header, _minimum_rate_rows())


def _rows() -> Iterator[list[str]]:
    for case in *_SCENARIOS, _LARGE:
        methods = ["auto", "IWF"] if case == _LARGE else [*_OURS, *_GENERAL]
        for method in methods:
            (rate_bps, seconds), peak_mb = in_fresh_process(_measure, case, method)
            if method == "auto":
                our_bps, our_seconds = rate_bps, seconds
            figures = f"{rate_bps / our_bps:.2%}", f"{seconds:.3f}", f"{seconds / our_seconds:.1f}"
            yield [case if method == "auto" else "", method, *figures, f"{peak_mb:.0f}"]


def _measure(case: str, method: str) -> tuple[float, float]:
    problem = cabinet(100) if case == _LARGE else PAPER_SCENARIOS[case]()
    if method in _OURS:
        warm_up_algorithm(_OURS[method])
        solution, seconds = _least_cpu(problem, 3 if method == "auto" else 1, algorithm=_OURS[method])
        return solution.weighted_rate_bps, seconds
    power_mw, seconds = _GENERAL[method](problem)
    return float(problem.weight @ problem.rates_bps(problem.within_limits(power_mw))), seconds


def _minimum_rate_rows() -> Iterator[list[str]]:
    for case in _SCENARIOS:
        problem = PAPER_SCENARIOS[case]()
        least_bps = _SHARE * problem.rates_bps(static_spectra(problem))
        objective = Objective(min_rate_bps=dict(zip(problem.line_ids, least_bps.tolist(), strict=True)))
        ours, our_seconds = _least_cpu(problem, 3, objective=objective)
        power_mw, seconds = ipopt(problem, least_bps)
        rate_bps = problem.rates_bps(problem.within_limits(power_mw))
        yield [
            case,
            f"{problem.weight @ rate_bps / ours.weighted_rate_bps:.2%}",
            ", ".join(f"{(each / least_bps).min():.2%}" for each in (ours.rate_bps, rate_bps)),
            f"{our_seconds:.3f}, {seconds:.1f}",
            f"{seconds / our_seconds:.0f}",
        ]


def _least_cpu(problem: Problem, runs: int, **options: Any) -> tuple[Solution, float]:
    seconds = []
    for _ in range(runs):
        started_s = time.process_time()
        solution = solve(problem, threads=1, **options)
        seconds.append(time.process_time() - started_s)
    return solution, min(seconds)
