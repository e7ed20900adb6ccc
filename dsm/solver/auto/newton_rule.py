"""The multiplier rule of `auto`: minimise a model of the smoothed dual inside a trust region.

The model has two parts. Switching between candidates is exact, through the log-sum-exp. The way each
candidate bends as the multipliers move is a quadratic, from its lines' water-filling curvature.
"""

from dataclasses import dataclass

import numpy as np

from dsm.solver.auto import smoothed_dual
from dsm.solver.auto.bending import dual_hessian
from dsm.solver.auto.channel import Channel
from dsm.solver.auto.demand import Demand
from dsm.solver.auto.pool import Pool
from dsm.solver.auto.units import Units
from dsm.solver.dual_loop import BUDGET_TOLERANCE, COMPLEMENTARITY_TOLERANCE, Response
from dsm.solver.solution import Multipliers
from dsm.types import Float32Array, FloatArray

# A multiplier changes by at most e^reach in a step. Its reach halves when it turns round.
_LONGEST_REACH = 1.5
_SHORTEST_REACH = 1e-4
_NEGLIGIBLE = 1e-7
_CLEARLY = 0.05


@dataclass(frozen=True, eq=False)
class PoolResponse(Response):
    """The smoothed dual at the pool's multipliers, and where its model is least."""

    pool: Pool
    size: float  # of the objective
    smoothing_bps: float  # what the prox-term adds to the dual value
    slackness: float  # the error in complementarity, as a share of the objective
    overspend: float  # the largest share by which a line is over its budget
    rate_error: float  # the worst relative gap between a delivered and an asked rate
    rate_slackness: float  # those gaps times their multipliers, as a share of the objective
    is_held_back: bool  # whether the trust region stops a multiplier whose constraint is clearly broken
    step: FloatArray
    share: Float32Array  # softmax weights after the step
    stiffness: FloatArray  # the objective lost is about ½·stiffness·(error in a total)²
    unsettled: float  # how far the step lowers the model, as a share of the objective
    proposal: Multipliers

    @property
    def budget_error(self) -> float:
        """1 or less where the budgets count as met."""
        return max(self.slackness / COMPLEMENTARITY_TOLERANCE, self.overspend / BUDGET_TOLERANCE)

    @property
    def is_stationary(self) -> bool:
        return self.budget_error <= 1 and self.rate_slackness <= COMPLEMENTARITY_TOLERANCE

    @property
    def unsmoothed_bps(self) -> float:
        return self.dual_value_bps - self.smoothing_bps


