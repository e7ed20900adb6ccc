"""The plan's goal as one smooth function of each line's bits a symbol, for the mask search to climb.

Minimum rates, and the common rate of `max_min`, are floors. They enter as exponential penalties whose
multipliers start from the solver's and are updated between sweeps. Multiplying suits weights that differ by
orders of magnitude.
"""

from dataclasses import dataclass, replace

import numpy as np

from dsm.solver.objective import Goal
from dsm.solver.problem import Problem
from dsm.solver.solution import Solution
from dsm.types import FloatArray

# The two rows of floors.
_MINIMUM, _COMMON = 0, 1
_FIRST_STIFFNESS, _CAUTIOUS_STIFFNESS = 8.0, 50.0
# The search hovers around a minimum rate, so it aims above: by this much of 1/stiffness, up to this share.
_AIM_ABOVE, _MOST_ABOVE = 0.3, 2e-4
# In units of the largest weight at the start.
_LEAST_MULTIPLIER, _MOST_MULTIPLIER = 1e-5, 1e3
_MOST_CHANGE = 4.0
# A full step of the multipliers makes them swing.
_STEP = 0.5
# However slack a floor is, it keeps this share of an even multiplier, or the search would run through it.
_GUARD = 0.05
# All budgets together cost this share of the value, which takes power away from where it carries nothing.
_IDLE_POWER_COST = 1e-4
_NEARLY_MET = 0.01
# Keeps logarithms and relative shortfalls finite.
_FEW_BITS = 1e-3


@dataclass(frozen=True, kw_only=True, eq=False)
class Aim:
    """Σ linear·bits + logarithmic·log(bits) − price·mW, less a penalty under each floor.

    Attributes:
        floor_bits, multiplier: [2, N] the minimum rates, then the common rate. No multiplier, no floor.
        stiffness: a floor's pull grows e-fold for each 1/stiffness of it that a line loses.
        start_weight, start_price: [N] the solver's multipliers, in these units.
        wanted_bits: [N] what a layout of blocks should leave each line.
    """

    linear: FloatArray
    logarithmic: FloatArray
    price_per_mw: float
    floor_bits: FloatArray
    multiplier: FloatArray
    stiffness: float
    start_weight: FloatArray
    start_price: FloatArray
    wanted_bits: FloatArray

    @property
    def is_linear(self) -> bool:
        return not (self.multiplier.any() or self.logarithmic.any())

    def value(self, bits: FloatArray, spent_mw: FloatArray | float) -> FloatArray:
        """For [..., N] bits and the [...] total power."""
        missed = self._missed(bits)
        penalty = np.exp(np.minimum(missed, 0)) + np.maximum(missed, 0) * (1 + missed / 2)
        scale = self.multiplier * self.floor_bits / self.stiffness
        gains = bits @ self.linear + np.log(np.maximum(bits, 0) + _FEW_BITS) @ self.logarithmic
        value: FloatArray = gains - (scale * penalty).sum(axis=(-2, -1)) - self.price_per_mw * spent_mw
        return value

    def weight(self, bits: FloatArray) -> FloatArray:
        """[N] the value's gradient."""
        pull: FloatArray = self._pull(bits).sum(axis=0)
        return self.linear + self.logarithmic / (np.maximum(bits, 0) + _FEW_BITS) + pull

    def size(self, bits: FloatArray) -> float:
        """What a change of the value is to be compared with."""
        return float(self.weight(bits) @ bits) + _FEW_BITS

    def is_met(self, bits: FloatArray) -> bool:
        """Whether no line is far below a floor."""
        return bool(((bits > self.floor_bits * (1 - _NEARLY_MET)) | (self.multiplier == 0)).all())

    def updated(self, bits: FloatArray, hardening: float, most_stiffness: float) -> "Aim":
        """One step of the method of multipliers."""
        aim, shared = self, self.multiplier[_COMMON]
        if shared.any():
            pull = self._pull(bits)[_COMMON] + _LEAST_MULTIPLIER * shared
            common_bits = np.full_like(bits, max(pull @ bits / pull.sum(), _FEW_BITS))
            aim = replace(self, floor_bits=np.array([self.floor_bits[_MINIMUM], common_bits]))
        change = np.divide(
            aim._pull(bits), self.multiplier, out=np.ones_like(self.multiplier), where=self.multiplier > 0
        )
        multiplier = self.multiplier * np.clip(change**_STEP, 1 / _MOST_CHANGE, _MOST_CHANGE)
        if shared.any():
            multiplier[_COMMON] *= shared.sum() / multiplier[_COMMON].sum()
        return replace(
            aim, multiplier=multiplier, stiffness=min(self.stiffness * hardening, most_stiffness)
        ).bounded(bits)

    def cautious(self, bits: FloatArray) -> "Aim":
        """With hard floors and even multipliers, so that a search keeps what its start has."""
        even = self.size(bits) / len(bits) / self.floor_bits * (self.multiplier > 0)
        return replace(self, multiplier=even, stiffness=_CAUTIOUS_STIFFNESS).bounded(bits)

    def bounded(self, bits: FloatArray) -> "Aim":
        """With multipliers that neither forget a floor that is slack nor overflow at one out of reach."""
        least = _GUARD * self.size(bits) / len(bits) / self.floor_bits
        # At these caps the penalty is the sum of squared relative shortfalls, by which plans are ranked.
        most = _MOST_MULTIPLIER * self.floor_bits.max() / self.floor_bits
        return replace(
            self, multiplier=np.minimum(np.maximum(self.multiplier, least), most) * (self.multiplier > 0)
        )

    def _missed(self, bits: FloatArray) -> FloatArray:
        missed: FloatArray = self.stiffness * (1 - bits[..., None, :] / self.floor_bits)
        missed[..., _MINIMUM, :] += min(_AIM_ABOVE, _MOST_ABOVE * self.stiffness)
        return missed

    def _pull(self, bits: FloatArray) -> FloatArray:
        missed = self._missed(bits)
        pull: FloatArray = self.multiplier * (np.exp(np.minimum(missed, 0)) + np.maximum(missed, 0))
        return pull


