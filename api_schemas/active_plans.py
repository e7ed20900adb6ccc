"""The plan that a binder runs on, and how it came to."""

from datetime import datetime
from typing import Annotated, Literal

from pydantic import BaseModel, ConfigDict, Field

from api_schemas.gains import LosingLine as LosingLine
from api_schemas.gains import Losses as Losses
from api_schemas.gains import Measure
from api_schemas.paging import NewestFirstRequest
from api_schemas.plan_checks import PlanCheck
from api_schemas.settings import Breakpoint, LineSettings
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
    direction: Direction = Field(description="Towards the customer, or from the customer.")
    to_revision: Revision | None = Field(
        default=None, description="0 for no plan at all. By default, what the active plan replaced."
    )


class PlanChange(BaseModel):
    """One entry of the history. Each direction of a binder counts its revisions from 1."""

    binder_id: str = Field(description="The binder's id.")
    direction: Direction = Field(description="Towards the customer, or from the customer.")
    revision: int = Field(description="The plan's revision in this direction.")
    action: Literal["apply", "rollback"] = Field(description="What made this revision.")
    job_id: str | None = Field(description="Whose plan holds from here on; null for none.")
    restored_revision: int | None = Field(description="What a rollback went back to.")
    rollback_revision: int | None = Field(description="Where a rollback from here leads; null for nowhere.")
    changed_line_count: int = Field(description="Lines whose settings changed, and which therefore retrain.")
    total_rate_bps: float | None = Field(description="Under the plan, on the channel that the job saw.")
    total_static_rate_bps: float | None = Field(description="With evenly spread budgets, on that channel.")
    total_baseline_rate_bps: float | None = Field(default=None, description="With no plan, on that channel.")
    losses: Losses | None = Field(default=None, description="Against the baseline, if that is known.")
    changed_by: str | None = Field(description="The name of the API key, if there was one.")
    by_policy: bool = Field(description="Whether the binder's policy made the change.")
    note: str | None = Field(description="Why, as its author gave it.")
    changed_at: datetime = Field(description="When the change was made.")


class PlanChangeFilter(NewestFirstRequest):
    binder_id: list[str] = Field(default=[], max_length=100, description="Only these binders.")
    direction: Direction | None = Field(default=None, description="Only this direction.")
    current: bool = Field(default=False, description="Only the newest change of each binder and direction.")


class PlannedLine(BaseModel):
    id: str = Field(description="The line's id.")
    breakpoints: list[Breakpoint] | None = Field(description="Null for a line that was given no mask.")
    settings: LineSettings | None = Field(default=None, description="All that the plan sets on its port.")
    rate_bps: float = Field(description="Under the plan, on the channel that the job saw.")
    rate_range_bps: tuple[float, float] | None = Field(default=None, description="Its `mask_rate_range_bps`.")
    static_rate_bps: float = Field(description="With evenly spread budgets, on that channel.")
    baseline_rate_bps: float | None = Field(
        default=None, description="With no plan, on that channel; null if the job's result has none."
    )
    tier_bps: float | None = Field(default=None, description="The rate above which more is worth nothing.")

    @property
    def planned_settings(self) -> LineSettings:
        """Also of a stored plan that has only masks, under which a port keeps its back-off."""
        return self.settings or LineSettings(breakpoints=self.breakpoints)


class ActivePlan(BaseModel):
    """The settings that hold now in one direction of a binder."""

    binder_id: str = Field(description="The binder's id.")
    direction: Direction = Field(description="Towards the customer, or from the customer.")
    revision: int = Field(description="0 until the first change.")
    job_id: str | None = Field(description="Null while no plan is active.")
    last_change: PlanChange | None = Field(description="Null until the first change.")
    binder_changes: list[str] = Field(description="How the binder has changed since the plan was computed.")
    warnings: list[str] = Field(
        default=[],
        description="That the plan changes nothing, that its direction takes no mask, or that it does worse "
        "than no plan or than what it replaced.",
    )
    lines: list[PlannedLine] = Field(description="Empty while no plan is active.")
    check: PlanCheck | None = Field(
        default=None, description="The plan on the newest reports; null until any are newer than its job."
    )
    check_is_due: bool = Field(default=False, description="Reports have come that `check` has not seen yet.")


class ActiveMask(BaseModel):
    binder_id: str = Field(description="The binder's id.")
    line_id: str = Field(description="The line's id in its binder.")
    direction: Direction = Field(description="Towards the customer, or from the customer.")
    revision: int = Field(description="0 until the first change.")
    job_id: str | None = Field(description="Null while no plan is active.")
    breakpoints: list[Breakpoint] | None = Field(
        description="The mask alone, as transmit PSD, which is only part of `settings`. Null: it has none."
    )
    settings: LineSettings | None = Field(
        default=None, description="All that the plan sets on its port. Null: no plan covers the line."
    )
    binder_changes: list[str] = Field(
        default=[], description="How the binder has changed since the plan was computed."
    )


class ComparedLine(BaseModel):
    id: str = Field(description="The line's id.")
    active_rate_bps: float = Field(description="Under the active plan, or the baseline if none is.")
    rate_bps: float = Field(description="Under the job's plan.")
    baseline_rate_bps: float = Field(description="With no plan.")
    mask_changes: bool = Field(description="Whether its mask differs from the active one.")
    settings_change: bool = Field(description="Whether any setting changes, so that the line retrains.")


class PlanComparison(BaseModel):
    """A job's plan against the active one, both on one channel."""

    job_id: str = Field(description="The job's id.")
    revision: int = Field(description="Of the active plan; send it as `expected_revision`.")
    gain_percent: float = Field(description="By `measure`. Below 0, the active plan is the better one.")
    gain_bps: float | None = Field(description="The same in bit/s; null where `measure` is no rate.")
    measure: Measure = Field(
        description="The job's objective, or `shortfall` where the minimum rates decide."
    )
    losses: Losses = Field(description="Against the active plan, or the baseline if none is.")
    lines: list[ComparedLine] = Field(description="One entry a line.")


class PlanPreview(PlanComparison):
    """What applying a job would do, on the channel that the job saw."""

    binder_changes: list[str] = Field(description="Since the job was submitted. With any, it is refused.")
    newer_change: PlanChange | None = Field(description="The last change, if it is newer than the job.")
    warnings: list[str] = Field(description="Such as that the plan changes nothing.")
    on_newest_reports: PlanComparison | None = Field(
        description="The same on the newest reports: go by this. Null if the binder has changed, or a report "
        "does not fit it."
    )
