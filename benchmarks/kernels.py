"""How far each kernel is from what one core can do: read memory, or multiply and add in single precision."""

import time
import timeit
from collections.abc import Callable
from functools import partial

import numpy as np

from benchmarks.binders import cabinet
from benchmarks.measuring import print_table
from dsm.masks.fit.sampled_rates import SampledRates
from dsm.masks.fit.sampling import run_centres, run_starts, sample_binder
from dsm.solver.auto.channel import build_channel, to_blocks
from dsm.solver.auto.sensitivity import dual_hessian
from dsm.solver.auto.workspace import Workspace
from dsm.solver.objective import Objective
from dsm.solver.run import Run
from dsm.solver.solve import solve

_LINES, _SAMPLES, _TRIALS, _MATRIX_SIZE = 100, 384, 11, 1024
# Products and quotients on one coupling in a sweep, and on one tone and line in a trial, with its logarithm.
_SWEEP_PRODUCTS, _TRIAL_PRODUCTS = 5, 12


def main() -> None:
    problem = cabinet(_LINES)
    solution = solve(problem, threads=1)
    assert solution.multipliers is not None
    space = Workspace(Run(problem, Objective().goal(problem)))
    space.single.seed(to_blocks(solution.power_mw / space.units.power_mw))
    price, weight = space.units.inward(solution.multipliers)
    polish = partial(space.single.polish, price, weight)
    starts = run_starts(problem, _SAMPLES)
    rates = SampledRates(sample_binder(problem, starts), solution.power_mw[run_centres(starts)])
    trial_mw = np.tile(rates.power_mw[0], (_TRIALS, 1))

    matrix = np.ones((_MATRIX_SIZE, _MATRIX_SIZE), np.float32)
    multiply_add_s = _least_s(lambda: matrix @ matrix) / _MATRIX_SIZE**3
    byte_s = _least_s(problem.gain.max) / problem.gain.nbytes
    reading_s, couplings = problem.gain.nbytes * byte_s, problem.gain.size
    is_free = (solution.power_mw > problem.lowest_mw) & (solution.power_mw < 0.9999 * problem.highest_mw)
    rows = {
        "Building the solver's channel": (
            _least_s(partial(build_channel, space.run, space.units.power_mw)),
            "reading the gains and writing half as much",
            1.5 * reading_s,
        ),
        "Exact rates": (
            _least_s(partial(problem.rates_bps, solution.power_mw)),
            "reading the gains",
            reading_s,
        ),
        "A DSB sweep, from the cache": (
            (_least_s(partial(polish, 9)) - _least_s(partial(polish, 1))) / 8,
            f"{_SWEEP_PRODUCTS} products a coupling",
            _SWEEP_PRODUCTS * couplings * multiply_add_s,
        ),
        "The dual's Hessian": (
            _least_s(partial(dual_hessian, space.channel, space.single.pool.rows[:, 0], weight)),
            "its multiply-adds",
            is_free.sum() * _LINES**2 / 2 * multiply_add_s,
        ),
        "A mask's trial rates": (
            _least_s(partial(rates.whole_trials, 0, trial_mw)),
            f"{_TRIAL_PRODUCTS} products a tone and line",
            _TRIAL_PRODUCTS * trial_mw.size * _LINES * multiply_add_s,
        ),
    }
    print_table(
        f"{_LINES} lines on a core that reads {1e-9 / byte_s:.0f} GB/s, "
        f"and does {1e-9 / multiply_add_s:.0f} G multiply-adds a second",
        "Kernel | CPU ms | Limit | Times the limit",
        (
            [kernel, f"{took_s * 1e3:.2f}", limit, f"{took_s / least_s:.1f}"]
            for kernel, (took_s, limit, least_s) in rows.items()
        ),
    )


def _least_s(work: Callable[[], object]) -> float:
    return min(timeit.repeat(work, timer=time.process_time, number=1, repeat=10))
