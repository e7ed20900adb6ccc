"""The objective's side of the dual: which rates it asks for at given weights.

Every objective is max U(R) with R held to what the tones deliver. The multipliers of that coupling are the
weights, so the tones always solve a weighted sum, and the objective adds max_R U(R) − weight·R to the dual.
"""

from collections.abc import Iterator
from contextlib import contextmanager
from typing import NamedTuple

import numpy as np

from dsm.solver.auto.units import Units
from dsm.solver.objective import Goal
from dsm.types import FloatArray

# Aim this much above a target, so that rounding and the last scaling of powers leave it met.
_FIRST_HEADROOM = 5e-5
_HEADROOM_GROWTH = 4
# A target gives way by its share of the objective over this. That bounds the weights when the targets cannot
# be met, and then leads to the least sum of squared relative shortfalls.
_TARGET_STIFFNESS = 4e6
_GIVING_WAY = 1e-3
_FASTEST_ESCALATION = 5.0
# Under `max_min`, lines that cost the slowest one nothing still take what they can get.
_TIE_BREAK_WEIGHT = 1e-6


class Asked(NamedTuple):
    value: float  # the objective's term in the dual
    nats: FloatArray  # the rates that it asks for: minus that term's gradient
    curvature: FloatArray  # [N, N] that term's Hessian


class Demand:
    """`typical_nats` are rough rates of the lines, which only set the scale of the weights."""

    def __init__(self, goal: Goal, units: Units, typical_nats: FloatArray) -> None:
        self.kind = goal.kind if goal.counted.any() or goal.kind == "min_power" else "weighted_sum"
        self._counted = goal.counted
        self.headroom = _FIRST_HEADROOM
        self._target = goal.target_bps * (1 + self.headroom) / units.rate_bps
        own_weight = goal.weight / units.weight
        self._scale = max(float(own_weight @ typical_nats), 1e-12)
        self._softness = self._target**2 / (_TARGET_STIFFNESS * self._scale)
        self._fair_share = (
            self._scale * own_weight * goal.counted / max(float(own_weight @ goal.counted), 1e-300)
        )
        nothing = np.zeros(len(own_weight))
        is_fair = self.kind in ("max_min", "proportional_fair")
        self.varies = (self._target > 0) | (goal.counted & is_fair)
        self.least_weight = {"weighted_sum": own_weight, "max_min": _TIE_BREAK_WEIGHT * goal.counted}.get(
            self.kind, nothing
        )
        self.least_price = units.power_mw / units.power_mw.max() if self.kind == "min_power" else nothing
        self.start_weight = np.where(self.varies, np.maximum(own_weight, 0.1), self.least_weight)

    def size(self, power: FloatArray, nats: FloatArray, weight: FloatArray) -> float:
        """How large the objective is at these totals; tolerances are shares of it."""
        own = {"weighted_sum": self.least_weight @ nats, "min_power": self.least_price @ power}
        # Targets that are hard to meet can outweigh the objective itself.
        of_targets = (0.01 if self.kind == "min_power" else 0.1) * weight @ nats
        return float(max(own.get(self.kind, self._scale), of_targets, 1e-30))

    def widen_headroom(self) -> None:
        self._target = self._target * (1 + (_HEADROOM_GROWTH - 1) * self.headroom)
        self.headroom *= _HEADROOM_GROWTH

    @contextmanager
    def aiming_higher(self, spare_nats: FloatArray) -> Iterator[None]:
        target = self._target
        self._target = target + spare_nats * (target > 0)
        try:
            yield
        finally:
            self._target = target

    def targets_hold(self, weight: FloatArray) -> bool:
        """Whether, at these weights, no target gives way noticeably."""
        return bool((self._softness * (weight - self.least_weight) <= _GIVING_WAY * self._target).all())

    def escalation(self, weight: FloatArray, supply: float) -> float:
        """The factor for all multipliers at once, given what the tones and budgets add to the dual.

        Targets worth more than that supply cannot be met, and their weights then have far to climb.
        """
        extra = np.maximum(weight - self.least_weight, 0.0)
        deficit = extra @ self._target - supply
        if deficit <= 0:
            return 1.0
        return float(np.clip(deficit / (self._softness @ extra**2), 1.0, _FASTEST_ESCALATION))

    def ask(self, weight: FloatArray) -> Asked:
        extra = np.maximum(weight - self.least_weight, 0.0)
        floor = self._target - self._softness * extra
        wanted: FloatArray = np.zeros(len(weight))
        curvature: FloatArray = np.zeros((len(weight), len(weight)))
        if self.kind == "proportional_fair":
            wanted = self._fair_share / np.maximum(extra, 1e-30)
            curvature = np.diag(np.where(wanted > floor, wanted / np.maximum(extra, 1e-30), 0.0))
        elif self.kind == "max_min":
            level = self._common_level(extra * self._counted, floor)
            wanted = np.where(self._counted, level, 0.0)
            is_level = wanted > floor
            curvature += np.outer(is_level, is_level) * level / max(float(extra @ is_level), 1e-30)
        nats = np.maximum(wanted, floor)
        at_floor = floor >= wanted
        value = -extra @ nats - 0.5 * (self._softness * at_floor) @ extra**2
        if self.kind == "proportional_fair":
            value += self._fair_share @ np.log(np.maximum(nats, 1e-30)) + self._scale
        elif self.kind == "max_min":
            value += self._scale * (1 + np.log(wanted.max()))
        return Asked(float(value), nats, curvature + np.diag(self._softness * at_floor))

    def _common_level(self, weight: FloatArray, floor: FloatArray) -> float:
        """The t that maximises scale·log t − Σ weight·max(t, floor)."""
        order = np.argsort(floor)
        levels = self._scale / np.maximum(np.cumsum(weight[order]), 1e-30)
        next_floor = np.append(floor[order][1:], np.inf)
        first = int(np.argmax(levels <= next_floor))
        return float(max(levels[first], floor[order][first]))
