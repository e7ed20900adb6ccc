"""The rule on a mask's span, as a window of levels for each line.

A line whose best spectrum s spans more than the rule allows gets the window [top − span, top] that maximises
the Lagrangian at clip(s, top − span, top), with the solver's price on its power.
"""

from collections.abc import Mapping
from dataclasses import replace

import numpy as np

from dsm.masks.fit.lagrangian import lagrangian_at
from dsm.masks.fit.line_path import MaskShape
from dsm.masks.fit.sampled_rates import SampledRates
from dsm.masks.fit.sampling import run_centres, run_starts, sample_binder
from dsm.masks.mask import to_dbm_hz, to_mw
from dsm.solver.objective import Goal
from dsm.solver.problem import Problem
from dsm.solver.solution import Solution
from dsm.types import FloatArray

_SAMPLES = 128


def within_span(
    problem: Problem, shapes: Mapping[int, MaskShape], goal: Goal, solution: Solution
) -> dict[int, MaskShape]:
    """The shapes with a lowest and highest level that keep the span, whatever the mask."""
    tops = {line: _tops(problem, shape, solution.power_mw[:, line]) for line, shape in shapes.items()}
    if undecided := [line for line, own in tops.items() if len(own) > 1]:
        starts = run_starts(problem, _SAMPLES)
        rates = SampledRates(sample_binder(problem, starts), solution.power_mw[run_centres(starts)])
        lagrangian, sample = lagrangian_at(problem, goal, solution), rates.sample
        for line in undecided:
            shape, top_mw = shapes[line], to_mw(tops[line], problem.tone_spacing_hz)[:, None]
            floor_mw = np.minimum(top_mw / 10 ** (_span_db(shape) / 10), sample.limit_mw[line])
            trial_mw = np.clip(rates.power_mw[line], floor_mw, top_mw)
            trial_mw = np.where(np.isin(sample.tones, shape.tones), trial_mw, rates.power_mw[line])
            price = max(lagrangian.start_price[line] - lagrangian.price_per_mw, 0)
            value = lagrangian.value(*rates.whole_trials(line, trial_mw)) - price * trial_mw @ sample.width
            is_affordable = floor_mw @ sample.width < problem.budget_mw[line] / 2
            best = int(np.where(is_affordable, value, -np.inf).argmax())
            tops[line] = tops[line][[best]]
            rates.set_power(line, trial_mw[best])
    return {line: _windowed(shape, float(tops[line][0])) for line, shape in shapes.items()}


def _span_db(shape: MaskShape) -> float:
    """In whole level steps."""
    rules = shape.rules
    steps = rules.highest_step - rules.lowest_step
    if rules.max_span_db is not None:
        steps = min(steps, int(rules.max_span_db / rules.level_step_db))
    return steps * rules.level_step_db


def _tops(problem: Problem, shape: MaskShape, power_mw: FloatArray) -> FloatArray:
    """The highest levels worth trying, from that of the lowest window up."""
    rules, span_db = shape.rules, _span_db(shape)
    wanted_dbm_hz = float(to_dbm_hz(power_mw[problem.tones >= shape.tones[0]].max(), problem.tone_spacing_hz))
    # A window's floor must stay under the limit mask.
    highest_floor = min((level for _, level in rules.limit_mask), default=np.inf)
    lowest = rules.floor_dbm_hz + span_db
    highest = min(wanted_dbm_hz + rules.level_step_db, rules.max_level_dbm_hz, highest_floor + span_db)
    return lowest + rules.level_step_db * np.arange(int(max(highest - lowest, 0) / rules.level_step_db) + 1)


def _windowed(shape: MaskShape, top_dbm_hz: float) -> MaskShape:
    rules = replace(
        shape.rules,
        min_level_dbm_hz=top_dbm_hz - _span_db(shape),
        max_level_dbm_hz=top_dbm_hz,
        # A caller's lists would not do as a key for what lines share.
        required_tones=tuple(shape.rules.required_tones),
        limit_mask=tuple((tone, level) for tone, level in shape.rules.limit_mask),
    )
    return shape._replace(rules=rules)
