"""A binder: the lines that share a cable."""

from collections import Counter
from collections.abc import Mapping
from dataclasses import replace
from typing import Annotated, Self, get_args

from pydantic import (
    AfterValidator,
    BaseModel,
    BeforeValidator,
    ConfigDict,
    Field,
    ValidationInfo,
    field_validator,
    model_validator,
)

from api_schemas.plans import MaskRuleOverrides
from api_schemas.profiles import KhzRange, ProfileOverrides, PsdCurve
from dsm.errors import InputError
from dsm.masks.settings import BACKOFF_A_DBM_HZ, BACKOFF_B_DBM_HZ, MOST_BACKOFF_BANDS
from dsm.plant.binder import (
    DEFAULT_CANCELLATION_DB,
    DEFAULT_GAP_DB,
    DEFAULT_NOISE_DBM_HZ,
    MARGIN_IN_GAP_DB,
    BackoffPolicy,
    Binder,
    CrosstalkKind,
    CrosstalkModel,
    DownstreamBackoff,
    Line,
    UnmeasuredTones,
)
from dsm.plant.cables import CABLES, Section, find_cable
from dsm.plant.mixing import check_mix
from dsm.plant.ports import tunable_backoff_bands
from dsm.plant.profiles import Profile, find_profile
from dsm.types import Direction

_LONGEST_M = 20_000
MOST_LINES = 1000


def _checked_id(name: str) -> str:
    if not name.isprintable() or name != name.strip():
        raise ValueError("an id has no control characters, and no space at either end")
    if {".", ".."} & set(name.split("/")):
        raise ValueError("an id must be usable in a URL, so it cannot be '.' or '..'")
    return name


LineId = Annotated[str, Field(min_length=1, max_length=128), AfterValidator(_checked_id)]
BinderId = Annotated[str, Field(min_length=1, max_length=128, pattern="^[^/]+$"), AfterValidator(_checked_id)]
CableName = Annotated[
    str,
    AfterValidator(lambda name: find_cable(name).name),
    Field(description=f"One of {', '.join(CABLES)}."),
]
Notches = Annotated[
    list[KhzRange],
    Field(max_length=64, description="[low, high] ranges; every tone that touches one is silent."),
]
_BackoffParameters = tuple[
    Annotated[float, Field(ge=BACKOFF_A_DBM_HZ[0], le=BACKOFF_A_DBM_HZ[1])],
    Annotated[float, Field(ge=BACKOFF_B_DBM_HZ[0], le=BACKOFF_B_DBM_HZ[1])],
]


class _Spec(BaseModel):
    model_config = ConfigDict(extra="forbid", allow_inf_nan=False, coerce_numbers_to_str=True)

    @field_validator("*", mode="before")
    @classmethod
    def _keep_flags_and_numbers_apart(cls, value: object, info: ValidationInfo) -> object:
        kind = cls.model_fields[str(info.field_name)].annotation
        if _is_flag(kind):
            if type(value) in (int, float):
                raise ValueError("must be true or false, not a number")
        # Lines have flags of their own, and check their fields themselves.
        elif info.field_name != "lines" and _holds_flag(_without_own_flags(kind, value)):
            raise ValueError("cannot be true or false")
        return value


def _is_flag(kind: object) -> bool:
    return bool in (kind, *get_args(kind))


def _without_own_flags(kind: object, value: object) -> object:
    """The value of a nested model, less the fields that are flags."""
    if not isinstance(value, dict):
        return value
    fields = (
        item for model in (kind, *get_args(kind)) for item in getattr(model, "model_fields", {}).items()
    )
    flags = {name for name, field in fields if _is_flag(field.annotation)}
    return {name: part for name, part in value.items() if name not in flags}


def _holds_flag(value: object) -> bool:
    parts = [value]
    for part in parts:
        if isinstance(part, dict | list):
            parts.extend(part.values() if isinstance(part, dict) else part)
    return any(isinstance(part, bool) for part in parts)


class SectionSpec(_Spec):
    """A stretch of one type of cable."""

    cable: CableName
    length_m: float = Field(ge=0.1, le=_LONGEST_M, description="Of this stretch alone.")


class RatesSpec(_Spec):
    """A rate in bit/s for either direction, or both."""

    downstream: float | None = Field(default=None, gt=0, le=1e12, description="Towards the customer.")
    upstream: float | None = Field(default=None, gt=0, le=1e12, description="From the customer.")

    def by_direction(self) -> dict[Direction, float]:
        return {side: rate_bps for side in get_args(Direction) if (rate_bps := getattr(self, side))}


