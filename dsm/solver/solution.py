"""What a solver returns, and what it can start from."""

from dataclasses import dataclass
from typing import Literal

from dsm.types import FloatArray

StopReason = Literal["converged", "iteration_limit", "stalled", "time_limit", "cancelled"]


@dataclass(frozen=True, eq=False)
class Multipliers:
    """The Lagrangian is Σ weight·rate_bps − Σ price·(spent_mw − budget_mw), line by line.

    `weight` is the problem's own unless the objective has rate targets or is not a weighted sum.
    """

    price_bps_per_mw: FloatArray
    weight: FloatArray


@dataclass(frozen=True, eq=False)
class TracePoint:
    """One evaluation of the dual function.

    `spent_mw` is the raw dual solution's, before any scaling. `feasible_rate_bps` is the weighted rate of the
    best feasible spectra so far. `dual_value_bps` is no bound: see `upper_bound_bps`.
    """

    iteration: int
    dual_value_bps: float
    feasible_rate_bps: float
    price_bps_per_mw: FloatArray
    spent_mw: FloatArray


@dataclass(frozen=True, eq=False)
class Progress:
    """How far a solve has come. `fraction` runs from 0 to 1 and never falls."""

    fraction: float
    iteration: int
    weighted_rate_bps: float


@dataclass(frozen=True, eq=False)
class WarmStart:
    """[K, N] powers of an earlier plan for the same lines and tones, and its multipliers if known."""

    power_mw: FloatArray
    multipliers: Multipliers | None = None


@dataclass(frozen=True, kw_only=True, eq=False)
class Solution:
    """Feasible [K, N] powers, their [N] rates, and how they were reached.

    `shortfall_bps` is how far each line stays under its minimum rate: all 0 when the targets are met.
    """

    algorithm: str
    power_mw: FloatArray
    rate_bps: FloatArray
    weighted_rate_bps: float
    shortfall_bps: FloatArray
    stop_reason: StopReason
    iterations: int
    solve_seconds: float
    multipliers: Multipliers | None
    trace: tuple[TracePoint, ...]

    @property
    def converged(self) -> bool:
        return self.stop_reason == "converged"