class NewtonRule:
    def __init__(self, channel: Channel, units: Units, demand: Demand) -> None:
        self._channel, self._units, self._demand = channel, units, demand
        lines = len(units.budget)
        self._size = 2 * lines if demand.varies.any() else lines
        self._varies = np.concatenate([units.has_budget, demand.varies])[: self._size]
        self._least = np.concatenate([demand.least_price, demand.least_weight])[: self._size]
        self._sign = np.repeat([-1.0, 1.0], lines)[: self._size]
        self._quietest_level = 1.0 + channel.noise.min(axis=0).min(axis=1).astype(float)
        self._reach = np.full(self._size, _LONGEST_REACH)
        self._last_step = np.zeros(self._size)

    def limit_reach(self, reach: float) -> None:
        """For a fresh start near the optimum."""
        self._reach = np.clip(self._reach, reach / 8, reach)
        self._last_step = np.zeros(self._size)

    def reset_reach(self, reach: float) -> None:
        self._reach, self._last_step = np.full(self._size, reach), np.zeros(self._size)

    def first_multipliers(self) -> Multipliers:
        weight = self._demand.start_weight
        price = np.where(self._units.has_budget, 0.25 * weight / self._quietest_level, 0.0)
        return self._units.outward(np.maximum(price, self._demand.least_price), weight)

    def allowed(self, multipliers: Multipliers) -> Multipliers:
        """Multipliers of some other problem or objective, moved into the range that this one permits."""
        price, weight = self._units.inward(multipliers)
        weight = np.maximum(weight * self._demand.varies, self._demand.least_weight)
        return self._units.outward(
            np.maximum(price * self._units.has_budget, self._demand.least_price), weight
        )

    def respond(self, pool: Pool, share: Float32Array, multipliers: Multipliers, heat: float) -> PoolResponse:
        units, demand = self._units, self._demand
        price, weight = units.inward(multipliers)
        lines = len(price)
        may_escalate = pool.score.shape[1] > 1 and self._size > lines
        smoothing = smoothed_dual.share_tones(pool, np.zeros(0), heat, share)
        leading, shared, give = smoothed_dual.shared_totals(self._channel, pool, share, weight)
        power, nats = shared[:lines], shared[lines:]
        size = demand.size(power, nats, weight)
        value = smoothing + weight @ leading[lines:] - price @ leading[:lines]
        escalation = demand.escalation(weight, float(value + price @ units.budget)) if may_escalate else 1.0
        value += (price - demand.least_price) @ units.budget
        excess = (power - units.budget) * units.has_budget
        is_broken = excess > _CLEARLY * units.budget
        slope, curvature = leading[:lines] - units.budget, np.diag(give)
        rate_error = rate_slackness = 0.0
        if self._size > lines:
            asked = demand.ask(weight)
            value += asked.value
            slope = leading - np.concatenate([units.budget, asked.nats])
            curvature = dual_hessian(self._channel, pool.rows[:, 0], weight)
            curvature[lines:, lines:] += asked.curvature
            gap = (asked.nats - nats) / np.maximum(np.abs(asked.nats), 1e-30)
            is_broken = np.concatenate([is_broken, (gap > _CLEARLY) & demand.varies])
            surplus_worth = (weight - demand.least_weight) * np.abs(asked.nats) / size
            rate_slackness = float(surplus_worth @ np.abs(gap))
            rate_error = float(
                np.maximum(gap, -gap * np.minimum(100 * surplus_worth, 1))[demand.varies].max()
            )
        now = np.concatenate([price, weight])[: self._size]
        fall, rise = self._trust_region(now, size, shared)
        lowest, highest = -np.where(self._sign < 0, rise, fall), np.where(self._sign < 0, fall, rise)
        step, lowered = smoothed_dual.minimise(
            pool, heat, slope, curvature, lowest, highest, 1e-7 * size, share
        )
        self._adapt_reach(step)
        moved = np.maximum(now + self._sign * step, self._least) * np.where(self._varies, escalation, 1.0)
        return PoolResponse(
            dual_value_bps=float(value * units.value_bps),
            spent_mw=power * units.power_mw,
            pool=pool,
            size=size,
            smoothing_bps=smoothing * units.value_bps,
            # Under `min_power`, only the part of a price above the cost of power stands for the budget.
            slackness=float(np.abs((price - demand.least_price) * excess).sum() / size),
            overspend=float((excess / (units.budget + 1e-30)).max()),
            rate_error=rate_error,
            rate_slackness=rate_slackness,
            is_held_back=bool((is_broken & (self._sign * step > 0.99 * rise)).any()),
            step=step,
            share=share,
            stiffness=self._stiffness(np.diagonal(curvature), moved, np.abs(shared[: self._size])),
            unsettled=lowered / size,
            proposal=units.outward(moved[:lines], moved[lines:] if self._size > lines else weight),
        )

    def _trust_region(
        self, now: FloatArray, size: float, totals: FloatArray
    ) -> tuple[FloatArray, FloatArray]:
        # Steps are relative, since powers that only crosstalk holds down explode at a price of exactly 0.
        # Below `negligible`, a multiplier's whole term in the dual no longer counts.
        lines = len(self._units.budget)
        amounts = np.concatenate(
            [self._units.budget, np.maximum(totals[lines:], 1e-3 * totals[lines:].max())]
        )
        negligible = _NEGLIGIBLE * size / (lines * amounts[: self._size] + 1e-30)
        up = np.maximum(now, 30 * negligible) * np.expm1(self._reach) * self._varies
        down = (
            np.clip(now - np.maximum(self._least, negligible), 0.0, -now * np.expm1(-self._reach))
            * self._varies
        )
        return down, up

    def _adapt_reach(self, step: FloatArray) -> None:
        turned = step * self._last_step < 0
        self._reach = np.clip(np.where(turned, 0.5, 1.3) * self._reach, _SHORTEST_REACH, _LONGEST_REACH)
        self._last_step = step

    def _stiffness(self, give: FloatArray, multiplier: FloatArray, totals: FloatArray) -> FloatArray:
        # An error in a total that does not bend costs about its multiplier; in a slack one, nothing.
        binding = (multiplier - self._least) * self._varies
        stiffness: FloatArray = np.minimum(1 / (give + 1e-300), 100 * binding / (totals + 1e-30))
        return stiffness
