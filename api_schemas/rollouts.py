"""A batch's plans on their way into service: reviewed, then applied, exported or rolled back together."""

from datetime import datetime
from typing import Literal, Self

from pydantic import BaseModel, ConfigDict, Field, model_validator

from api_schemas.exports import ExportRequest
from api_schemas.gains import Losses, Measure
from api_schemas.ids import IdPrefix
from api_schemas.jobs import JobError
from api_schemas.paging import OffsetRequest
from api_schemas.plan_checks import Standing
from dsm.errors import InputError
from dsm.types import Direction

# A change of plans is one transaction, so these bound how long it keeps other writers waiting.
MAX_ROLLOUT_JOBS = 2000
MAX_ROLLOUT_LINES = 50_000

RolloutState = Literal[
    "queued", "running", "failed", "cancelled", "ready", "blocked", "applied", "replaced", "rolled_back"
]
ReviewSort = Literal["binder", "state", "gain", "rate", "losers", "crosstalk", "delivered"]


class AgainstActive(BaseModel):
    """A job's plan against what ran when the job ended, both on the reports that the job saw."""

    revision: int = Field(description="Of the plan that ran; 0 for the baseline.")
    gain_percent: float = Field(description="By `measure`. Below 0, what ran is the better one.")
    measure: Measure = Field(description="What the two are compared by.")
    active_rate_bps: float = Field(description="The lines' total under what ran, each up to its tier.")
    rate_bps: float = Field(description="Their total under the job's plan.")
    losses: Losses = Field(description="Against what ran.")
    changed_line_count: int = Field(description="Lines whose settings change, and which therefore retrain.")


class Delivered(BaseModel):
    """Over the lines that have reported a rate or an SNR under the plan."""

    line_count: int = Field(description="How many they are.")
    promised_rate_bps: float = Field(description="The total that they were promised.")
    rate_bps: float = Field(description="The total that they got.")
    short_line_count: int = Field(
        description="Those that got less than their promised range, or with none, under 95% of the promise."
    )


class ReviewedJob(BaseModel):
    job_id: str = Field(description="The job's id.")
    binder_id: str = Field(description="The binder's id.")
    direction: Direction = Field(description="Towards the customer, or from the customer.")
    line_count: int = Field(description="How many lines it has.")
    state: RolloutState = Field(
        description="The job's status until it has succeeded. Then its plan is `ready` to be applied, "
        "`blocked`, `applied` (active), `replaced` by a newer plan, or `rolled_back`."
    )
    obstacle: str | None = Field(
        description="Why its plan cannot be applied, if it has one that is not active."
    )
    error: JobError | None = Field(description="Once the job has failed.")
    crosstalk: str | None = Field(description="What the rates rest on: `modelled`, `measured` or `learned`.")
    warning_count: int = Field(description="How many warnings its result has.")
    against_active: AgainstActive | None = Field(
        description="Null until the job has succeeded, and for a result that was stored without it."
    )
    delivered: Delivered | None = Field(description="From the plan's last check; null until a line reports.")
    against_replaced: Standing | None = Field(
        description="From that check: against the plan that it replaced."
    )
    checked_at: datetime | None = Field(description="When that check was made.")


class ReviewTotals(BaseModel):
    """Over all the batch's jobs, whatever the filters."""

    states: dict[str, int] = Field(description="How many jobs are in each `state` that occurs.")
    binder_count: int = Field(description="How many binders they are on.")
    active_rate_bps: float = Field(description="The sum over the jobs that have `against_active`.")
    rate_bps: float = Field(description="The same lines under the jobs' plans.")
    losing_line_count: int = Field(description="Lines that lose against what ran, counted in each direction.")
    modelled_job_count: int = Field(description="Plans whose rates rest on the crosstalk model alone.")
    delivered: Delivered | None = Field(
        description="Over the plans that are active; null until a line reports."
    )


class BatchReview(BaseModel):
    items: list[ReviewedJob] = Field(description="The jobs, in the order that was asked for.")
    total: int = Field(description="How many jobs pass the filters.")
    totals: ReviewTotals = Field(description="Of the whole batch.")


class ReviewFilter(OffsetRequest):
    limit: int = Field(default=50, ge=1, le=MAX_ROLLOUT_JOBS, description="Most jobs on the page.")
    sort: ReviewSort = Field(
        default="gain", description="The most first for `gain`, `rate` and `losers`, and otherwise the least."
    )
    reverse: bool = Field(default=False, description="The other way. Unknown values come last either way.")
    state: list[RolloutState] = Field(default=[], max_length=20, description="Only jobs in these states.")
    search: str = Field(
        default="", max_length=128, description="Only binders whose id holds this, in any case."
    )


class BatchRollbackRequest(BaseModel):
    """All of the chosen plans change, or none does."""

    model_config = ConfigDict(extra="forbid", json_schema_extra={"examples": [{"note": "night shift"}]})

    job_ids: list[IdPrefix] | None = Field(
        default=None,
        min_length=1,
        max_length=MAX_ROLLOUT_JOBS,
        description="Jobs of the batch, each by its id or the start of it. By default, all that succeeded.",
    )
    note: str | None = Field(
        default=None,
        max_length=500,
        pattern=r"^\P{Cc}*$",
        description="Why, in one line for each binder's history. By default, the batch's short id.",
    )


class BatchApplyRequest(BatchRollbackRequest):
    """All of the chosen plans change, or none does."""

    reapply: bool = Field(
        default=False, description="Also take plans that were rolled back. Otherwise they stand in the way."
    )


class BatchChange(BaseModel):
    changed_job_ids: list[str] = Field(description="The jobs whose plans were applied, or rolled back.")
    unchanged_job_ids: list[str] = Field(description="The other chosen jobs, which needed no change.")
    changed_line_count: int = Field(description="Lines whose settings changed, counted in each direction.")
    paused_policy_count: int = Field(description="Policies that a rollback switched off, so that it lasts.")


class BatchExportRequest(ExportRequest):
    job_id: list[IdPrefix] = Field(
        default=[],
        max_length=MAX_ROLLOUT_JOBS,
        description="Jobs of the batch, each by its id or the start of it. By default, all that succeeded.",
    )
    except_job_id: list[IdPrefix] = Field(
        default=[], max_length=MAX_ROLLOUT_JOBS, description="Jobs to leave out, named likewise."
    )
    active: bool = Field(
        default=False,
        description="Write the active plans of those jobs' binders instead, as is needed after a rollback.",
    )

    @model_validator(mode="after")
    def _refuse_lines(self) -> Self:
        for option in ("line", "port"):
            if getattr(self, option):
                raise InputError(option, "names the lines of one binder; export that binder's job by itself")
        return self
