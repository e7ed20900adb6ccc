"""Jobs: what is asked, and how it stands."""

import re
from datetime import datetime
from typing import Literal

from pydantic import BaseModel, ConfigDict, Field, ValidationInfo, field_validator

from api_schemas.active_plans import Losses
from api_schemas.binders import BinderId
from api_schemas.paging import NewestFirstRequest
from api_schemas.plans import PlanRequest
from api_schemas.results import Tiers
from dsm.types import Direction

JobStatus = Literal["queued", "running", "succeeded", "failed", "cancelled"]
QueueName = Literal["short", "long"]
MOST_LISTED_LOSERS = 10


class JobOptions(PlanRequest):
    """How to plan, and how to run the job. A problem file takes these in the query string."""

    warm_start_job_id: str | None = Field(
        default=None, pattern="^[0-9a-f]{32}$", description="A succeeded job to start from."
    )
    deadline_s: float | None = Field(
        default=None, gt=0, le=1e7, description="Fail the job if it has not ended this long after submission."
    )
    webhook_url: str | None = Field(
        default=None,
        description="Where to announce the outcome: one of the URLs that the operator has listed.",
    )

    @field_validator("knobs", mode="before")
    @classmethod
    def _split_knobs(cls, knobs: object, info: ValidationInfo) -> object:
        """A query string gives them as one text: with commas between them, or as a JSON list."""
        is_query = isinstance(knobs, str) and info.mode == "python"
        return re.findall(r'[^][,"\s]+', str(knobs)) if is_query else knobs


class JobRequest(JobOptions):
    """Plan one direction of a stored binder, from each line's newest report."""

    model_config = ConfigDict(
        json_schema_extra={"examples": [{"binder_id": "cabinet-7", "direction": "downstream"}]}
    )

    binder_id: BinderId = Field(description="The binder's id.")
    direction: Direction = Field(description="Towards the customer, or from the customer.")

    @property
    def options(self) -> JobOptions:
        given = self.model_fields_set & JobOptions.model_fields.keys()
        return JobOptions(**{name: getattr(self, name) for name in given})


class JobProgress(BaseModel):
    stage: str = Field(description="preparing, spectra, masks, bound, rate_region or done.")
    fraction: float = Field(description="From 0 to 1 over all stages. It never falls within an attempt.")
    iteration: int = Field(default=0, description="Multiplier updates so far.")
    weighted_rate_bps: float = Field(default=0.0, description="Of the best feasible spectra so far.")


class JobSummary(BaseModel):
    """The result in brief. Totals are plain sums over the lines.

    Of a result that was stored without a baseline, the fields that need one are null.
    """

    stop_reason: str = Field(description="Why the solver ended. Its spectra keep every limit either way.")
    weighted_rate_bps: float = Field(description="Of the per-tone spectra.")
    total_rate_bps: float = Field(description="Under the plan as it is exported.")
    total_static_rate_bps: float = Field(description="When every line spreads its budget evenly.")
    warning_count: int = Field(description="How many warnings the result has.")
    total_baseline_rate_bps: float | None = Field(default=None, description="With no plan of ours.")
    losses: Losses | None = Field(default=None, description="Against the baseline.")
    total_power_mw: float | None = Field(default=None, description="Under the plan, to 0.1 dB.")
    total_baseline_power_mw: float | None = Field(default=None, description="With no plan, to 0.1 dB.")
    changes_nothing: bool = Field(default=False, description="No legal settings beat the baseline.")
    crosstalk: str | None = Field(default=None, description="What the rates rest on, as in the result.")
    tiers: Tiers | None = Field(default=None, description="Null if no line has a tier.")
    untiered_rate_bps: float | None = Field(default=None, description="With `tiers`, the other lines' total.")
    untiered_baseline_rate_bps: float | None = Field(default=None, description="The same with no plan.")


class JobError(BaseModel):
    code: Literal["bad_input", "deadline_exceeded", "run_time_exceeded", "worker_lost", "internal_error"] = (
        Field(
            description="The kind of failure, for programs. `bad_input` showed only once the channel was "
            "built. `deadline_exceeded` is past `deadline_s`, and `run_time_exceeded` an attempt past "
            "`SMC_MAX_RUN_S`. `worker_lost` has lost `SMC_MAX_ATTEMPTS` workers, most likely for want of "
            "memory. For `internal_error`, see the worker's log under the job's id."
        )
    )
    detail: str = Field(description="The cause, for people.")


class Job(BaseModel):
    id: str = Field(description="The job's id.")
    status: JobStatus = Field(description="Succeeded, failed and cancelled are final.")
    binder_id: str | None = Field(description="Null for a problem file.")
    batch_id: str | None = Field(description="Null for a job that was submitted alone.")
    direction: Direction = Field(description="Towards the customer, or from the customer.")
    algorithm: str = Field(description="A name from GET /v1/algorithms.")
    line_count: int = Field(description="How many lines it has.")
    tone_count: int = Field(description="How many tones it plans.")
    options: JobOptions = Field(description="As submitted, with every default filled in.")
    queue: QueueName = Field(description="Short jobs can have workers of their own.")
    attempts: int = Field(description="How often a worker has started the job.")
    worker: str | None = Field(description="host:pid of the process that runs the job, or ran it last.")
    progress: JobProgress | None = Field(description="Null until a worker has reported any.")
    summary: JobSummary | None = Field(description="Once the job has succeeded.")
    error: JobError | None = Field(description="Once the job has failed.")
    submitted_by: str | None = Field(description="The name of the API key, if there was one.")
    request_id: str | None = Field(description="The `X-Request-ID` of the submission.")
    created_at: datetime = Field(description="When it was accepted.")
    deadline_at: datetime | None = Field(
        description="It fails if it has not ended by then; null for no deadline."
    )
    started_at: datetime | None = Field(description="When its last attempt began; null while it is queued.")
    finished_at: datetime | None = Field(description="Null until it has ended.")

    @property
    def finished(self) -> bool:
        return self.status not in ("queued", "running")


class JobFilter(NewestFirstRequest):
    status: JobStatus | None = Field(default=None, description="Only jobs of this status.")
    binder_id: str | None = Field(default=None, description="Only jobs on this binder.")
    batch_id: str | None = Field(default=None, description="Only jobs of this batch.")
    algorithm: str | None = Field(default=None, description="Only jobs with this algorithm.")
    direction: Direction | None = Field(default=None, description="Only this direction.")
