"""What a plan is to achieve, and how two plans compare."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass, field, replace
from typing import Literal

import numpy as np

from dsm.errors import InputError
from dsm.solver.capped import Capped
from dsm.solver.problem import Problem
from dsm.solver.static import static_spectra
from dsm.solver.utility import MaxMin, MinPower, ProportionalFair, Utility, WeightedSum
from dsm.types import BoolArray, FloatArray

ObjectiveKind = Literal["weighted_sum", "max_min", "proportional_fair", "min_power"]
UTILITIES: dict[str, type[Utility]] = {
    "weighted_sum": WeightedSum,
    "max_min": MaxMin,
    "proportional_fair": ProportionalFair,
    "min_power": MinPower,
}
# A pair is dead if even with no crosstalk it loads fewer bits a symbol than this (64 kbit/s on VDSL2), and
# less than this share of what the best pair does.
_DEAD_BITS, _DEAD_SHARE = 16, 0.01


@dataclass(frozen=True)
class Objective:
    """The aim of a plan.

    Attributes:
        kind: `weighted_sum` of rates; `max_min`, the slowest line's rate and then the next one's;
            `proportional_fair`, the weighted sum of log-rates; or `min_power`, the least total power.
        min_rate_bps: the least rate of each named line.
        no_line_loses: hold every line at or above its static rate.
        max_rate_bps: for each named line, the rate above which more is worth nothing.
    """

    kind: ObjectiveKind = "weighted_sum"
    min_rate_bps: Mapping[str, float] = field(default_factory=dict)
    no_line_loses: bool = False
    max_rate_bps: Mapping[str, float] = field(default_factory=dict)

    def __post_init__(self) -> None:
        if self.kind not in UTILITIES:
            known = ", ".join(UTILITIES)
            raise InputError("objective.kind", f"unknown kind {self.kind!r}; choose from {known}")
        for line_id, rate_bps in self.min_rate_bps.items():
            if not 0 <= rate_bps <= 1e15:
                cause = f"line {line_id!r} needs a finite rate of 0 or more, not {rate_bps}"
                raise InputError("objective.min_rate_bps", cause)
        for line_id, rate_bps in self.max_rate_bps.items():
            if not 0 < rate_bps <= 1e15:
                cause = f"line {line_id!r} needs a finite rate above 0, not {rate_bps}"
                raise InputError("objective.max_rate_bps", cause)
            if rate_bps < (least_bps := self.min_rate_bps.get(line_id, 0.0)):
                cause = f"line {line_id!r} has {rate_bps:.0f} bit/s, under its minimum of {least_bps:.0f}"
                raise InputError("objective.max_rate_bps", cause)
        if UTILITIES[self.kind].charges_power and not self.has_targets:
            cause = "min_power needs a minimum rate or no_line_loses; with neither, silence is the best plan"
            raise InputError("objective.min_rate_bps", cause)

    @property
    def has_targets(self) -> bool:
        return self.no_line_loses or any(self.min_rate_bps.values())

    @property
    def is_weighted_sum(self) -> bool:
        return UTILITIES[self.kind] is WeightedSum

    @property
    def is_plain(self) -> bool:
        """Whether this is the paper's problem (4): a weighted sum with no rate targets or caps."""
        return self.is_weighted_sum and not (self.has_targets or self.max_rate_bps)

    def check(self, problem: Problem) -> None:
        problem.require_lines("objective.min_rate_bps", self.min_rate_bps)
        problem.require_lines("objective.max_rate_bps", self.max_rate_bps)

    def goal(self, problem: Problem) -> "Goal":
        self.check(problem)
        target_bps = np.array([self.min_rate_bps.get(line_id, 0.0) for line_id in problem.line_ids], float)
        cap_bps = np.array([self.max_rate_bps.get(line_id, np.inf) for line_id in problem.line_ids], float)
        if self.no_line_loses:
            target_bps = np.clip(problem.rates_bps(static_spectra(problem)), target_bps, cap_bps)
        dead = _dead_pairs(problem)
        counted = problem.managed & ~dead & (problem.weight > 0)
        utility = UTILITIES[self.kind] if counted.any() or UTILITIES[self.kind].is_linear else WeightedSum
        goal = Goal(self.kind, utility(problem.weight, counted), target_bps, cap_bps, dead)
        return replace(goal, utility=goal.capped(goal.utility))


def _dead_pairs(problem: Problem) -> BoolArray:
    snr = problem.direct_gain * problem.highest_mw / (problem.gap * problem.noise_mw)
    # A modem loads no tone with less than one bit.
    bits = np.log2(1 + snr, out=np.zeros_like(snr), where=snr >= 1).sum(axis=0)
    dead: BoolArray = ~snr.any(axis=0) | (bits < min(_DEAD_BITS, _DEAD_SHARE * bits.max()))
    return dead


@dataclass(frozen=True, eq=False)
class Goal:
    """An objective laid out over one problem's lines: maximise the utility with [N] rates ≥ `target_bps`.

    Attributes:
        cap_bps: [N] the rate above which more is worth nothing; infinite where there is none.
        dead: [N] the pairs that carry all but nothing, which the fair objectives leave out.
        like_mw, is_promising: see `dsm.solver.guidance`.
    """

    kind: ObjectiveKind
    utility: Utility
    target_bps: FloatArray
    cap_bps: FloatArray
    dead: BoolArray
    like_mw: FloatArray | None = None
    is_promising: Callable[[FloatArray, FloatArray], bool] | None = None

    @property
    def weight(self) -> FloatArray:
        return self.utility.weight

    @property
    def counted(self) -> BoolArray:
        return self.utility.counted

    @property
    def has_caps(self) -> bool:
        """Whether the utility has any. Rate is worth nothing to `min_power` in the first place."""
        return isinstance(self.utility, Capped)

    @property
    def at_cap(self) -> BoolArray:
        """[N] the lines whose minimum is their cap, so that all they can still gain is less power."""
        return self.target_bps >= self.cap_bps

    def capped(self, utility: Utility) -> Utility:
        if utility.charges_power or np.isinf(self.cap_bps).all():
            return utility
        return Capped(utility.weight, utility.counted, kind=type(utility), cap_bps=self.cap_bps)

    def is_sated(self, rate_bps: FloatArray) -> bool:
        """Whether every line that counts has reached a cap, so that only power is left to gain."""
        return self.has_caps and bool((rate_bps >= self.cap_bps)[self.counted].all())

    def kept_bps(self, rate_bps: FloatArray) -> FloatArray:
        """[N] what a small change to a plan with these rates must keep: minimums, and the caps it reaches."""
        return np.where(self.has_caps & (rate_bps >= self.cap_bps), self.cap_bps, self.target_bps)

    def shortfall_bps(self, rate_bps: FloatArray) -> FloatArray:
        return np.maximum(self.target_bps - rate_bps, 0.0)

    def merit(self, rate_bps: FloatArray, spent_mw: FloatArray) -> tuple[float, float]:
        """Orders plans: first by the least sum of squared relative shortfalls, then by utility."""
        missed = self.shortfall_bps(rate_bps) / np.maximum(self.target_bps, 1e-9)
        return -float(missed @ missed), self.utility.merit(rate_bps, spent_mw)
