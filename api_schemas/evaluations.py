"""Masks or spectra that are to be evaluated, and what they achieve."""

from typing import Literal, Self

from pydantic import BaseModel, ConfigDict, Field, model_validator

from api_schemas.settings import Breakpoint, LineSettings
from dsm.types import Direction

Prefer = Literal["masks", "spectra"]


class GivenMask(BaseModel):
    breakpoints: list[Breakpoint] = Field(description="The mask's points, by rising tone.")


class GivenVarbind(BaseModel):
    oid: str = Field(description="The SNMP object, with its index.")
    value: int | str = Field(description="A number, or octets in hexadecimal.")


class GivenLine(BaseModel):
    """One line's settings or transmit PSD, in one of these forms. Other fields are ignored."""

    model_config = ConfigDict(allow_inf_nan=False, coerce_numbers_to_str=True)

    id: str = Field(description="The line's id.")
    breakpoints: list[Breakpoint] | None = Field(
        default=None, description="The mask's points, by rising tone."
    )
    mask: GivenMask | None = Field(default=None, description="As in a result.")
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

    lines: list[GivenLine] = Field(min_length=1, description="Those left out run their baseline.")
    direction: Direction | None = Field(
        default=None, description="If given, it must be the one that is evaluated."
    )
    tones: list[int] | None = Field(default=None, description="Of `psd_dbm_hz`; the binder's unless given.")
    algorithm: object = Field(default=None, description="Marks a result.")


class EvaluatedLine(BaseModel):
    id: str = Field(description="The line's id.")
    source: Literal["mask", "settings", "spectrum", "static"] = Field(
        description="settings if they hold no mask; static if nothing was given: it runs its baseline."
    )
    rate_bps: float = Field(description="When every line sends what was given.")
    baseline_rate_bps: float = Field(description="With no plan of ours, under the binder's back-off.")
    static_rate_bps: float = Field(description="When every line spreads its budget evenly.")
    backoff_rate_bps: float | None = Field(description="With standard power back-off, where it applies.")
    power_mw: float = Field(description="Total transmit power.")
    budget_mw: float = Field(description="The most total power that the line may send.")


class EvaluationResult(BaseModel):
    """The rates when every line transmits what was given, cut at its limit and held to its budget."""

    direction: Direction = Field(description="Towards the customer, or from the customer.")
    weighted_rate_bps: float = Field(description="The sum of each line's weight times its `rate_bps`.")
    baseline_weighted_rate_bps: float = Field(description="With no plan of ours.")
    static_weighted_rate_bps: float = Field(description="When every line spreads its budget evenly.")
    backoff_weighted_rate_bps: float | None = Field(
        description="With standard power back-off, where it applies."
    )
    warnings: list[str] = Field(description="What to know before relying on this.")
    lines: list[EvaluatedLine] = Field(description="One entry a line.")
