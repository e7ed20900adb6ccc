"""Theorems 1 and 2, against SciPy on equation (15) written out afresh."""

import numpy as np
import pytest
from scipy.optimize import minimize

from dsm.solver.paper.approximations import CaDsb
from dsm.solver.paper.convex import solve_approximation
from dsm.solver.paper.rules import multiplier_rule
from tests.paper.binders import begin, small_problem

TONES, LINES = 4, 2


class Convex:
    """Problem (11) at the solver's starting spectra, in units where every quantity is near 1."""

    def __init__(self, seed, accuracy, symbol_rate_hz=1.0):
        self.problem = problem = small_problem(seed, LINES, TONES, symbol_rate_hz=symbol_rate_hz)
        self.run, self.settings, self.start = begin(
            problem, "i-ca-dsb", accuracy=accuracy, step_rule="printed"
        )
        self.approximation = CaDsb(self.start.model, self.start.power_mw)
        self.prox, self.prox_range = self.start.model.prox, np.square(problem.highest_mw).sum() / 2
        self.bounds = [(0, highest) for highest in problem.highest_mw.ravel()]

    def value(self, power):
        problem, power = self.problem, power.reshape(TONES, LINES)
        received = np.einsum("knm,km->kn", problem.gain, power) + problem.noise_mw
        noise, before = problem.interference_mw(power), problem.interference_mw(self.start.power_mw)
        nats = np.log(received) - np.log(before) - (noise - before) / before
        return problem.symbol_rate_hz * nats.sum(axis=0) @ problem.weight / np.log(2)

    def excess(self, power):
        return power.reshape(TONES, LINES).sum(axis=0) - self.problem.budget_mw

    def lagrangian(self, power, price, prox):
        return self.value(power) - price @ self.excess(power) - prox / 2 * np.square(power).sum()

    def dual(self, price, prox):
        return -self._minimise(lambda power: -self.lagrangian(power, price, prox)).fun

    def optimum(self):
        """The optimal value and multipliers."""
        budgets = {"type": "ineq", "fun": lambda power: -self.excess(power)}
        primal = self._minimise(lambda power: -self.value(power), constraints=budgets)
        dual = minimize(self.dual, self.start.price, args=(0,), method="SLSQP", bounds=[(0, None)] * LINES)
        assert dual.fun == pytest.approx(-primal.fun, rel=1e-5)
        return -primal.fun, dual.x

    def smoothed(self, price):
        """Our smoothed dual value and its gradient."""
        power = self.approximation.maximise(self.run, price)
        return self.lagrangian(power, price, self.prox), self.excess(power)

    def _minimise(self, function, **options):
        start = self.start.power_mw.ravel()
        return minimize(function, start, method="SLSQP", bounds=self.bounds, tol=1e-12, **options)


@pytest.mark.parametrize("seed", range(4))
def test_theorem_1(seed):
    convex = Convex(seed, accuracy=0.2)
    price, other_price = np.random.default_rng(seed).uniform(0.2, 3, (2, LINES))
    value, gradient = convex.smoothed(price)
    assert value == pytest.approx(convex.dual(price, convex.prox), rel=1e-7)
    assert value < convex.dual(price, 0) < value + convex.prox * convex.prox_range

    steps = 1e-3 * np.eye(LINES)
    slopes = [
        (convex.dual(price + h, convex.prox) - convex.dual(price - h, convex.prox)) / 2e-3 for h in steps
    ]
    assert -gradient == pytest.approx(slopes, abs=2e-3)

    lipschitz = convex.start.model.lipschitz
    assert lipschitz == pytest.approx(TONES / convex.prox)
    change = np.linalg.norm(gradient - convex.smoothed(other_price)[1])
    assert 0 < change <= lipschitz * np.linalg.norm(price - other_price)


@pytest.mark.parametrize("seed", range(3))
@pytest.mark.parametrize("accuracy", [1e-2, 1e-3])
def test_theorem_2(seed, accuracy):
    convex = Convex(seed, accuracy)
    epsilon, zero = convex.prox * convex.prox_range, np.zeros(LINES)
    last_iteration = int(np.ceil(2 * np.sqrt(TONES * convex.prox_range) / epsilon)) - 1
    rule = multiplier_rule(convex.settings, convex.start.model, convex.start.budgets, zero)
    outcome = solve_approximation(
        convex.run, convex.approximation, rule, zero, last_iteration, stop_when_optimal=False
    )
    optimum, optimal_price = convex.optimum()
    size = np.linalg.norm(optimal_price)
    allowed_excess = epsilon * (size + np.sqrt(size**2 + 2))

    assert convex.dual(outcome.next_price, 0) - convex.value(outcome.average_mw) <= epsilon
    assert np.linalg.norm(np.maximum(convex.excess(outcome.average_mw), 0)) <= allowed_excess
    assert -allowed_excess * size <= optimum - convex.value(outcome.average_mw) <= epsilon


@pytest.mark.parametrize("step_rule", ["self_scaling", "diminishing", "adaptive"])
def test_the_other_rules_reach_the_same_optimum(step_rule):
    convex = Convex(0, accuracy=1e-9)
    algorithm = "i-ca-dsb" if step_rule == "self_scaling" else "ca-dsb"
    run, settings, start = begin(convex.problem, algorithm, step_rule=step_rule)
    rule = multiplier_rule(settings, start.model, start.budgets, start.price)
    outcome = solve_approximation(run, convex.approximation, rule, start.price, 500)
    assert outcome.converged
    assert outcome.last.dual_value_bps == pytest.approx(convex.optimum()[0], rel=1e-5)
