"""The utility's term of the dual: its concave conjugate, with minimum rates as quadratic penalties.

    h(w) = max_R U(R) − w·R − ½ Σ ρ·max(t − R, 0)²

R and the targets t are [N] nats a symbol, w the [N] weights, and ρ ∝ 1/t² the penalty parameters. The weights
are the multipliers that hold R to what the tones deliver, so the tones always solve a weighted sum.
"""

from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import replace

import numpy as np

from dsm.solver.auto.units import Units
from dsm.solver.objective import Goal
from dsm.solver.utility import IDLE_POWER_COST
from dsm.types import FloatArray

# Headroom: aim this share above a target, so that rounding and the last scaling of powers leave it met. It
# grows by this factor after a miss. More misses less often, and costs the other lines that much rate.
_FIRST_HEADROOM, _HEADROOM_GROWTH = 5e-5, 4
# Targets are quadratic penalties, with this parameter in units of the objective. A higher one meets them more
# exactly, but where they cannot be met the weights take longer to reach the least squared shortfalls.
_TARGET_PENALTY = 4e6
# A target counts as out of reach when its penalty lets it slip by this share.
_MOST_SLIP = 1e-3
# The most that all multipliers grow in one iteration towards such targets: speed against overshoot.
_FASTEST_ESCALATION = 5.0


class RateSubproblem:
    """`typical_nats` are rough rates of the lines, which only set the scale of the weights."""

    def __init__(self, goal: Goal, units: Units, typical_nats: FloatArray) -> None:
        own_weight = goal.utility.weight / units.weight
        self._utility = utility = replace(goal.utility, weight=own_weight, unit_bps=units.rate_bps)
        self.headroom = _FIRST_HEADROOM
        self._target = goal.target_bps * (1 + self.headroom) / units.rate_bps
        self._scale = max(float(own_weight @ typical_nats), 1e-12)
        self._inverse_penalty = self._target**2 / (_TARGET_PENALTY * self._scale)
        self.varies = (self._target > 0) | utility.nonlinear
        self.has_floors = bool(self._target.any() or utility.levelled.any())
        self.least_weight = utility.linear_weight
        self.least_price = utility.charges_power * units.power_mw / units.power_mw.max()
        self.start_weight = np.where(self.varies, np.maximum(own_weight, 0.1), self.least_weight)
        if goal.at_cap.any() and not utility.charges_power:
            all_budgets_mw = max(float(units.budget @ units.power_mw), 1e-300)
            self.least_price = IDLE_POWER_COST * self._scale * goal.at_cap * units.power_mw / all_budgets_mw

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
        """Whether, at these weights, no target slips noticeably."""
        return bool((self._inverse_penalty * (weight - self.least_weight) <= _MOST_SLIP * self._target).all())

    def escalation(self, weight: FloatArray, supply: float) -> float:
        """The factor for all multipliers at once, given what the tones and budgets add to the dual.

        Targets worth more than that supply cannot be met, and their weights then have far to climb.
        """
        extra = np.maximum(weight - self.least_weight, 0.0)
        deficit = extra @ self._target - supply
        if deficit <= 0:
            return 1.0
        return float(np.clip(deficit / (self._inverse_penalty @ extra**2), 1.0, _FASTEST_ESCALATION))

    def floor(self, weight: FloatArray) -> FloatArray:
        """[N] the targets, less what their penalties let slip at these weights."""
        return self._target - self._inverse_penalty * np.maximum(weight - self.least_weight, 0.0)

    def solve(self, weight: FloatArray) -> tuple[float, FloatArray, FloatArray]:
        """h(w), its [N] maximiser R = −∇h, and its [N, N] Hessian."""
        extra, floor = np.maximum(weight - self.least_weight, 0.0), self.floor(weight)
        utility, wanted, curvature = self._utility.conjugate(extra, floor, self._scale)
        nats, inverse_penalty = np.maximum(wanted, floor), self._inverse_penalty * (floor >= wanted)
        value = -extra @ nats - 0.5 * inverse_penalty @ extra**2 + utility
        return float(value), nats, curvature + np.diag(inverse_penalty)
