"""Warm starts, bounds, the other objectives, and a whole `smc solve` process."""

import subprocess
import sys
import tempfile
import time
import timeit
from collections.abc import Iterator
from dataclasses import replace
from pathlib import Path

import numpy as np

from benchmarks.binders import as_arrays, cabinet, random_binder
from benchmarks.measuring import fastest_solve, print_table
from dsm.plant.scenarios import PAPER_SCENARIOS
from dsm.solver.bound import upper_bound_bps, warm_up_bound
from dsm.solver.objective import Objective
from dsm.solver.problem import Problem
from dsm.solver.solution import WarmStart
from dsm.solver.solve import solve
from dsm.solver.static import static_spectra
from dsm.types import FloatArray


def print_warm_starts() -> None:
    header = "Binder | Noise 1 dB up: times faster | Rate, of cold | 1 dB of scatter: times faster | Rate"
    print_table("Warm starts", header, _warm_rows())


def _warm_rows() -> Iterator[list[str]]:
    groups = {name: [scenario()] for name, scenario in PAPER_SCENARIOS.items()}
    groups |= {f"{lines} lines": [cabinet(lines)] for lines in (25, 100)}
    groups["30 random: median, worst rate"] = [random_binder(seed) for seed in range(30)]
    for name, problems in groups.items():
        row = [name]
        for scatter_db in 0, 1:
            speed_ups, shares = np.array([_warm_against_cold(problem, scatter_db) for problem in problems]).T
            row += [f"{np.median(speed_ups):.1f}", f"{shares.min():.3%}"]
        yield row


def _warm_against_cold(problem: Problem, scatter_db: float) -> tuple[float, float]:
    drift_db = np.random.default_rng(0).normal(1 - scatter_db, scatter_db, problem.noise_mw.shape)
    earlier, drifted = solve(problem), replace(problem, noise_mw=problem.noise_mw * 10 ** (drift_db / 10))
    cold = fastest_solve(drifted, 3)
    warm = fastest_solve(drifted, 3, warm_start=WarmStart(earlier.power_mw, earlier.multipliers))
    return cold.solve_seconds / warm.solve_seconds, warm.weighted_rate_bps / cold.weighted_rate_bps


def print_bounds() -> None:
    warm_up_bound()
    groups = {name: [scenario()] for name, scenario in PAPER_SCENARIOS.items()}
    small = [random_binder(seed, most_lines=4) for seed in range(20)]
    groups["20 random of 2–4 lines: worst"] = small
    groups["The same with a 15-bit cap: worst"] = [replace(problem, max_bits=15) for problem in small]
    groups |= {f"{lines} lines": [cabinet(lines)] for lines in (12, 100)}
    rows = ([name, *_worst_bound(problems)] for name, problems in groups.items())
    print_table("Proven bounds", "Binder | Bound above the rate | Seconds", rows)


def _worst_bound(problems: list[Problem]) -> tuple[str, str]:
    gaps, seconds = [], []
    for problem in problems:
        solution, started_s = solve(problem), time.perf_counter()
        bound_bps = upper_bound_bps(problem, solution)
        assert bound_bps is not None
        gaps.append(bound_bps / solution.weighted_rate_bps - 1)
        seconds.append(time.perf_counter() - started_s)
    return f"{max(gaps):.2%}", f"{max(seconds):.1f}"


def print_objectives() -> None:
    problem = PAPER_SCENARIOS["vdsl-6"]()

    def row(name: str, power_mw: FloatArray, seconds: str) -> list[str]:
        rates = ", ".join(f"{rate_bps / 1e6:.2f}" for rate_bps in problem.rates_bps(power_mw))
        return [name, rates, f"{power_mw.sum():.2f}", seconds]

    rows = [row("No management", static_spectra(problem), "")]
    for name, objective in {
        "`weighted_sum`": Objective(),
        "`weighted_sum`, no line loses": Objective(no_line_loses=True),
        "`proportional_fair`": Objective("proportional_fair"),
        "`max_min`": Objective("max_min"),
        "`min_power`, no line loses": Objective("min_power", no_line_loses=True),
    }.items():
        solution = fastest_solve(problem, objective=objective)
        rows.append(row(name, solution.power_mw, f"{solution.solve_seconds:.3f}"))
    print_table("Objectives on `vdsl-6`", "Objective | Mbit/s, longest line first | Total mW | Seconds", rows)


def print_whole_process() -> None:
    with tempfile.TemporaryDirectory() as folder:
        commands = {"Importing NumPy and Numba alone": [sys.executable, "-c", "import numba"]}
        for name in "adsl-near-far", "vdsl-6":
            path = Path(folder, f"{name}.npz")
            np.savez(path, **as_arrays(PAPER_SCENARIOS[name]()))
            commands[f"`smc solve {path.name} --json`"] = [
                sys.executable,
                "-m",
                "cli",
                "solve",
                str(path),
                "--json",
            ]
        rows = [[name, f"{_process_s(command):.2f}"] for name, command in commands.items()]
    print_table("A whole process, masks included, with kernels cached", "Command | Seconds", rows)


def _process_s(command: list[str]) -> float:
    return min(
        timeit.repeat(lambda: subprocess.run(command, capture_output=True, check=True), number=1, repeat=5)
    )
