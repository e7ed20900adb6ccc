"""Simulated annealing that gives each of G groups of tones one of C modes. See `blocks` for the idea."""

import math
from typing import NamedTuple

import numpy as np

from dsm.jit import kernel
from dsm.types import FloatArray, IntArray

DRAWS_A_MOVE = 5
# The kinds of move, each by the end of its share of all moves. The rest give a whole block another mode.
_GROW, _CEDE_END, _INSERT, _TRADE, _SLIDE = 0.4, 0.55, 0.6, 0.75, 0.85
_MOST_MOVED = 0.4


class Choices(NamedTuple):
    """A layout is worth its modes' values, less its switches, less what it takes to set each line right."""

    value: FloatArray  # [G, C]
    usage: FloatArray  # [G, C, 3N] each line's share of its budget, then bits, then surplus at the limit
    switch_cost: FloatArray  # [G − 1, C, C]
    budget_value: FloatArray  # [N] the budget at the line's price
    excess_cost: FloatArray  # [N] for the squared logarithm of the share spent, above 1
    wanted_bits: FloatArray  # [N]
    shortfall_cost: FloatArray  # [N] for each squared bit under `wanted_bits`


@kernel
def _imbalance(choices: Choices, totals: FloatArray) -> float:
    lines, cost = len(choices.wanted_bits), 0.0
    for line in range(lines):
        spent = max(totals[line], 1e-9)
        scaling = math.log(spent)
        # Scaling the line onto its budget changes its bits by the logarithm, not in line with its price.
        cost += choices.budget_value[line] * (spent * scaling - spent + 1)
        excess, missing = max(scaling, 0.0), max(choices.wanted_bits[line] - totals[lines + line], 0.0)
        cost += (totals[2 * lines + line] + choices.excess_cost[line] * excess) * excess
        cost += choices.shortfall_cost[line] * missing * missing
    return cost


@kernel
def _move(present: IntArray, trial: IntArray, modes: int, draws: FloatArray) -> None:
    """Change `trial`, a copy of `present`, at one block: a run of groups in the same mode."""
    groups, kind, which = len(present), draws[0], draws[1]
    at = first = end = int(draws[2] * groups)
    while first > 0 and present[first - 1] == present[at]:
        first -= 1
    while end < groups and present[end] == present[at]:
        end += 1
    mode, length = int(which * modes), 1 + int(draws[3] * draws[3] * draws[3] * _MOST_MOVED * groups)
    if kind < _GROW:
        mode = present[at]
        first, end = (first - length, first) if which < 0.5 else (end, end + length)
    elif kind < _CEDE_END:
        first, end = (first, first + length) if kind < (_GROW + _CEDE_END) / 2 else (end - length, end)
    elif kind < _INSERT:
        first, end = at, at + length
    elif kind < _TRADE:
        other = int(which * groups)
        mode = present[other]
        while other > 0 and present[other - 1] == mode:
            other -= 1
        while other < groups and present[other] == mode:
            trial[other], other = present[at], other + 1
    elif kind < _SLIDE:
        shift = length if which < 0.5 else -length
        for group in range(first, end):
            trial[group] = present[max(first - 1, 0) if shift > 0 else min(end, groups - 1)]
        mode, first, end = present[at], first + shift, end + shift
    for group in range(max(first, 0), min(end, groups)):
        trial[group] = mode


@kernel
def anneal(choices: Choices, temperature: float, draws: FloatArray) -> IntArray:
    """[G] the best modes found from mode 0 everywhere. Each row of uniform `draws` makes one move."""
    groups, modes, columns = choices.usage.shape
    present, trial, best = np.zeros(groups, np.int64), np.zeros(groups, np.int64), np.zeros(groups, np.int64)
    totals, trial_totals = np.zeros(columns), np.zeros(columns)
    for group in range(groups):
        for column in range(columns):
            totals[column] += choices.usage[group, 0, column]
    score = best_score = -np.inf
    for move in range(len(draws)):
        if move:
            _move(present, trial, modes, draws[move])
        trial_score = 0.0
        for column in range(columns):
            trial_totals[column] = totals[column]
        for group in range(groups):
            trial_score += choices.value[group, trial[group]]
            trial_score -= choices.switch_cost[group - 1, trial[group - 1], trial[group]] if group else 0.0
            if trial[group] != present[group]:
                new, old = choices.usage[group, trial[group]], choices.usage[group, present[group]]
                for column in range(columns):
                    trial_totals[column] += new[column] - old[column]
        left = 1 - move / len(draws)
        needed = score + temperature * left * left * left * math.log(draws[move, -1] + 1e-300)
        if trial_score > needed:
            trial_score -= _imbalance(choices, trial_totals)
        if trial_score > needed:
            score, totals, trial_totals = trial_score, trial_totals, totals
        for group in range(groups):
            trial[group] = present[group] = trial[group] if trial_score > needed else present[group]
            best[group] = present[group] if score > best_score else best[group]
        best_score = max(score, best_score)
    return best
