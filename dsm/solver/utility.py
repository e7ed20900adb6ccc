"""The objectives, one class each. `auto`, whole bits and the mask fit know an objective only through these.

Over N lines with rates R and total powers P, each maximises a concave function of the form

    U(R, P) = f(R) + min over the `levelled` lines of R − (Σ P if it `charges_power`)

where f is smooth, and any of the three terms may be absent. A new objective subclasses `Utility`, and is
named in `dsm.solver.objective.UTILITIES`.
"""

from abc import ABC, abstractmethod
from dataclasses import dataclass, replace
from functools import cached_property
from typing import ClassVar, NamedTuple, Self

import numpy as np

from dsm.types import BoolArray, FloatArray

# Lines that U does not reward still take the rate that costs the others nothing. More would bias the plan.
_TIE_BREAK_WEIGHT = 1e-6
# What a share of its rate counts, against that share of the slowest line's: for the second slowest, this
# much less for each one after it, and on top for every line. More lets the slowest give up more for them.
_SECOND_WEIGHT, _WEIGHT_DECAY, _ANY_WEIGHT, _MOST_OF_ANY = 1e-2, 0.1, 1e-3, 2e-2
# Where power carries nothing, all budgets together still cost this share of the value.
IDLE_POWER_COST = 1e-4
# In bits a symbol. Keeps logarithms and relative shortfalls finite.
FEW_BITS = 1e-3


class Conjugate(NamedTuple):
    """The maximum of U(R) − w·R over R ≥ floor, which is reached at R* = max(rate, floor)."""

    utility: float  # U(R*), up to a constant
    rate: FloatArray  # [N]
    hessian: FloatArray  # [N, N] −∂R*/∂w, with 0 for lines at their floor


@dataclass(frozen=True, eq=False)
class Utility(ABC):
    """An objective on one problem's lines. The defaults are those of f = 0.

    Attributes:
        weight: [N] the lines' weights. A solver may scale them all by one factor.
        counted: [N] the lines that fairness looks at. An unmanaged line, a dead one and one of weight 0
            would hold all others down.
        unit_bps: the unit of the rates that `value`, `gradient` and `conjugate` take and give.
    """

    weight: FloatArray
    counted: BoolArray
    unit_bps: float = 1.0
    is_linear: ClassVar[bool] = False
    charges_power: ClassVar[bool] = False

    @abstractmethod
    def __call__(self, rate_bps: FloatArray, spent_mw: FloatArray) -> float:
        """The figure that the objective is known by, which rises with U: bit/s, or minus mW."""

    def merit(self, rate_bps: FloatArray, spent_mw: FloatArray) -> float:
        """What plans are ranked by: that figure, with whatever decides between plans that are close in it."""
        return self(rate_bps, spent_mw)

    @property
    def uncapped(self) -> "Utility":
        return self

    @property
    def linear_weight(self) -> FloatArray:
        """[N] the least slope of U. `conjugate` leaves this linear part out, of U and of w."""
        return np.zeros_like(self.weight)

    @property
    def nonlinear(self) -> BoolArray:
        """[N] the lines whose slope depends on the rates, so that a solver must find their weights."""
        return self.counted & (not self.is_linear)

    @property
    def levelled(self) -> BoolArray:
        """[N] the lines whose least rate U rewards. Primal solvers hold them above a common level."""
        return np.zeros_like(self.counted)

    def value(self, rate: FloatArray) -> FloatArray:
        """[...] f at [..., N] rates."""
        return np.zeros(rate.shape[:-1])

    def gradient(self, rate: FloatArray) -> FloatArray:
        """[N] of f."""
        return np.zeros_like(rate)

    def conjugate(self, weight: FloatArray, floor: FloatArray, scale: float) -> Conjugate:
        """For [N] w and floors. `scale` is a typical weighted rate, for a U that has no size of its own."""
        return Conjugate(0.0, np.zeros_like(weight), np.diag(np.zeros_like(weight)))

    def own_weight(self, optimal_weight: FloatArray) -> FloatArray:
        """[N] the part of an optimum's weights that is the slope of f. Rate constraints explain the rest."""
        return optimal_weight * (_TIE_BREAK_WEIGHT if self.charges_power or self.levelled.any() else 1)

    def matched(self, optimal_weight: FloatArray, rate: FloatArray, divisor: float) -> Self:
        """Scaled so that f slopes at an optimum's rates as its weights, already over `divisor`, do."""
        return replace(self, weight=self.weight / divisor)

    def updated(self, rate: FloatArray, penalty: float) -> Self:
        """After a step of the method of multipliers, for an f that has multipliers of its own."""
        return self


