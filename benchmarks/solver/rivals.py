"""Rate, time and peak memory of `auto` and of the methods that an operator could use instead."""

from collections.abc import Iterator

from benchmarks.binders import cabinet
from benchmarks.measuring import fastest_solve, in_fresh_process, print_table
from benchmarks.solver.general import ipopt, wmmse
from dsm.plant.scenarios import PAPER_SCENARIOS

_GENERAL = {"IPOPT": ipopt, "WMMSE": wmmse}
_OURS = {"auto": "auto", "subgradient (`ms-dsb`)": "ms-dsb", "IWF": "iwf"}
_LARGE = "100 lines"


def print_rivals() -> None:
    header = (
        "Binder | Method | Weighted rate, of `auto`'s | Seconds | Times `auto`'s | Peak MB of the process"
    )
    print_table("Beside other solvers", header, _rows())


def _rows() -> Iterator[list[str]]:
    for case in "vdsl-4", "vdsl-6", "vdsl-6-symmetric", _LARGE:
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
        solution = fastest_solve(problem, 3 if method == "auto" else 1, algorithm=_OURS[method])
        return solution.weighted_rate_bps, solution.solve_seconds
    power_mw, seconds = _GENERAL[method](problem)
    return float(problem.weight @ problem.rates_bps(problem.within_limits(power_mw))), seconds
