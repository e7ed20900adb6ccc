"""Binders and reports as the service keeps them."""

from datetime import datetime

from pydantic import BaseModel, Field

from api_schemas.binders import BinderSpec
from api_schemas.paging import NewestFirstRequest, PageRequest
from api_schemas.reports import ReportContent
from dsm.types import Direction


class StoredBinder(BinderSpec):
    id: str
    created_at: datetime
    updated_at: datetime


class BinderTaken(StoredBinder):
    warnings: list[str] = Field(
        default=[],
        exclude_if=lambda warnings: not warnings,
        description="What a line list holds that was not read; absent if there is nothing.",
    )


class BinderSummary(BaseModel):
    id: str
    profile: str
    line_count: int
    created_at: datetime
    updated_at: datetime


class BinderFilter(PageRequest):
    profile: str | None = None
    id_prefix: str | None = Field(default=None, description="Only binders whose id starts with this.")


class ReportSummary(BaseModel):
    id: str
    binder_id: str
    line_id: str
    format: str
    directions: list[Direction] = Field(description="Those with usable Hlog.")
    warnings: list[str]
    measured_at: datetime = Field(description="As the upload or the file states it, or else `received_at`.")
    received_at: datetime


class StoredReport(ReportSummary):
    content: ReportContent


class ReportList(BaseModel):
    items: list[ReportSummary]


class ReportsTaken(ReportList):
    skipped: list[str] = Field(description="What `skip_unusable` left out, and why.")


class ReportFilter(NewestFirstRequest):
    line_id: str | None = None