class WeightedSum(Utility):
    """U = Σ weight·R."""

    is_linear = True

    def __call__(self, rate_bps: FloatArray, spent_mw: FloatArray) -> float:
        return float(self.weight @ rate_bps)

    @property
    def linear_weight(self) -> FloatArray:
        return self.weight

    def value(self, rate: FloatArray) -> FloatArray:
        return rate @ self.weight

    def gradient(self, rate: FloatArray) -> FloatArray:
        return self.weight

    def own_weight(self, optimal_weight: FloatArray) -> FloatArray:
        return self.weight


class ProportionalFair(Utility):
    """U = Σ weight·log R over the counted lines (Kelly, 1997), reported as the geometric mean."""

    def __call__(self, rate_bps: FloatArray, spent_mw: FloatArray) -> float:
        log_rates = np.log(np.maximum(rate_bps[self.counted], 1e-9))
        return float(np.exp(np.average(log_rates, weights=self.weight[self.counted])))

    def value(self, rate: FloatArray) -> FloatArray:
        return np.log(np.maximum(rate, 0) + FEW_BITS) @ (self.weight * self.counted)

    def gradient(self, rate: FloatArray) -> FloatArray:
        return self.weight * self.counted / (np.maximum(rate, 0) + FEW_BITS)

    def conjugate(self, weight: FloatArray, floor: FloatArray, scale: float) -> Conjugate:
        share = scale * self.weight * self.counted / max(float(self.weight @ self.counted), 1e-300)
        rate = share / np.maximum(weight, 1e-30)
        utility = float(share @ np.log(np.maximum(np.maximum(rate, floor), 1e-30))) + scale
        return Conjugate(utility, rate, np.diag((rate > floor) * rate / np.maximum(weight, 1e-30)))

    def matched(self, optimal_weight: FloatArray, rate: FloatArray, divisor: float) -> Self:
        factors = (optimal_weight * rate)[self.counted] / self.weight[self.counted]
        return replace(self, weight=self.weight * factors.min())


class MaxMin(Utility):
    """U = min R over the counted lines. Its conjugate is that of scale·log U, which has the same optimum.

    The solver serves the faster lines in later stages. Where there is one search only, f stands for those:
    the logarithms of their rates, weighted by rank (an ordered weighted average; Yager, 1988).
    """

    def __call__(self, rate_bps: FloatArray, spent_mw: FloatArray) -> float:
        return float(rate_bps[self.counted].min())

    def merit(self, rate_bps: FloatArray, spent_mw: FloatArray) -> float:
        log_rates = np.log(np.sort(rate_bps[self.counted]) + 1.0)
        return float(np.exp(np.average(log_rates, weights=np.r_[1.0, self._rank_weight[1:]])))

    def value(self, rate: FloatArray) -> FloatArray:
        log_rates = np.log(np.maximum(np.sort(rate[..., self.counted]), 0) + FEW_BITS)
        value: FloatArray = self.weight.max() * log_rates @ self._rank_weight
        return value

    def gradient(self, rate: FloatArray) -> FloatArray:
        weight, lines = np.zeros_like(rate), np.flatnonzero(self.counted)
        weight[lines[rate[lines].argsort()]] = self.weight.max() * self._rank_weight
        return weight / (np.maximum(rate, 0) + FEW_BITS)

    def matched(self, optimal_weight: FloatArray, rate: FloatArray, divisor: float) -> Self:
        worth = float(optimal_weight @ self.counted * rate[self.counted].min(initial=rate.max()))
        return replace(self, weight=np.full_like(rate, worth))

    @cached_property
    def _rank_weight(self) -> FloatArray:
        """From the slowest line on. f gives that one what it gives the second, which keeps f concave."""
        count = int(self.counted.sum())
        decay: FloatArray = _WEIGHT_DECAY ** np.maximum(np.arange(count) - 1, 0)
        return _SECOND_WEIGHT * decay + min(_ANY_WEIGHT, _MOST_OF_ANY / max(count, 1))

    @property
    def linear_weight(self) -> FloatArray:
        return np.where(self.counted, _TIE_BREAK_WEIGHT, 0.0)

    @property
    def levelled(self) -> BoolArray:
        return self.counted

    def conjugate(self, weight: FloatArray, floor: FloatArray, scale: float) -> Conjugate:
        # The level t maximises scale·log t − Σ w·max(t, floor), which is smooth between the sorted floors.
        order = np.argsort(floor)
        levels = scale / np.maximum(np.cumsum((weight * self.counted)[order]), 1e-30)
        first = np.argmax(levels <= np.append(floor[order][1:], np.inf))
        level = max(levels[first], floor[order][first])
        is_level = level * self.counted > floor
        hessian = np.outer(is_level, is_level) * level / max(float(weight @ is_level), 1e-30)
        return Conjugate(scale * (1 + np.log(level)), level * self.counted, hessian)


class MinPower(Utility):
    """U = −Σ P. Only minimum rates keep the lines from falling silent."""

    is_linear = charges_power = True

    def __call__(self, rate_bps: FloatArray, spent_mw: FloatArray) -> float:
        return -float(spent_mw.sum())
