"""Each per-tone solver against its definition."""

from itertools import product

import numpy as np
import pytest

from dsm.solver.paper.approximations import CaDsb, Scale
from dsm.solver.paper.asb import Asb
from dsm.solver.paper.dsb import Dsb
from dsm.solver.paper.grid import power_grid
from dsm.solver.paper.isb import Isb
from dsm.solver.paper.osb import Bound, GridSearch
from dsm.solver.solve import solve
from tests.paper.binders import begin, small_problem, tone_lagrangians_bps

CONSTRAINTS = [{}, {"max_bits": 4}, {"floor_mw": np.full((24, 3), 0.02)}]


def grid_levels_mw(model, step_db):
    """[J, K, N]"""
    ratio = power_grid(model, step_db).ratio.T[:, :, None]
    return np.clip(model.noise_mw * (ratio - 1), model.lowest_mw, model.highest_mw)


def kkt_residual(function, power_mw, problem, price):
    """The steepest feasible slope of a [K] function, as a share of the highest price."""
    worst = 0.0
    for line, step_mw in product(range(problem.line_count), (1e-7, -1e-7)):
        moved_mw = power_mw.copy()
        moved_mw[:, line] += step_mw
        moved_mw = np.clip(moved_mw, problem.lowest_mw, problem.highest_mw)
        worst = max(worst, np.max(function(moved_mw) - function(power_mw)) / abs(step_mw) / price.max())
    return worst


@pytest.mark.parametrize("changes", CONSTRAINTS)
@pytest.mark.parametrize("crosstalk_db", [-25, -8])
def test_branch_and_bound_equals_exhaustive_search(changes, crosstalk_db):
    problem = small_problem(1, crosstalk_db=crosstalk_db, **changes)
    run, settings, start = begin(problem, "i-osb", grid_step_db=2.5, accuracy=0.05)
    levels_mw = grid_levels_mw(start.model, 2.5)
    assert levels_mw[-1] == pytest.approx(problem.highest_mw)
    points_mw = [levels_mw[at, :, range(3)].T for at in product(range(len(levels_mw)), repeat=3)]
    searches = [GridSearch(run, settings, start, bound=bound) for bound in Bound]
    unpriced_bps = [
        tone_lagrangians_bps(problem, point, np.zeros(3))
        - start.model.prox / 2 * np.square(point).sum(axis=1)
        for point in points_mw
    ]
    for price in start.price, 0 * start.price, start.price * [5, 0.1, 1]:
        best_bps = (unpriced_bps - np.array(points_mw) @ price).max(axis=0)
        for search in searches:
            found = search(price)
            assert found.value_bps.max(axis=1) == pytest.approx(best_bps, rel=1e-9)
            assert start.model.tone_values_bps(found.best_mw(), price) == pytest.approx(best_bps, rel=1e-9)


@pytest.mark.parametrize("changes", CONSTRAINTS)
def test_no_single_line_can_improve_on_isb(changes):
    problem = small_problem(2, crosstalk_db=-12, **changes)
    run, settings, start = begin(problem, "isb")
    found = Isb(run, settings, start)(start.price)
    for level_mw, line in product(grid_levels_mw(start.model, 1.0), range(3)):
        moved_mw = np.where(np.arange(3) == line, level_mw, found.best_mw())
        assert (tone_lagrangians_bps(problem, moved_mw, start.price) <= found.value_bps[:, 0] + 1e-6).all()


@pytest.mark.parametrize("multi_start", [False, True])
@pytest.mark.parametrize("accuracy", [1e-9, 0.2])
def test_dsb_meets_the_kkt_conditions(multi_start, accuracy):
    problem = small_problem(3, crosstalk_db=-18)
    run, settings, start = begin(problem, "i-dsb", accuracy=accuracy)
    dsb = Dsb(run, settings, start, multi_start=multi_start)
    power_mw = [dsb(start.price) for _ in range(5)][-1].best_mw()

    def smoothed_bps(power_mw):
        prox_bps = start.model.prox / 2 * np.square(power_mw).sum(axis=1)
        return tone_lagrangians_bps(problem, power_mw, start.price) - prox_bps

    assert kkt_residual(smoothed_bps, start.power_mw, problem, start.price) > 0.5
    assert kkt_residual(smoothed_bps, power_mw, problem, start.price) < 5e-3


