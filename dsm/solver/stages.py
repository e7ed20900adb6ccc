"""Goals that take several solves, each of a plain utility with minimum rates.

Rate caps are an active-set method. A line that passes its cap is held there as by a minimum rate, and is let
go if that costs the others more than its rate is worth. `max_min` is progressive filling: the lines that set
the level are held at it, and the others rise to the next. Each stage's minimums are met by the one before.
"""

from collections.abc import Callable
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from dsm.solver.objective import Goal
from dsm.solver.problem import Problem
from dsm.solver.solution import Multipliers
from dsm.solver.utility import MinPower, ProportionalFair, Utility
from dsm.types import BoolArray, FloatArray

# Bounds on the time. Lines that are left after the last level share in proportional fairness.
_MOST_LEVELS, _MOST_CAP_STAGES = 6, 10
# The share of its level that a line gives up for faster ones: the slowest line, and a later one.
_FIRST_TOLERANCE, _LATER_TOLERANCE = 1e-3, 5e-3
# Two loadings of whole bits differ by up to this share, so no level can be held more closely.
_WHOLE_BIT_TOLERANCE = 1e-2
# A line sets the level unless its multiplier is under this share of the largest. Less saves stages.
_SETS_LEVEL = 0.02
# A held line is let go when its multiplier is this many times its slope. Nearer 1, lines go back and forth.
_TOO_COSTLY = 1.02
# A line is turned down if it is this many times its cap, in so many rounds of so many bisections.
_OVER_CAP, _TRIMMING_ROUNDS, _BISECTIONS = 1.001, 8, 24
_DEEPEST_TRIM_DB = 120.0


class Outcome(NamedTuple):
    """A stage's [K, N] powers and [N] rates."""

    power_mw: FloatArray
    rate_bps: FloatArray
    multipliers: Multipliers | None


# Solves one stage, to spectra that are no worse for it than those of the stage before.
Attempt = Callable[[Goal], Outcome]


def needs_stages(goal: Goal) -> bool:
    return goal.has_caps or bool(goal.utility.levelled.any())


def solve_in_stages(goal: Goal, attempt: Attempt, *, integer_bits: bool) -> Outcome:
    kind = type(goal.utility.uncapped)
    if goal.utility.levelled.any():
        return _fill_levels(goal, kind, attempt, _WHOLE_BIT_TOLERANCE * integer_bits)
    return _hold_at_caps(goal, kind, goal.weight > 0 if kind.is_linear else goal.counted, attempt)


def _fill_levels(goal: Goal, kind: type[Utility], attempt: Attempt, least_tolerance: float) -> Outcome:
    rising, tolerance = goal.counted, _FIRST_TOLERANCE
    for _ in range(_MOST_LEVELS):
        found = attempt(_stage(goal, kind, rising))
        level_bps = found.rate_bps[rising].min()
        if found.multipliers is None or goal.shortfall_bps(found.rate_bps).any():
            return found
        if (is_full := rising & (goal.cap_bps <= level_bps)).any():
            held_bps, rising = np.where(is_full, goal.cap_bps, 0.0), rising & ~is_full
        else:
            weight = found.multipliers.weight
            # A line above the level on a minimum of its own may have any multiplier.
            largest = weight[rising & (goal.target_bps <= level_bps)].max()
            held_bps = rising * level_bps * (1 - max(tolerance, least_tolerance))
            tolerance = _LATER_TOLERANCE
            rising = rising & (weight < _SETS_LEVEL * largest)
            if not rising.any():
                return found
        goal = replace(goal, target_bps=np.maximum(goal.target_bps, held_bps))
        if not rising.any():
            break
    return _hold_at_caps(goal, ProportionalFair, rising, attempt)


def _hold_at_caps(goal: Goal, kind: type[Utility], rewarded: BoolArray, attempt: Attempt) -> Outcome:
    is_held, seen = np.zeros_like(rewarded), set()
    outcomes: list[Outcome] = []
    while is_held.tobytes() not in seen and len(outcomes) < _MOST_CAP_STAGES:
        seen.add(is_held.tobytes())
        is_free, target_bps = rewarded & ~is_held, np.where(is_held, goal.cap_bps, goal.target_bps)
        outcomes.append(found := attempt(_stage(replace(goal, target_bps=target_bps), kind, is_free)))
        if found.multipliers is None or not rewarded.any() or goal.shortfall_bps(found.rate_bps).any():
            break
        if (is_over := is_free & (found.rate_bps >= goal.cap_bps)).any():
            is_held = is_held | is_over
        elif (is_free & goal.counted).any():
            weight = found.multipliers.weight
            matched = kind(goal.weight, goal.counted & is_free).matched(weight, found.rate_bps, 1.0)
            slope = replace(matched, counted=goal.counted).gradient(found.rate_bps)
            is_held = is_held & ((weight <= _TOO_COSTLY * slope) | (goal.target_bps >= goal.cap_bps))
    if len(outcomes) == 1:
        return outcomes[0]
    utility = goal.capped(kind(goal.weight * rewarded, goal.counted & rewarded))
    return best_of(replace(goal, utility=utility), outcomes)


def best_of(goal: Goal, outcomes: list[Outcome]) -> Outcome:
    """The latest of the best."""
    return max(reversed(outcomes), key=lambda each: goal.merit(each.rate_bps, each.power_mw.sum(axis=0)))


def _stage(goal: Goal, kind: type[Utility], is_free: BoolArray) -> Goal:
    """The goal that rewards only these lines. With none left to serve, it saves power."""
    if goal.target_bps.any() and not (is_free & ~goal.dead).any():
        return replace(goal, utility=MinPower(goal.weight, goal.counted))
    return replace(goal, utility=kind(goal.weight * is_free, goal.counted & is_free))


def with_room_for_rounding(stage: Goal, whole_bps: FloatArray, continuous_bps: FloatArray) -> Goal:
    """With minimums raised by what whole bits cost in an earlier stage, which had these [N] rates."""
    share = (1 + _WHOLE_BIT_TOLERANCE) * stage.target_bps / np.maximum(whole_bps, 1.0)
    raised_bps = continuous_bps * np.minimum(share, 1 - _FIRST_TOLERANCE / 2)
    return replace(stage, target_bps=np.maximum(stage.target_bps, raised_bps))


def trimmed(problem: Problem, cap_bps: FloatArray, power_mw: FloatArray) -> FloatArray:
    """[K, N] powers with each line that is over its cap turned down to it, which costs no other line rate.

    The stages leave such a line where they are cut short, or where minimum rates are out of reach.
    """
    for _ in range(_TRIMMING_ROUNDS):
        is_over = problem.managed & (problem.rates_bps(power_mw) > _OVER_CAP * cap_bps)
        if not is_over.any():
            break
        snr_per_mw = problem.direct_gain / (problem.gap * problem.interference_mw(power_mw))
        above_mw, cut_db = power_mw - problem.lowest_mw, np.zeros(problem.line_count)
        for step_db in _DEEPEST_TRIM_DB / 2 ** np.arange(1, _BISECTIONS + 1):
            trial_mw = problem.lowest_mw + above_mw / 10 ** ((cut_db + step_db) / 10)
            rate_bps = problem.symbol_rate_hz * problem.loaded_bits(snr_per_mw * trial_mw).sum(axis=0)
            cut_db += step_db * (is_over & (rate_bps >= cap_bps * (1 + 1e-9)))
        if not cut_db.any():
            break
        power_mw = np.where(cut_db > 0, problem.lowest_mw + above_mw / 10 ** (cut_db / 10), power_mw)
    return power_mw