class LineSpec(_Spec):
    """One line. With neither `length_m` nor `sections`, its length is estimated from its report."""

    id: LineId = Field(description="Unique in its binder, such as the port's name.")
    length_m: float | None = Field(default=None, ge=1, le=_LONGEST_M, description="From its own network end.")
    start_m: float = Field(
        default=0, ge=0, le=_LONGEST_M, description="From the exchange to its network end, such as a cabinet."
    )
    cable: CableName | None = Field(default=None, description="In place of the binder's cable.")
    sections: list[SectionSpec] = Field(
        default=[], max_length=32, description="Several gauges, from the network end to the customer."
    )
    weight: float = Field(
        default=1, ge=0, le=1e9, description="What the line's rate is multiplied by in the objective."
    )
    power_dbm: float | None = Field(default=None, ge=-40, le=30, description="In place of the profile's.")
    noise_margin_db: float = Field(
        default=MARGIN_IN_GAP_DB,
        ge=0,
        le=31,
        description="The target margin; each dB above 6 widens its gap.",
    )
    notches_khz: Notches = []
    unmanaged: bool = Field(default=False, description="The line keeps its spectrum, whatever the plan.")
    psd_dbm_hz: Annotated[float, Field(ge=-150, le=-20)] | PsdCurve | None = Field(
        default=None,
        description="An unmanaged line's transmit PSD: one level, or [kHz, dBm/Hz] points. "
        "By default, what it sends in the baseline.",
    )
    qln_includes_crosstalk: bool | None = Field(
        default=None,
        description="Whether the neighbours transmit while QLN is measured. Overrides the report.",
    )
    report_line: str | None = Field(
        default=None,
        min_length=1,
        max_length=256,
        description="What reports call this line, if not by its id: an ifIndex, an interface or a device id.",
    )
    vce_port_index: int | None = Field(
        default=None,
        ge=1,
        le=65535,
        description="Its vectoring port, by which Xlin and Xlog name a disturber.",
    )
    profile: str | None = Field(default=None, max_length=64, description="In place of the binder's.")
    vector_group: LineId | None = Field(
        default=None, description="Lines with the same name are vectored together."
    )
    tier_bps: RatesSpec | None = Field(
        default=None, description="The rate that was sold; more is worth nothing."
    )
    min_rate_bps: RatesSpec | None = Field(default=None, description="The rate that was guaranteed.")

    @field_validator("profile")
    @classmethod
    def _known_profile(cls, name: str | None, info: ValidationInfo) -> str | None:
        try:
            return None if name is None else find_profile(name).name
        except InputError as error:
            raise ValueError(f"line {info.data.get('id')!r}: {error.cause}") from None

    @model_validator(mode="after")
    def _check(self) -> Self:
        total_m = sum(section.length_m for section in self.sections)
        if self.sections and self.length_m is not None and abs(total_m - self.length_m) > 0.5:
            raise InputError("length_m", f"is {self.length_m:g}, but the sections add up to {total_m:g}")
        if total_m > _LONGEST_M:
            raise InputError("sections", f"add up to more than {_LONGEST_M} m")
        if self.psd_dbm_hz is not None and not self.unmanaged:
            raise InputError("psd_dbm_hz", "is for an unmanaged line; set unmanaged to true")
        for side, sold_bps in _rates(self.tier_bps).items():
            if sold_bps < (least_bps := _rates(self.min_rate_bps).get(side, 0)):
                cause = (
                    f"line {self.id!r} has {sold_bps:g} {side}, which is under its minimum of {least_bps:g}"
                )
                raise InputError("tier_bps", cause)
        return self

    def to_line(self, binder_cable: str, profile: Profile | None = None) -> Line:
        cable = self.cable or binder_cable
        sections = [Section(section.cable, section.length_m) for section in self.sections]
        if not sections and self.length_m is not None:
            sections = [Section(cable, self.length_m)]
        return Line(
            id=self.id,
            cable=cable,
            sections=sections,
            start_m=self.start_m,
            weight=self.weight,
            power_dbm=self.power_dbm,
            noise_margin_db=self.noise_margin_db,
            notches_khz=self.notches_khz,
            unmanaged=self.unmanaged,
            psd=[(0, self.psd_dbm_hz)] if isinstance(self.psd_dbm_hz, float | int) else self.psd_dbm_hz or (),
            qln_includes_crosstalk=self.qln_includes_crosstalk,
            profile=profile,
            vector_group=self.vector_group,
            tier_bps=_rates(self.tier_bps),
            min_rate_bps=_rates(self.min_rate_bps),
        )


