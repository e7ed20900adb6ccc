"""The plan's goal as one smooth function for the mask search to maximise: an augmented Lagrangian.

With b the [N] bits a symbol, P the total power in mW, and floors b ≥ t (minimum rates, and the common rate of
a levelled utility):

    L(b, P) = f(b) − c·P − Σ (μ·t/ρ)·ψ(ρ·(1 − b/t)),   ψ(v) = e^v for v ≤ 0, and 1 + v + v²/2 above.

This is the exponential method of multipliers (Tseng and Bertsekas, 1993) with a quadratic tail. The
multipliers μ start from the solver's and change by factors, which suits weights orders of magnitude apart.
"""

import math
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Self

import numpy as np

from dsm.jit import kernel
from dsm.solver.objective import Goal
from dsm.solver.problem import Problem
from dsm.solver.solution import Solution
from dsm.solver.utility import FEW_BITS, IDLE_POWER_COST, Utility
from dsm.types import FloatArray

# The two rows of floors.
_MINIMUM, _COMMON = 0, 1

# The penalty parameter ρ. A low one lets lines trade rate; a high one keeps what a start has.
_FIRST_PENALTY, _HARD_PENALTY = 8.0, 50.0
# The search hovers around a minimum rate, so it aims above: by this much of 1/ρ, up to this share. More
# misses fewer minimums, and costs the other lines rate.
_HEADROOM, _MOST_HEADROOM = 0.3, 2e-4
# The most by which a floor is raised for a search that is to meet it in a sweep or two.
_MOST_ROOM = 3e-3
# A line within this share of its floor lets the ascent end. Less takes more sweeps.
_NEARLY_MET = 0.01

# The multipliers' range, in units of the largest weight at the start.
_LEAST_MULTIPLIER, _MOST_MULTIPLIER = 1e-5, 1e3
# An update's exponent and largest factor. Larger ones reach the optimum sooner, or swing around it.
_DAMPING, _MOST_CHANGE = 0.5, 4.0
# However slack a floor is, it keeps this share of an even multiplier, or the search would run through it.
_GUARD = 0.05
# Lines within this factor of the slowest share the common rate's multiplier.
SAME_LEVEL = 1.1


@dataclass(frozen=True, kw_only=True, eq=False)
class AugmentedLagrangian:
    """L at fixed multipliers.

    Attributes:
        utility: gives f, in bits a symbol.
        price_per_mw: c.
        floor_bits, multiplier: [2, N] t and μ, for the minimum rates and then the common rate. Where μ is 0
            there is no floor.
        penalty: ρ. A floor's slope grows e-fold for each 1/ρ of it that a line loses.
        start_weight, start_price: [N] the solver's multipliers, in these units.
        wanted_bits: [N] what a layout of blocks should leave each line.
    """

    utility: Utility
    price_per_mw: float
    floor_bits: FloatArray
    multiplier: FloatArray
    penalty: float
    start_weight: FloatArray
    start_price: FloatArray
    wanted_bits: FloatArray

    @cached_property
    def has_floors(self) -> bool:
        return bool(self.multiplier.any())

    @property
    def is_linear(self) -> bool:
        return self.utility.is_linear and not self.has_floors

    def value(self, bits: FloatArray, spent_mw: FloatArray | float) -> FloatArray:
        """For [..., N] bits and the [...] total power."""
        value: FloatArray = self.utility.value(bits) - self.price_per_mw * spent_mw
        if not self.has_floors:
            return value
        rows = np.ascontiguousarray(bits).reshape(-1, bits.shape[-1])
        cost = _floor_cost(rows, self.floor_bits, self.multiplier, float(self.penalty), self._headroom)
        return value - cost.reshape(bits.shape[:-1])

    def gradient(self, bits: FloatArray) -> FloatArray:
        """[N] ∂L/∂b: each line's weight in the weighted sum that touches L here."""
        gradient = self.utility.gradient(bits)
        return gradient + self._penalty_gradient(bits).sum(axis=0) if self.has_floors else gradient

    def size(self, bits: FloatArray) -> float:
        """What a change of the value is to be compared with."""
        return float(self.gradient(bits) @ bits) + FEW_BITS

    def is_met(self, bits: FloatArray) -> bool:
        """Whether no line is far below a floor."""
        return bool(((bits > self.floor_bits * (1 - _NEARLY_MET)) | (self.multiplier == 0)).all())

    def updated(self, bits: FloatArray, growth: float, most_penalty: float) -> Self:
        """One damped step of the method of multipliers, μ ← μ·ψ′, after the common rate has moved."""
        moved, shared = self, self.multiplier[_COMMON]
        if shared.any():
            slope = self._penalty_gradient(bits)[_COMMON] + _LEAST_MULTIPLIER * shared
            common_bits = np.full_like(bits, max(slope @ bits / slope.sum(), FEW_BITS))
            moved = replace(self, floor_bits=np.array([self.floor_bits[_MINIMUM], common_bits]))
        change = moved._penalty_gradient(bits) / np.where(self.multiplier > 0, self.multiplier, 1)
        multiplier = self.multiplier * np.clip(change**_DAMPING, 1 / _MOST_CHANGE, _MOST_CHANGE)
        if shared.any():
            multiplier[_COMMON] *= shared.sum() / multiplier[_COMMON].sum()
        penalty = min(self.penalty * growth, most_penalty)
        utility = self.utility.updated(bits, penalty)
        return replace(moved, utility=utility, multiplier=multiplier, penalty=penalty).safeguarded(bits)

    def restarted(self, bits: FloatArray) -> Self:
        """With a high penalty and even multipliers, so that a search keeps what its start has."""
        even = self.size(bits) / len(bits) / self.floor_bits * (self.multiplier > 0)
        return replace(self, multiplier=even, penalty=_HARD_PENALTY).safeguarded(bits)

    def stiffened(self, bits: FloatArray, cost: float) -> Self:
        """For a start near the optimum: floors raised by what costs this share, and held about as closely."""
        worth = float((self.multiplier * self.floor_bits).sum()) / self.size(bits)
        room = float(np.clip(cost / max(worth, cost), _MOST_HEADROOM, _MOST_ROOM))
        return replace(self, floor_bits=self.floor_bits * (1 + room), penalty=1 / room)

    def safeguarded(self, bits: FloatArray) -> Self:
        """With multipliers that neither forget a floor that is slack nor overflow at one out of reach."""
        least = _GUARD * self.size(bits) / len(bits) / self.floor_bits
        # At these caps the penalty is the sum of squared relative shortfalls, by which plans are ranked.
        most = _MOST_MULTIPLIER * self.floor_bits.max() / self.floor_bits
        return replace(self, multiplier=np.clip(self.multiplier, least, most) * (self.multiplier > 0))

    @property
    def _headroom(self) -> float:
        return min(_HEADROOM, _MOST_HEADROOM * self.penalty)

    def _penalty_gradient(self, bits: FloatArray) -> FloatArray:
        """[2, N] μ·ψ′."""
        violation = self.penalty * (1 - bits / self.floor_bits)
        violation[_MINIMUM] += self._headroom
        slope: FloatArray = np.exp(np.minimum(violation, 0)) + np.maximum(violation, 0)
        return self.multiplier * slope


