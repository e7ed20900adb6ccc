from dataclasses import replace

import numpy as np
import pytest

from benchmarks.binders import random_binder
from dsm.errors import InputError
from dsm.masks.design import design_masks, with_mask_floor
from dsm.masks.fit import (
    anneal_kernels,
    path_kernels,
    proposal_kernels,
    pruning_kernels,
    rate_kernels,
    sampling,
)
from dsm.masks.fit.line_path import MaskShape, PathSpace
from dsm.masks.fit.sampling import run_starts, sample_binder
from dsm.masks.mask import to_dbm_hz
from dsm.masks.rules import MaskRules, standard_rules
from dsm.solver.objective import Objective
from dsm.solver.solve import solve
from smc.planning.problems import prepare_problem
from tests.masks.plans import planned, upstream
from tests.shared import best_known_bps, reference_arrays, reference_module, reference_problem

UPSTREAM_RULES = standard_rules("upstream")


def fitted(problem, rules=UPSTREAM_RULES, objective=None, algorithm="auto", **options):
    solution = solve(problem, algorithm, objective=objective, threads=1)
    masks = design_masks(problem, solution, rules, objective=objective, threads=1, **options)
    assert_deployable(problem, masks, rules)
    return solution, masks


def assert_deployable(problem, plan, rules):
    for line, mask in enumerate(plan.masks):
        if mask is not None:
            assert rules.faults(mask) == []
            assert (np.diff(mask.tones) > 0).all()
            assert set(rules.fixed_tones(problem.tones)) <= set(mask.tones)
            assert set(mask.tones) <= {*problem.tones, *rules.fixed_tones(problem.tones)}
            np.testing.assert_array_equal(plan.power_mw[:, line], mask.power_mw(problem, line))
            assert plan.power_mw[:, line].sum() <= problem.budget_mw[line]
    np.testing.assert_allclose(plan.rate_bps, problem.rates_bps(plan.power_mw))


@pytest.mark.parametrize(
    "name",
    [
        "adsl-near-far",
        "multiuserdsm",
        "vdsl-4",
        "vdsl-6",
        "vdsl-6-symmetric",
        "vdsl-12",
        "vdsl-25",
        "cabinet-48",
    ],
)
def test_the_judge_finds_that_masks_keep_97_percent_of_the_best_known_rate(name):
    result = planned(prepare_problem(reference_problem(name))).model_dump()
    assert reference_module("judge").judge_masks(reference_arrays(name), result) >= 0.97 * best_known_bps(
        name
    )


@pytest.mark.parametrize("seed", range(6))
def test_masks_come_near_the_ceiling_of_their_floor(seed):
    problem = random_binder(seed, most_lines=8)
    rules = standard_rules(problem.direction)
    solution, masks = fitted(problem, rules)
    ceiling = solve(with_mask_floor(problem, rules, solution.power_mw), threads=1)
    assert problem.weight @ masks.rate_bps >= 0.97 * ceiling.weighted_rate_bps


def test_tied_lines_get_a_block_each():
    problem = upstream(1200, 1200, 300, 300)
    _, masks = fitted(problem)
    first, second = masks.power_mw[problem.tones > 1900, 2:].T
    assert np.count_nonzero(np.diff(first > second)) == 1
    assert min((first > 1000 * second).mean(), (second > 1000 * first).mean()) > 0.3


@pytest.mark.parametrize(
    "rules",
    [
        MaskRules(max_breakpoints=2),
        MaskRules(max_breakpoints=3, required_tones=(1500,)),
        MaskRules(max_breakpoints=128, max_slope_db_per_tone=140),
        MaskRules(max_breakpoints=8, level_step_db=3, max_slope_db_per_tone=0.05),
        MaskRules(max_breakpoints=16, min_level_dbm_hz=-70, max_level_dbm_hz=-70),
        MaskRules(max_breakpoints=16, min_level_dbm_hz=-140, required_tones=(0, 1000, 4096)),
    ],
)
@pytest.mark.parametrize("kind", ["weighted_sum", "proportional_fair"])
def test_any_rules_are_kept(rules, kind):
    _, masks = fitted(upstream(900, 300), rules, Objective(kind))
    assert all(masks.masks) and masks.rate_bps.min() > 0


def test_too_few_breakpoints_for_the_required_tones_are_refused():
    with pytest.raises(InputError, match=r"mask_rules.max_breakpoints: must be 3 or more"):
        fitted(upstream(900, 300), MaskRules(max_breakpoints=2, required_tones=(1000,)))


@pytest.mark.parametrize("kept", [slice(0, 1), slice(0, 2), slice(None, None, 200)])
def test_a_problem_of_few_tones_gets_masks(kept):
    wide = upstream(900, 300)
    arrays = {name: getattr(wide, name)[kept] for name in ("tones", "gain", "noise_mw", "limit_mw")}
    solution, masks = fitted(replace(wide, **arrays))
    assert masks.rate_bps.sum() >= 0.9 * solution.rate_bps.sum()