@pytest.mark.parametrize("algorithm", ["i-ms-dsb", "i-dsb", "i-ca-dsb", "i-scale"])
def test_whole_methods_end_at_a_kkt_point(algorithm):
    problem = small_problem(4)
    solution = solve(problem, algorithm)
    price = solution.multipliers.price_bps_per_mw
    assert solution.converged
    assert price @ (problem.budget_mw - solution.power_mw.sum(axis=0)) <= 5e-4 * solution.weighted_rate_bps
    residual = kkt_residual(
        lambda mw: tone_lagrangians_bps(problem, mw, price), solution.power_mw, problem, price
    )
    assert residual < 0.03


def test_multi_start_finds_the_global_optimum_of_each_tone():
    run, settings, start = begin(small_problem(5, crosstalk_db=-8), "osb", grid_step_db=0.25)
    on_grid_bps = GridSearch(run, settings, start, bound=Bound.CHORD)(start.price).value_bps.max(axis=1)
    solvers = Dsb(run, settings, start, multi_start=False), Dsb(run, settings, start, multi_start=True)
    for _ in range(2):
        single_bps, multi_bps = (solver(start.price).value_bps.max(axis=1) for solver in solvers)
    assert (multi_bps >= on_grid_bps * (1 - 1e-6)).all()
    assert (single_bps < 0.99 * on_grid_bps).any()


def test_dsb_stops_where_a_victim_is_at_both_its_cap_and_its_limit():
    gain, ones = np.array([[[1.0, 0.05], [1e-6, 1e-3]]]), np.ones(2)
    problem = small_problem(0, 2, 1, gain=gain, limit_mw=ones[None], budget_mw=ones, weight=ones, max_bits=8)
    assert solve(problem, "dsb").power_mw[0] == pytest.approx([1, (1 / 255 - 1e-4) / 0.05], rel=2e-3)


@pytest.mark.parametrize("kind", [CaDsb, Scale])
@pytest.mark.parametrize("changes", CONSTRAINTS[:2])
def test_an_approximation_touches_the_rate_from_below(kind, changes):
    problem = small_problem(6, crosstalk_db=-15, **changes)
    _, _, start = begin(problem, "ca-dsb")
    approximation = kind(start.model, start.power_mw)
    assert approximation.value_bps(start.power_mw) == pytest.approx(
        problem.weight @ problem.rates_bps(start.power_mw)
    )
    for factor in np.random.default_rng(0).lognormal(0, 0.3, (20, 24, 3)):
        power_mw = start.power_mw * factor
        assert approximation.value_bps(power_mw) < problem.weight @ problem.rates_bps(power_mw)


@pytest.mark.parametrize("kind", [CaDsb, Scale])
@pytest.mark.parametrize("crosstalk_db", [-25, -5])
def test_the_fixed_point_maximises_the_approximation(kind, crosstalk_db):
    problem = small_problem(7, crosstalk_db=crosstalk_db)
    run, _, start = begin(problem, "ca-dsb")
    approximation = kind(start.model, start.power_mw)
    best_mw = [approximation.maximise(run, start.price) for _ in range(3)][-1]
    best_bps = approximation.value_bps(best_mw) - best_mw.sum(axis=0) @ start.price
    for tone, line, factor in product(range(24), range(3), (0.98, 1.02)):
        moved_mw = best_mw.copy()
        moved_mw[tone, line] = min(factor * best_mw[tone, line], problem.highest_mw[tone, line])
        assert approximation.value_bps(moved_mw) - moved_mw.sum(axis=0) @ start.price <= best_bps + 1e-6


@pytest.mark.parametrize("changes", CONSTRAINTS[:2])
def test_asb_takes_the_best_power_against_the_reference_line(changes):
    problem = small_problem(8, lines=2, crosstalk_db=-6, **changes)
    run, settings, start = begin(problem, "asb", reference_line="0")
    power_mw = Asb(run, settings, start, exact=True)(start.price).best_mw()
    alone = small_problem(8, lines=2, gain=problem.gain * np.eye(2))
    reference_mw = solve(alone, "iwf").power_mw[:, 0]

    def objective_bps(own_mw):
        own_bits = problem.bits(np.c_[power_mw[:, 0], own_mw])[:, 1]
        reference_bits = problem.bits(np.c_[reference_mw, own_mw])[:, 0]
        return 4000 * np.c_[reference_bits, own_bits] @ problem.weight - start.price[1] * own_mw

    scanned_bps = [
        objective_bps(share * problem.highest_mw[:, 1]) for share in np.r_[0, np.logspace(-5, 0, 300)]
    ]
    assert (objective_bps(power_mw[:, 1]) >= np.max(scanned_bps, axis=0) * (1 - 1.1e-3)).all()