@kernel
def _floor_cost(
    bits: FloatArray, floor_bits: FloatArray, multiplier: FloatArray, penalty: float, headroom: float
) -> FloatArray:
    """[T] Σ (μ·t/ρ)·ψ for [T, N] bits."""
    cost = np.zeros(len(bits))
    for kind in _MINIMUM, _COMMON:
        for line in range(bits.shape[1]):
            scale, slope = (
                multiplier[kind, line] * floor_bits[kind, line] / penalty,
                penalty / floor_bits[kind, line],
            )
            for row in range(len(bits) * (scale > 0)):
                violation = penalty + headroom * (kind == _MINIMUM) - slope * bits[row, line]
                cost[row] += scale * (
                    1 + violation * (1 + violation / 2) if violation > 0 else math.exp(violation)
                )
    return cost


def lagrangian_at(problem: Problem, goal: Goal, solution: Solution) -> AugmentedLagrangian:
    """The Lagrangian that slopes, at the solution's rates, as the solver's multipliers do."""
    exact_bits = solution.rate_bps / problem.symbol_rate_hz
    bits = exact_bits + FEW_BITS
    goal = _with_full_lines_held(goal, solution.rate_bps)
    target_bits, cap_bits = goal.target_bps / problem.symbol_rate_hz, goal.cap_bps / problem.symbol_rate_hz
    nothing = np.zeros(problem.line_count)
    weight, price = problem.weight, nothing
    if (found := solution.multipliers) is not None and found.weight.any():
        weight, price = found.weight, found.price_bps_per_mw / problem.symbol_rate_hz
    unit = weight.max()
    weight, price = weight / unit, price / unit

    utility = replace(goal.utility, unit_bps=problem.symbol_rate_hz).matched(weight, bits, unit)
    shared, common_bits = nothing, 1.0
    price_per_mw = IDLE_POWER_COST * float(weight @ bits / problem.budget_mw[problem.managed].sum())
    wanted_bits = np.minimum(target_bits, bits)
    if utility.charges_power or goal.is_sated(solution.rate_bps):
        # A line whose budget does not bind pays just what the objective charges.
        paid = price[problem.managed & (price > 0)]
        price_per_mw = float(paid.min()) if paid.size else price_per_mw
    if (levelled := utility.levelled).any():
        common_bits = bits[levelled].min()
        sets_level = (target_bits < common_bits) & (bits < SAME_LEVEL * common_bits)
        shared = np.maximum(np.where(sets_level, weight, 0), _LEAST_MULTIPLIER) * levelled
        wanted_bits = np.maximum(wanted_bits, common_bits * levelled)
        weight = np.maximum(weight, utility.gradient(exact_bits))
    elif not utility.uncapped.is_linear:
        wanted_bits = bits
    elif goal.has_caps:
        wanted_bits = np.where(bits >= cap_bits, cap_bits, wanted_bits)
    least = np.maximum(weight / _MOST_CHANGE**2, _LEAST_MULTIPLIER)
    held = np.maximum(weight - utility.gradient(exact_bits) - shared, least) * (target_bits > 0)
    minimum_bits = np.where(target_bits > 0, np.maximum(target_bits, FEW_BITS), 1.0)
    return AugmentedLagrangian(
        utility=utility,
        price_per_mw=price_per_mw,
        floor_bits=np.array([minimum_bits, np.full_like(bits, common_bits)]),
        multiplier=np.array([held, shared]),
        penalty=_FIRST_PENALTY,
        start_weight=weight,
        start_price=price,
        wanted_bits=wanted_bits,
    ).safeguarded(bits)


def _with_full_lines_held(goal: Goal, rate_bps: FloatArray) -> Goal:
    """A cap under the common rate is a minimum: its line is served first, and has no part in that rate."""
    levelled = goal.utility.levelled
    if not (goal.has_caps and levelled.any()):
        return goal
    is_full = levelled & (goal.cap_bps <= rate_bps[levelled & (rate_bps < goal.cap_bps)].min(initial=np.inf))
    utility = replace(goal.utility, counted=levelled & ~is_full)
    return replace(goal, utility=utility, target_bps=np.where(is_full, goal.cap_bps, goal.target_bps))
