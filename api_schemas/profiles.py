"""Profiles and cables, and a binder's changes to its profile."""

from dataclasses import asdict, replace
from itertools import pairwise
from typing import Annotated

from pydantic import AfterValidator, BaseModel, ConfigDict, Field

from dsm.errors import InputError
from dsm.masks.formats.mode import NodeMode
from dsm.plant.cables import CABLES
from dsm.plant.profiles import NodeMaskRules, Profile, Standard, all_profiles
from dsm.reports.report import DIRECTIONS, MOST_TONES

Khz = Annotated[float, Field(ge=0, le=424_000)]


def _ordered_range(edges: tuple[float, float]) -> tuple[float, float]:
    if edges[0] > edges[1]:
        raise ValueError("a range is [low, high] in kHz, with the low edge first")
    return edges


def _ascending(points: list[tuple[float, float]]) -> list[tuple[float, float]]:
    if any(first[0] > second[0] for first, second in pairwise(points)):
        raise ValueError("points are [kHz, dBm/Hz], in ascending frequency")
    return points


KhzRange = Annotated[tuple[Khz, Khz], AfterValidator(_ordered_range)]
PsdCurve = Annotated[
    list[tuple[Khz, Annotated[float, Field(ge=-150, le=-20)]]],
    Field(min_length=1, max_length=256),
    AfterValidator(_ascending),
]
BackoffBand = tuple[Khz, Khz, Annotated[float, Field(ge=0, le=100)], Annotated[float, Field(ge=0, le=50)]]


class _Overrides(BaseModel):
    model_config = ConfigDict(extra="forbid", allow_inf_nan=False)


class BandPlanOverrides(_Overrides):
    """One direction of a profile. As an override, what is left out stays as the profile has it."""

    bands_khz: Annotated[list[KhzRange], Field(min_length=1, max_length=32)] | None = Field(
        default=None, description="[low, high] edges; a tone on the high edge is outside."
    )
    power_dbm: float | None = Field(default=None, ge=-40, le=30, description="The most total transmit power.")
    limit_mask: PsdCurve | None = Field(default=None, description="[kHz, peak dBm/Hz] points.")
    time_share: float | None = Field(default=None, ge=0.01, le=1, description="Its part of all symbols.")
    backoff: Annotated[list[BackoffBand], Field(max_length=32)] | None = Field(
        default=None, description="Upstream power back-off: [low kHz, high kHz, a, b] for each band."
    )


class ProfileOverrides(_Overrides):
    """A custom band plan or limits, as changes to a known profile."""

    downstream: BandPlanOverrides | None = Field(default=None, description="Towards the customer.")
    upstream: BandPlanOverrides | None = Field(default=None, description="From the customer.")
    max_bits: int | None = Field(
        default=None, ge=1, le=20, description="The most bits that one tone can carry."
    )
    tone_spacing_hz: float | None = Field(
        default=None, ge=1000, le=1e6, description="From one tone to the next."
    )
    symbol_rate_hz: float | None = Field(default=None, ge=1000, le=1e6, description="Data symbols a second.")
    peak_headroom_db: float | None = Field(
        default=None, ge=0, le=20, multiple_of=0.5, description="From the transmit PSD up to the limit mask."
    )

    def applied_to(self, profile: Profile) -> Profile:
        changes = self.model_dump(exclude_none=True)
        for direction in DIRECTIONS:
            changes[direction] = replace(profile.plan(direction), **changes.get(direction, {}))
        custom = replace(profile, **changes, source="custom")
        for direction in DIRECTIONS:
            field = f"profile_overrides.{direction}.bands_khz"
            if (
                max(high for _, high in custom.plan(direction).bands_khz) * 1000
                > MOST_TONES * custom.tone_spacing_hz
            ):
                raise InputError(field, f"reach beyond tone {MOST_TONES - 1}; band edges are in kHz")
            if len(custom.tones(direction)) < 2:
                raise InputError(field, "hold fewer than two tones; band edges are in kHz")
        return custom


class BandPlanInfo(BaseModel):
    """One direction of a profile."""

    bands_khz: list[tuple[float, float]] = Field(
        description="[low, high] edges; a tone on the high edge is outside."
    )
    power_dbm: float = Field(description="The most total transmit power.")
    limit_mask: list[tuple[float, float]] = Field(description="[kHz, peak dBm/Hz] points.")
    time_share: float = Field(description="Its part of all symbols.")
    backoff: list[tuple[float, float, float, float]] = Field(description="[low kHz, high kHz, a, b] bands.")
    mask: NodeMaskRules | None = Field(
        default=None, description="What a node accepts as a mask, in its own levels; null if it takes none."
    )


class ProfileInfo(BaseModel):
    """A profile that a binder can name."""

    name: str = Field(description="What a binder calls it.")
    standard: Standard = Field(description="The family of DSL that it belongs to.")
    description: str = Field(description="What it is, in words.")
    source: str = Field(description="What its figures were checked against, and which are not verified.")
    tone_spacing_hz: float = Field(description="From one tone to the next.")
    symbol_rate_hz: float = Field(description="Data symbols a second.")
    max_bits: int = Field(description="The most bits that one tone can carry.")
    peak_headroom_db: float = Field(description="From the transmit PSD up to the limit mask.")
    downstream: BandPlanInfo = Field(description="Towards the customer.")
    upstream: BandPlanInfo = Field(description="From the customer.")
    mode: NodeMode | None = Field(default=None, description="How an access node names it.")


class CableInfo(BaseModel):
    """A cable that a binder or a line can name."""

    name: str = Field(description="What a binder calls it.")
    description: str = Field(description="What it is, in words.")
    highest_hz: float = Field(description="Above this, its model is stretched, and a result says so.")


def profile_list() -> list[ProfileInfo]:
    return [ProfileInfo.model_validate(asdict(profile)) for profile in all_profiles().values()]


def cable_list() -> list[CableInfo]:
    return [CableInfo.model_validate(cable, from_attributes=True) for cable in CABLES.values()]
