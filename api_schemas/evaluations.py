"""Masks or spectra that are to be evaluated, and what they achieve."""

from typing import Literal, Self

from pydantic import BaseModel, ConfigDict, Field, model_validator

from api_schemas.settings import Breakpoint, LineSettings
from dsm.types import Direction

Prefer = Literal["masks", "spectra"]


class GivenMask(BaseModel):
    breakpoints: list[Breakpoint]


class GivenVarbind(BaseModel):
    oid: str
    value: int | str


class GivenLine(BaseModel):
    """One line's settings or transmit PSD, in one of these forms. Other fields are ignored."""

    model_config = ConfigDict(allow_inf_nan=False, coerce_numbers_to_str=True)

    id: str
    breakpoints: list[Breakpoint] | None = None
    mask: GivenMask | None = None
    octets: str | None = Field(
        default=None, description="An RFC 5650 mask in hexadecimal, headroom included."
    )
    psd_dbm_hz: list[float | None] | None = Field(default=None, description="One per tone; null is silence.")
    settings: LineSettings | None = Field(default=None, description="As in a result; it goes before `mask`.")
    varbinds: list[GivenVarbind] | None = Field(default=None, description="As in an rfc5650 export.")

    @model_validator(mode="after")
    def _check(self) -> Self:
        masks = sum(form is not None for form in (self.breakpoints, self.mask, self.octets))
        if masks > 1 or not (masks or self.settings or self.varbinds or self.psd_dbm_hz is not None):
            raise ValueError("needs one of breakpoints, mask, octets, settings, varbinds or psd_dbm_hz")
        return self


class GivenLines(BaseModel):
    """Masks or spectra for some or all lines."""

    lines: list[GivenLine] = Field(min_length=1)
    direction: Direction | None = None
    tones: list[int] | None = Field(default=None, description="Of `psd_dbm_hz`; the binder's unless given.")
    algorithm: object = Field(default=None, description="Marks a result.")


class EvaluatedLine(BaseModel):
    id: str
    source: Literal["mask", "settings", "spectrum", "static"] = Field(
        description="settings if they hold no mask; static if nothing was given: it runs its baseline."
    )
    rate_bps: float
    baseline_rate_bps: float = Field(description="With no plan of ours, under the binder's back-off.")
    static_rate_bps: float = Field(description="When every line spreads its budget evenly.")
    backoff_rate_bps: float | None = Field(description="With standard power back-off, where it applies.")
    power_mw: float
    budget_mw: float


class EvaluationResult(BaseModel):
    """The rates when every line transmits what was given, cut at its limit and held to its budget."""

    direction: Direction
    weighted_rate_bps: float
    baseline_weighted_rate_bps: float
    static_weighted_rate_bps: float
    backoff_weighted_rate_bps: float | None
    warnings: list[str]
    lines: list[EvaluatedLine]
