"""The paper's claims, on the reference problems, with default settings."""

import numpy as np
import pytest

from dsm.reproduction.convex_race import race
from dsm.solver.settings import Settings
from dsm.solver.solve import solve
from tests.paper.binders import DUAL_METHODS, assert_feasible
from tests.shared import best_known_bps, reference_problem


def assert_converged(problem, solution):
    """By the definition, from the last point of the trace."""
    last = solution.trace[-1]
    assert solution.converged
    assert last.iteration == solution.iterations
    assert (
        np.abs(last.price_bps_per_mw * (last.spent_mw - problem.budget_mw)).sum()
        <= 5e-4 * last.dual_value_bps
    )
    assert (last.spent_mw <= 1.01 * problem.budget_mw).all()
    assert_feasible(problem, solution)


@pytest.mark.parametrize("from_zero", [False, True])
@pytest.mark.slow
def test_the_first_convex_approximation_takes_at_most_40_iterations(from_zero):
    outcome = race(reference_problem("adsl-near-far"), from_zero=from_zero)
    assert outcome.self_scaling.iterations <= 40
    assert outcome.printed.iterations is None


@pytest.mark.parametrize(
    ("case", "iterations", "share"),
    [
        ("vdsl-4", 100, 0.999),
        ("vdsl-6", 150, 0.999),
        ("vdsl-6-symmetric", 150, 0.999),
        ("multiuserdsm", 100, 0.9995),
    ],
)
def test_multi_start_dsb_reaches_the_best_known(case, iterations, share):
    problem = reference_problem(case)
    solution = solve(problem, "i-ms-dsb")
    assert_converged(problem, solution)
    assert solution.iterations <= iterations
    assert solution.weighted_rate_bps >= share * best_known_bps(case)


def test_management_gives_the_far_lines_over_6_mbit():
    assert solve(reference_problem("vdsl-4"), "i-ms-dsb").rate_bps[:2].min() > 6e6


def test_without_interleaving_every_raw_solution_breaks_a_budget():
    problem = reference_problem("vdsl-6-symmetric")
    solution = solve(problem, "i-ms-dsb", settings=Settings(interleaving="off", max_iterations=15))
    assert not solution.converged
    assert all((point.spent_mw > 1.5 * problem.budget_mw).any() for point in solution.trace)
    assert_feasible(problem, solution)


@pytest.mark.parametrize("algorithm", DUAL_METHODS)
def test_every_method_solves_near_far(algorithm):
    problem = reference_problem("adsl-near-far")
    solution = solve(problem, algorithm)
    assert_converged(problem, solution)
    assert solution.weighted_rate_bps >= (0.985 if "asb" in algorithm else 0.995) * best_known_bps(
        "adsl-near-far"
    )
