from dataclasses import replace

import numpy as np
import pytest

from benchmarks.binders import cabinet, modelled_binder
from dsm.plant.binder import CrosstalkModel
from dsm.solver.auto import coarse
from dsm.solver.auto.channel import from_blocks
from dsm.solver.auto.pool import POWER, group
from dsm.solver.auto.sensitivity import dual_hessian, take_step
from dsm.solver.auto.workspace import Workspace
from dsm.solver.objective import Objective
from dsm.solver.run import Run
from dsm.solver.settings import Settings
from dsm.solver.solve import solve

# An iteration limit turns the start from a sample off.
EVERY_TONE = Settings(max_iterations=10_000)


def rough_cabinet():
    problem = cabinet(16, 1024)
    scatter_db = np.random.default_rng(0).normal(0, 3, problem.noise_mw.shape)
    limit_mw = problem.limit_mw.copy()
    limit_mw[100:141, ::2] = limit_mw[4::8, 1] = 0
    return replace(
        problem, noise_mw=problem.noise_mw * 10 ** (scatter_db / 10), limit_mw=limit_mw, max_bits=15
    )


@pytest.mark.parametrize(
    "objective", [Objective(), Objective("proportional_fair"), Objective(no_line_loses=True)]
)
def test_a_start_from_a_sample_of_tones_loses_nothing(objective):
    problem = rough_cabinet()
    goal = objective.goal(problem)
    quick, full = (solve(problem, objective=objective, settings=each) for each in (None, EVERY_TONE))
    assert not quick.shortfall_bps.any()
    quick_bps, full_bps = (goal.utility(each.rate_bps, each.power_mw.sum(axis=0)) for each in (quick, full))
    assert quick_bps >= 0.9997 * full_bps


def test_the_sample_is_trusted_only_where_starts_gain_little():
    calm = cabinet(16, 1024)
    tied = modelled_binder([(0, 400), (0, 900)] * 8, "vdsl-up", CrosstalkModel(offset_db=12))
    assert coarse.coarse_start(Run(calm, Objective().goal(calm))) is not None
    assert coarse.coarse_start(Run(tied, Objective().goal(tied))) is None


def test_the_hessian_predicts_what_a_small_step_does_to_powers_and_rates():
    problem = cabinet(5, 100)
    space = Workspace(Run(problem, Objective().goal(problem)))
    price, weight = space.units.inward(space.rule.first_multipliers())
    space.many.polish(price, weight, 20)
    rows, step = space.many.pool.rows[:, 0], 1e-3 * np.r_[price, weight * np.linspace(-1, 1, 5)]
    moved = group(rows, POWER).copy()
    take_step(space.channel, rows, weight, step, moved)

    def totals(blocks):
        power = from_blocks(blocks, problem.tone_count)
        return np.r_[
            power.sum(axis=0), problem.rates_bps(power * space.units.power_mw) / space.units.rate_bps
        ]

    change = totals(moved) - totals(group(rows, POWER))
    assert change.any()
    np.testing.assert_allclose(dual_hessian(space.channel, rows, weight) @ step, change, rtol=0.03, atol=1e-4)
