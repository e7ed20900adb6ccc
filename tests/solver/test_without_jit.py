"""With `NUMBA_DISABLE_JIT=1` every kernel runs as plain Python, and gives the compiled one's rates."""

import json
import os
import subprocess
import sys
from dataclasses import replace

import numba
import pytest

import dsm
from dsm.solver.algorithms import ALGORITHMS
from dsm.solver.warm_up import tiny_problem


def figures():
    problem = replace(tiny_problem(), weight=[1.0, 0.7])
    brief = dsm.Settings(max_iterations=3)
    found = {
        name: dsm.solve(problem, name, settings=brief if algorithm.defaults else None).weighted_rate_bps
        for name, algorithm in ALGORITHMS.items()
    }
    solution, whole = dsm.solve(problem), replace(problem, integer_bits=True, max_bits=12)
    return found | {
        "converged auto": solution.weighted_rate_bps,
        "whole bits": dsm.solve(whole).weighted_rate_bps,
        "max_min": dsm.solve(replace(problem, max_bits=2), objective=dsm.Objective("max_min")).rate_bps.min(),
        "bound": dsm.upper_bound_bps(problem, solution, time_limit_s=float("inf")),
        "masks": dsm.design_masks(problem, solution, dsm.standard_rules("upstream")).rate_bps.sum(),
    }


@pytest.mark.slow
def test_plain_python_gives_the_compiled_rates():
    environment = os.environ | {"NUMBA_DISABLE_JIT": "1"}
    command = [sys.executable, "-W", "error::RuntimeWarning", __file__]
    done = subprocess.run(command, env=environment, capture_output=True, text=True)
    assert done.returncode == 0, done.stderr
    assert json.loads(done.stdout) == pytest.approx(figures(), rel=1e-3)


if __name__ == "__main__":
    assert numba.config.DISABLE_JIT
    print(json.dumps(figures()))
