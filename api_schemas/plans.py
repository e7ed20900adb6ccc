"""What a plan is asked to do, on the command line or in a job."""

from typing import Annotated, Self

from pydantic import BaseModel, ConfigDict, Field, model_validator

from api_schemas.algorithms import AlgorithmSettings
from dsm.errors import InputError
from dsm.masks.settings import Knob
from dsm.solver.objective import ObjectiveKind


class _Request(BaseModel):
    model_config = ConfigDict(extra="forbid", allow_inf_nan=False, frozen=True)


class ObjectiveSpec(_Request):
    """The aim of a plan."""

    kind: ObjectiveKind = Field(
        default="weighted_sum",
        description="The weighted sum of rates, the slowest line's rate, the weighted sum of log-rates, "
        "or the least total power that meets the minimum rates.",
    )
    min_rate_bps: dict[str, Annotated[float, Field(ge=0, le=1e15)]] = Field(
        default={}, description="The least rate of each named line."
    )
    no_line_loses: bool = Field(
        default=False, description="Hold every line at or above its `static_rate_bps`."
    )
    min_share_of_baseline: float | None = Field(
        default=None, ge=0, le=100, description="Every line keeps this share of its baseline rate, such as 1."
    )
    max_rate_bps: dict[str, Annotated[float, Field(gt=0, le=1e15)]] = Field(
        default={}, description="For each named line, the rate above which more is worth nothing."
    )

    @property
    def is_plain(self) -> bool:
        """Whether this is a weighted sum and no more."""
        has_minimums = self.no_line_loses or self.min_share_of_baseline or any(self.min_rate_bps.values())
        return self.kind == "weighted_sum" and not (has_minimums or self.max_rate_bps)


class MaskRuleOverrides(_Request):
    """Changes to the profile's mask rules. Levels are transmit PSD, in multiples of 0.5 dB."""

    max_breakpoints: int | None = Field(
        default=None, ge=2, le=128, description="The most points in one mask."
    )
    level_step_db: float | None = Field(
        default=None, ge=0.5, le=10, multiple_of=0.5, description="Every level is a multiple of this."
    )
    min_level_dbm_hz: float | None = Field(
        default=None, ge=-140, le=0, multiple_of=0.5, description="The lowest level of a point."
    )
    max_level_dbm_hz: float | None = Field(
        default=None, ge=-140, le=0, multiple_of=0.5, description="The highest level of a point."
    )
    max_slope_db_per_tone: float | None = Field(
        default=None, ge=0.01, le=140, description="The steepest rise or fall between two points."
    )
    headroom_db: float | None = Field(
        default=None, ge=0, le=20, multiple_of=0.5, description="What exports add to the transmit PSD."
    )
    required_tones: tuple[Annotated[int, Field(ge=0, le=65536)], ...] | None = Field(
        default=None, max_length=128, description="Tones that must have a breakpoint."
    )
    max_span_db: float | None = Field(
        default=None, ge=0, le=140, description="From the lowest breakpoint to the highest."
    )
    band_edges: bool | None = Field(
        default=None, description="Whether each band's first and last tone must have a breakpoint."
    )
    under_limit_mask: bool | None = Field(
        default=None, description="Whether a mask must stay at or below the profile's limit mask."
    )
    takes_mask: bool | None = Field(
        default=None, description="Whether the ports take a mask in this direction at all."
    )

    @model_validator(mode="after")
    def _check(self) -> Self:
        lowest, highest = self.min_level_dbm_hz, self.max_level_dbm_hz
        if lowest is not None and highest is not None and lowest > highest:
            raise InputError("max_level_dbm_hz", f"is under min_level_dbm_hz, which is {lowest:g}")
        if self.max_breakpoints and (count := len(set(self.required_tones or ()))) > self.max_breakpoints:
            raise InputError("max_breakpoints", f"is under the {count} required tones")
        return self


class RateRegionRequest(_Request):
    """Two groups of lines whose trade-off is to be traced. Other lines keep their static rates."""

    first: list[str] = Field(min_length=1, description="The ids of one group's lines.")
    second: list[str] = Field(min_length=1, description="The ids of the other group's lines.")
    points: int = Field(
        default=9,
        ge=2,
        le=65,
        description="How many pairs of rates to find, each by one solve. Few corners give fewer.",
    )

    @model_validator(mode="after")
    def _check(self) -> Self:
        named = self.first + self.second
        if len(set(named)) < len(named):
            raise InputError("rate_region", "names a line twice")
        return self


class PlanRequest(_Request):
    """How to plan. Every field is optional."""

    algorithm: str = Field(default="auto", description="A name from GET /v1/algorithms.")
    objective: ObjectiveSpec = Field(default=ObjectiveSpec(), description="What to aim for.")
    settings: AlgorithmSettings | None = Field(default=None, description="For the paper's algorithms.")
    time_limit_s: float | None = Field(
        default=None,
        gt=0,
        le=86400,
        description="Return the best plan found in this much running time, compilation aside. The spectra "
        "get up to three quarters of it, and a bound and a rate region at least a tenth.",
    )
    certify: bool = Field(default=False, description="Also prove an upper bound on the weighted rate.")
    rate_region: RateRegionRequest | None = Field(
        default=None, description="Also trace the trade-off between two groups of lines."
    )
    mask_rules: MaskRuleOverrides | None = Field(
        default=None, description="Changes to the profile's rules for masks."
    )
    knobs: list[Knob] = Field(
        default=["psd_mask"],
        min_length=1,
        max_length=8,
        description="What the plan may set on a port. A mask comes with its power cap, and takes the place "
        "of the port's back-off where that is better and allowed.",
    )
    settings_only: bool | None = Field(
        default=None,
        description="If true, the result has settings and rates, and no per-tone tables and no trace. The "
        "plan is the same, and can be applied, previewed, evaluated, exported and started from. The "
        "`spectra-csv` export, a plot and `prefer=spectra` need the tables, and are refused.",
    )
