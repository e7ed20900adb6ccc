from dataclasses import replace
from functools import partial
from itertools import product

import numpy as np
import pytest

import dsm
from benchmarks.binders import cabinet
from dsm.plant.scenarios import PAPER_SCENARIOS
from dsm.solver.bound.branch import Tone, tighten_tone
from dsm.solver.objective import Objective
from dsm.solver.solve import solve
from tests.solver.small_problems import awkward_problem, small_problem

pytestmark = pytest.mark.filterwarnings("error::RuntimeWarning")
# With a time limit, how tight a bound gets would depend on the machine.
upper_bound_bps = partial(dsm.upper_bound_bps, time_limit_s=np.inf)


def grid(lowest, highest, levels):
    """Every combination of powers, spaced in decibels."""
    shares = np.r_[0, np.geomspace(1e-6, 1, levels)]
    return lowest + np.array(list(product(shares, repeat=len(lowest)))) * (highest - lowest)


@pytest.mark.parametrize("seed", range(60))
def test_no_point_on_a_tone_beats_its_bound_however_early_the_search_stops(seed):
    random = np.random.default_rng(seed)
    lines = 1 + seed % 3
    highest = 10 ** random.uniform(-1, 1, lines)
    tone = Tone(
        coupling=10 ** random.uniform(-4, 0.5, (lines, lines)) * (1 - np.eye(lines)),
        noise=10 ** random.uniform(-5, -1, lines),
        lowest=highest * random.choice([0, 0, 1e-3, 1], lines),
        highest=highest,
        weight=random.uniform(0.1, 1, lines) * (random.random(lines) > 0.1),
        price=10 ** random.uniform(-2, 1, lines) * (random.random(lines) > 0.3),
        top_snr=float(random.choice([3, 63, 1e100])),
    )
    power = grid(tone.lowest, tone.highest, {1: 4000, 2: 300, 3: 45}[lines])
    snr = np.minimum(power / (power @ tone.coupling.T + tone.noise), tone.top_snr)
    brute_force = (np.log1p(snr) @ tone.weight - power @ tone.price).max()
    for boxes in 1, 10, 100, 1_000_000:
        bound, best = tighten_tone(tone, -np.inf, np.inf, 0.01, boxes)
        assert bound >= brute_force - 1e-9
    assert bound <= best + 0.01 + 1e-9


@pytest.mark.parametrize("seed", range(20))
def test_no_plan_on_a_grid_beats_the_bound(seed):
    problem = small_problem(seed, 2, 2, max_bits=int(seed % 3 * 4) or None, integer_bits=seed % 5 == 0)
    plans = grid(np.zeros(4), problem.highest_mw.ravel(), 16).reshape(-1, 2, 2)
    plans = plans[(plans.sum(axis=1) <= problem.budget_mw).all(axis=1)]
    crosstalk = np.einsum("krt,pkt->pkr", problem.gain * (1 - np.eye(2)), plans)
    bits = np.log2(1 + problem.direct_gain * plans / (problem.gap * (crosstalk + problem.noise_mw)))
    bits = np.minimum(np.floor(bits) if problem.integer_bits else bits, problem.max_bits or np.inf)
    brute_force_bps = 4000 * (bits.sum(axis=1) @ problem.weight).max()
    assert upper_bound_bps(problem, solve(problem, "static")) >= brute_force_bps


@pytest.mark.parametrize("seed", range(60))
def test_the_bound_holds_on_awkward_problems(seed):
    problem = awkward_problem(seed, most_lines=3, most_tones=12)
    solution = solve(problem)
    assert solution.weighted_rate_bps <= upper_bound_bps(problem, solution) < np.inf


@pytest.mark.parametrize("max_bits", [None, 15])
@pytest.mark.parametrize("name", ["adsl-near-far", "vdsl-4"])
def test_the_bound_is_within_one_percent_up_to_four_lines(name, max_bits):
    problem = replace(PAPER_SCENARIOS[name](), max_bits=max_bits)
    solution = solve(problem)
    assert 1 <= upper_bound_bps(problem, solution) / solution.weighted_rate_bps <= 1.01


def test_minimum_rates_lower_the_bound():
    problem, objective = PAPER_SCENARIOS["adsl-near-far"](), Objective(min_rate_bps={"0": 4e6})
    solution = solve(problem, objective=objective)
    bound_bps = upper_bound_bps(problem, solution, objective=objective)
    assert solution.weighted_rate_bps <= bound_bps <= 1.01 * solution.weighted_rate_bps
    assert bound_bps < solve(problem).weighted_rate_bps


def test_a_poor_solution_gets_the_same_bound():
    problem = PAPER_SCENARIOS["adsl-near-far"]()
    assert upper_bound_bps(problem, solve(problem, "iwf")) == upper_bound_bps(problem, solve(problem))


def test_with_no_time_a_large_binder_still_gets_a_bound():
    problem = cabinet(20)
    solution = solve(problem)
    assert solution.weighted_rate_bps < upper_bound_bps(problem, solution, time_limit_s=1e-9) < np.inf


@pytest.mark.parametrize("objective", [Objective("max_min"), Objective(min_rate_bps={"0": 1e9})])
def test_there_is_no_bound_for_other_objectives_or_missed_targets(objective):
    problem = small_problem(0, 2, 8)
    assert upper_bound_bps(problem, solve(problem, objective=objective), objective=objective) is None
