"""Many jobs in one call."""

from datetime import datetime

from pydantic import BaseModel, ConfigDict, Field

from api_schemas.jobs import JobError, JobRequest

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

    jobs: list[JobRequest] = Field(min_length=1, max_length=MAX_BATCH_JOBS)


class BatchCounts(BaseModel):
    queued: int
    running: int
    succeeded: int
    failed: int
    cancelled: int


class BatchFailure(BaseModel):
    job_id: str
    binder_id: str
    error: JobError


class Batch(BaseModel):
    """A summary of those of the batch's jobs that are still stored."""

    id: str
    submitted_by: str | None
    created_at: datetime
    finished: bool = Field(description="Whether every job has its outcome.")
    counts: BatchCounts
    total_rate_bps: float = Field(description="Over all lines of the succeeded jobs, at their masks.")
    total_static_rate_bps: float = Field(description="The same lines without management.")
    failures: list[BatchFailure]
    job_ids: list[str] = Field(description="In the order of the request.")
