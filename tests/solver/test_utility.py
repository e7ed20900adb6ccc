"""Each objective is one class, and a new class needs no change in any solver."""

from dataclasses import replace

import numpy as np
import pytest
from scipy.optimize import minimize

from dsm import Objective, design_masks, solve, standard_rules
from dsm.plant.scenarios import PAPER_SCENARIOS
from dsm.solver.objective import UTILITIES
from dsm.solver.utility import Conjugate, ProportionalFair, Utility, WeightedSum

CAP_BPS = np.array([8e6, 3e6])


class Saturating(Utility):
    """U = Σ weight·(R − R²/2c) up to each line's cap c. Rate above the cap is worth nothing."""

    def __call__(self, rate_bps, spent_mw):
        return float(self.value(rate_bps))

    def value(self, rate):
        cap = CAP_BPS / self.unit_bps
        return (cap / 2 * (1 - np.maximum(1 - rate / cap, 0) ** 2)) @ self.weight

    def gradient(self, rate):
        return self.weight * np.maximum(1 - rate * self.unit_bps / CAP_BPS, 0)

    def conjugate(self, weight, floor, scale):
        slope = CAP_BPS / self.unit_bps / self.weight
        rate = slope * (self.weight - weight)
        return Conjugate(self.value(np.maximum(rate, floor)), rate, np.diag(slope * (rate > floor)))


@pytest.mark.parametrize("integer_bits", [False, True])
def test_a_new_utility_runs_through_auto_whole_bits_and_the_mask_fit(monkeypatch, integer_bits):
    """The rivals are the weighted sums along the edge of the rate region, which know nothing of it."""
    monkeypatch.setitem(UTILITIES, "saturating", Saturating)
    problem = replace(PAPER_SCENARIOS["adsl-near-far"](), integer_bits=integer_bits)
    objective = Objective("saturating")
    utility = objective.goal(problem).utility
    rules = standard_rules(problem.direction)

    def worth(plan):
        return utility(plan.rate_bps, None)

    weighted = [replace(problem, weight=np.array([w, 1 - w])) for w in np.linspace(0.5, 0.95, 10)]
    rival, rival_problem = max(((solve(each), each) for each in weighted), key=lambda pair: worth(pair[0]))
    assert worth(solve(problem)) < 0.9 * worth(rival)

    solution = solve(problem, objective=objective)
    assert solution.converged and worth(solution) >= 0.999 * worth(rival)
    masks = design_masks(problem, solution, rules, objective=objective)
    assert worth(masks) >= 0.995 * worth(design_masks(rival_problem, rival, rules))


@pytest.mark.parametrize("kind", [WeightedSum, ProportionalFair])
def test_the_gradient_is_that_of_the_value(kind):
    utility, rate = kind(np.array([1.0, 0.3, 2.0]), np.array([True, True, False])), np.array([5.0, 40.0, 9.0])
    differences = (utility.value(rate + 1e-5 * np.eye(3)) - utility.value(rate - 1e-5 * np.eye(3))) / 2e-5
    np.testing.assert_allclose(utility.gradient(rate), differences, atol=1e-8)


@pytest.mark.parametrize("kind", ["max_min", "proportional_fair"])
def test_the_conjugate_agrees_with_a_general_solver(kind):
    """Both conjugates are those of scale·log of the figure that plans are ranked by."""
    utility = UTILITIES[kind](np.array([1.0, 0.3, 2.0]), np.ones(3, bool))
    weight, floor, scale = np.array([0.5, 0.2, 0.9]), np.array([0.1, 30.0, 0.1]), 7.0

    def loss(rate):
        return weight @ rate - scale * np.log(utility(rate, None))

    def best_rate(at):
        return np.maximum(utility.conjugate(at, floor, scale).rate, floor)

    options = {"xatol": 1e-7, "fatol": 1e-10}
    found = minimize(loss, floor + 3, method="Nelder-Mead", bounds=[(f, 99) for f in floor], options=options)
    assert found.success and loss(best_rate(weight)) <= found.fun + 1e-9
    slopes = [(best_rate(weight - step) - best_rate(weight + step)) / 2e-6 for step in 1e-6 * np.eye(3)]
    np.testing.assert_allclose(utility.conjugate(weight, floor, scale).hessian, slopes, atol=1e-6)
