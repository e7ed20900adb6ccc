"""`auto` against the independent reference problems and baselines in ../shared/reference."""

import sys
from collections.abc import Iterator

import numpy as np

from benchmarks.binders import as_arrays, random_binder
from benchmarks.measuring import fastest_solve, in_fresh_process, print_table
from dsm.solver.problem import Problem
from tests.shared import SHARED, best_known_bps, reference_module

_BASELINES = {
    "adsl-near-far": ["pooled"],
    "multiuserdsm": ["pooled"],
    "vdsl-4": ["pooled", "ipopt"],
    "vdsl-6": ["pooled", "ipopt"],
    "vdsl-6-symmetric": ["pooled", "ipopt"],
    "vdsl-12": ["pooled"],
    "vdsl-25": ["pooled"],
    "cabinet-48": ["dsb"],
    "cabinet-100": ["dsb"],
}
_RANDOM_SEEDS = range(1000, 1050)


def main() -> None:
    if not (SHARED / "reference").is_dir():
        sys.exit("this benchmark needs ../shared/reference")
    header = "Case | Rate, of the best known | Seconds, 1 thread | Baseline: rate, times slower than that"
    print_table("Reference cases", header, _case_rows())
    _print_random_binders()
    gain_mb, peak_mb = in_fresh_process(_solve_case, "cabinet-100")
    print(f"A process that builds and solves cabinet-100 peaks at {peak_mb:.0f} MB,", end=" ")
    print(f"{peak_mb / gain_mb:.2f} times its gain array.\n")


def _case_rows() -> Iterator[list[str]]:
    for name, methods in _BASELINES.items():
        arrays, best_bps = reference_module("cases").CASES[name](), best_known_bps(name)
        ours = fastest_solve(Problem(**arrays), 3, threads=1)
        judged_bps = reference_module("judge").weighted_rate(arrays, ours.power_mw, ours.rate_bps)
        theirs = []
        for method in methods:
            rate_bps, seconds = reference_module("baseline").run(arrays, method)
            theirs.append(f"`{method}` {rate_bps / best_bps:.2%}, {seconds / ours.solve_seconds:.1f}×")
        yield [f"`{name}`", f"{judged_bps / best_bps:.3%}", f"{ours.solve_seconds:.3f}", "; ".join(theirs)]


def _print_random_binders() -> None:
    shares, speed_ups = [], []
    for seed in _RANDOM_SEEDS:
        problem = random_binder(seed)
        ours = fastest_solve(problem, 1, threads=1)
        rate_bps, seconds = reference_module("baseline").run(as_arrays(problem), "pooled")
        shares.append(ours.weighted_rate_bps / rate_bps)
        speed_ups.append(seconds / ours.solve_seconds)
    rows = [
        ["Rate, of `pooled`'s", *(f"{share:.3%}" for share in np.quantile(shares, [0, 0.5, 1]))],
        ["Times faster, 1 thread", *(f"{times:.0f}" for times in np.quantile(speed_ups, [0, 0.5, 1]))],
    ]
    print_table(f"{len(shares)} random binders", " | Worst | Median | Best", rows)


def _solve_case(name: str) -> float:
    problem = Problem(**reference_module("cases").CASES[name]())
    fastest_solve(problem, 1)
    return problem.gain.nbytes / 1e6
