"""What the lines got under a plan, beside what it promised."""

from datetime import datetime
from typing import Literal

from pydantic import BaseModel, Field

from api_schemas.gains import Losses, Measure
from api_schemas.paging import NewestFirstRequest
from dsm.types import Direction


class Delivery(BaseModel):
    """What a line's newest report under the plan says that it got."""

    rate_bps: float = Field(description="As `source` gives it.")
    source: Literal["attainable_rate", "snr"] = Field(
        description="The rate that its modem states, or that of its SNR under its gap and bit cap."
    )
    measured_at: datetime = Field(description="When that report was measured.")


class CheckedLine(BaseModel):
    id: str = Field(description="The line's id.")
    promised_rate_bps: float | None = Field(description="Its `mask_rate_bps`; null for a line added since.")
    promised_range_bps: tuple[float, float] | None = Field(description="Its `mask_rate_range_bps`.")
    delivered: Delivery | None = Field(description="Null until it reports a rate or an SNR under the plan.")
    expected_rate_bps: float = Field(description="Under the plan, on the newest reports.")
    baseline_rate_bps: float = Field(description="With no plan, on the newest reports.")
    replaced_rate_bps: float | None = Field(
        description="What the plan that this one replaced would give it on the newest reports. Null for "
        "a plan that a rollback restored."
    )
    is_unexplained: bool = Field(
        description="Its rate moved with this plan by over 5% more than its noise and crosstalk explain, so "
        "`replaced_rate_bps` rests on what it got before, and is compared with the delivered rate. That "
        "lasts for as long as its rate stays within 5%."
    )

    @property
    def judged_rate_bps(self) -> float:
        """What `replaced_rate_bps` is compared with."""
        return self.delivered.rate_bps if self.delivered and self.is_unexplained else self.expected_rate_bps


class Standing(BaseModel):
    """The plan against another on the newest reports, by the objective of its job."""

    gain_percent: float = Field(description="By `measure`. Below 0, the other one is better.")
    measure: Measure = Field(description="What the two are compared by.")
    losses: Losses = Field(description="The lines that the other one serves better.")


class PlanCheck(BaseModel):
    """One revision on the newest reports that came while it was active."""

    direction: Direction = Field(description="Towards the customer, or from the customer.")
    revision: int = Field(description="The plan's revision in this direction.")
    job_id: str = Field(description="The job whose plan was checked.")
    checked_at: datetime = Field(description="When the check was made.")
    against_baseline: Standing = Field(description="Against having no plan.")
    against_replaced: Standing | None = Field(description="Null for a plan that a rollback restored.")
    lines: list[CheckedLine] = Field(description="One entry a line.")


class PlanCheckFilter(NewestFirstRequest):
    direction: Direction = Field(description="Towards the customer, or from the customer.")
