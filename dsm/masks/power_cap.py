"""The power cap, which is the one way to turn down VDSL2's band US0.

No mask shapes US0, and it has the highest PSD of all upstream tones. A port over its cap therefore lowers US0
first, and leaves the rest alone. A plan is made for ports whose US0 has the wanted level as its limit; each
cap is then what such a port sends in all.
"""

import math
from dataclasses import replace

import numpy as np

from dsm.masks.fit.lagrangian import lagrangian_at
from dsm.masks.fit.sampled_rates import SampledRates
from dsm.masks.fit.sampling import sample_binder
from dsm.masks.port import Node, Plan
from dsm.solver.objective import Goal
from dsm.solver.solution import Solution

# bbf-vdsl and RFC 5650 code a cap from 0 dBm up, in tenths of a decibel.
_LEAST_CAP_MW, _STEPS_A_DB = 1.0, 10
# The levels tried for US0, in dB under the baseline's, and how often each line chooses.
_CUTS_DB, _SWEEPS = np.arange(0.0, 21.0), 2
# What a cap must earn, as a share of a line's rate.
_LEAST_EARNING = 1e-3


def with_quieter_us0(node: Node, goal: Goal, solution: Solution) -> Node:
    """The node with the flat level on each US0 that maximises the Lagrangian, the other tones held.

    `solution` has US0 as in the baseline. A line that lives on US0 never goes under its minimum rate.
    """
    problem, us0 = node.problem, node.is_us0.any(axis=1)
    if not us0.any():
        return node
    lagrangian, ports = lagrangian_at(problem, goal, solution), list(node.ports)
    sample = sample_binder(problem, np.arange(us0.sum() + 1), exact_bits=True)
    rates, bits = SampledRates(sample, solution.power_mw[us0]), solution.rate_bps / problem.symbol_rate_hz
    other_bits, target_bits = bits - rates.bits(), goal.kept_bps(solution.rate_bps) / problem.symbol_rate_hz
    least_bits = np.minimum(target_bits, bits * (1 - 1e-5)) * (other_bits < bits / 2)
    least_gain = _LEAST_EARNING * lagrangian.size(bits) / problem.line_count
    for line in np.tile(np.flatnonzero(problem.managed & node.is_us0[0]), _SWEEPS):
        port, loud_mw = node.ports[line], solution.power_mw[us0, line]
        least_mw = min(_LEAST_CAP_MW / max(int(np.count_nonzero(loud_mw)), 1), loud_mw.max())
        level_mw = np.maximum(loud_mw.max() / 10 ** (_CUTS_DB / 10), least_mw)
        trial_mw = np.minimum(loud_mw, level_mw[:, None])
        trial_bits, spent_mw = rates.whole_trials(line, trial_mw)
        value = lagrangian.value(other_bits + trial_bits, spent_mw) - least_gain * (_CUTS_DB > 0)
        best = int(np.where((other_bits + trial_bits >= least_bits).all(axis=1), value, -np.inf).argmax())
        rates.set_power(line, trial_mw[best])
        ports[line] = replace(port, limit_mw=np.minimum(port.limit_mw, level_mw[best])) if best else port
    return node if tuple(ports) == node.ports else replace(node, ports=tuple(ports))


def with_caps(node: Node, quieter: Node, plan: Plan, goal: Goal) -> Plan:
    """A plan for the `quieter` ports, as the real ones run it."""
    if quieter is node:
        return plan
    settings, steps = list(plan.settings), {}
    for line, (port, quiet) in enumerate(zip(node.ports, quieter.ports, strict=True)):
        if port is not quiet:
            spent_mw = max(plan.power_mw[:, line].sum(), _LEAST_CAP_MW)
            steps[line] = math.ceil(10 * math.log10(spent_mw) * _STEPS_A_DB - 1e-6)
            settings[line] = replace(settings[line], power_cap_dbm=steps[line] / _STEPS_A_DB)
    best = node.run(settings)
    # Rounding up makes a line a little louder than planned, which can cost another its minimum.
    for line, step in steps.items():
        if best.merit(goal)[0] < 0 and step > 0:
            settings = list(best.settings)
            settings[line] = replace(settings[line], power_cap_dbm=(step - 1) / _STEPS_A_DB)
            best = max(best, node.run(settings), key=lambda each: each.merit(goal))
    return best
