"""A finished plan, as the API returns it, `smc solve --json` prints it and the store keeps it."""

from typing import Literal, Self

from pydantic import BaseModel, ConfigDict, Field, model_validator

from api_schemas.plans import ObjectiveSpec
from api_schemas.profiles import ProfileInfo
from api_schemas.provenance import LineProvenance
from api_schemas.settings import Breakpoint, LineSettings
from dsm.errors import InputError
from dsm.masks.rules import MaskRules
from dsm.masks.settings import Knob
from dsm.solver.solution import StopReason
from dsm.types import Direction

# A line's per-tone tables, as a result with `settings_only` has them.
NO_TABLES: dict[str, list[float] | None] = {
    "psd_dbm_hz": [],
    "limit_dbm_hz": [],
    "bits": [],
    "transmit_psd_dbm_hz": None,
    "baseline_psd_dbm_hz": None,
}


class _Part(BaseModel):
    model_config = ConfigDict(allow_inf_nan=False)


class LineMask(_Part):
    """What an access node can be given. The figures hold under the whole plan that it is a part of.

    Where the plan sets none, as `settings` shows, the default knob still gives the highest legal one, for
    programs that send a mask to every port. For a problem file it gives the best one found.
    """

    rate_bps: float = Field(description="The line's rate under this mask.")
    power_mw: float = Field(description="Total transmit power.")
    shortfall_bps: float = Field(description="How far the rate stays under the line's minimum.")
    breakpoints: list[Breakpoint] = Field(description="The mask's points, by rising tone.")


class LineMultipliers(_Part):
    """The line's terms in the Lagrangian, from which a later plan can start."""

    price_bps_per_mw: float = Field(description="The multiplier of its power budget.")
    weight: float = Field(description="The multiplier of its rate.")


class LineResult(_Part):
    id: str = Field(description="The line's id.")
    managed: bool = Field(description="False for a line that transmits at a fixed PSD whatever the plan.")
    weight: float = Field(description="What the line's rate is multiplied by in the objective.")
    rate_bps: float = Field(description="When every line transmits its per-tone spectrum.")
    mask_rate_bps: float = Field(
        description="Under the plan as it is exported; if learned, the expected one."
    )
    mask_rate_range_bps: tuple[float, float] | None = Field(
        default=None,
        description="[low, high], meant to hold the real rate nine times in ten; null with no evidence.",
    )
    baseline_rate_bps: float | None = Field(
        default=None, description="With no plan of ours: the whole budget, under the binder's back-off."
    )
    static_rate_bps: float = Field(description="When every line spreads its budget evenly.")
    backoff_rate_bps: float | None = Field(description="The same, cut by the back-off where one applies.")
    min_rate_bps: float = Field(description="What the objective asks of this line; 0 for nothing.")
    tier_bps: float | None = Field(default=None, description="The rate above which more is worth nothing.")
    tier_shortfall_bps: float | None = Field(
        default=None, description="How far `mask_rate_bps` stays under that."
    )
    shortfall_bps: float = Field(description="How far `rate_bps` stays under `min_rate_bps`.")
    power_mw: float = Field(description="What its per-tone spectrum spends.")
    budget_mw: float = Field(description="The most total power that the line may send.")
    psd_dbm_hz: list[float | None] = Field(description="One value per tone; null where the line is silent.")
    limit_dbm_hz: list[float | None] = Field(description="The limit, to 0.01 dB; null on a barred tone.")
    bits: list[int] | list[float] = Field(description="Bits per tone: whole, or else rounded to 0.01.")
    mask: LineMask | None = Field(
        description="Null for an unmanaged line, a port that gets no mask, or a budget that no mask keeps."
    )
    settings: LineSettings | None = Field(default=None, description="All that the plan sets on its port.")
    transmit_psd_dbm_hz: list[float | None] | None = Field(
        default=None, description="What its port sends under the plan, to 0.1 dB; null on a silent tone."
    )
    baseline_psd_dbm_hz: list[float | None] | None = Field(
        default=None, description="What its port sends in the baseline, likewise."
    )
    transmit_power_mw: float | None = Field(
        default=None, description="All that its port sends under the plan."
    )
    baseline_power_mw: float | None = Field(default=None, description="All that it sends in the baseline.")
    profile: str | None = Field(default=None, description="Its entry in `profiles`; null for a problem file.")
    mask_rules: MaskRules | None = Field(default=None, description="Of a line with a profile of its own.")
    multipliers: LineMultipliers | None = Field(
        description="For a warm start; null if the algorithm has none."
    )
    provenance: LineProvenance | None = Field(description="Null for a problem file.")

    @property
    def planned_settings(self) -> LineSettings:
        """Also of a stored result that has only masks."""
        return self.settings or LineSettings(breakpoints=self.mask and self.mask.breakpoints)


class TraceEntry(_Part):
    """One evaluation of the dual function. The lists have one value per line."""

    iteration: int = Field(description="Multiplier updates so far.")
    dual_value_bps: float = Field(
        description="Not a bound: see `upper_bound_bps`. For CA-DSB and SCALE, that of the current "
        "approximation."
    )
    feasible_rate_bps: float = Field(description="The weighted rate of the best feasible spectra so far.")
    price_bps_per_mw: list[float] = Field(description="The multipliers of the power budgets.")
    power_mw: list[float] = Field(description="What the raw dual solution spends, before any scaling.")


