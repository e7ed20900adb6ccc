"""The objective's side of the dual: which rates it asks for at given weights.

Every objective is max U(R) with R held to what the tones deliver. The multipliers of that coupling are the
weights, so the tones always solve a weighted sum, and the objective adds max_R U(R) − weight·R to the dual.
"""

from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import replace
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


class Asked(NamedTuple):
    value: float  # the objective's term in the dual
    nats: FloatArray  # the rates that it asks for: minus that term's gradient
    curvature: FloatArray  # [N, N] that term's Hessian


class Demand:
    """`typical_nats` are rough rates of the lines, which only set the scale of the weights."""

    def __init__(self, goal: Goal, units: Units, typical_nats: FloatArray) -> None:
        own_weight = goal.utility.weight / units.weight
        self._utility = utility = replace(goal.utility, weight=own_weight, unit_bps=units.rate_bps)
        self.headroom = _FIRST_HEADROOM
        self._target = goal.target_bps * (1 + self.headroom) / units.rate_bps
        self._scale = max(float(own_weight @ typical_nats), 1e-12)
        self._softness = self._target**2 / (_TARGET_STIFFNESS * self._scale)
        self.varies = (self._target > 0) | utility.nonlinear
        self.least_weight = utility.linear_weight
        self.least_price = utility.charges_power * units.power_mw / units.power_mw.max()
        self.start_weight = np.where(self.varies, np.maximum(own_weight, 0.1), self.least_weight)

    def size(self, power: FloatArray, nats: FloatArray, weight: FloatArray) -> float:
        """How large the objective is at these totals; tolerances are shares of it."""
        own = self.least_weight @ nats + self.least_price @ power if self._utility.is_linear else self._scale
        # Targets that are hard to meet can outweigh the objective itself.
        of_targets = (0.01 if self._utility.charges_power else 0.1) * weight @ nats
        return float(max(own, of_targets, 1e-30))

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
        utility, wanted, curvature = self._utility.conjugate(extra, floor, self._scale)
        nats, softness = np.maximum(wanted, floor), self._softness * (floor >= wanted)
        value = -extra @ nats - 0.5 * softness @ extra**2 + utility
        return Asked(float(value), nats, curvature + np.diag(softness))
