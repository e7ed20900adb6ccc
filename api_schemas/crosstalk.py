"""What a binder's reports show: who disturbs whom, and how each modem departs from the model."""

from datetime import datetime

from pydantic import BaseModel, Field

from dsm.types import Direction


class LineAnchor(BaseModel):
    """The correction of a line's SNR gap that makes the model give the rate that its modem states."""

    correction_db: float = Field(description="Added to the gap; above 0, the model was too hopeful.")
    margin_db: float = Field(description="The part that the modem's target margin explains.")
    power_db: float = Field(description="The part that its lower transmit power explains.")
    crosstalk_db: float = Field(
        description="Added to the worst case, where crosstalk is not learned: a modem that beats the model "
        "lowers this first."
    )
    stated_rate_bps: float | None = Field(description="Its attainable rate, or else its actual one.")
    model_rate_bps: float | None = Field(description="What the model gave for that without the correction.")
    is_plausible: bool = Field(description="False if the rest is more than modems differ by.")


class Disturber(BaseModel):
    id: str = Field(description="The line's id.")
    share: float = Field(
        description="Its part of what the line hears under the running spectra, from 0 to 1."
    )
    level_db: float | None = Field(
        description="The coupling against the worst case, less `cancellation_db` inside a vectored group. "
        "Most pairs lie near -12. Null if it was measured."
    )
    level_sd_db: float | None = Field(
        description="Its standard deviation; about 6 where nothing is known, as a first report shows only "
        "the sum."
    )


class DisturbedLine(BaseModel):
    id: str = Field(description="The line's id.")
    has_evidence: bool = Field(
        description="Whether its own reports show what it hears with its neighbours on."
    )
    noise_share: float = Field(description="The part of what it hears that comes from no line of the binder.")
    disturbers: list[Disturber] = Field(description="The loudest first.")


class BinderCrosstalk(BaseModel):
    """Who disturbs whom in one direction, as a worker last estimated it."""

    binder_id: str = Field(description="The binder's id.")
    direction: Direction = Field(description="Towards the customer, or from the customer.")
    estimated_at: datetime | None = Field(
        description="Null if nothing was estimated for the binder as it is."
    )
    is_current: bool = Field(description="False if reports have come since. The next job estimates again.")
    warnings: list[str] = Field(description="What to know before relying on this.")
    lines: list[DisturbedLine] = Field(description="Empty if the reports hold no evidence.")
