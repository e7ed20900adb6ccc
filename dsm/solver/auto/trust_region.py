"""The master problem (21) of `auto`: a trust-region Newton step on the smoothed dual.

With y = (−λ, w), of 2N entries or of N where no weight varies, the step d minimises the model

    m(d) = `smoothed_dual` at y + d, with the candidates held still, + ½ d·H·d

while each multiplier changes by a factor of at most e^radius. Switching between candidates is thus exact, and
H, from `sensitivity` and `rate_subproblem`, is how the candidates and wanted rates themselves move. A radius
halves when its multiplier turns round, and grows otherwise, as in Rprop. This takes the place of the optimal
gradient scheme in the paper's Algorithm 3: with so few multipliers, a Hessian costs less than a sweep.
"""

from dataclasses import dataclass

import numpy as np

from dsm.solver.auto.channel import Channel
from dsm.solver.auto.pool import Pool
from dsm.solver.auto.rate_subproblem import RateSubproblem
from dsm.solver.auto.sensitivity import dual_hessian
from dsm.solver.auto.smoothed_dual import minimise, share_tones, shared_totals
from dsm.solver.auto.units import Units
from dsm.solver.dual_loop import BUDGET_TOLERANCE, COMPLEMENTARITY_TOLERANCE, Response
from dsm.solver.solution import Multipliers
from dsm.types import Float32Array, FloatArray

# A multiplier changes by at most e^radius in a step. A long radius is fast far from the optimum, and outruns
# the pool's candidates near it; the shortest keeps a multiplier that has oscillated from freezing.
_LONGEST_RADIUS, _SHORTEST_RADIUS = 1.5, 1e-4
# A multiplier falls no further once its term is this share of the objective. Less takes more steps both ways.
_NEGLIGIBLE = 1e-7
# No stage ends while the radius holds back a constraint that is broken by this share.
_CLEARLY = 0.05


@dataclass(frozen=True, eq=False)
class PoolResponse(Response):
    """The smoothed dual at the pool's multipliers, and where its model is least."""

    pool: Pool
    rate_bps: FloatArray  # that the search is heading for
    size: float  # of the objective
    smoothing_bps: float  # what the prox-term adds to the dual value
    slackness: float  # the error in complementarity, as a share of the objective
    overspend: float  # the largest share by which a line is over its budget
    rate_error: float  # the worst relative gap between a delivered and a wanted rate
    rate_slackness: float  # those gaps times their multipliers, as a share of the objective
    is_held_back: bool  # whether the trust region stops a multiplier whose constraint is clearly broken
    step: FloatArray
    share: Float32Array  # softmax weights after the step
    penalty: FloatArray  # the objective lost is about ½·penalty·(error in a total)²
    predicted_gain: float  # how far the step lowers the model, as a share of the objective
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


