"""The whole network at a glance, and choices of its binders."""

from datetime import datetime
from typing import Annotated, Literal, Self

from pydantic import BaseModel, ConfigDict, Field, model_validator

from api_schemas.jobs import JobStatus
from api_schemas.paging import CountedPage, OffsetRequest
from dsm.errors import InputError
from dsm.types import Direction

Ranking = Literal["gain", "under_tier", "findings", "finding_cost", "report_age", "lines", "id"]
Trait = Literal["gain", "under_tier", "findings", "active_plan", "no_forecast", "no_reports"]
JobRanking = Literal["submitted", "binder", "status", "algorithm", "run_time"]
MOST_NAMED_LINES = 10
_MODELLED = "The part of `gain_bps` that rests on the worst-case crosstalk model, and may be far off."
_MOST_SELECTED = 100_000
_PRINTABLE = r"^\P{Cc}*$"


class OverviewFilter(BaseModel):
    model_config = ConfigDict(extra="forbid")

    search: str | None = Field(
        default=None,
        max_length=128,
        pattern=_PRINTABLE,
        description="Only binders with this in their id or a line's, in upper or lower case.",
    )
    having: Trait | None = Field(default=None, description="Only binders that have this.")


class BinderSelection(OverviewFilter):
    """Binders by their ids, or else all that pass the filters. With neither, it is every binder."""

    binder_ids: list[Annotated[str, Field(max_length=128, pattern=_PRINTABLE)]] | None = Field(
        default=None, min_length=1, max_length=_MOST_SELECTED, description="In place of the filters."
    )

    @model_validator(mode="after")
    def _check(self) -> Self:
        if self.binder_ids is not None and (self.search or self.having):
            raise InputError("binder_ids", "cannot be combined with search or having")
        return self


class RankingRequest(OverviewFilter):
    rank: Ranking = Field(default="gain", description="The most first, or for `id` the lowest.")
    reverse: bool = Field(default=False, description="The least first. Unknown values come last either way.")


class OverviewRequest(RankingRequest, OffsetRequest):
    pass


class RankedJobsRequest(OffsetRequest):
    status: JobStatus | None = Field(default=None, description="Only jobs of this status.")
    binder_id: str | None = Field(default=None, pattern=_PRINTABLE, description="Only jobs on this binder.")
    algorithm: str | None = Field(default=None, pattern=_PRINTABLE, description="Only this algorithm.")
    direction: Direction | None = Field(default=None, description="Only this direction.")
    rank: JobRanking = Field(
        default="submitted", description="The newest or longest first; names from A to Z."
    )
    reverse: bool = Field(default=False, description="The other way round.")


class FaultyLine(BaseModel):
    id: str = Field(description="The line's id.")
    kinds: list[str] = Field(description="Of its findings.")
    rate_cost_bps: int = Field(description="What its findings cost together.")


class DirectionStanding(BaseModel):
    job_id: str | None = Field(description="The newest succeeded job that fits the binder as it is.")
    active_job_id: str | None = Field(description="Whose plan is active.")
    gain_bps: int | None = Field(
        description="Of that job over what runs today, with each line counted up to its tier; it may be "
        "negative. Null if unknown."
    )


class BinderStanding(BaseModel):
    """One binder in the overview. Null stands for unknown, and never for zero."""

    id: str = Field(description="The binder's id.")
    profile: str = Field(description="The binder's profile.")
    line_count: int = Field(description="How many lines it has.")
    gain_bps: int | None = Field(description="The sum over the directions that would gain.")
    modelled_gain_bps: int | None = Field(description=_MODELLED)
    downstream: DirectionStanding = Field(description="Towards the customer.")
    upstream: DirectionStanding = Field(description="From the customer.")
    tiered_line_count: int = Field(description="Lines with a tier in either direction.")
    under_tier_line_count: int | None = Field(
        description="Lines under a tier today: by a report since the last change of plan, or else by the "
        "job's rates. A dead pair is one."
    )
    finding_count: int | None = Field(description="In the lines' newest reports.")
    finding_cost_bps: int | None = Field(description="What mending them all would gain.")
    faulty_line_count: int = Field(description="Lines with a finding.")
    faulty_lines: list[FaultyLine] = Field(description=f"The {MOST_NAMED_LINES} costliest of them.")
    reported_line_count: int = Field(description="Lines with a report.")
    oldest_report_at: datetime | None = Field(description="The oldest among the lines' newest reports.")
    is_pending: bool = Field(description="A worker has yet to take in its latest reports, jobs or plans.")
    matched_line_count: int = Field(default=0, description="Lines with `search` in their id.")
    matched_line_ids: list[str] = Field(default=[], description=f"The first {MOST_NAMED_LINES} of them.")


class OverviewTotals(BaseModel):
    """Of all binders, whatever the filters."""

    binder_count: int = Field(description="How many there are.")
    line_count: int = Field(description="How many lines they have.")
    gain_bps: int = Field(description="Of the binders whose gain is known.")
    modelled_gain_bps: int = Field(description=_MODELLED)
    gaining_binder_count: int = Field(description="Binders that a plan would gain.")
    forecast_binder_count: int = Field(description="Binders whose gain is known.")
    active_binder_count: int = Field(description="Binders with an active plan.")
    tiered_line_count: int = Field(description="Lines with a tier.")
    under_tier_line_count: int = Field(description="Lines that are known to be under it.")
    under_tier_binder_count: int = Field(description="Binders with such a line.")
    finding_count: int = Field(description="In the lines' newest reports.")
    finding_cost_bps: int = Field(description="What mending them all would gain.")
    faulty_line_count: int = Field(description="Lines with a finding.")
    faulty_binder_count: int = Field(description="Binders with such a line.")
    reported_line_count: int = Field(description="Lines with a report.")
    reported_binder_count: int = Field(description="Binders with such a line.")
    pending_binder_count: int = Field(description="Binders that a worker has yet to bring up to date.")


class Overview(CountedPage[BinderStanding]):
    totals: OverviewTotals = Field(description="Sums over the whole network.")


class BinderIds(BaseModel):
    binder_ids: list[str] = Field(description="All that pass the filters, in the ranking's order.")
