"""The message that announces a job's outcome, and how its delivery stands."""

from datetime import datetime

from pydantic import BaseModel, Field

from api_schemas.jobs import Job


class WebhookMessage(BaseModel):
    type: str = Field(description="job.succeeded, job.failed or job.cancelled.")
    timestamp: datetime = Field(description="When the job ended.")
    data: Job


class WebhookDelivery(BaseModel):
    url: str
    attempts: int
    pending: bool = Field(description="False once the message is delivered or given up.")
    delivered_at: datetime | None
    last_error: str | None
