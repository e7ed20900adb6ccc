"""Gives tied lines contiguous blocks of tones.

The best spectra let lines of like length take turns tone by tone, which no mask can follow. Here the band is
cut into groups of tones, and each group can be in one of a few modes: the local optimum that one of the
solver's own patterns converges to there, above the masks' floor. Over the modes m[g] of G groups, simulated
annealing then maximises, in weighted bits a symbol,

    Σ_g (w·b[g, m[g]] − λ·s[g, m[g]]) − Σ_g switch[g, m[g], m[g + 1]] − penalties on budgets and rates

where b and s are a mode's [N] bits and mW, and w and λ the solver's weights and prices.
"""

from collections.abc import Iterator

import numpy as np

from dsm.masks.fit.anneal_kernels import DRAWS_A_MOVE, Choices, anneal
from dsm.masks.fit.lagrangian import AugmentedLagrangian
from dsm.masks.fit.sampling import run_centres, run_starts, sample_binder
from dsm.masks.rules import MaskRules
from dsm.solver.problem import Problem
from dsm.types import FloatArray, IntArray

# Effort: more groups, modes, iterations or moves cost time, and find finer layouts.
_GROUPS = 64
_SPARE_PATTERNS, _MOST_PATTERNS = 6, 20
_FIXED_POINT_STEPS = 16
_MOVES = 15000
# The first temperature, as a share of the weighted bits. A higher one explores more and refines less.
_TEMPERATURE = 2e-2
# Layouts that place less than this share of the weighted bits differently count as one, which saves a trial.
_SAME_LAYOUT = 0.02

# Costs: higher ones give fewer switches, or closer budgets and rates, for less value.
# How much of what is at stake a switch really costs is known only once masks are fitted, so several
# guesses each get a layout.
_SWITCH_LOSSES = (0.12, 0.2, 0.06, 0.35)
# A jump this high takes two breakpoints; each is worth this share of the tones that one can serve.
_JUMP_DB, _BREAKPOINT_SHARE = 20, 0.2
_EXCESS_COST, _SHORTFALL_COST = 0.05, 15.0

_TINY = 1e-30


def block_layouts(
    problem: Problem, rules: MaskRules, power_mw: FloatArray, lagrangian: AugmentedLagrangian
) -> Iterator[FloatArray]:
    """Different [K, N] powers in blocks, the most promising first. `problem` has the masks' floor."""
    starts = run_starts(problem, _GROUPS)
    width, groups = np.diff(starts), np.arange(len(starts) - 1)
    power_mw = np.maximum(power_mw, problem.lowest_mw)
    patterns_mw = np.tile(_patterns(problem, power_mw), (len(groups), 1, 1))
    first_mw = np.concatenate([power_mw[run_centres(starts), None], patterns_mw], axis=1)
    mode_mw, bits, surplus = _fixed_point(problem, starts, first_mw, lagrangian)
    worth = bits * lagrangian.start_weight
    total_worth = float(width @ worth[:, 0].sum(axis=1))
    share_of_budget = mode_mw * problem.managed / np.maximum(problem.budget_mw, _TINY)
    is_wanted, squared_bits = lagrangian.wanted_bits > 0, np.maximum(lagrangian.wanted_bits, 1) ** 2
    choices = Choices(
        value=(worth.sum(axis=2) - mode_mw @ lagrangian.start_price) * width[:, None],
        usage=np.concatenate([share_of_budget, bits, surplus], axis=2) * width[:, None, None],
        switch_cost=_at_stake_in_switches(problem, rules, starts, mode_mw, worth),
        budget_value=lagrangian.start_price * problem.budget_mw * problem.managed,
        excess_cost=_EXCESS_COST * lagrangian.start_weight * (width @ (bits[:, 0] > 1)),
        wanted_bits=lagrangian.wanted_bits,
        shortfall_cost=_SHORTFALL_COST * is_wanted * total_worth / problem.line_count / squared_bits,
    )
    random = np.random.default_rng(0)
    seen: list[FloatArray] = []
    for loss in _SWITCH_LOSSES:
        guess = choices._replace(switch_cost=loss * choices.switch_cost)
        modes = anneal(guess, _TEMPERATURE * total_worth, random.random((_MOVES, DRAWS_A_MOVE)))
        carried = worth[groups, modes]
        if all(np.abs(carried - earlier).sum() > _SAME_LAYOUT * carried.sum() for earlier in seen):
            seen.append(carried)
            yield np.repeat(mode_mw[groups, modes], width, axis=0)