def _rates(stated: RatesSpec | None) -> dict[Direction, float]:
    return {} if stated is None else stated.by_direction()


class VectoringSpec(_Spec):
    """Vectoring as the crosstalk that it leaves. Precoding itself is not modelled."""

    cancellation_db: float = Field(
        default=DEFAULT_CANCELLATION_DB,
        ge=0,
        le=80,
        description="By how much crosstalk falls inside a group.",
    )


class CrosstalkSpec(_Spec):
    """The far-end crosstalk of pairs that were not measured."""

    kind: CrosstalkKind = Field(default="ansi", description="Whose 1% worst case.")
    offset_db: float = Field(default=0, ge=-60, le=30, description="Added to every pair.")
    spread_seed: int | None = Field(
        default=None,
        ge=0,
        lt=2**32,
        description="Give each pair a random offset, normal in dB with a mean of -11.65 and a deviation of "
        "5, whose 99th percentile is the worst case. It depends only on this seed and the two ids.",
    )


class _BackoffSpec(_Spec):
    enabled: bool = Field(default=True, description="False if the ports run no back-off today.")
    mandatory: bool = Field(default=False, description="A regulator forbids going above it.")

    @model_validator(mode="after")
    def _check(self) -> Self:
        if self.mandatory and not self.enabled:
            raise InputError("mandatory", "cannot be true of a back-off that is not enabled")
        return self


class UpstreamBackoffSpec(_BackoffSpec):
    """The upstream power back-off that the ports run today.

    A line sends at most -a + (kl0 - b)·√f dBm/Hz, with f in MHz. Its electrical length kl0 is the least
    loss/√f of its direct channel from 1 MHz up.
    """

    bands: list[_BackoffParameters] | None = Field(
        default=None,
        min_length=1,
        max_length=MOST_BACKOFF_BANDS,
        description="[a, b] in dBm/Hz for US1, US2 and so on; one pair for G.fast. By default the profile's.",
    )

    def applied_to(self, profile: Profile, *, is_binders: bool = True) -> Profile:
        """A line's own profile takes the pairs of the bands that it has."""
        if self.bands is None:
            return profile
        tone_ranges, khz = tunable_backoff_bands(profile, "upstream"), profile.tone_spacing_hz / 1000
        if len(self.bands) < len(tone_ranges) or (is_binders and len(self.bands) > len(tone_ranges)):
            cause = f"has {len(self.bands)} pairs, and {profile.name} {len(tone_ranges)} bands with back-off"
            raise InputError("upstream_backoff.bands", cause)
        rows = [
            ((first - 0.5) * khz, (last + 0.5) * khz, *pair)
            for (first, last), pair in zip(tone_ranges, self.bands, strict=False)
        ]
        return replace(profile, upstream=replace(profile.upstream, backoff=rows))


class DownstreamBackoffSpec(_BackoffSpec):
    """The downstream power back-off that a cabinet's ports run today, where exchange lines pass by.

    It holds a port to the exchange's PSD less the cable's loss up to the cabinet.
    """

    highest_khz: float = Field(
        default=DownstreamBackoff.highest_khz,
        gt=0,
        le=424_000,
        description="There is no back-off above this.",
    )
    lowest_usable_dbm_hz: float = Field(
        default=DownstreamBackoff.lowest_usable_dbm_hz,
        ge=-150,
        le=-20,
        description="The exchange's signal is protected only where it is above this.",
    )


