"""Section V."""

import numpy as np
import pytest

from benchmarks.binders import random_binder
from dsm.solver.paper.interleaving import alternate
from dsm.solver.paper.model import Candidates
from dsm.solver.paper.start import Budgets
from dsm.solver.settings import Settings
from dsm.solver.solve import solve
from tests.paper.binders import small_problem


def two_users_two_tones():
    """Equal in everything, with crosstalk as loud as the signal. ON is 1 mW."""
    ones = np.ones(2)
    return small_problem(
        0, 2, 2, gain=np.full((2, 2, 2), 0.1), limit_mw=np.ones((2, 2)), budget_mw=ones, weight=ones
    )


@pytest.mark.parametrize("algorithm", ["i-osb", "i-bb-osb", "i-pbnb", "i-ms-dsb"])
class TestTwoUsersTwoTones:
    @pytest.mark.parametrize("interleaving", ["alternating", "balanced"])
    def test_interleaving_gives_each_a_tone(self, algorithm, interleaving):
        solution = solve(two_users_two_tones(), algorithm, settings=Settings(interleaving=interleaving))
        assert solution.converged
        assert sorted(solution.power_mw.round(6).tolist()) == [[0, 1], [1, 0]]
        assert solution.rate_bps == pytest.approx(4000 * np.log2(1 + 1000) * np.ones(2))

    def test_without_it_one_user_takes_both(self, algorithm):
        settings = Settings(interleaving="off", max_iterations=20)
        solution = solve(two_users_two_tones(), algorithm, settings=settings)
        assert solution.stop_reason == "iteration_limit"
        assert all(point.spent_mw.min() == 0 for point in solution.trace)


def test_equation_32_takes_turns_among_solutions_within_999_per_mille():
    power_mw = np.tile(np.eye(3), (6, 1, 1))
    # The order in which a tone's solutions were found must not matter.
    power_mw[1::2, :2] = power_mw[1::2, 1::-1].copy()
    candidates = Candidates(power_mw, np.tile([1000, 999.1, 998.9], (6, 1)))
    slots = alternate(candidates, Budgets(np.ones(3), np.ones(3)), np.arange(3))
    assert candidates.powers_at(slots).argmax(axis=1).tolist() == [0, 1, 0, 1, 0, 1]


def test_tones_that_do_not_divide_evenly_still_converge():
    gain, ones = np.full((10, 3, 3), 0.1), np.ones(3)
    problem = small_problem(
        0, 3, 10, gain=gain, limit_mw=np.full((10, 3), 9), budget_mw=9 * ones, weight=ones
    )
    solution = solve(problem, "i-ms-dsb")
    assert solution.converged
    assert sorted((solution.power_mw > 0).sum(axis=0)) == [3, 3, 4]


def test_a_grid_search_shares_tones_between_lines_that_are_nearly_tied():
    assert solve(random_binder(16, most_lines=4, tone_step=10), "i-pbnb").converged
