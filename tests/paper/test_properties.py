"""What holds for every algorithm on every binder."""

from dataclasses import replace

import numpy as np
import pytest
from scipy.optimize import brentq

from benchmarks.binders import random_binder
from dsm.solver.settings import Settings
from dsm.solver.solution import WarmStart
from dsm.solver.solve import solve
from tests.paper.binders import DUAL_METHODS, IMPROVED, assert_feasible, small_problem

pytestmark = pytest.mark.filterwarnings("error")
EVERY = pytest.mark.parametrize("algorithm", [*DUAL_METHODS, "iwf"])
BRIEF = Settings(max_iterations=12)


def rate_bps(problem, algorithm, settings=BRIEF):
    return solve(problem, algorithm, settings=settings).weighted_rate_bps


@EVERY
@pytest.mark.parametrize("seed", range(3))
def test_limits_floors_and_unmanaged_lines_are_respected(algorithm, seed):
    problem = small_problem(
        seed,
        crosstalk_db=-10 * seed - 5,
        max_bits=6,
        floor_mw=np.full((24, 3), 0.01),
        unmanaged=np.arange(3) == seed,
        extra_margin_db=np.array([0, 3, 6]),
    )
    solution = solve(problem, algorithm, settings=BRIEF)
    assert_feasible(problem, solution)
    assert (solution.power_mw[:, seed] == problem.limit_mw[:, seed]).all()


@EVERY
@pytest.mark.parametrize("unit", [1e-9, 1e6])
def test_the_unit_of_power_does_not_matter(algorithm, unit):
    problem = small_problem(3, lines=2, crosstalk_db=-15)
    scaled = {name: unit * getattr(problem, name) for name in ("noise_mw", "limit_mw", "budget_mw")}
    assert rate_bps(replace(problem, **scaled), algorithm) == pytest.approx(
        rate_bps(problem, algorithm), rel=1e-6
    )


@EVERY
@pytest.mark.parametrize("factor", [1e-8, 1e5])
def test_scaling_all_weights_does_not_matter(algorithm, factor):
    problem = small_problem(4, lines=2, crosstalk_db=-15)
    scaled = replace(problem, weight=factor * problem.weight)
    assert rate_bps(scaled, algorithm) / factor == pytest.approx(rate_bps(problem, algorithm), rel=1e-6)


@EVERY
@pytest.mark.slow
def test_the_order_of_lines_does_not_matter(algorithm):
    problem, order = small_problem(5, crosstalk_db=-15), [2, 0, 1]
    moved = {
        name: getattr(problem, name)[..., order] for name in ("noise_mw", "limit_mw", "budget_mw", "weight")
    }
    reordered = replace(problem, gain=problem.gain[:, order][:, :, order], **moved)
    assert rate_bps(reordered, algorithm) == pytest.approx(rate_bps(problem, algorithm), rel=1e-4)


@EVERY
@pytest.mark.parametrize("fault", ["dead", "nearly dead", "weight", "budget_mw", "limit_mw"])
def test_a_line_that_cannot_gain_leaves_the_others_their_rates(algorithm, fault):
    problem = small_problem(6)
    name = "gain" if "dead" in fault else fault
    values = getattr(problem, name).copy()
    values[(..., 1, 1) if name == "gain" else (..., 1)] = 1e-250 if fault == "nearly dead" else 0
    solution = solve(faulty := replace(problem, **{name: values}), algorithm, settings=BRIEF)
    assert_feasible(faulty, solution)
    assert faulty.weight[1] * solution.rate_bps[1] < 1e-6
    assert solution.rate_bps[[0, 2]].min() > 1e5


@EVERY
@pytest.mark.parametrize("changes", [{"budget_mw": np.zeros(3)}, {"unmanaged": np.ones(3)}])
def test_a_binder_with_no_choice_converges(algorithm, changes):
    problem = small_problem(7, **changes)
    solution = solve(problem, algorithm)
    assert solution.converged
    assert (solution.power_mw == problem.lowest_mw).all()


