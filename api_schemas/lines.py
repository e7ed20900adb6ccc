"""One line: what is wrong with it, what it gets, and how its reports have changed."""

from datetime import datetime
from typing import Literal

from pydantic import BaseModel, ConfigDict, Field

from api_schemas.binders import LineSpec
from api_schemas.crosstalk import DisturbedLine
from api_schemas.findings import Finding
from api_schemas.ids import IdPrefix
from api_schemas.inventory import ReportSummary
from api_schemas.paging import OffsetRequest
from api_schemas.plan_checks import Delivery
from api_schemas.reports import ModemFigures
from dsm.types import Direction

TableName = Literal["hlog_db", "qln_dbm_hz", "snr_db", "bits"]


class LineFindings(BaseModel):
    id: str = Field(description="The line's id.")
    findings: list[Finding] | None = Field(
        description="The costliest first. Null if it has no report, or none that was diagnosed."
    )


class BinderFindings(BaseModel):
    lines: list[LineFindings] = Field(description="One entry a line.")


class Promise(BaseModel):
    """What the active plan's job said that a line would get."""

    job_id: str = Field(description="The job whose plan is active.")
    revision: int = Field(description="The plan's revision in this direction.")
    active_since: datetime = Field(description="When that revision was made.")
    rate_bps: float = Field(description="Its `mask_rate_bps`.")
    rate_range_bps: tuple[float, float] | None = Field(description="Its `mask_rate_range_bps`.")
    baseline_rate_bps: float | None = Field(description="With no plan, on the channel that the job saw.")
    is_outdated: bool = Field(description="Whether the binder has changed since the plan was computed.")


class LineDirection(BaseModel):
    """A line's rate as sold, as promised and as delivered, and who disturbs it."""

    tier_bps: float | None = Field(description="The rate that was sold.")
    min_rate_bps: float | None = Field(description="The rate that was guaranteed.")
    promise: Promise | None = Field(description="Null if no active plan covers the line.")
    delivered: Delivery | None = Field(description="Null unless its newest report has a rate or an SNR.")
    actual_rate_bps: float | None = Field(
        description="What its modem states that it runs at. A port's rate limit holds this under `delivered`."
    )
    is_delivered_under_plan: bool = Field(description="Whether `delivered` is newer than the promise.")
    report_id: str | None = Field(description="The report that a job in this direction would use now.")
    has_hlog: bool = Field(description="Whether that report has Hlog in this direction.")
    heard: DisturbedLine | None = Field(description="Who disturbs it; null if nothing was learned.")
    heard_is_current: bool = Field(description="False if reports have come since `heard` was estimated.")


class LineStatus(LineFindings):
    binder_id: str = Field(description="The binder's id.")
    profile: str = Field(description="Its own, or else the binder's.")
    spec: LineSpec = Field(description="The line as its binder states it.")
    report_count: int = Field(description="How many of its reports are kept.")
    downstream: LineDirection = Field(description="Towards the customer.")
    upstream: LineDirection = Field(description="From the customer.")


class ReportFigures(ModemFigures):
    """One direction of a report in a few numbers. A mean is that of the decibels on the measured tones."""

    delivered: Delivery | None = Field(description="Null if the report has neither a rate nor an SNR.")
    estimated_rate_bps: float | None = Field(
        description="What its Hlog and QLN allow with no plan. Too high if the QLN lacks crosstalk."
    )
    mean_hlog_db: float | None = Field(description="The direct channel's gain.")
    mean_qln_dbm_hz: float | None = Field(description="Quiet-line noise.")
    mean_snr_db: float | None = Field(description="Signal-to-noise ratio.")


class ReportInBrief(ReportSummary):
    figures: dict[Direction, ReportFigures] = Field(description="For the directions that it tells of.")


class HistoryRequest(OffsetRequest):
    limit: int = Field(default=30, ge=1, le=100, description="Most reports on the page.")


class LineHistory(BaseModel):
    items: list[ReportInBrief] = Field(description="The last measured first.")
    total: int = Field(description="How many of the line's reports are kept.")


class ChangesRequest(BaseModel):
    model_config = ConfigDict(extra="forbid")

    later: IdPrefix | None = Field(
        default=None, description="A report's id, or its start. By default the newest."
    )
    earlier: IdPrefix | None = Field(
        default=None,
        description="Likewise. By default the last before `later` that shares a direction with it.",
    )
    direction: Direction | None = Field(
        default=None, description="The defaults are then among the reports with Hlog in this direction."
    )


class TableChange(BaseModel):
    """Tones on which a table rose, fell, or has a value in one report alone."""

    table: TableName = Field(description="As a report's content names it.")
    kind: Literal["rose", "fell", "vanished", "appeared"] = Field(description="In the later report.")
    median_change: float | None = Field(description="On those tones, in dB or bits, if it rose or fell.")
    tone_share: float = Field(description="Of the tones that either report has in this table.")
    low_hz: float = Field(description="The lowest of those tones.")
    high_hz: float = Field(description="The highest of those tones.")


class DirectionChanges(BaseModel):
    tables: list[TableChange] = Field(description="What changed by more than measurements scatter.")
    summary: list[str] = Field(description="The changes of the rates and of the tables, in words.")


class ReportChanges(BaseModel):
    """What changed between two reports of a line."""

    later: ReportInBrief | None = Field(description="Null if the line has no report.")
    earlier: ReportInBrief | None = Field(description="Null if there is none to compare with.")
    changes: dict[Direction, DirectionChanges] = Field(description="For the directions that both tell of.")
