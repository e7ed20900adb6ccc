from dataclasses import replace

import numpy as np
import pytest

from benchmarks.binders import random_binder
from dsm.errors import InputError
from dsm.plant.scenarios import PAPER_SCENARIOS
from dsm.solver.bound import upper_bound_bps
from dsm.solver.objective import Objective
from dsm.solver.region import rate_region
from dsm.solver.solve import solve
from dsm.solver.static import static_spectra
from tests.shared import reference_problem
from tests.solver.small_problems import assert_feasible, small_problem

MASK_FLOOR_MW = 10**-9.5 * 4312.5


@pytest.fixture(params=["as in the paper", "with a bit cap and the masks' floor"])
def vdsl_6(request):
    problem = PAPER_SCENARIOS["vdsl-6"]()
    if request.param == "as in the paper":
        return problem
    return replace(problem, max_bits=15, floor_mw=np.full(problem.limit_mw.shape, MASK_FLOOR_MW))


def test_max_min_on_the_reference_case():
    solution = solve(reference_problem("vdsl-6"), objective=Objective("max_min"))
    assert solution.converged and solution.rate_bps.min() >= 9.82e6


def test_max_min_is_near_what_the_weighted_sum_at_its_weights_allows():
    """No plan's slowest line beats the weighted mean of the rates, whose maximum has a proven bound."""
    problem = PAPER_SCENARIOS["adsl-near-far"]()
    solution = solve(problem, objective=Objective("max_min"))
    mean = replace(problem, weight=solution.multipliers.weight / solution.multipliers.weight.sum())
    assert solution.rate_bps.min() >= 0.995 * upper_bound_bps(mean, solve(mean), time_limit_s=np.inf)


def test_proportional_fairness_leaves_no_plan_with_a_higher_sum_of_relative_gains(vdsl_6):
    fair = solve(vdsl_6, objective=Objective("proportional_fair"))
    rival = solve(replace(vdsl_6, weight=1 / fair.rate_bps))
    assert (rival.rate_bps / fair.rate_bps).mean() <= 1.001


def test_min_power_keeps_the_unmanaged_rates_on_a_fraction_of_the_power(vdsl_6):
    flat_mw = static_spectra(vdsl_6)
    solution = solve(vdsl_6, objective=Objective("min_power", no_line_loses=True))
    assert solution.converged and (solution.rate_bps >= vdsl_6.rates_bps(flat_mw)).all()
    assert solution.power_mw.sum() < 0.02 * flat_mw.sum()


def test_min_power_for_one_line_is_water_filling_turned_round():
    problem = small_problem(3, 1, 64)
    most = solve(problem)
    generous = replace(problem, budget_mw=10 * problem.budget_mw)
    least = solve(generous, objective=Objective("min_power", {"0": most.rate_bps[0]}))
    assert least.power_mw.sum() == pytest.approx(most.power_mw.sum(), rel=5e-3)


def test_a_binding_minimum_rate_is_met_and_barely_exceeded(vdsl_6):
    solution = solve(vdsl_6, objective=Objective(min_rate_bps={"0": 8e6}))
    assert solution.converged and 8e6 <= solution.rate_bps[0] <= 8.01e6
    assert not solution.shortfall_bps.any()


def test_a_slack_minimum_rate_costs_nothing(vdsl_6):
    solution = solve(vdsl_6, objective=Objective(min_rate_bps={"0": 1e6}))
    assert solution.weighted_rate_bps == pytest.approx(solve(vdsl_6).weighted_rate_bps, rel=3e-4)


def test_minimum_rates_hold_under_max_min(vdsl_6):
    solution = solve(vdsl_6, objective=Objective("max_min", {"5": 25e6}))
    assert solution.rate_bps[5] >= 25e6 and solution.rate_bps[:5].min() > 9.4e6


def test_targets_out_of_reach_give_the_closest_plan(vdsl_6):
    solution = solve(vdsl_6, objective=Objective(min_rate_bps={"0": 30e6}))
    alone = solve(replace(vdsl_6, weight=np.eye(6)[0]))
    assert solution.rate_bps[0] == pytest.approx(alone.rate_bps[0], rel=1e-3)
    np.testing.assert_allclose(solution.shortfall_bps, np.eye(6)[0] * (30e6 - solution.rate_bps[0]))