def _patterns(problem: Problem, power_mw: FloatArray) -> FloatArray:
    """[C, N] the powers on a typical tone, and on those that differ most from the ones chosen before."""
    levels = np.log(power_mw + _TINY) * problem.managed
    levels = np.where(problem.limit_mw > 0, levels - np.median(levels, axis=0), 0)
    chosen = [int(np.abs(levels).sum(axis=1).argmin())]
    distance = np.full(problem.tone_count, np.inf)
    while len(chosen) < min(problem.line_count + _SPARE_PATTERNS, _MOST_PATTERNS):
        distance = np.minimum(distance, np.square(levels - levels[chosen[-1]]).sum(axis=1))
        chosen.append(int(distance.argmax()))
    return power_mw[chosen]


def _fixed_point(
    problem: Problem, starts: IntArray, power_mw: FloatArray, lagrangian: AugmentedLagrangian
) -> tuple[FloatArray, FloatArray, FloatArray]:
    """[G, C, N] powers at each group's nearest KKT point for the solver's multipliers, and their bits.

    Last comes the surplus of a line at its limit: what it would lose, beyond its price, for each neper less.
    """
    sample, centres = sample_binder(problem, starts), run_centres(starts)
    coupling = np.ascontiguousarray(sample.coupling.transpose(2, 0, 1), float)
    snr_per_mw = sample.snr_per_mw.T[:, None].astype(float) + _TINY
    lowest_mw, highest_mw = problem.lowest_mw[centres, None], problem.highest_mw[centres, None]
    weight, price = lagrangian.start_weight, lagrangian.start_price * np.log(2) + _TINY
    most_snr = 2**sample.max_bits - 1
    power_mw, cost = np.clip(power_mw, lowest_mw, highest_mw), np.inf
    for _ in range(_FIXED_POINT_STEPS):
        noise = 1 + power_mw @ coupling
        unit_mw = noise / snr_per_mw
        gain = weight / (power_mw + unit_mw)
        # A line at the bit cap pays for more noise in power, not in bits.
        gain = np.where(power_mw > 0.9 * most_snr * unit_mw, np.minimum(gain, cost), gain)
        cost = price + (gain * power_mw / noise) @ coupling.transpose(0, 2, 1)
        wanted_mw = np.clip(np.minimum(weight / cost - unit_mw, most_snr * unit_mw), lowest_mw, highest_mw)
        # All lines move at once, so each goes only halfway.
        power_mw = np.sqrt(power_mw * wanted_mw)
    bits = np.log2(1 + np.minimum(snr_per_mw * power_mw / (1 + power_mw @ coupling), most_snr))
    surplus = np.maximum(gain - cost, 0) * power_mw * (wanted_mw >= highest_mw) / np.log(2)
    return power_mw, np.maximum(bits - 0.5, 0) if problem.integer_bits else bits, surplus


def _at_stake_in_switches(
    problem: Problem, rules: MaskRules, starts: IntArray, mode_mw: FloatArray, worth: FloatArray
) -> FloatArray:
    """[G − 1, C, C] weighted bits on the tones that ramps cover, and that spent breakpoints could serve."""
    level_db, worth32 = (10 * np.log10(mode_mw + _TINY)).astype(np.float32), worth.astype(np.float32)
    jump_db = np.abs(level_db[:-1, :, None] - level_db[1:, None])
    # The limit, not the mask, makes the edges of a notch.
    is_open = mode_mw.min(axis=1) > 0
    change = np.abs(worth32[:-1, :, None] - worth32[1:, None]) * (is_open[:-1] & is_open[1:])[:, None, None]
    gap_tones = (problem.tones[starts[1:-1]] - problem.tones[starts[1:-1] - 1]).astype(np.float32)
    tones = np.maximum(jump_db / rules.max_slope_db_per_tone - gap_tones[:, None, None, None], 0)
    tones += np.minimum(jump_db / _JUMP_DB, 1) * (
        _BREAKPOINT_SHARE * problem.tone_count / rules.max_breakpoints
    )
    at_stake: FloatArray = (change * tones).sum(axis=3, dtype=float)
    return at_stake
