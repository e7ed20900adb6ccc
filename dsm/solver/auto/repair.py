"""Greedy feasibility repair of a plan that misses its rate targets by a little.

Each of K tones takes one of a few [N] power vectors, in mW. One tone at a time changes, to lower

    Σ_n max(spent[n] / budget[n] − 1, 0) + max(1 − rate[n] / target[n], 0)

the most. Where lines sit at both the bit cap and their limit, rates have corners that Newton steps cannot
follow. This uses no derivative: it compares true rates.
"""

import numpy as np

from dsm.solver.run import Run
from dsm.solver.static import static_spectra
from dsm.types import FloatArray

# Effort: raising either repairs more plans, and wastes more time on those that cannot be repaired.
_WORST_SHORTFALL, _SHORT_LINES_HELPED = 0.02, 4
# The share of their power that other lines keep on a tone they yield. Less repairs faster, and costs more.
_YIELDING = 0.8


def repair(run: Run, power_mw: FloatArray) -> bool:
    """Swap tones for flat ones, or for ones where others yield to a short line, and offer the outcome.

    Returns whether the plan now meets its targets.
    """
    problem, goal = run.problem, run.goal
    bits = problem.bits(power_mw)
    missed = goal.shortfall_bps(problem.symbol_rate_hz * bits.sum(axis=0)) / np.maximum(goal.target_bps, 1e-9)
    if not 0 < missed.max() < _WORST_SHORTFALL:
        return not missed.any()
    choices_mw = [power_mw, static_spectra(problem)]
    for line in np.argsort(-missed)[: min(np.count_nonzero(missed), _SHORT_LINES_HELPED)]:
        keeps = (np.arange(problem.line_count) == line) | (bits >= (problem.max_bits or np.inf))
        choices_mw.append(np.maximum(np.where(keeps, power_mw, _YIELDING * power_mw), problem.lowest_mw))
    # [choice, tone, constraint]: shares of each budget, and minus shares of each target.
    per_mw = problem.managed / np.maximum(problem.budget_mw, 1e-100)
    per_bit = np.where(goal.target_bps > 0, -problem.symbol_rate_hz / np.maximum(goal.target_bps, 1e-9), 0.0)
    load = np.array([np.hstack([mw * per_mw, problem.bits(mw) * per_bit]) for mw in choices_mw])
    allowed = np.concatenate([np.full(problem.line_count, 1 + 1e-12), np.where(per_bit < 0, -1.0, 0.0)])
    tones, chosen = np.arange(problem.tone_count), np.zeros(problem.tone_count, int)
    while True:
        run.checkpoint()
        current = load[chosen, tones]
        excess = current.sum(axis=0) - allowed
        broken = np.maximum(excess + (load - current), 0.0).sum(axis=2)
        choice, tone = np.unravel_index(broken.argmin(), broken.shape)
        if broken[choice, tone] >= np.maximum(excess, 0.0).sum() * (1 - 1e-9):
            break
        chosen[tone] = choice
    repaired_mw = problem.within_limits(np.array(choices_mw)[chosen, tones])
    rate_bps = problem.rates_bps(repaired_mw)
    run.offer(repaired_mw, rate_bps)
    return not goal.shortfall_bps(rate_bps).any()
