"""Masks or spectra that are to be evaluated, and what they achieve."""

from typing import Literal, Self

from pydantic import BaseModel, ConfigDict, Field, model_validator

from api_schemas.settings import Breakpoint
from dsm.types import Direction

Prefer = Literal["masks", "spectra"]


class GivenMask(BaseModel):
    breakpoints: list[Breakpoint]


class GivenLine(BaseModel):
    """One line's transmit PSD, in one of these forms. Other fields are ignored, so that a result fits."""

    model_config = ConfigDict(allow_inf_nan=False, coerce_numbers_to_str=True)

    id: str
    breakpoints: list[Breakpoint] | None = None
    mask: GivenMask | None = None
    octets: str | None = Field(
        default=None, description="An RFC 5650 mask in hexadecimal, headroom included."
    )
    psd_dbm_hz: list[float | None] | None = Field(default=None, description="One per tone; null is silence.")

    @model_validator(mode="after")
    def _check(self) -> Self:
        masks = sum(form is not None for form in (self.breakpoints, self.mask, self.octets))
        if masks > 1 or (not masks and self.psd_dbm_hz is None):
            raise ValueError("needs one of breakpoints, mask, octets or psd_dbm_hz")
        return self


class GivenLines(BaseModel):
    """Masks or spectra for some or all lines."""

    lines: list[GivenLine] = Field(min_length=1)
    direction: Direction | None = None
    tones: list[int] | None = Field(default=None, description="Of `psd_dbm_hz`; the binder's unless given.")


class EvaluatedLine(BaseModel):
    id: str
    source: Literal["mask", "spectrum", "static"] = Field(description="static if nothing was given for it.")
    rate_bps: float
    static_rate_bps: float = Field(description="When no line is managed.")
    backoff_rate_bps: float | None = Field(description="With standard power back-off, where it applies.")
    power_mw: float
    budget_mw: float


class EvaluationResult(BaseModel):
    """The rates when every line transmits what was given, cut at its limit and held to its budget."""

    direction: Direction
    weighted_rate_bps: float
    static_weighted_rate_bps: float
    backoff_weighted_rate_bps: float | None
    warnings: list[str]
    lines: list[EvaluatedLine]
