"""The policy that keeps a binder tuned, and what it has done."""

from datetime import datetime
from typing import Literal, Self

from pydantic import BaseModel, ConfigDict, Field, JsonValue, model_validator

from api_schemas.gains import Losses
from api_schemas.overview import BinderSelection
from api_schemas.paging import NewestFirstRequest
from api_schemas.plans import PlanRequest
from dsm.errors import InputError
from dsm.types import Direction

MAX_POLICY_BINDERS = 20_000
RunStatus = Literal["waiting", "running", "applied", "recommended", "kept", "dropped", "failed"]
# What a new policy should start from. The defaults are laxer, since stored policies rely on them.
SAFE_SETTINGS: dict[str, JsonValue] = {
    "min_gain_percent": 2,
    "min_gain_bps": 100_000,
    "max_line_loss_percent": 5,
    "auto_rollback": True,
}


class PolicySettings(BaseModel):
    """When new reports arrive, plan again, and apply the plan if it is enough of a gain."""

    model_config = ConfigDict(
        extra="forbid", allow_inf_nan=False, json_schema_extra={"examples": [SAFE_SETTINGS]}
    )

    enabled: bool = Field(
        default=True, description="A rollback by hand sets this to false, so that it lasts."
    )
    directions: list[Direction] = Field(
        default=["downstream", "upstream"], min_length=1, max_length=2, description="Those that it plans."
    )
    min_gain_percent: float = Field(
        default=2, ge=0, le=1000, description="What a plan must gain over the active one, by its objective."
    )
    min_gain_bps: float = Field(
        default=0, ge=0, le=1e15, description="The same in bit/s, where the objective is a rate."
    )
    max_line_loss_percent: float | None = Field(
        default=None,
        ge=0,
        le=100,
        description="The most that any line may lose, against the active plan and against the baseline.",
    )
    auto_rollback: bool = Field(
        default=False, description="Roll back a plan that reports show to be worse than what it replaced."
    )
    rollback_loss_percent: float = Field(
        default=3, ge=0, le=100, description="By how much it must be worse, by its objective."
    )
    rollback_hold_s: float = Field(
        default=86400,
        ge=0,
        le=31536000,
        description="How long a like plan is then held off. After two rollbacks in this time, every plan is.",
    )
    auto_apply: bool = Field(default=True, description="If false, such a plan is only recommended.")
    settle_s: float = Field(
        default=10, ge=0, le=86400, description="A burst of reports is over after this long without one."
    )
    max_wait_s: float = Field(
        default=300, ge=0, le=604800, description="Plan this long after a burst began, even if it goes on."
    )
    min_interval_s: float = Field(
        default=0, ge=0, le=2592000, description="Plan no sooner than this after the last change of plan."
    )
    options: dict[Direction, PlanRequest] = Field(
        default={}, description="How to plan a direction. By default, as its active plan was."
    )

    @model_validator(mode="after")
    def _check(self) -> Self:
        if "max_wait_s" not in self.model_fields_set:
            self.max_wait_s = max(self.max_wait_s, self.settle_s)
        if self.max_wait_s < self.settle_s:
            raise InputError("max_wait_s", f"is less than settle_s, which is {self.settle_s:g}")
        for direction in self.options.keys() - self.directions:
            raise InputError("options", f"names {direction}, which is not in directions")
        return self


class Policy(BaseModel):
    binder_id: str = Field(description="The binder's id.")
    settings: PolicySettings | None = Field(description="Null if the binder has no policy.")
    updated_by: str | None = Field(default=None, description="The name of the API key, if there was one.")
    updated_at: datetime | None = Field(
        default=None, description="When it was last set; null with no policy."
    )


class SelectionPolicyRemoval(BaseModel):
    model_config = ConfigDict(
        extra="forbid", json_schema_extra={"examples": [{"selection": {"binder_ids": ["cabinet-7"]}}]}
    )

    selection: BinderSelection = Field(description=f"The binders, {MAX_POLICY_BINDERS:,} at most.")


class SelectionPolicyRequest(SelectionPolicyRemoval):
    model_config = ConfigDict(
        json_schema_extra={
            "examples": [{"selection": {"binder_ids": ["cabinet-7"]}, "settings": SAFE_SETTINGS}]
        }
    )

    settings: PolicySettings = Field(description="The policy that each of them gets, in place of its own.")


class SelectionPolicyChange(BaseModel):
    binder_count: int = Field(description="How many binders were selected.")
    earlier_policy_count: int = Field(description="How many of them had a policy, which is gone.")


class PolicyRun(BaseModel):
    """What became of one burst of reports in one direction."""

    id: int = Field(description="The run's number.")
    binder_id: str = Field(description="The binder's id.")
    direction: Direction = Field(description="Towards the customer, or from the customer.")
    status: RunStatus = Field(
        description="`waiting` for the burst to end, `running`, and then: `applied`, `recommended`, "
        "`kept` (the active plan stays), `dropped` (someone stepped in) or `failed`."
    )
    report_count: int = Field(description="How many reports the burst had.")
    job_id: str | None = Field(description="Null until its job is submitted.")
    base_revision: int | None = Field(description="The revision that was active when its job was submitted.")
    gain_percent: float | None = Field(
        description="Of its plan over the one that was active; null until compared."
    )
    losses: Losses | None = Field(default=None, description="Of its plan, against the one that was active.")
    detail: str | None = Field(description="Why it ended as it did.")
    created_at: datetime = Field(description="When the burst began.")
    finished_at: datetime | None = Field(description="Null until it has ended.")


class PolicyRunFilter(NewestFirstRequest):
    direction: Direction | None = Field(default=None, description="Only this direction.")
