from dataclasses import replace

import numpy as np
import pytest
from scipy.optimize import minimize

from benchmarks.binders import as_arrays, cabinet, modelled_binder, random_binder
from dsm.errors import InputError
from dsm.plant.binder import CrosstalkModel
from dsm.plant.scenarios import PAPER_SCENARIOS
from dsm.solver.bound import upper_bound_bps
from dsm.solver.iwf import water_fill
from dsm.solver.settings import Settings
from dsm.solver.solution import WarmStart
from dsm.solver.solve import solve
from dsm.solver.static import static_spectra
from tests.shared import best_known_bps, reference_arrays, reference_module, reference_problem
from tests.solver.small_problems import (
    assert_feasible,
    awkward_problem,
    expected_rates_bps,
    small_problem,
    some_objective,
)

REFERENCE_CASES = [
    *("adsl-near-far", "multiuserdsm", "vdsl-4", "vdsl-6", "vdsl-6-symmetric"),
    *("vdsl-12", "vdsl-25", "cabinet-48", pytest.param("cabinet-100", marks=pytest.mark.slow)),
]
pytestmark = pytest.mark.filterwarnings("error::RuntimeWarning")


@pytest.mark.parametrize("name", REFERENCE_CASES)
def test_reaches_the_best_known_rate(name):
    solution = solve(reference_problem(name))
    judged_bps = reference_module("judge").weighted_rate(
        reference_arrays(name), solution.power_mw, solution.rate_bps
    )
    assert solution.converged
    assert judged_bps >= 0.9995 * best_known_bps(name)


@pytest.mark.slow
@pytest.mark.parametrize("seed", range(6))
def test_matches_the_pooled_baseline_on_random_binders(seed):
    problem = random_binder(seed, most_lines=8, tone_step=4)
    pooled_bps, _ = reference_module("baseline").run(as_arrays(problem), "pooled")
    assert solve(problem).weighted_rate_bps >= 0.9995 * pooled_bps


@pytest.mark.parametrize("max_bits", [None, 15])
@pytest.mark.parametrize("seed", range(8))
def test_is_provably_near_the_optimum(seed, max_bits):
    problem = replace(random_binder(seed, most_lines=4, tone_step=5), max_bits=max_bits)
    solution = solve(problem)
    assert solution.weighted_rate_bps >= 0.996 * upper_bound_bps(problem, solution, time_limit_s=np.inf)


def test_many_identical_loud_lines_share_the_band_equally():
    """More candidates tie on each tone than the pool starts with."""
    problem = modelled_binder([(0, 500)] * 12, "vdsl-up", CrosstalkModel(offset_db=12))
    solution = solve(problem)
    alone = modelled_binder([(0, 500)], "vdsl-up", CrosstalkModel())
    all_power_on_one_line = solve(replace(alone, budget_mw=12 * alone.budget_mw))
    assert solution.converged
    assert solution.rate_bps.sum() >= 0.9999 * all_power_on_one_line.rate_bps[0]


def test_one_line_water_fills():
    problem = small_problem(0, 1, 100)
    bottom_mw = problem.gap[0] * problem.noise_mw[:, 0] / problem.direct_gain[:, 0]
    power_mw, _ = water_fill(bottom_mw, np.zeros(100), problem.limit_mw[:, 0], problem.budget_mw[0])
    assert solve(problem).rate_bps == pytest.approx(problem.rates_bps(power_mw[:, None]), rel=1e-6)


@pytest.mark.parametrize("seed", range(4))
def test_a_general_solver_cannot_improve_on_it(seed):
    problem = small_problem(seed, 3, 24)
    solution = solve(problem)

    # In logarithms: on plain powers, which span decades, SLSQP stops early and calls that success.
    def power_mw(levels):
        return np.exp(levels).reshape(24, 3) * problem.highest_mw

    def loss(levels):
        return -problem.weight @ expected_rates_bps(problem, power_mw(levels)) / solution.weighted_rate_bps

    # From a start that is clearly worse, so that a rival which stands still fails the test.
    start = np.log(np.maximum(0.5 * solution.power_mw / problem.highest_mw, 1e-13)).ravel()
    budgets = {"type": "ineq", "fun": lambda levels: 1 - power_mw(levels).sum(axis=0) / problem.budget_mw}
    improved = minimize(
        loss,
        start,
        method="SLSQP",
        bounds=[(-30, 0)] * 72,
        constraints=budgets,
        options={"maxiter": 1000, "ftol": 1e-9},
    )
    assert improved.success, improved.message
    assert -loss(start) < 0.99 and 0.9995 <= -improved.fun <= 1.0005


@pytest.mark.parametrize("seed", range(120))
def test_awkward_problems_give_feasible_spectra_no_worse_than_iterative_water_filling(seed):
    problem = awkward_problem(seed)
    solution = solve(problem)
    assert_feasible(problem, solution)
    assert solution.weighted_rate_bps >= 0.9995 * solve(problem, "iwf").weighted_rate_bps


