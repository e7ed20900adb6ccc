from dataclasses import replace

import numpy as np
import pytest

from dsm.plant.scenarios import PAPER_SCENARIOS
from dsm.solver.objective import Objective
from dsm.solver.solve import solve
from tests.shared import reference_arrays, reference_module, reference_problem
from tests.solver.small_problems import assert_feasible, small_problem

WHOLE = {"max_bits": 15, "integer_bits": True}


def judged_bits(solution):
    arrays = reference_arrays("multiuserdsm") | WHOLE
    reference_module("judge").weighted_rate(arrays, solution.power_mw, solution.rate_bps)
    return solution.rate_bps / arrays["symbol_rate_hz"]


@pytest.mark.parametrize("algorithm", ["auto", "i-ms-dsb"])
def test_the_sum_of_bits_on_multiuserdsm(algorithm):
    assert judged_bits(solve(reference_problem("multiuserdsm", **WHOLE), algorithm)).sum() >= 2820


@pytest.mark.parametrize("weight", [[1, 1], [0, 1]])
def test_the_second_line_with_the_first_held(weight):
    problem = reference_problem("multiuserdsm", weight=weight, **WHOLE)
    first, second = judged_bits(solve(problem, objective=Objective(min_rate_bps={"0": 600 * 4000})))
    assert first >= 600 and second >= 2170


@pytest.mark.parametrize("seed", range(8))
def test_one_line_loads_its_cheapest_bits(seed):
    problem = small_problem(seed, 1, 50, **WHOLE)
    first_bit_mw = (problem.gap * problem.noise_mw / problem.direct_gain)[:, :1]
    fits = first_bit_mw * (2.0 ** np.arange(1, 16) - 1) <= problem.limit_mw
    next_bit_mw = np.sort((first_bit_mw * 2.0 ** np.arange(15))[fits])
    assert solve(problem).rate_bps[0] == 4000 * (np.cumsum(next_bit_mw) <= problem.budget_mw[0]).sum()


@pytest.mark.parametrize("kind", ["weighted_sum", "max_min", "proportional_fair"])
def test_whole_bits_keep_nearly_all_of_the_continuous_optimum(kind):
    continuous, objective = replace(PAPER_SCENARIOS["vdsl-6"](), max_bits=15), Objective(kind)
    whole = replace(continuous, integer_bits=True)
    solution, goal = solve(whole, objective=objective), objective.goal(whole)
    assert_feasible(whole, solution)
    assert (solution.rate_bps % 4000 == 0).all()
    ceiling = goal.utility(solve(continuous, objective=objective).rate_bps, np.zeros(6))
    assert goal.utility(solution.rate_bps, np.zeros(6)) >= 0.98 * ceiling


@pytest.mark.parametrize("kind", ["weighted_sum", "min_power"])
def test_minimum_rates_hold_with_whole_bits(kind):
    problem = replace(PAPER_SCENARIOS["vdsl-6"](), **WHOLE)
    solution = solve(problem, objective=Objective(kind, {"0": 8e6, "1": 7e6}))
    assert solution.rate_bps[0] >= 8e6 and solution.rate_bps[1] >= 7e6


def test_a_stop_at_any_point_leaves_whole_bits():
    problem = replace(PAPER_SCENARIOS["adsl-near-far"](), **WHOLE)
    for polls in range(0, 60, 5):
        asked = iter(range(10_000))
        solution = solve(problem, should_stop=lambda: next(asked) >= polls)  # noqa: B023
        assert_feasible(problem, solution)
        assert (solution.rate_bps % 4000 == 0).all()