@pytest.mark.parametrize("name", ["vdsl-4", "vdsl-6-symmetric"])
@pytest.mark.parametrize("max_bits", [None, 15])
def test_no_line_loses_and_the_binder_still_gains(name, max_bits):
    problem = PAPER_SCENARIOS[name]()
    problem = replace(problem, max_bits=max_bits, floor_mw=np.full(problem.limit_mw.shape, MASK_FLOOR_MW))
    unmanaged_bps = problem.rates_bps(static_spectra(problem))
    solution = solve(problem, objective=Objective(no_line_loses=True))
    assert (solution.rate_bps >= unmanaged_bps).all()
    assert solution.rate_bps.sum() > 1.1 * unmanaged_bps.sum()


@pytest.mark.parametrize("seed", range(12))
def test_targets_that_one_plan_reaches_are_met(seed):
    problem = replace(random_binder(seed, most_lines=8, tone_step=3), max_bits=15 if seed % 2 else None)
    reachable_bps = 0.97 * solve(problem, objective=Objective("proportional_fair")).rate_bps
    targets = dict(zip(problem.line_ids, reachable_bps, strict=True))
    for kind in "weighted_sum", "min_power":
        assert (solve(problem, objective=Objective(kind, targets)).rate_bps >= reachable_bps).all()


def test_an_unmanaged_line_keeps_its_spectrum_and_can_be_protected():
    problem = PAPER_SCENARIOS["adsl-near-far"]()
    limit_mw = problem.limit_mw.copy()
    limit_mw[:, 0] = static_spectra(problem)[:, 0]
    problem = replace(problem, limit_mw=limit_mw, unmanaged=np.array([True, False]), weight=np.array([0, 1]))
    free, protecting = solve(problem), solve(problem, objective=Objective(min_rate_bps={"0": 3e6}))
    assert_feasible(problem, protecting)
    assert np.array_equal(protecting.power_mw[:, 0], limit_mw[:, 0])
    assert free.rate_bps[0] < 3e6 <= protecting.rate_bps[0] < 3.01e6


@pytest.mark.parametrize(
    ("arguments", "cause"),
    [
        ({"kind": "fastest"}, "unknown kind"),
        ({"kind": "min_power"}, "needs a minimum rate"),
        ({"min_rate_bps": {"0": float("nan")}}, "finite rate"),
        ({"min_rate_bps": {"9": 1.0}}, "no line '9'"),
    ],
)
def test_a_bad_objective_is_refused(arguments, cause):
    with pytest.raises(InputError, match=cause):
        solve(small_problem(0, 2, 4), objective=Objective(**arguments))


def test_the_rate_region_is_concave_and_ends_at_each_line_alone():
    problem = PAPER_SCENARIOS["adsl-near-far"]()
    region = rate_region(problem, ["0"], ["1"], points=7)
    first, second = np.array([(point.first_rate_bps, point.second_rate_bps) for point in region]).T
    slopes = np.diff(second) / np.diff(first)
    assert len(region) == 7 and (slopes < 0).all() and (np.diff(slopes) < 0).all()
    for line, most_bps in enumerate([first[-1], second[0]]):
        assert most_bps == pytest.approx(
            solve(replace(problem, weight=np.eye(2)[line])).rate_bps[line], rel=1e-3
        )


def test_lines_that_do_not_disturb_each_other_have_a_region_of_one_corner():
    problem = small_problem(0, 2, 32)
    problem = replace(problem, gain=problem.gain * np.eye(2))
    best_bps = solve(problem).rate_bps
    for point in rate_region(problem, ["0"], ["1"]):
        assert (point.first_rate_bps, point.second_rate_bps) == pytest.approx(best_bps, rel=1e-3)


@pytest.mark.parametrize(
    ("first", "second", "cause"),
    [([], ["1"], "no line"), (["0"], ["0"], "twice"), (["0"], ["x"], "no line 'x'")],
)
def test_bad_groups_are_refused(first, second, cause):
    with pytest.raises(InputError, match=cause):
        rate_region(small_problem(0, 2, 4), first, second)
