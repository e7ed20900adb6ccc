"""The plan that a binder runs on, and how it came to."""

from datetime import datetime
from typing import Annotated, Literal

from pydantic import BaseModel, ConfigDict, Field

from api_schemas.paging import NewestFirstRequest
from api_schemas.settings import Breakpoint
from dsm.types import Direction

Revision = Annotated[int, Field(ge=0, lt=2**31)]


class _ChangeRequest(BaseModel):
    model_config = ConfigDict(extra="forbid")

    expected_revision: Revision | None = Field(
        default=None, description="The revision that you last saw. If there is a newer one, nothing changes."
    )
    note: str | None = Field(
        default=None, max_length=500, pattern=r"^\P{Cc}*$", description="Why, in one line for the history."
    )


class ApplyRequest(_ChangeRequest):
    """Without `expected_revision`, any change since the job was submitted counts as a conflict."""

    job_id: str = Field(pattern="^[0-9a-f]{32}$", description="A succeeded job on this binder.")


class RollbackRequest(_ChangeRequest):
    direction: Direction
    to_revision: Revision | None = Field(
        default=None, description="0 for no plan at all. By default, what the active plan replaced."
    )


class PlanChange(BaseModel):
    """One entry of the history. Each direction of a binder counts its revisions from 1."""

    binder_id: str
    direction: Direction
    revision: int
    action: Literal["apply", "rollback"]
    job_id: str | None = Field(description="Whose masks hold from here on; null for none.")
    restored_revision: int | None = Field(description="What a rollback went back to.")
    rollback_revision: int | None = Field(description="Where a rollback from here leads; null for nowhere.")
    changed_line_count: int = Field(description="Lines whose mask changed, and which therefore retrain.")
    total_rate_bps: float | None = Field(description="Under the masks, on the channel that the job saw.")
    total_static_rate_bps: float | None = Field(description="Without management, on that channel.")
    changed_by: str | None = Field(description="The name of the API key, if there was one.")
    by_policy: bool
    note: str | None
    changed_at: datetime


class PlanChangeFilter(NewestFirstRequest):
    binder_id: list[str] = Field(default=[], max_length=100, description="Only these binders.")
    direction: Direction | None = None
    current: bool = Field(default=False, description="Only the newest change of each binder and direction.")


class PlannedLine(BaseModel):
    id: str
    breakpoints: list[Breakpoint] | None = Field(description="Null for a line that was given no mask.")
    rate_bps: float = Field(description="Under the masks, on the channel that the job saw.")
    static_rate_bps: float = Field(description="Without management, on that channel.")


class ActivePlan(BaseModel):
    """The masks that hold now in one direction of a binder."""

    binder_id: str
    direction: Direction
    revision: int = Field(description="0 until the first change.")
    job_id: str | None = Field(description="Null while no plan is active.")
    last_change: PlanChange | None
    binder_changes: list[str] = Field(description="How the binder has changed since the plan was computed.")
    lines: list[PlannedLine] = Field(description="Empty while no plan is active.")


class ActiveMask(BaseModel):
    binder_id: str
    line_id: str
    direction: Direction
    revision: int
    job_id: str | None
    breakpoints: list[Breakpoint] | None = Field(description="Null: the line runs without management.")


class ComparedLine(BaseModel):
    id: str
    active_rate_bps: float = Field(description="Under the active plan, or without management if none is.")
    rate_bps: float = Field(description="Under the job's masks.")
    mask_changes: bool


class PlanComparison(BaseModel):
    """A job's masks against the active ones, both on the channel that the job saw."""

    job_id: str
    revision: int = Field(description="Of the active plan; send it as `expected_revision`.")
    gain_percent: float = Field(description="By `measure`. Below 0, the active plan is the better one.")
    measure: Literal["weighted_sum", "max_min", "proportional_fair", "min_power", "shortfall"] = Field(
        description="The job's objective, or `shortfall` where the minimum rates decide."
    )
    lines: list[ComparedLine]


class PlanPreview(PlanComparison):
    """What applying a job would do."""

    binder_changes: list[str] = Field(description="Since the job was submitted. With any, it is refused.")
    newer_change: PlanChange | None = Field(description="The last change, if it is newer than the job.")