class RateRegionPoint(_Part):
    first_rate_bps: float = Field(description="The sum over the first group.")
    second_rate_bps: float = Field(description="The sum over the second group.")


class RateRegion(_Part):
    """Rates that two groups of lines can have at once, each summed over the group."""

    first: list[str] = Field(description="The ids of one group's lines.")
    second: list[str] = Field(description="The ids of the other group's lines.")
    points: list[RateRegionPoint] = Field(description="Pairs of rates along the trade-off.")


class Tiers(_Part):
    """Of the lines that have a tier: how many reach it, and how much of what was sold they get."""

    line_count: int = Field(description="How many have a tier.")
    reached_in_baseline: int = Field(description="How many reach it with no plan.")
    reached: int = Field(description="How many reach it under the plan.")
    sold_bps: float = Field(description="The sum of their tiers.")
    delivered_in_baseline_bps: float = Field(description="Each line counts up to its tier.")
    delivered_bps: float = Field(description="The same under the plan.")


class Result(_Part):
    """Spectra, masks and rates for the lines of one binder in one direction."""

    format_version: Literal[1] = Field(
        default=1, description="Of this layout. Fields may be added within a version."
    )
    algorithm: str = Field(description="A name from GET /v1/algorithms.")
    objective: ObjectiveSpec = Field(description="What the plan aimed for.")
    converged: bool = Field(description="Whether `stop_reason` is converged.")
    stop_reason: StopReason = Field(
        description="Why the solver ended. Its spectra keep every limit either way."
    )
    iterations: int = Field(description="Multiplier updates, over all outer rounds.")
    solve_seconds: float = Field(description="For the per-tone spectra alone, without compilation.")
    mask_seconds: float = Field(description="For fitting the ports' settings.")
    weighted_rate_bps: float = Field(description="The sum of each line's weight times its `rate_bps`.")
    mask_weighted_rate_bps: float = Field(description="Under the plan as it is exported.")
    baseline_weighted_rate_bps: float | None = Field(default=None, description="With no plan of ours.")
    crosstalk: Literal["given", "modelled", "measured", "learned"] | None = Field(
        default=None,
        description="What the rates rest on: a problem file, the worst case, Xlin or Xlog, or an estimate.",
    )
    tiers: Tiers | None = Field(default=None, description="Null if no line has a tier.")
    knobs: list[Knob] | None = Field(default=None, description="What the plan was allowed to set.")
    changes_nothing: bool = Field(
        default=False, description="No legal settings beat the baseline, so the plan sets none."
    )
    keeps_settings: bool = Field(
        default=False,
        description="The warm start's settings are still good, so the plan has just those. That takes "
        "`auto`, the same tones and budgets, no new line, and settings that change something and are "
        "legal. They must beat the baseline and meet every minimum rate, with nine tenths of its margin "
        "where crosstalk is learned. And they must come within 0.5% of the new spectra's value or, under the "
        "same objective, knobs and rules, give up within 0.2 points of `fit_loss`.",
    )
    fit_loss: float | None = Field(
        default=None,
        description="The share of the spectra's value that these settings gave up when they were fitted. "
        "Null under a time limit or a named algorithm.",
    )
    settings_only: bool = Field(
        default=False, description="The lines' per-tone tables are empty or null, and `trace` is empty."
    )
    static_weighted_rate_bps: float = Field(description="When every line spreads its budget evenly.")
    backoff_weighted_rate_bps: float | None = Field(description="The same, cut by the back-off.")
    upper_bound_bps: float | None = Field(description="A proven bound on the weighted rate, if asked for.")
    optimality_gap: float | None = Field(description="1 - weighted_rate_bps / upper_bound_bps.")
    warnings: list[str] = Field(
        description="What to know before relying on this: losses, missed minimums and tiers, modelled "
        "crosstalk, faults of the binder and its reports, and whatever was asked for and could not be done."
    )
    direction: Direction = Field(description="Towards the customer, or from the customer.")
    profile: str | None = Field(description="Null for a problem file.")
    standard: str | None = Field(description="adsl2, adsl2plus, vdsl2 or gfast; null for a problem file.")
    profiles: dict[str, ProfileInfo] = Field(
        default={}, description="The values of the lines' profiles, with the binder's changes, by name."
    )
    mask_rules: MaskRules = Field(description="The rules that the masks keep.")
    tone_spacing_hz: float = Field(gt=0, description="From one tone to the next.")
    tones: list[int] = Field(min_length=1, description="The indices that the lines' per-tone lists refer to.")
    lines: list[LineResult] = Field(description="One entry a line.")
    trace: list[TraceEntry] = Field(
        description="How the solver converged; an even sample beyond 1000 iterations."
    )
    rate_region: RateRegion | None = Field(description="Null unless it was asked for.")

    @model_validator(mode="after")
    def _check(self) -> Self:
        for index, line in enumerate(() if self.settings_only else self.lines):
            if {len(line.psd_dbm_hz), len(line.limit_dbm_hz), len(line.bits)} != {len(self.tones)}:
                raise InputError(
                    f"lines[{index}]", f"does not have a value for each of {len(self.tones)} tones"
                )
        return self

    def require_tables(self, field: str) -> None:
        """`field` names what needs them."""
        if self.settings_only:
            cause = "needs the per-tone spectra, which this result lacks; plan again without settings_only"
            raise InputError(field, cause)