@pytest.mark.parametrize("algorithm", IMPROVED)
@pytest.mark.parametrize("max_bits", [None, 3])
def test_one_line_water_fills(algorithm, max_bits):
    noise_mw = np.logspace(-4, -1, 200)[:, None]
    problem = small_problem(8, 1, 200, noise_mw=noise_mw, max_bits=max_bits)
    bottom_mw = noise_mw / problem.direct_gain
    top_mw = np.minimum(problem.limit_mw, np.inf if max_bits is None else (2**max_bits - 1) * bottom_mw)
    level_mw = brentq(
        lambda level: np.clip(level - bottom_mw, 0, top_mw).sum() - problem.budget_mw[0], 0, 1e3
    )
    on_grid = algorithm.endswith(("osb", "isb", "pbnb"))
    solution = solve(problem, algorithm, settings=Settings(grid_step_db=0.1 if on_grid else None))
    filled_mw = np.clip(level_mw - bottom_mw, 0, top_mw)
    assert solution.converged
    assert solution.rate_bps == pytest.approx(problem.rates_bps(filled_mw), rel=2e-3 if on_grid else 1e-4)
    assert np.abs(solution.power_mw - filled_mw).sum() < (0.05 if on_grid else 0.01) * filled_mw.sum()


@pytest.mark.parametrize("seed", range(8))
def test_multi_start_converges_on_hard_binders_and_is_no_worse_than_one_start(seed):
    problem = replace(random_binder(seed, most_lines=7, tone_step=4), max_bits=15 if seed % 2 else None)
    solution = solve(problem, "i-ms-dsb")
    assert_feasible(problem, solution)
    assert solution.converged
    assert solution.weighted_rate_bps >= 0.999 * rate_bps(problem, "i-dsb")


@pytest.mark.parametrize("algorithm", ["i-ms-dsb", "i-pbnb", "i-ca-dsb", "i-isb", "i-asb"])
def test_threads_do_not_change_the_spectra(algorithm):
    problem, settings = small_problem(9, tones=400, crosstalk_db=-12), Settings(max_iterations=3)
    one, three = (solve(problem, algorithm, settings=settings, threads=threads) for threads in (1, 3))
    assert (one.power_mw == three.power_mw).all()


@pytest.mark.parametrize("algorithm", ["i-ms-dsb", "i-ca-dsb", "i-scale"])
def test_a_warm_start_saves_iterations(algorithm):
    problem = small_problem(10, tones=100, crosstalk_db=-18)
    cold = solve(problem, algorithm)
    warm = solve(problem, algorithm, warm_start=WarmStart(cold.power_mw, cold.multipliers))
    assert warm.converged
    assert warm.iterations < cold.iterations
    assert warm.weighted_rate_bps == pytest.approx(cold.weighted_rate_bps, rel=5e-4)


@pytest.mark.parametrize("algorithm", IMPROVED)
def test_a_cancelled_solve_is_feasible(algorithm):
    problem, reports = small_problem(11, crosstalk_db=-12), []
    solution = solve(problem, algorithm, progress=reports.append, should_stop=lambda: bool(reports))
    assert (solution.stop_reason, solution.iterations) == ("cancelled", 1)
    assert_feasible(problem, solution)


@pytest.mark.parametrize("algorithm", IMPROVED)
def test_a_solve_with_no_time_is_feasible(algorithm):
    solution = solve(problem := small_problem(11), algorithm, time_limit_s=1e-9)
    assert solution.stop_reason == "time_limit"
    assert_feasible(problem, solution)


def test_a_search_can_be_cancelled_inside_one_tone():
    polls = iter(range(5))
    solution = solve(
        small_problem(12, tones=1, limit_mw=np.ones((1, 3))),
        "i-osb",
        settings=Settings(grid_step_db=0.1),
        should_stop=lambda: next(polls, None) is None,
    )
    assert (solution.stop_reason, solution.trace) == ("cancelled", ())