def aim_for(problem: Problem, goal: Goal, solution: Solution) -> Aim:
    """The aim that slopes, at the solution's rates, as the solver's multipliers do."""
    bits = solution.rate_bps / problem.symbol_rate_hz + _FEW_BITS
    target_bits = goal.target_bps / problem.symbol_rate_hz
    nothing = np.zeros(problem.line_count)
    weight, price = problem.weight, nothing
    if (found := solution.multipliers) is not None and found.weight.any():
        weight, price = found.weight, found.price_bps_per_mw / problem.symbol_rate_hz
    unit = weight.max()
    weight, price = weight / unit, price / unit

    linear, logarithmic, shared, common_bits = nothing, nothing, nothing, 1.0
    price_per_mw = _IDLE_POWER_COST * float(weight @ bits / problem.budget_mw[problem.managed].sum())
    wanted_bits = np.minimum(target_bits, bits)
    if goal.kind == "min_power":
        # A line whose budget does not bind pays just what the objective charges.
        paid = price[problem.managed & (price > 0)]
        price_per_mw = float(paid.min()) if paid.size else price_per_mw
    elif goal.kind == "weighted_sum" or not goal.counted.any():
        linear = goal.weight / unit
    elif goal.kind == "proportional_fair":
        scale = (weight * bits)[goal.counted] / goal.weight[goal.counted]
        logarithmic, wanted_bits = goal.weight * goal.counted * scale.min(), bits
    else:
        common_bits = bits[goal.counted].min()
        shared = np.maximum(np.where(target_bits < common_bits, weight, 0), _LEAST_MULTIPLIER) * goal.counted
        wanted_bits = np.maximum(wanted_bits, common_bits * goal.counted)
    unexplained = weight - linear - logarithmic / bits - shared
    held = np.maximum(unexplained, np.maximum(weight / _MOST_CHANGE**2, _LEAST_MULTIPLIER)) * (
        target_bits > 0
    )
    minimum_bits = np.where(target_bits > 0, np.maximum(target_bits, _FEW_BITS), 1.0)
    return Aim(
        linear=linear,
        logarithmic=logarithmic,
        price_per_mw=price_per_mw,
        floor_bits=np.array([minimum_bits, np.full_like(bits, common_bits)]),
        multiplier=np.array([held, shared]),
        stiffness=_FIRST_STIFFNESS,
        start_weight=weight,
        start_price=price,
        wanted_bits=wanted_bits,
    ).bounded(bits)
