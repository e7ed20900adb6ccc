"""A report's tables with the profile that gives them a rate."""

from collections.abc import Mapping
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Self

import numpy as np

from dsm.plant.binder import DEFAULT_GAP_DB, DEFAULT_NOISE_DBM_HZ
from dsm.plant.profiles import Profile, all_profiles, in_band, level_at
from dsm.reports.groups import GROUP_SIZES
from dsm.reports.report import DSL_TONE_SPACING_HZ, GFAST_TONE_SPACING_HZ, Measurement, Report, on_tones
from dsm.types import BoolArray, Direction, FloatArray, IntArray

# A table with this share of its tones outside the profile's bands describes the cable, not what is sent.
_WHOLE_CABLE_SHARE = 0.1
# The annexes differ in how far up to here the lowest upstream band reaches.
_WIDEST_US0_HZ = 280e3
# kl0 is the least loss/√f from here up. The lowest twentieth is passed over, so that no stray tone sets it.
_SQUARE_ROOT_LAW_FROM_HZ = 1e6


@dataclass(frozen=True, kw_only=True, eq=False)
class Link:
    """One direction of a line. Arrays are [K], on the tones that have Hlog.

    Attributes:
        qln_dbm_hz: NaN where it was not measured.
        is_sent: whether the tone is in one of the direction's bands.
    """

    direction: Direction
    profile: Profile
    tones: IntArray
    hz: FloatArray
    hlog_db: FloatArray
    qln_dbm_hz: FloatArray
    is_sent: BoolArray

    def changed(self, **tables: FloatArray) -> Self:
        return replace(self, **tables)  # type: ignore[arg-type]

    @cached_property
    def limit_dbm_hz(self) -> FloatArray:
        mask = self.profile.plan(self.direction).limit_mask
        return level_at(self.hz / 1000, mask) - self.profile.peak_headroom_db

    @cached_property
    def bits(self) -> FloatArray:
        """Capped, with the whole budget spread under the limit, and the profile's upstream back-off."""
        noise_dbm_hz = np.where(np.isnan(self.qln_dbm_hz), DEFAULT_NOISE_DBM_HZ, self.qln_dbm_hz)
        gain_to_noise = 10 ** ((self.hlog_db - noise_dbm_hz - DEFAULT_GAP_DB) / 10)
        limit_mw_hz = 10 ** (np.minimum(self.limit_dbm_hz, self._backoff_dbm_hz()) / 10)
        is_loaded = self.is_sent & (limit_mw_hz * gain_to_noise >= 1)
        budget_mw_hz = 10 ** (self.profile.plan(self.direction).power_dbm / 10) / self.profile.tone_spacing_hz
        sent_mw_hz = np.minimum(limit_mw_hz, _flat_level(limit_mw_hz[is_loaded], budget_mw_hz)) * is_loaded
        bits: FloatArray = np.minimum(np.log2(1 + sent_mw_hz * gain_to_noise), self.profile.max_bits)
        return bits

    @property
    def rate_bps(self) -> float:
        time_share = self.profile.plan(self.direction).time_share
        return float(self.bits.sum()) * self.profile.symbol_rate_hz * time_share

    @cached_property
    def group_size(self) -> int:
        """Over how many tones the modem repeats a value of Hlog."""
        changes = self.tones[1:][(np.diff(self.hlog_db) != 0) & (np.diff(self.tones) == 1)]
        return int(np.gcd.reduce(changes, initial=GROUP_SIZES[-1])) if changes.size else 1

    def _backoff_dbm_hz(self) -> FloatArray:
        psd_dbm_hz, root_mhz = np.full(len(self.hz), np.inf), np.sqrt(self.hz / 1e6)
        high = self.hz >= _SQUARE_ROOT_LAW_FROM_HZ
        if not (bands := self.profile.plan(self.direction).backoff) or not high.any():
            return psd_dbm_hz
        kl0_db = max(np.sort(-self.hlog_db[high] / root_mhz[high])[high.sum() // 20], 0)
        for low_khz, high_khz, a, b in bands:
            band = in_band(self.hz / 1000, low_khz, high_khz)
            psd_dbm_hz[band] = -a + (kl0_db - b) * root_mhz[band]
        return psd_dbm_hz


def _flat_level(limits: FloatArray, budget: float) -> float:
    """The level L at which the sum of min(limit, L) is the budget, or more than every limit."""
    rising = np.sort(limits)
    levels = (budget - np.cumsum(rising) + rising) / np.arange(len(rising), 0, -1)
    return float(levels.max(initial=0))


def links_of(report: Report, profile: Profile | None) -> list[Link]:
    """A profile with another tone spacing than the report states is not the report's, and is passed over."""
    sides = report.measurements()
    if profile is None or report.tone_spacing_hz not in (None, profile.tone_spacing_hz):
        profile, is_guessed = _usual_profile(report, sides), True
    else:
        is_guessed = False
    links = []
    for direction, side in sides.items():
        tones = np.flatnonzero(np.isfinite(side.hlog_db[1:])) + 1
        if not tones.size:
            continue
        hz = tones.astype(float) * (report.tone_spacing_hz or profile.tone_spacing_hz)
        is_sent = np.any([in_band(hz / 1000, *band) for band in profile.plan(direction).bands_khz], axis=0)
        has_gaps = tones[-1] - tones[0] >= len(tones) / (1 - _WHOLE_CABLE_SHARE)
        links.append(
            Link(
                direction=direction,
                profile=profile,
                tones=tones,
                hz=hz,
                hlog_db=side.hlog_db[tones],
                qln_dbm_hz=on_tones(side.qln_dbm_hz, tones),
                # A table's own gaps show its band plan better than a guess does.
                is_sent=is_sent | (is_guessed and (has_gaps or hz[-1] < _WIDEST_US0_HZ or not is_sent.any())),
            )
        )
    return links


def _usual_profile(report: Report, sides: Mapping[Direction, Measurement]) -> Profile:
    profiles, mode = all_profiles(), report.mode or ""
    top_tone = max(
        (np.flatnonzero(np.isfinite(side.hlog_db)).max(initial=0) for side in sides.values()), default=0
    )
    spacing_hz = report.tone_spacing_hz or DSL_TONE_SPACING_HZ
    if spacing_hz == GFAST_TONE_SPACING_HZ:
        family, usual = "gfast", "106a" if top_tone < 2048 else "212a"
    elif spacing_hz > DSL_TONE_SPACING_HZ:
        family, usual = "vdsl2", "30a"
    elif top_tone < 512 and not mode.startswith("VDSL2"):
        return profiles["adsl2plus"]
    else:
        family, usual = "vdsl2", "17a" if top_tone < 4096 else "35b"
    return profiles.get(f"{family}-{report.profile}", profiles[f"{family}-{usual}"])
