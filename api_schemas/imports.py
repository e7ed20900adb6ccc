"""What an upload for many binders changed, or would change."""

from typing import Literal

from pydantic import BaseModel, Field, JsonValue

from api_schemas.inventory import ReportsTaken
from dsm.types import Direction


class FieldChange(BaseModel):
    field: str = Field(description="As in a binder. A rate's is named like `tier_bps.upstream`.")
    before: JsonValue = Field(description="The stored value.")
    after: JsonValue = Field(description="The value that takes its place.")


class LineChange(BaseModel):
    id: str = Field(description="The line's id.")
    changes: list[FieldChange] = Field(description="The fields that differ.")


class BinderChange(BaseModel):
    id: str = Field(description="The binder's id.")
    status: Literal["new", "changed", "unchanged"] = Field(description="An unchanged one is not written.")
    changes: list[FieldChange] = Field(default=[], description="Of the binder itself: its profile.")
    lines_added: list[str] = Field(default=[], description="Their ids.")
    lines_removed: list[str] = Field(default=[], description="Stored, but not listed. Their reports stay.")
    lines_changed: list[LineChange] = Field(default=[], description="With what differs.")


class OutdatedPlan(BaseModel):
    binder_id: str = Field(description="The binder's id.")
    direction: Direction = Field(description="The plan's direction.")
    job_id: str = Field(description="The job that made the plan, which stays active.")
    binder_changes: list[str] = Field(description="How the binder differs from the one that was planned.")


class InventoryTotals(BaseModel):
    lines: int = Field(description="The rows of the list.")
    binders_new: int = Field(description="Binders that were not stored before.")
    binders_changed: int = Field(description="Stored binders that differ from the list.")
    binders_unchanged: int = Field(description="Stored binders that agree with it.")
    lines_added: int = Field(description="Those of new binders too.")
    lines_removed: int = Field(description="Stored lines that the list leaves out of a binder that it names.")
    lines_changed: int = Field(description="Stored lines with a field that differs.")


class InventoryTaken(BaseModel):
    dry_run: bool = Field(description="If true, nothing was stored.")
    totals: InventoryTotals = Field(description="Over all binders of the list.")
    binders: list[BinderChange] = Field(description="In the order in which the list first names them.")
    outdated_plans: list[OutdatedPlan] = Field(
        description="Active plans that no longer suit a changed binder."
    )
    warnings: list[str] = Field(description="What the upload holds that was not read or not used.")


class NetworkReportsTaken(ReportsTaken):
    binder_count: int = Field(description="How many binders got a report.")