def test_lines_that_cannot_have_a_mask_keep_their_spectrum():
    problem = upstream(900, 600, 300, 300)
    limit_mw = problem.limit_mw * [1e-5, 1, 1, 0]
    budget_mw = problem.budget_mw * [1, 1e-6, 1, 1]
    solution, masks = fitted(
        replace(problem, limit_mw=limit_mw, budget_mw=budget_mw, unmanaged=np.arange(4) == 0)
    )
    assert [mask is not None for mask in masks.masks] == [False, False, True, True]
    np.testing.assert_array_equal(masks.power_mw[:, :2], solution.power_mw[:, :2])


@pytest.mark.parametrize("changes", [{}, {"integer_bits": True, "max_bits": 15}])
def test_minimum_rates_hold_under_the_masks(changes):
    problem = replace(upstream(1200, 800, 300, 300), **changes)
    solution, masks = fitted(problem, objective=Objective(min_rate_bps={"0": 6e6, "1": 14e6}))
    assert masks.rate_bps[0] >= 6e6 and masks.rate_bps[1] >= 14e6
    assert masks.rate_bps.sum() >= 0.88 * solution.rate_bps.sum()


def test_no_line_loses_under_the_masks():
    problem = upstream(1200, 900, 600, 300, 300, 300)
    _, masks = fitted(problem, objective=Objective(no_line_loses=True))
    static = solve(problem, "static")
    assert (masks.rate_bps >= static.rate_bps).all()
    assert masks.rate_bps.sum() > 1.2 * static.rate_bps.sum()


def test_max_min_masks_serve_the_slowest_line():
    solution, masks = fitted(upstream(1100, 900, 600, 300), objective=Objective("max_min"))
    assert masks.rate_bps.min() >= 0.95 * solution.rate_bps.min()


def test_min_power_masks_meet_their_targets_with_little_more_power():
    objective = Objective("min_power", {"0": 8e6, "1": 20e6})
    solution, masks = fitted(upstream(900, 600), objective=objective)
    assert (masks.rate_bps >= [8e6, 20e6]).all()
    assert masks.power_mw.sum() <= 1.1 * solution.power_mw.sum()


def test_a_baseline_is_followed_and_not_improved():
    problem = upstream(1200, 300)
    solution, masks = fitted(problem, algorithm="static")
    difference_db = to_dbm_hz(masks.power_mw, 1) - to_dbm_hz(solution.power_mw, 1)
    assert np.abs(difference_db).max() <= 0.5


@pytest.mark.parametrize("polls", [0, 2, 5, 30, 200])
def test_a_stopped_search_still_returns_masks(polls):
    answers = iter([False] * polls)
    objective = Objective("proportional_fair")
    _, masks = fitted(upstream(1200, 300, 300), objective=objective, should_stop=lambda: next(answers, True))
    assert all(masks.masks)


def test_the_same_input_gives_the_same_masks_and_progress_rises():
    problem, fractions = upstream(1200, 300, 300), []
    (_, first), (_, second) = fitted(problem, progress=fractions.append), fitted(problem)
    np.testing.assert_array_equal(first.power_mw, second.power_mw)
    assert fractions == sorted(fractions) and 0 < fractions[-1] <= 1


@pytest.mark.parametrize("changes", [{}, {"max_bits": 8}, {"integer_bits": True, "max_bits": 15}])
def test_the_kernels_count_bits_as_the_model_does(changes):
    problem = replace(upstream(1200, 600, 300), **changes)
    power_mw = 10 ** np.random.default_rng(0).uniform(-6, -1, problem.limit_mw.shape)
    sample = sample_binder(problem, np.arange(problem.tone_count + 1), exact_bits=True)
    sent_mw, noise = np.zeros(power_mw.T.shape), np.ones(power_mw.T.shape)
    for line in range(3):
        rate_kernels.set_power(sample, sent_mw, noise, line, power_mw[:, line].copy())
    power_mw[:, 1] *= 3
    trial_mw = np.ascontiguousarray(power_mw.T[1:2], np.float32)
    bits = rate_kernels.trial_bits(
        sample, sent_mw, noise, 1, trial_mw, np.array([0, 400, problem.tone_count])
    )
    expected = problem.bits(power_mw)
    np.testing.assert_allclose(bits[0], [expected[:400].sum(axis=0), expected[400:].sum(axis=0)], atol=0.01)


def test_a_table_without_numbers_still_gives_a_path_over_all_tones():
    problem = upstream(900)
    sample = sample_binder(problem, run_starts(problem, 100))
    grid = PathSpace(problem, MaskShape(UPSTREAM_RULES, problem.tones), sample, 0).grid
    table = np.full((len(grid.level_mw), len(sample.tones)), np.nan, np.float32)
    dense = np.column_stack([problem.tones, np.zeros_like(problem.tones)])
    tones = path_kernels.thin_path(grid, table, dense, 16)[:, 0]
    assert (tones[0], tones[-1]) == (problem.tones[0], problem.tones[-1]) and (np.diff(tones) > 0).all()


def test_no_kernel_is_compiled_for_a_second_set_of_types():
    fitted(replace(upstream(900, 300), integer_bits=True), objective=Objective("max_min"))
    fitted(upstream(900), replace(UPSTREAM_RULES, max_slope_db_per_tone=1, level_step_db=1), algorithm="iwf")
    for module in anneal_kernels, path_kernels, proposal_kernels, pruning_kernels, rate_kernels, sampling:
        for name, function in vars(module).items():
            assert len(getattr(function, "signatures", ())) <= 1, name
