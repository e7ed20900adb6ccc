"""What is wrong with a line, as its reports show it."""

from pydantic import BaseModel, Field


class Finding(BaseModel):
    kind: str = Field(description="What was found, such as `bridged_tap`.")
    detail: str = Field(description="The evidence, in a sentence.")
    rate_cost_bps: float | None = Field(
        default=None, description="What mending it would gain the line, over both directions."
    )
    length_m: float | None = Field(default=None, description="Of a bridged tap.")
