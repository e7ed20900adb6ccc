"""The one model of a port: settings in, transmit power out.

A port sends the least of its limit, its mask and its back-off, on the tones that its carrier mask allows.
Over its budget, it lowers one flat ceiling until it fits.
"""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from dsm.masks.mask import to_mw
from dsm.masks.settings import NO_BACKOFF, UNTOUCHED, Backoff, PortSettings, ToneRange
from dsm.solver.objective import Goal
from dsm.solver.problem import Problem
from dsm.types import BoolArray, FloatArray, IntArray

# Far above any limit, and far from overflow.
_NO_CAP_DBM_HZ = 200.0
# bbf-vdsl holds 16 allowed bands, and so 15 silent runs, for both directions together.
MOST_SILENT_RUNS = 7


@dataclass(frozen=True, kw_only=True, eq=False)
class Port:
    """One line's transmitter in one direction, on K tones.

    Attributes:
        own_tones: those of its own band plan, where the lines of a binder differ in theirs.
        limit_mw: [K] the limit mask less the headroom; 0 in a notch, and on a tone too weak or not its own.
        budget_mw: most total power.
        us0_tone_count: how many of the K tones reach the end of VDSL2's US0, which a mask does not shape.
        upstream_backoff: what the operator has configured.
        downstream_backoff_mw: [K] the cap of the operator's downstream back-off, if the port has one.
        backoff_is_mandatory: whether no plan may go above that back-off, as a regulator may rule.
        backoff_bands: the bands in which upstream back-off can be set.
        electrical_length_db: kl0 as the port measures it.
        most_silent_runs: how many runs of tones a carrier mask can take out of this direction.
    """

    tones: IntArray
    own_tones: IntArray
    tone_spacing_hz: float
    limit_mw: FloatArray
    budget_mw: float
    us0_tone_count: int = 0
    upstream_backoff: Backoff = NO_BACKOFF
    downstream_backoff_mw: FloatArray | None = None
    backoff_is_mandatory: bool = False
    backoff_bands: tuple[ToneRange, ...] = ()
    electrical_length_db: float = 0.0
    most_silent_runs: int = MOST_SILENT_RUNS

    @property
    def has_backoff(self) -> bool:
        return bool(self.upstream_backoff.bands) or self.downstream_backoff_mw is not None

    @property
    def shaped_tones(self) -> IntArray:
        """Those that its mask covers."""
        return np.intersect1d(self.tones[self.us0_tone_count :], self.own_tones)

    @cached_property
    def root_mhz(self) -> FloatArray:
        return np.sqrt(self.tones * self.tone_spacing_hz / 1e6)

    def transmit_mw(self, settings: PortSettings = UNTOUCHED) -> FloatArray:
        """[K] power on each tone. With no settings, this is the baseline."""
        return under_ceiling(self.allowed_mw(settings), self.capped_budget_mw(settings))

    def allowed_mw(self, settings: PortSettings) -> FloatArray:
        """[K] what the port would send if it had no budget."""
        power_mw = np.minimum(self.limit_mw, self.backoff_mw(settings.backoff))
        if (mask := settings.mask) is not None:
            shaped = slice(self.us0_tone_count, None)
            mask_dbm_hz = np.interp(self.tones[shaped], mask.tones, mask.level_dbm_hz)
            power_mw[shaped] = np.minimum(power_mw[shaped], to_mw(mask_dbm_hz, self.tone_spacing_hz))
        for tone_range in settings.silenced_tones:
            power_mw[self.slice_of(tone_range)] = 0.0
        return power_mw

    def capped_budget_mw(self, settings: PortSettings) -> float:
        cap_dbm = settings.power_cap_dbm
        return self.budget_mw if cap_dbm is None else min(self.budget_mw, 10 ** (cap_dbm / 10))

    def backoff_mw(self, backoff: Backoff | None = None) -> FloatArray:
        """[K] the most that a back-off allows; the port's own unless one is given."""
        if backoff is None and self.downstream_backoff_mw is not None:
            return self.downstream_backoff_mw
        backoff = self.upstream_backoff if backoff is None else backoff
        forced_db = backoff.electrical_length_db
        length_db = self.electrical_length_db if forced_db is None else forced_db
        cap_dbm_hz = np.full(len(self.tones), _NO_CAP_DBM_HZ)
        for band in backoff.bands:
            inside = self.slice_of((band.first_tone, band.last_tone))
            cap_dbm_hz[inside] = np.minimum(band.cap_dbm_hz(self.root_mhz[inside], length_db), _NO_CAP_DBM_HZ)
        return to_mw(cap_dbm_hz, self.tone_spacing_hz)

    def slice_of(self, tone_range: ToneRange) -> slice:
        first, last = tone_range
        return slice(int(self.tones.searchsorted(first)), int(self.tones.searchsorted(last, "right")))


def under_ceiling(
    power_mw: FloatArray, budget_mw: float | FloatArray, width: FloatArray | None = None
) -> FloatArray:
    """[..., K] powers cut at the highest flat level that keeps each [...] budget.

    `width` is [K]: how many tones each value stands for.
    """
    width = np.ones(power_mw.shape[-1]) if width is None else width
    if (power_mw @ width <= budget_mw).all():
        return power_mw
    order = power_mw.argsort(axis=-1)
    widths = width[order]
    spent_mw = np.take_along_axis(power_mw, order, -1) * widths
    left_mw = np.asarray(budget_mw)[..., None] - (spent_mw.cumsum(axis=-1) - spent_mw)
    # Sharing out what the k weakest tones leave gives a level that fits; the highest of those is exact.
    ceiling_mw = (left_mw / widths[..., ::-1].cumsum(axis=-1)[..., ::-1]).max(axis=-1, keepdims=True)
    cut_mw: FloatArray = np.minimum(power_mw, ceiling_mw)
    return cut_mw


@dataclass(frozen=True, eq=False)
class Plan:
    """The settings of all N ports, the [K, N] powers that they then send, and the [N] rates."""

    settings: tuple[PortSettings, ...]
    power_mw: FloatArray
    rate_bps: FloatArray

    def merit(self, goal: Goal) -> tuple[float, float]:
        return goal.merit(self.rate_bps, self.power_mw.sum(axis=0))


@dataclass(frozen=True, eq=False)
class Node:
    """An access node's ports, one for each line of a problem. Those of a problem file are only assumed."""

    problem: Problem
    ports: tuple[Port, ...]
    is_assumed: bool = False

    def run(self, settings: Sequence[PortSettings]) -> Plan:
        power_mw = transmit_mw(self.ports, settings)
        return Plan(tuple(settings), power_mw, self.problem.rates_bps(power_mw))

    @cached_property
    def baseline(self) -> Plan:
        """What the lines get with no plan of ours."""
        return self.run([UNTOUCHED] * len(self.ports))

    @cached_property
    def is_us0(self) -> BoolArray:
        """[K, N]"""
        return np.arange(self.problem.tone_count)[:, None] < [port.us0_tone_count for port in self.ports]


def transmit_mw(ports: Sequence[Port], settings: Sequence[PortSettings]) -> FloatArray:
    """[K, N] powers of these ports under these settings."""
    return np.stack([port.transmit_mw(own) for port, own in zip(ports, settings, strict=True)], axis=1)