@pytest.mark.parametrize("seed", range(120))
def test_awkward_problems_give_feasible_spectra_for_any_objective(seed):
    problem = awkward_problem(seed)
    objective = some_objective(seed, problem)
    solution = solve(problem, objective=objective)
    assert_feasible(problem, solution)
    if objective.no_line_loses:
        assert (solution.rate_bps >= problem.rates_bps(static_spectra(problem))).all()


def test_the_same_input_gives_the_same_spectra_on_any_number_of_threads():
    problem = cabinet(24)
    first, *others = (solve(problem, threads=threads).power_mw for threads in (1, 1, 2, 3))
    assert all(np.array_equal(first, other) for other in others)


def test_the_rate_does_not_depend_on_units_or_the_order_of_lines():
    problem = PAPER_SCENARIOS["vdsl-6"]()
    order = [3, 0, 5, 1, 4, 2]
    changed = replace(
        problem,
        gain=problem.gain[:, order][:, :, order],
        noise_mw=problem.noise_mw * 1e6,
        limit_mw=problem.limit_mw * 1e6,
        budget_mw=problem.budget_mw * 1e6,
        weight=problem.weight * 1e-3,
    )
    assert solve(changed).weighted_rate_bps * 1e3 == pytest.approx(solve(problem).weighted_rate_bps, rel=1e-4)


def test_8192_tones():
    problem = cabinet(3, tone_count=8192)
    solution = solve(problem)
    assert_feasible(problem, solution)
    assert solution.converged


def test_the_bit_cap_frees_power_for_other_lines():
    uncapped = PAPER_SCENARIOS["vdsl-6"]()
    capped = replace(uncapped, max_bits=15)
    solution = solve(capped)
    assert solution.converged
    assert solution.weighted_rate_bps > 1.01 * capped.weight @ capped.rates_bps(solve(uncapped).power_mw)


@pytest.mark.parametrize("polls", [0, 1, 5, 12, 20])
def test_a_cancelled_solve_returns_its_best_spectra_so_far(polls):
    problem, asked = PAPER_SCENARIOS["vdsl-6"](), iter(range(10_000))
    solution = solve(problem, threads=1, should_stop=lambda: next(asked) >= polls)
    assert solution.stop_reason == "cancelled"
    assert_feasible(problem, solution)
    flat_bps = problem.weight @ problem.rates_bps(static_spectra(problem))
    assert solution.weighted_rate_bps >= flat_bps * (1.2 if polls >= 12 else 1 - 1e-6)


def test_a_time_limit_is_the_reason_given():
    problem = PAPER_SCENARIOS["vdsl-6"]()
    solution = solve(problem, time_limit_s=1e-9)
    assert (solution.stop_reason, solution.converged) == ("time_limit", False)
    assert_feasible(problem, solution)


def test_an_iteration_limit_is_kept():
    solution = solve(PAPER_SCENARIOS["vdsl-6"](), settings=Settings(max_iterations=3))
    assert (solution.iterations, solution.stop_reason) == (3, "iteration_limit")


def test_progress_rises():
    reports = []
    solution = solve(PAPER_SCENARIOS["vdsl-6"](), progress=reports.append)
    fractions = [report.fraction for report in reports]
    assert len(set(fractions)) > 3 and fractions == sorted(fractions) and fractions[-1] <= 1
    assert reports[-1].weighted_rate_bps == pytest.approx(solution.weighted_rate_bps, rel=0.02)


@pytest.mark.parametrize("name", ["vdsl-4", "vdsl-6", "vdsl-6-symmetric"])
def test_a_warm_start_after_drift_needs_few_iterations_for_the_same_rate(name):
    problem = PAPER_SCENARIOS[name]()
    earlier, drifted = solve(problem), replace(problem, noise_mw=problem.noise_mw * 10**0.1)
    cold = solve(drifted)
    warm = solve(drifted, warm_start=WarmStart(earlier.power_mw, earlier.multipliers))
    assert warm.converged and 3 * warm.iterations <= cold.iterations
    assert warm.weighted_rate_bps >= 0.9995 * cold.weighted_rate_bps


@pytest.mark.parametrize("algorithm", ["static", "iwf", "i-dsb"])
def test_a_poor_warm_start_does_not_trap_it(algorithm):
    problem = PAPER_SCENARIOS["vdsl-6-symmetric"]()
    earlier = solve(problem, algorithm)
    warm = solve(problem, warm_start=WarmStart(earlier.power_mw, earlier.multipliers))
    assert warm.weighted_rate_bps >= 0.9995 * solve(problem).weighted_rate_bps


def test_a_warm_start_for_other_lines_is_refused():
    with pytest.raises(InputError, match="other tones or lines"):
        solve(small_problem(0, 2, 5), warm_start=WarmStart(np.ones((5, 3))))
