"""Small problems, and handles on the parts of the paper's methods."""

import numpy as np

from dsm.solver.algorithms import ALGORITHMS
from dsm.solver.objective import Objective
from dsm.solver.paper.start import starting_point
from dsm.solver.problem import Problem
from dsm.solver.run import Run
from dsm.solver.settings import Settings

DUAL_METHODS = [name for name, algorithm in ALGORITHMS.items() if algorithm.step_rules]
IMPROVED = [name for name in DUAL_METHODS if name.startswith("i-")]


def small_problem(seed, lines=3, tones=24, crosstalk_db=-25, **changes):
    """Unequal lines on rough channels, with an SNR of 5 to 30 dB."""
    random = np.random.default_rng(seed)
    direct_db = random.uniform(-30, -10, lines) + random.uniform(-5, 0, (tones, lines))
    gain_db = direct_db[:, None, :] + crosstalk_db + random.uniform(-8, 4, (tones, lines, lines))
    gain_db[:, range(lines), range(lines)] = direct_db
    arrays = {
        "tones": np.arange(40, 40 + tones),
        "direction": "upstream",
        "gain": 10 ** (gain_db / 10),
        "noise_mw": np.full((tones, lines), 1e-4),
        "limit_mw": random.uniform(1.5, 4, (tones, lines)),
        "budget_mw": tones * random.uniform(0.5, 1, lines),
        "weight": random.uniform(0.5, 2, lines),
        "gap_db": 0.0,
        "tone_spacing_hz": 4312.5,
        "symbol_rate_hz": 4000.0,
    }
    return Problem(**arrays | changes)


def begin(problem, algorithm, **settings):
    """The run, the completed settings and the starting point."""
    run, completed = (
        Run(problem, Objective().goal(problem)),
        ALGORITHMS[algorithm].completed(Settings(**settings)),
    )
    return run, completed, starting_point(run, completed)


def tone_lagrangians_bps(problem, power_mw, price):
    """[K], from the problem's own equation (1)."""
    return problem.symbol_rate_hz * problem.bits(power_mw) @ problem.weight - power_mw @ price


def assert_feasible(problem, solution):
    power_mw = solution.power_mw
    assert np.isfinite(power_mw).all()
    assert (power_mw >= problem.lowest_mw).all()
    assert (power_mw <= problem.limit_mw).all()
    assert (power_mw.sum(axis=0) <= problem.budget_mw * (1 + 1e-9))[problem.managed].all()
    for point in solution.trace:
        assert np.isfinite([point.dual_value_bps, *point.price_bps_per_mw, *point.spent_mw]).all()
