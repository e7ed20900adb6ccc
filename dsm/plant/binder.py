"""The lines that share a cable, as the library sees them."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from typing import Literal

import numpy as np

from dsm.plant.cables import Section
from dsm.plant.profiles import Profile
from dsm.types import Direction, IntArray

CrosstalkKind = Literal["ansi", "etsi"]
UnmeasuredTones = Literal["unused", "model"]
QlnAssumption = Literal["excludes_crosstalk", "includes_crosstalk", "assumed_to_exclude_crosstalk"]

# The gap and noise of the paper's simulations: 9.8 dB uncoded, 6 dB of margin, less the coding gain.
DEFAULT_GAP_DB = 12.9
MARGIN_IN_GAP_DB = 6.0
DEFAULT_NOISE_DBM_HZ = -140.0
# By how much vectoring lowers crosstalk. Not verified: a round figure, and reports correct it.
DEFAULT_CANCELLATION_DB = 30.0


@dataclass(frozen=True, kw_only=True)
class Line:
    """One pair.

    Attributes:
        id: the line's name.
        cable: the cable whose length is estimated from a report when there are no sections.
        sections: the cable from the network end to the customer; empty when the length is not known.
        start_m: distance of the network end from the exchange; above 0 for a cabinet-fed line.
        power_dbm: most total power, in place of the profile's.
        notches_khz: (low, high) ranges, edges included, in which this line is silent.
        unmanaged: whether the line keeps its spectrum whatever the plan.
        psd: (kHz, dBm/Hz) points of that spectrum; empty for its baseline.
        qln_includes_crosstalk: in place of what the line's report says.
        profile: in place of the binder's.
        vector_group: lines with the same name are vectored together.
        tier_bps, min_rate_bps: by direction, the rate that was sold and the one that was guaranteed.
    """

    id: str
    cable: str
    sections: Sequence[Section] = ()
    start_m: float = 0.0
    weight: float = 1.0
    power_dbm: float | None = None
    noise_margin_db: float = MARGIN_IN_GAP_DB
    notches_khz: Sequence[tuple[float, float]] = ()
    unmanaged: bool = False
    psd: Sequence[tuple[float, float]] = ()
    qln_includes_crosstalk: bool | None = None
    profile: Profile | None = None
    vector_group: str | None = None
    tier_bps: Mapping[Direction, float] = field(default_factory=dict)
    min_rate_bps: Mapping[Direction, float] = field(default_factory=dict)

    @property
    def length_m(self) -> float:
        return sum(section.length_m for section in self.sections)

    @property
    def end_m(self) -> float:
        return self.start_m + self.length_m


@dataclass(frozen=True, kw_only=True)
class CrosstalkModel:
    """Far-end crosstalk: the 1% worst case of `kind` plus `offset_db`, spread per pair if there is a seed."""

    kind: CrosstalkKind = "ansi"
    offset_db: float = 0.0
    spread_seed: int | None = None


@dataclass(frozen=True, kw_only=True)
class BackoffPolicy:
    """Whether the ports run power back-off today, and whether a regulator forbids going above it."""

    enabled: bool = True
    mandatory: bool = False


@dataclass(frozen=True, kw_only=True)
class DownstreamBackoff(BackoffPolicy):
    """Cabinet lines back off up to `highest_khz`, where the exchange's signal is still usable."""

    highest_khz: float = 2208.0
    lowest_usable_dbm_hz: float = -95.0


@dataclass(frozen=True, kw_only=True)
class Binder:
    profile: Profile
    lines: Sequence[Line]
    crosstalk: CrosstalkModel = field(default_factory=CrosstalkModel)
    upstream_backoff: BackoffPolicy = field(default_factory=BackoffPolicy)
    downstream_backoff: DownstreamBackoff = field(default_factory=DownstreamBackoff)
    gap_db: float = DEFAULT_GAP_DB
    noise_dbm_hz: float = DEFAULT_NOISE_DBM_HZ
    notches_khz: Sequence[tuple[float, float]] = ()
    integer_bits: bool = False
    unmeasured_tones: UnmeasuredTones = "unused"
    learn_crosstalk: bool = True
    anchor_to_modems: bool = True
    cancellation_db: float = DEFAULT_CANCELLATION_DB

    def profile_of(self, line: Line) -> Profile:
        return line.profile or self.profile

    def profiles(self) -> list[Profile]:
        """Those that its lines have, each once."""
        return list({own.name: own for own in map(self.profile_of, self.lines)}.values())

    def tones(self, direction: Direction) -> IntArray:
        """Those of all its lines."""
        return np.unique(np.concatenate([profile.tones(direction) for profile in self.profiles()]))
