"""Many jobs in one call."""

from datetime import datetime

from pydantic import BaseModel, ConfigDict, Field

from api_schemas.active_plans import LosingLine
from api_schemas.jobs import JobError, JobRequest
from api_schemas.overview import BinderSelection
from api_schemas.paging import OffsetRequest
from api_schemas.plans import PlanRequest
from api_schemas.results import Tiers
from dsm.types import Direction

MAX_BATCH_JOBS = 1000


class BatchRequest(BaseModel):
    """Accepted whole or not at all."""

    model_config = ConfigDict(
        extra="forbid",
        json_schema_extra={
            "examples": [
                {
                    "jobs": [
                        {"binder_id": "cabinet-7", "direction": side} for side in ("downstream", "upstream")
                    ]
                }
            ]
        },
    )

    jobs: list[JobRequest] = Field(
        min_length=1, max_length=MAX_BATCH_JOBS, description="Each as for POST /v1/jobs."
    )


class SelectionBatchRequest(BaseModel):
    """One job for each selected binder and direction. One that would be refused alone is stored as failed."""

    model_config = ConfigDict(
        extra="forbid", json_schema_extra={"examples": [{"selection": {"binder_ids": ["cabinet-7"]}}]}
    )

    selection: BinderSelection = Field(description="The binders to plan.")
    directions: list[Direction] = Field(
        default=["downstream", "upstream"], min_length=1, max_length=2, description="Those to plan."
    )
    options: PlanRequest = Field(
        default=PlanRequest(),
        description="As for a job, but unless stated `settings_only` is true, `knobs` has `upstream_backoff` "
        "too, and with the `auto` algorithm `objective.min_share_of_baseline` is 1.",
    )
    warm_start: bool = Field(default=True, description="Start each job from the active plan, if that fits.")


class BatchCounts(BaseModel):
    queued: int = Field(description="Jobs that wait for a worker.")
    running: int = Field(description="Jobs that a worker holds.")
    succeeded: int = Field(description="Jobs that have a result.")
    failed: int = Field(description="Jobs that ended in an error.")
    cancelled: int = Field(description="Jobs that were cancelled.")


class BatchFailure(BaseModel):
    job_id: str = Field(description="The job's id.")
    binder_id: str = Field(description="The binder's id.")
    error: JobError = Field(description="Why it failed.")


class BatchLosingLine(LosingLine):
    job_id: str = Field(description="The job's id.")
    binder_id: str = Field(description="The binder's id.")


class BatchLosses(BaseModel):
    """The lines that lose more than 0.1%."""

    line_count: int = Field(description="How many there are.")
    worst: list[BatchLosingLine] = Field(description="Ten at most, the largest share first.")


class Batch(BaseModel):
    """A summary of those of the batch's jobs that are still stored.

    If one of their results was stored without a baseline, the fields that need one are null.
    """

    id: str = Field(description="The batch's id.")
    submitted_by: str | None = Field(description="The name of the API key, if there was one.")
    created_at: datetime = Field(description="When it was accepted.")
    finished: bool = Field(description="Whether every job has its outcome.")
    counts: BatchCounts = Field(description="Its jobs by status.")
    total_rate_bps: float = Field(description="Over all lines of the succeeded jobs, under their plans.")
    total_static_rate_bps: float = Field(description="The same lines with static spectra.")
    total_baseline_rate_bps: float | None = Field(default=None, description="The same lines with no plan.")
    losses: BatchLosses | None = Field(default=None, description="Against the baseline.")
    total_power_mw: float | None = Field(default=None, description="Under the plans, to 0.1 dB.")
    total_baseline_power_mw: float | None = Field(default=None, description="With no plan, to 0.1 dB.")
    tiers: Tiers | None = Field(default=None, description="Null if no line has a tier.")
    unchanged_job_count: int = Field(default=0, description="Succeeded jobs whose plan changes nothing.")
    failures: list[BatchFailure] = Field(description="Its failed jobs.")
    job_ids: list[str] = Field(description="In the order of the request.")


class ListedBatch(BaseModel):
    """Of those of its jobs that are still stored."""

    id: str = Field(description="The batch's id.")
    submitted_by: str | None = Field(description="The name of the API key, if there was one.")
    created_at: datetime = Field(description="When it was accepted.")
    finished: bool = Field(description="Whether every job has its outcome.")
    counts: BatchCounts = Field(description="Its jobs by status.")
    binder_count: int = Field(description="How many binders they are on.")
    first_binder_id: str | None = Field(description="The first of those binders by id.")
    active_job_count: int = Field(description="Its jobs whose plan is active.")
    total_rate_bps: float = Field(description="Under the succeeded jobs' plans, each line up to its tier.")
    total_baseline_rate_bps: float | None = Field(
        description="The same with no plan; null unless every result has it."
    )


class BatchList(BaseModel):
    items: list[ListedBatch] = Field(description="Newest first.")
    total: int = Field(description="How many batches there are.")


class BatchListRequest(OffsetRequest):
    limit: int = Field(default=25, ge=1, le=100, description="Most batches on the page.")
