"""Any utility with rate caps: U(min(R, c)) over N lines, where rate above the cap c is worth nothing.

A gradient search needs the corner at c rounded. With s the slope just under the cap, it is given

    f(min(R, c)) + Σ s·(softmin(R, c) − min(R, c)),   softmin = c − (c/ρ)·log(1 + θ·e^(ρ·(1 − R/c)))

whose slope at c is s·θ/(1 + θ). The odds θ are multipliers: they move until a line rests at its cap, or has
its full slope. `dsm.solver.stages` gives the solver its own form of the same corner.
"""

from dataclasses import dataclass, replace
from functools import cached_property
from typing import Self

import numpy as np

from dsm.solver.utility import Utility
from dsm.types import BoolArray, FloatArray

# Shares of the objective that decide between plans which deliver about the same: for all lines reaching their
# caps, and for e times less power.
_WORTH_OF_REACHING, _WORTH_OF_POWER = 3e-3, 1e-6
# The search hovers around the corner, so it lies this share above the cap. More costs the others rate.
_HEADROOM = 6e-4
# The range of log θ, and its largest step. A wider range ends nearer the cap, and is slower to turn round.
_LOG_ODDS_RANGE, _LONGEST_STEP = (-14.0, 5.0), 1.4
_DAMPING = 0.5
# Where every line has its cap, only power is at stake, and a missing bit costs this many times a spare one.
_SLOPE_OVER_PRICE = 1e3


@dataclass(frozen=True, eq=False, kw_only=True)
class Capped(Utility):
    """`kind` with the [N] `cap_bps`, which are infinite where there is none.

    Attributes:
        slope, log_odds, penalty: s, log θ and ρ. Until `matched` sets them, the corner is sharp.
    """

    kind: type[Utility]
    cap_bps: FloatArray
    slope: FloatArray | float = 0.0
    log_odds: FloatArray | float = 0.0
    penalty: float = 8.0

    @cached_property
    def uncapped(self) -> Utility:
        return self.kind(self.weight, self.counted, self.unit_bps)

    @property
    def levelled(self) -> BoolArray:
        return self.uncapped.levelled

    def __call__(self, rate_bps: FloatArray, spent_mw: FloatArray) -> float:
        return self.uncapped(np.minimum(rate_bps, self.cap_bps), spent_mw)

    def merit(self, rate_bps: FloatArray, spent_mw: FloatArray) -> float:
        has_cap, is_reached = np.isfinite(self.cap_bps), rate_bps >= self.cap_bps
        # A line that has all it can use is not the slowest, however low its cap.
        full_bps = self.cap_bps[has_cap].max() if self.levelled.any() else self.cap_bps
        merit = self.uncapped.merit(np.where(is_reached, full_bps, rate_bps), spent_mw)
        for_reaching = _WORTH_OF_REACHING * np.mean(is_reached & (self.weight > 0))
        return float(merit * (1 + for_reaching - _WORTH_OF_POWER * np.log(spent_mw.sum() + 1e-30)))

    def value(self, rate: FloatArray) -> FloatArray:
        capped = np.minimum(rate, self._corner)
        softmin = self._span * (1 - np.logaddexp(0, self._exponent(rate)) / self.penalty)
        value: FloatArray = self.uncapped.value(capped) + (self.slope * (softmin - capped)).sum(axis=-1)
        return value

    def gradient(self, rate: FloatArray) -> FloatArray:
        sharp = (self.uncapped.gradient(np.minimum(rate, self._corner)) - self.slope) * (rate < self._corner)
        share = np.exp(-np.logaddexp(0, -self._exponent(rate)))
        gradient: FloatArray = np.maximum(sharp + self.slope * share, 0.0)
        return gradient

    def matched(self, optimal_weight: FloatArray, rate: FloatArray, divisor: float) -> Self:
        is_under = self.counted & (rate * self.unit_bps < self.cap_bps)
        if is_under.any():
            weight = replace(self.uncapped, counted=is_under).matched(optimal_weight, rate, divisor).weight
        else:
            slope = self.uncapped.gradient(rate)
            ratio = (optimal_weight[slope > 0] / slope[slope > 0]).max(initial=1e-30)
            weight = self.weight * _SLOPE_OVER_PRICE * ratio
        scaled = replace(self, weight=weight)
        slope = scaled._slope_at_caps(rate)
        share = np.clip(optimal_weight / np.maximum(slope, 1e-300), 1e-12, 1 - 1e-12)
        log_odds = np.clip(np.where(is_under, np.inf, np.log(share / (1 - share))), *_LOG_ODDS_RANGE)
        return replace(scaled, slope=slope, log_odds=log_odds)

    def updated(self, rate: FloatArray, penalty: float) -> Self:
        step = np.clip(_DAMPING * (self._exponent(rate) - self.log_odds), -_LONGEST_STEP, _LONGEST_STEP)
        log_odds = np.clip(self.log_odds + step, *_LOG_ODDS_RANGE)
        return replace(self, slope=self._slope_at_caps(rate), log_odds=log_odds, penalty=penalty)

    @cached_property
    def _corner(self) -> FloatArray:
        return self.cap_bps * (1 + _HEADROOM) / self.unit_bps

    @cached_property
    def _span(self) -> FloatArray:
        """The corner, but finite: a line without a cap has no slope for it to scale."""
        return np.where(np.isfinite(self._corner), self._corner, 1.0)

    def _exponent(self, rate: FloatArray) -> FloatArray:
        return self.log_odds + self.penalty * (1 - rate / self._span)

    def _slope_at_caps(self, rate: FloatArray) -> FloatArray:
        has_cap = np.isfinite(self._corner)
        return self.uncapped.gradient(np.where(has_cap, self._corner, rate)) * has_cap
