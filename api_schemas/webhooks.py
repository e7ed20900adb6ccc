"""The message that announces a job's outcome, and how its delivery stands."""

from datetime import datetime

from pydantic import BaseModel, Field

from api_schemas.jobs import Job


class WebhookMessage(BaseModel):
    type: str = Field(description="job.succeeded, job.failed or job.cancelled.")
    timestamp: datetime = Field(description="When the job ended.")
    data: Job = Field(description="The job as it ended.")


class WebhookDelivery(BaseModel):
    url: str = Field(description="Where the message goes.")
    attempts: int = Field(description="How often it has been sent.")
    pending: bool = Field(description="False once the message is delivered or given up.")
    delivered_at: datetime | None = Field(description="Null until the receiver has taken it.")
    last_error: str | None = Field(description="Why an attempt failed, if one did.")
