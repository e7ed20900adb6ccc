"""Timing, memory and tables for the solver's benchmarks."""

import multiprocessing
import re
from collections.abc import Callable, Iterable
from pathlib import Path
from typing import Any, TypeVar

from dsm.solver.problem import Problem
from dsm.solver.solution import Solution
from dsm.solver.solve import solve

_Result = TypeVar("_Result")


def fastest_solve(problem: Problem, runs: int = 5, **options: Any) -> Solution:
    """The quickest of several identical solves."""
    return min((solve(problem, **options) for _ in range(runs)), key=lambda solution: solution.solve_seconds)


def in_fresh_process(function: Callable[..., _Result], *arguments: object) -> tuple[_Result, float]:
    """The function's result, and the peak resident MB of a new process that does nothing else. Linux only."""
    with multiprocessing.get_context("spawn").Pool(1) as pool:
        return pool.apply(_with_peak_mb, (function, *arguments))


def _with_peak_mb(function: Callable[..., _Result], *arguments: object) -> tuple[_Result, float]:
    result = function(*arguments)
    peak_kib = re.findall(r"VmHWM:\s*(\d+)", Path("/proc/self/status").read_text())[0]
    return result, int(peak_kib) * 1024 / 1e6


def print_table(title: str, header: str, rows: Iterable[Iterable[object]]) -> None:
    """`header` holds the column names between bars. Rows are printed as they are measured."""
    print(f"### {title}\n\n| {header} |\n|{' --- |' * (header.count('|') + 1)}", flush=True)
    for row in rows:
        print("|", " | ".join(map(str, row)), "|", flush=True)
    print()