class TrustRegion:
    def __init__(self, channel: Channel, units: Units, rates: RateSubproblem) -> None:
        self._channel, self._units, self._rates = channel, units, rates
        lines = len(units.budget)
        self._size = 2 * lines if rates.varies.any() else lines
        self._varies = np.concatenate([units.has_budget, rates.varies])[: self._size]
        self._least = np.concatenate([rates.least_price, rates.least_weight])[: self._size]
        self._sign = np.repeat([-1.0, 1.0], lines)[: self._size]
        self._quietest_level = 1.0 + channel.noise.min(axis=0).min(axis=1).astype(float)
        self.reset_radius(_LONGEST_RADIUS)

    def limit_radius(self, radius: float) -> None:
        """For a fresh start near the optimum."""
        self.reset_radius(np.clip(self._trust_radius, radius / 8, radius))

    def reset_radius(self, radius: float | FloatArray) -> None:
        self._trust_radius, self._last_step = np.full(self._size, radius), np.zeros(self._size)

    def first_multipliers(self) -> Multipliers:
        weight = self._rates.start_weight
        price = np.where(self._units.has_budget, 0.25 * weight / self._quietest_level, 0.0)
        return self._units.outward(np.maximum(price, self._rates.least_price), weight)

    def allowed(self, multipliers: Multipliers) -> Multipliers:
        """Multipliers of some other problem or objective, moved into the range that this one permits."""
        price, weight = self._units.inward(multipliers)
        weight = np.maximum(weight * self._rates.varies, self._rates.least_weight)
        price = np.maximum(price * self._units.has_budget, self._rates.least_price)
        return self._units.outward(price, weight)

    def step(self, pool: Pool, share: Float32Array, start: Multipliers, temperature: float) -> PoolResponse:
        units, rates = self._units, self._rates
        price, weight = units.inward(start)
        lines = len(price)
        may_escalate = pool.score.shape[1] > 1 and self._size > lines
        smoothing = share_tones(pool, np.zeros(0), temperature, share)
        leading, shared, power_slope = shared_totals(self._channel, pool, share, weight)
        power, nats = shared[:lines], shared[lines:]
        size = rates.size(power, nats, weight)
        value = smoothing + weight @ leading[lines:] - price @ leading[:lines]
        escalation = rates.escalation(weight, float(value + price @ units.budget)) if may_escalate else 1.0
        value += (price - rates.least_price) @ units.budget
        excess = (power - units.budget) * units.has_budget
        is_broken = excess > _CLEARLY * units.budget
        slope, curvature = leading[:lines] - units.budget, np.diag(power_slope)
        rate_error = rate_slackness = 0.0
        if self._size > lines:
            conjugate, wanted, hessian = rates.solve(weight)
            value += conjugate
            slope = leading - np.concatenate([units.budget, wanted])
            curvature = dual_hessian(self._channel, pool.rows[:, 0], weight)
            curvature[lines:, lines:] += hessian
            gap = (wanted - nats) / np.maximum(np.abs(wanted), 1e-30)
            is_broken = np.concatenate([is_broken, (gap > _CLEARLY) & rates.varies])
            surplus_worth = (weight - rates.least_weight) * np.abs(wanted) / size
            rate_slackness = float(surplus_worth @ np.abs(gap))
            error = np.maximum(gap, -gap * np.minimum(100 * surplus_worth, 1))
            rate_error = float(error[rates.varies].max())
        now = np.concatenate([price, weight])[: self._size]
        fall, rise = self._step_bounds(now, size, shared)
        lowest, highest = -np.where(self._sign < 0, rise, fall), np.where(self._sign < 0, fall, rise)
        step, gain = minimise(pool, temperature, slope, curvature, lowest, highest, 1e-7 * size, share)
        self._adapt_radius(step)
        moved = np.maximum(now + self._sign * step, self._least) * np.where(self._varies, escalation, 1.0)
        return PoolResponse(
            dual_value_bps=float(value * units.value_bps),
            spent_mw=power * units.power_mw,
            pool=pool,
            rate_bps=np.maximum(nats, rates.floor(weight)) * units.rate_bps,
            size=size,
            smoothing_bps=smoothing * units.value_bps,
            # Under `min_power`, only the part of a price above the cost of power stands for the budget.
            slackness=float(np.abs((price - rates.least_price) * excess).sum() / size),
            overspend=float((excess / (units.budget + 1e-30)).max()),
            rate_error=rate_error,
            rate_slackness=rate_slackness,
            is_held_back=bool((is_broken & (self._sign * step > 0.99 * rise)).any()),
            step=step,
            share=share,
            penalty=self._penalty(np.diagonal(curvature), moved, np.abs(shared[: self._size])),
            predicted_gain=gain / size,
            proposal=units.outward(moved[:lines], moved[lines:] if self._size > lines else weight),
        )

    def _step_bounds(self, now: FloatArray, size: float, totals: FloatArray) -> tuple[FloatArray, FloatArray]:
        # Steps are relative, since powers that only crosstalk holds down explode at a price of exactly 0.
        # Below `negligible`, a multiplier's whole term in the dual no longer counts.
        lines, nats = len(self._units.budget), totals[len(self._units.budget) :]
        amounts = np.concatenate([self._units.budget, np.maximum(nats, 1e-3 * nats.max())])
        negligible = _NEGLIGIBLE * size / (lines * amounts[: self._size] + 1e-30)
        up = np.maximum(now, 30 * negligible) * np.expm1(self._trust_radius)
        down = np.clip(now - np.maximum(self._least, negligible), 0.0, -now * np.expm1(-self._trust_radius))
        return down * self._varies, up * self._varies

    def _adapt_radius(self, step: FloatArray) -> None:
        turned = step * self._last_step < 0
        self._trust_radius = np.clip(
            np.where(turned, 0.5, 1.3) * self._trust_radius, _SHORTEST_RADIUS, _LONGEST_RADIUS
        )
        self._last_step = step

    def _penalty(self, hessian: FloatArray, multiplier: FloatArray, totals: FloatArray) -> FloatArray:
        # An error in a total that cannot move costs about its multiplier; in a slack one, nothing.
        binding = (multiplier - self._least) * self._varies
        penalty: FloatArray = np.minimum(1 / (hessian + 1e-300), 100 * binding / (totals + 1e-30))
        return penalty