class BinderSpec(_Spec):
    """The lines that share a cable, and what holds for all of them."""

    model_config = ConfigDict(
        json_schema_extra={
            "examples": [
                {
                    "profile": "vdsl2-17a",
                    "cable": "24awg",
                    "lines": [{"id": "a", "length_m": 900}, {"id": "b", "length_m": 300}],
                }
            ]
        }
    )

    profile: Annotated[str, AfterValidator(lambda name: find_profile(name).name)] = Field(
        description="A name from GET /v1/profiles."
    )
    cable: CableName = "24awg"
    lines: list[LineSpec] = Field(
        min_length=1, max_length=MOST_LINES, description="Each with an id of its own."
    )
    gap_db: float = Field(
        default=DEFAULT_GAP_DB, ge=0, le=40, description="SNR gap at a noise margin of 6 dB."
    )
    noise_dbm_hz: float = Field(
        default=DEFAULT_NOISE_DBM_HZ, ge=-174, le=-50, description="Background noise, where QLN is not known."
    )
    crosstalk: CrosstalkSpec = Field(
        default=CrosstalkSpec(), description="The model for pairs that were not measured."
    )
    notches_khz: Notches = []
    integer_bits: bool = Field(default=False, description="Load whole bits only.")
    unmeasured_tones: UnmeasuredTones = Field(
        default="unused", description="What becomes of the tones that a line's report leaves out."
    )
    vectoring: VectoringSpec | None = Field(
        default=None, description="For the lines that have a `vector_group`."
    )
    learn_crosstalk: bool = Field(
        default=True,
        description="Estimate couplings and noise where the reports hold evidence. If false, a QLN that "
        "includes crosstalk has the modelled crosstalk taken out, down to the background noise, and "
        "couplings that would explain more than was measured are scaled down.",
    )
    anchor_to_modems: bool = Field(
        default=True, description="Set each line's gap by the rate, margin and power that its modem states."
    )
    profile_overrides: ProfileOverrides | None = Field(
        default=None, description="Changes to the profile's bands and limits."
    )
    mask_rules: MaskRuleOverrides | None = Field(
        default=None, description="Changes to the profile's rules for masks."
    )
    upstream_backoff: UpstreamBackoffSpec = Field(
        default=UpstreamBackoffSpec(), description="What the ports run today."
    )
    downstream_backoff: DownstreamBackoffSpec = Field(
        default=DownstreamBackoffSpec(), description="What a cabinet's ports run today."
    )

    @field_validator("lines")
    @classmethod
    def _check_lines(cls, lines: list[LineSpec]) -> list[LineSpec]:
        for key in ("id", "report_line", "vce_port_index"):
            for value, count in Counter(getattr(line, key) for line in lines).items():
                if value is not None and count > 1:
                    raise ValueError(f"{count} lines have the {key} {value!r}")
        if not any(line.weight for line in lines):
            raise ValueError("all weights are 0, so no plan is better than another")
        return lines

    @model_validator(mode="after")
    def _check_profile(self) -> Self:
        check_mix(self.to_binder())
        return self

    @property
    def profile_names(self) -> list[str]:
        """The binder's, and then those that only lines have."""
        return list(dict.fromkeys([self.profile, *(line.profile for line in self.lines if line.profile)]))

    def to_profile(self, profiles: Mapping[str, Profile] | None = None) -> Profile:
        """With the binder's changes. `profiles` holds the values that a stored job was given, by name."""
        profile = find_profile(self.profile) if profiles is None else profiles[self.profile]
        if self.profile_overrides:
            profile = self.profile_overrides.applied_to(profile)
        return self.upstream_backoff.applied_to(profile)

    def to_binder(self, profiles: Mapping[str, Profile] | None = None) -> Binder:
        own = {
            name: self.upstream_backoff.applied_to(
                find_profile(name) if profiles is None else profiles[name], is_binders=False
            )
            for name in self.profile_names[1:]
        }
        return Binder(
            profile=self.to_profile(profiles),
            lines=[line.to_line(self.cable, own.get(line.profile or "")) for line in self.lines],
            crosstalk=CrosstalkModel(**self.crosstalk.model_dump()),
            upstream_backoff=BackoffPolicy(**self.upstream_backoff.model_dump(exclude={"bands"})),
            downstream_backoff=DownstreamBackoff(**self.downstream_backoff.model_dump()),
            gap_db=self.gap_db,
            noise_dbm_hz=self.noise_dbm_hz,
            notches_khz=self.notches_khz,
            integer_bits=self.integer_bits,
            unmeasured_tones=self.unmeasured_tones,
            learn_crosstalk=self.learn_crosstalk,
            anchor_to_modems=self.anchor_to_modems,
            cancellation_db=(self.vectoring or VectoringSpec()).cancellation_db,
        )


class LineFile(LineSpec):
    """A line in a binder file."""

    report: str | list[str] | None = Field(
        default=None, description="Its report: a file, several, or a folder, relative to the binder file."
    )


class BinderFile(BinderSpec):
    """A binder with all that it takes to solve it."""

    direction: Annotated[Direction, BeforeValidator(lambda word: str(word).strip().lower())]
    reports: list[str] = Field(
        default=[], description="Files or ZIP archives with many lines' reports, relative to the binder file."
    )
    lines: list[LineFile] = Field(min_length=1, max_length=MOST_LINES)  # type: ignore[assignment]

    def to_spec(self) -> BinderSpec:
        """The binder as the service stores it, with no direction and no file names."""
        file_only = {"direction": True, "reports": True, "lines": {"__all__": {"report"}}}
        return BinderSpec.model_validate(self.model_dump(exclude=file_only))  # type: ignore[arg-type]
