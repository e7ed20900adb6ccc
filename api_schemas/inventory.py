"""Binders and reports as the service keeps them."""

from datetime import datetime

from pydantic import BaseModel, Field

from api_schemas.binders import BinderSpec
from api_schemas.paging import NewestFirstRequest, PageRequest
from api_schemas.reports import ReportContent
from dsm.types import Direction


class StoredBinder(BinderSpec):
    id: str = Field(description="The binder's id.")
    created_at: datetime = Field(description="When it was first stored.")
    updated_at: datetime = Field(description="When it was last replaced.")


class BinderTaken(StoredBinder):
    warnings: list[str] = Field(
        default=[],
        exclude_if=lambda warnings: not warnings,
        description="What a line list holds that was not read; absent if there is nothing.",
    )


class BinderSummary(BaseModel):
    id: str = Field(description="The binder's id.")
    profile: str = Field(description="The binder's profile.")
    line_count: int = Field(description="How many lines it has.")
    created_at: datetime = Field(description="When it was first stored.")
    updated_at: datetime = Field(description="When it was last replaced.")


class BinderFilter(PageRequest):
    profile: str | None = Field(default=None, description="Only binders of this profile.")
    id_prefix: str | None = Field(default=None, description="Only binders whose id starts with this.")


class ReportSummary(BaseModel):
    id: str = Field(description="The report's id.")
    binder_id: str = Field(description="The binder's id.")
    line_id: str = Field(description="The line's id in its binder.")
    format: str = Field(description="The kind of file that was read.")
    directions: list[Direction] = Field(description="Those with usable Hlog.")
    warnings: list[str] = Field(description="What was doubtful in the file, or not read.")
    measured_at: datetime = Field(description="As the upload or the file states it, or else `received_at`.")
    received_at: datetime = Field(description="When it was uploaded.")


class StoredReport(ReportSummary):
    content: ReportContent = Field(description="What was understood of the file.")


class ReportList(BaseModel):
    items: list[ReportSummary] = Field(description="The entries, in the list's order.")


class ReportsTaken(ReportList):
    skipped: list[str] = Field(description="What `skip_unusable` left out, and why.")


class ReportFilter(NewestFirstRequest):
    line_id: str | None = Field(default=None, description="Only this line's reports.")
