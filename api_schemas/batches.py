"""Many jobs in one call."""

from datetime import datetime

from pydantic import BaseModel, ConfigDict, Field

from api_schemas.active_plans import LosingLine
from api_schemas.jobs import JobError, JobRequest
from api_schemas.results import Tiers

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
