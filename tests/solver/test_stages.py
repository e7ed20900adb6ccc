"""Rate caps, `max_min` beyond the slowest line, and dead pairs."""

from dataclasses import replace

import numpy as np
import pytest
from scipy.optimize import minimize

from benchmarks.binders import modelled_binder
from benchmarks.tiers import searched_bps
from dsm import InputError, Objective, Settings, design_masks, solve, standard_rules, upper_bound_bps
from dsm.plant.binder import CrosstalkModel
from dsm.solver.capped import Capped
from dsm.solver.utility import MaxMin, ProportionalFair, WeightedSum
from tests.solver.small_problems import assert_feasible, awkward_problem, expected_rates_bps, some_objective


def downstream(*lengths_m, step=16, **changes):
    """On every `step`-th tone, with the rates of all."""
    spans_m, tones = [(0, length_m) for length_m in lengths_m], np.arange(65, 2800, step)
    problem = modelled_binder(spans_m, "vdsl-down", CrosstalkModel(), tones=tones, limit_dbm_hz=-50)
    return replace(problem, symbol_rate_hz=4000.0 * step, budget_mw=problem.budget_mw / step, **changes)


def capped(tier_bps, kind="weighted_sum", **fields):
    return Objective(kind, max_rate_bps={str(line): each for line, each in enumerate(tier_bps)}, **fields)


def sold_bps(solution, tier_bps):
    return np.minimum(solution.rate_bps, tier_bps).sum()


@pytest.mark.parametrize(
    ("fields", "message"),
    [
        ({"max_rate_bps": {"1": 1e6}, "min_rate_bps": {"1": 2e6}}, "'1' .* under its minimum"),
        ({"max_rate_bps": {"1": 0}}, "'1' needs a finite rate above 0"),
        ({"max_rate_bps": {"1": float("nan")}}, "'1' needs a finite rate above 0"),
        ({"max_rate_bps": {"x": 1e6}}, "no line 'x'"),
    ],
)
def test_a_bad_cap_names_its_line(fields, message):
    with pytest.raises(InputError, match=message):
        solve(downstream(300, 900), objective=Objective(**fields))


def test_the_papers_algorithms_refuse_caps():
    with pytest.raises(InputError, match="use auto"):
        solve(downstream(300, 900), "i-dsb", objective=capped([1e6]))


@pytest.mark.parametrize("seed", range(3))
def test_the_sold_rate_matches_a_search_over_minimum_rates_and_stays_under_the_bound(seed):
    random = np.random.default_rng(seed)
    problem = downstream(*random.uniform(150, 1100, 4), weight=np.ones(4))
    tier_bps = random.permutation([25e6, 50e6, 50e6, 100e6])
    solution = solve(problem, objective=capped(tier_bps))
    best_bps = searched_bps(problem, tier_bps)
    assert sold_bps(solution, tier_bps) >= 0.999 * best_bps
    bound_bps = upper_bound_bps(problem, solution, objective=capped(tier_bps), time_limit_s=1)
    assert max(best_bps, sold_bps(solution, tier_bps)) <= bound_bps <= 1.000001 * tier_bps.sum()


def test_the_sold_rate_matches_scipy():
    """SLSQP over log powers and one sold rate a line, which may exceed neither its rate nor its tier."""
    problem, tier_bps = (
        downstream(300, 600, 1000, step=256, weight=np.ones(3)),
        np.array([50e6, 150e6, 100e6]),
    )

    def power_mw(x):
        return problem.limit_mw * np.exp(x[3:].reshape(-1, 3))

    def slack(x):
        rate_mbps = expected_rates_bps(problem, power_mw(x)) / 1e6
        return np.r_[rate_mbps - x[:3], 1 - power_mw(x).sum(axis=0) / problem.budget_mw]

    def scipy_bps(log_power):
        found = minimize(
            lambda x: -x[:3].sum(),
            np.r_[np.zeros(3), log_power.ravel()],
            method="SLSQP",
            bounds=[*((0, each) for each in tier_bps / 1e6), *[(-25, 0)] * log_power.size],
            constraints={"type": "ineq", "fun": slack},
            options={"maxiter": 500},
        )
        assert found.success and slack(found.x).min() > -1e-5
        return -1e6 * found.fun

    solution = solve(problem, objective=capped(tier_bps))
    # SLSQP finds local optima: it must not win from a flat start, nor improve on the solution.
    from_flat_bps = scipy_bps(np.full(problem.limit_mw.shape, -3.0))
    polished_bps = scipy_bps(np.log(np.maximum(solution.power_mw / problem.limit_mw, 1e-10)))
    assert 0.999 * from_flat_bps <= sold_bps(solution, tier_bps) < 0.99 * tier_bps.sum()
    assert sold_bps(solution, tier_bps) == pytest.approx(polished_bps, rel=1e-3)
    bound_bps = upper_bound_bps(problem, solution, objective=capped(tier_bps), time_limit_s=1)
    assert bound_bps >= max(from_flat_bps, polished_bps) * (1 - 1e-6)


