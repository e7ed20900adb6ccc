"""Band plans, power limits and limit masks, read from profiles.toml."""

import tomllib
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from functools import cache
from pathlib import Path
from typing import Any, Literal, get_args

import numpy as np

from dsm.errors import InputError
from dsm.masks.formats.mode import NodeMode
from dsm.reports.report import MOST_TONES, tone_ranges
from dsm.types import BoolArray, Direction, FloatArray, IntArray

Standard = Literal["adsl2", "adsl2plus", "vdsl2", "gfast"]

_US0_TOP_KHZ = 276
_OTHER_SPELLINGS = {"adsl2+": "adsl2plus"}


@dataclass(frozen=True, kw_only=True)
class NodeMaskRules:
    """What an access node accepts as the MIB PSD mask of one direction, at or below the limit mask.

    Attributes:
        lowest_dbm_hz: as the node holds it, so with the headroom.
        max_span_db: from the lowest breakpoint to the highest.
        band_edges: whether each band's first and last tone must have a breakpoint.
        required_tones: other tones that must have one.
    """

    max_breakpoints: int
    lowest_dbm_hz: float
    max_span_db: float
    band_edges: bool = False
    required_tones: Sequence[int] = ()


@dataclass(frozen=True, kw_only=True)
class BandPlan:
    """One direction of a profile.

    Attributes:
        bands_khz: (low, high) edges; a tone on the high edge is outside.
        power_dbm: most total transmit power.
        limit_mask: (kHz, peak dBm/Hz) points, joined linearly in dB and level beyond the ends.
        time_share: the part of all symbols that this direction gets; below 1 for time-division duplex.
        backoff: (low kHz, high kHz, a, b) of upstream power back-off in each band.
        mask: the rules for its masks; None where a port takes no mask.
    """

    bands_khz: Sequence[tuple[float, float]]
    power_dbm: float
    limit_mask: Sequence[tuple[float, float]]
    time_share: float = 1.0
    backoff: Sequence[tuple[float, float, float, float]] = ()
    mask: NodeMaskRules | None = None


@dataclass(frozen=True, kw_only=True)
class Profile:
    name: str
    standard: Standard
    description: str
    source: str
    tone_spacing_hz: float
    symbol_rate_hz: float
    max_bits: int
    peak_headroom_db: float
    downstream: BandPlan
    upstream: BandPlan
    mode: NodeMode | None = None

    def plan(self, direction: Direction) -> BandPlan:
        return self.downstream if direction == "downstream" else self.upstream

    def tones(self, direction: Direction) -> IntArray:
        tones = np.arange(1, MOST_TONES, dtype=np.int64)
        khz = tones * self.tone_spacing_hz / 1000
        inside = np.zeros(len(tones), bool)
        for low_khz, high_khz in self.plan(direction).bands_khz:
            inside |= in_band(khz, low_khz, high_khz)
        return tones[inside]

    @property
    def top_tone(self) -> int:
        return int(max(self.tones("downstream")[-1], self.tones("upstream")[-1]))

    def frequencies_hz(self, direction: Direction) -> FloatArray:
        return self.tones(direction).astype(np.float64) * self.tone_spacing_hz

    def unshaped_tones(self, direction: Direction) -> IntArray:
        """The tones that an access node's PSD mask does not cover: VDSL2's band US0."""
        tones = self.tones(direction)
        has_us0 = self.standard == "vdsl2" and direction == "upstream"
        return tones[has_us0 & (tones * self.tone_spacing_hz / 1000 <= _US0_TOP_KHZ)]

    def shaped_bands(self, direction: Direction) -> tuple[tuple[int, int], ...]:
        """The first and last tone of each band that a mask covers. Two may touch, as in plan 998E17."""
        tones = self.tones(direction)[len(self.unshaped_tones(direction)) :]
        lows_khz = sorted(low_khz for low_khz, _ in self.plan(direction).bands_khz)
        parts = np.split(tones, np.searchsorted(tones * self.tone_spacing_hz / 1000, lows_khz))
        return tuple(band for part in parts for band in tone_ranges(part))

    def limit_dbm_hz(self, direction: Direction) -> FloatArray:
        """The highest transmit PSD on each of `tones(direction)`."""
        khz = self.frequencies_hz(direction) / 1000
        return level_at(khz, self.plan(direction).limit_mask) - self.peak_headroom_db


def in_band(khz: FloatArray, low_khz: float, high_khz: float) -> BoolArray:
    return (khz >= low_khz) & (khz < high_khz)


def level_at(khz: FloatArray, points: Sequence[tuple[float, float]]) -> FloatArray:
    """Levels on the curve through (kHz, dB) points."""
    point_khz, point_db = np.transpose(points)
    return np.interp(khz, point_khz, point_db)


def profile_from_values(values: Mapping[str, Any]) -> Profile:
    """The inverse of `dataclasses.asdict`."""
    plans = {}
    for side in get_args(Direction):
        mask = values[side].get("mask")
        plans[side] = BandPlan(**{**values[side], "mask": NodeMaskRules(**mask) if mask else None})
    mode = values.get("mode")
    return Profile(**{**values, **plans, "mode": NodeMode(**mode) if mode else None})


@cache
def _read_profiles(file_name: str) -> dict[str, Profile]:
    tables: dict[str, Any] = tomllib.loads(Path(__file__).with_name(file_name).read_text(encoding="utf-8"))
    for name, own in tables.items():
        base = tables[own.pop("like")] if "like" in own else {}
        parts = {part: base.get(part, {}) | own.get(part, {}) for part in (*get_args(Direction), "mode")}
        tables[name] = base | own | parts | {"name": name}
    return {name: profile_from_values(values) for name, values in tables.items()}


def all_profiles() -> dict[str, Profile]:
    return _read_profiles("profiles.toml")


def pinned_profiles() -> dict[str, Profile]:
    """For the stored jobs that name their profile and do not hold its values."""
    return _read_profiles("pinned_profiles.toml")


def find_profile(name: str) -> Profile:
    profiles = all_profiles()
    known_name = _OTHER_SPELLINGS.get(name.lower(), name.lower())
    if known_name not in profiles:
        raise InputError("profile", f"unknown profile {name!r}; choose from {', '.join(profiles)}")
    return profiles[known_name]
