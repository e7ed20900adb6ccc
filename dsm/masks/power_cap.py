"""The power cap, which is the one way to turn down VDSL2's band US0.

No mask shapes US0, and it has the highest PSD of all upstream tones. A port over its cap therefore lowers US0
first, and leaves the rest alone. A plan is made for ports whose US0 has the wanted level as its limit; each
cap is then what such a port sends in all.
"""

import math
from collections.abc import Callable
from dataclasses import replace

import numpy as np

from dsm.masks.port import Node, Plan
from dsm.solver.objective import Goal
from dsm.solver.problem import Problem
from dsm.solver.solution import Solution

# bbf-vdsl and RFC 5650 code a cap from 0 dBm up, in tenths of a decibel.
_LEAST_CAP_MW, _STEPS_A_DB = 1.0, 10
# Caps are considered where crosstalk takes this share of a line's bits in US0, and set if they cut this much.
_NOTABLE_LOSS, _NOTABLE_CUT = 0.01, 0.8


def with_quieter_us0(node: Node, problem: Problem, goal: Goal, solve: Callable[[Problem], Solution]) -> Node:
    """The node with each US0 as loud as the optimum wants it, if US0 were free. `problem` has US0 fixed."""
    if not node.is_us0.any() or not (goal.utility.charges_power or _us0_hears_crosstalk(node)):
        return node
    power_mw, ports = solve(replace(problem, floor_mw=None)).power_mw, list(node.ports)
    for line in np.flatnonzero(problem.managed):
        port, us0 = ports[line], slice(ports[line].us0_tone_count)
        if not (used := np.count_nonzero(port.limit_mw[us0])):
            continue
        level_mw = max(power_mw[us0, line].max(), _LEAST_CAP_MW / used)
        if level_mw < _NOTABLE_CUT * problem.limit_mw[us0, line].max():
            ports[line] = replace(port, limit_mw=np.minimum(port.limit_mw, level_mw))
    return node if tuple(ports) == node.ports else Node(node.problem, tuple(ports))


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


def _us0_hears_crosstalk(node: Node) -> bool:
    problem, us0 = node.problem, node.is_us0.any(axis=1)
    power_mw = node.baseline.power_mw
    alone = np.log2(1 + (problem.direct_gain * power_mw / problem.noise_mw)[us0] / problem.gap)
    alone_bits = np.minimum(alone, problem.max_bits or np.inf).sum(axis=0)
    heard_bits = replace(problem, integer_bits=False).bits(power_mw)[us0].sum(axis=0)
    return bool((heard_bits < (1 - _NOTABLE_LOSS) * alone_bits).any())