@pytest.mark.parametrize("integer_bits", [False, True])
@pytest.mark.parametrize("kind", ["weighted_sum", "proportional_fair", "max_min"])
def test_a_line_ends_at_its_cap_or_just_above_and_the_others_gain(kind, integer_bits):
    problem, objective = downstream(300, 500, 800, integer_bits=integer_bits), capped([20e6], kind)
    solution, plain = solve(problem, objective=objective), solve(problem, objective=Objective(kind))
    assert 20e6 <= solution.rate_bps[0] <= 20.1e6
    assert solution.rate_bps[1:].sum() > 1.05 * plain.rate_bps[1:].sum()


@pytest.mark.parametrize("kind", ["weighted_sum", "proportional_fair", "max_min"])
def test_where_all_reach_their_caps_they_send_the_least_power(kind):
    problem, objective = downstream(300, 500, 800), capped([20e6, 30e6, 10e6], kind)
    solution = solve(problem, objective=objective)
    least = solve(problem, objective=Objective("min_power", objective.max_rate_bps))
    assert (solution.rate_bps >= [20e6, 30e6, 10e6]).all()
    assert solution.power_mw.sum() <= 1.01 * least.power_mw.sum()


def test_a_solve_that_is_cut_short_still_turns_a_line_down_to_its_cap():
    solution = solve(downstream(300, 800), objective=capped([20e6]), settings=Settings(max_iterations=2))
    assert solution.stop_reason == "iteration_limit" and 20e6 <= solution.rate_bps[0] <= 20.1e6


def test_max_min_serves_the_next_slowest():
    problem = downstream(300, 900, 5000)
    solution = solve(problem, objective=Objective("max_min"))
    alone = solve(replace(problem, weight=np.array([0.0, 0, 1]))).rate_bps[2]
    second = solve(
        replace(problem, weight=np.array([1.0, 1, 0])), objective=Objective("max_min", {"2": 0.999 * alone})
    )
    assert solution.rate_bps[2] >= 0.998 * alone
    assert solution.rate_bps[:2].min() >= 0.99 * second.rate_bps[:2].min() > 10 * alone


def test_max_min_serves_the_next_slowest_with_whole_bits():
    problem, objective = downstream(300, 900, 5000, step=4), Objective("max_min")
    continuous = solve(problem, objective=objective)
    whole = solve(replace(problem, integer_bits=True), objective=objective)
    alone = solve(replace(problem, integer_bits=True, weight=np.array([0.0, 0, 1])))
    assert whole.rate_bps[2] >= 0.98 * alone.rate_bps[2]
    assert whole.rate_bps[:2].min() > 0.9 * continuous.rate_bps[:2].min()


@pytest.mark.parametrize("kind", ["max_min", "proportional_fair"])
def test_a_pair_that_is_all_but_dead_holds_no_line_down(kind):
    problem = downstream(500, 600, 4500)
    gain = problem.gain.copy()
    gain[:, 1, 1] = 10**-9.2
    problem = replace(problem, gain=gain)
    assert Objective(kind).goal(problem).dead.tolist() == [False, True, False]
    without = solve(replace(problem, weight=np.array([1.0, 0, 1])), objective=Objective(kind))
    assert solve(problem, objective=Objective(kind)).rate_bps[0] >= 0.99 * without.rate_bps[0]


@pytest.mark.parametrize("kind", [WeightedSum, ProportionalFair, MaxMin])
def test_the_rounded_corner_has_the_gradient_of_its_value(kind):
    rate, cap = np.array([5.0, 40.0, 9.0, 20.0]), np.array([7.0, 39.0, np.inf, 20.0])
    utility = Capped(np.array([1.0, 0.3, 2.0, 1.0]), np.ones(4, bool), kind=kind, cap_bps=cap)
    utility = utility.matched(np.array([1.0, 0.02, 2.0, 0.1]), rate, 1.0).updated(rate, 12.0)
    differences = (utility.value(rate + 1e-5 * np.eye(4)) - utility.value(rate - 1e-5 * np.eye(4))) / 2e-5
    np.testing.assert_allclose(utility.gradient(rate), differences, atol=1e-7)


@pytest.mark.parametrize("seed", range(60))
@pytest.mark.slow
def test_awkward_problems_with_caps_get_feasible_spectra_and_masks(seed):
    problem, random = awkward_problem(seed), np.random.default_rng([seed, 3])
    plain = some_objective(seed, problem)
    caps = {
        line: max(4000 * problem.tone_count * random.uniform(0.1, 6), plain.min_rate_bps.get(line, 0))
        for line in problem.line_ids[seed % 2 :]
    }
    objective = replace(plain, max_rate_bps=caps)
    solution = solve(problem, objective=objective)
    assert_feasible(problem, solution)
    masks = design_masks(problem, solution, standard_rules(problem.direction), objective=objective)
    assert np.isfinite(masks.rate_bps).all()
