"""What is wrong with a line, as its reports show it."""

from typing import TYPE_CHECKING, Self

from pydantic import BaseModel, Field

if TYPE_CHECKING:
    from dsm import diagnosis


class Finding(BaseModel):
    kind: str = Field(
        description="`dead_pair`, `bridged_tap`, `loss_mismatch`, `noise_rise` or `radio_ingress`."
    )
    detail: str = Field(description="The evidence, the cost and what to do, in words.")
    rate_cost_bps: float | None = Field(
        default=None,
        description="What mending it would gain the line at its reported noise, over the directions that "
        "were reported. Null for a dead pair with no length to go by.",
    )
    rate_cost_share: float | None = Field(
        default=None, description="That cost as a share of the rate without the fault."
    )
    needs_technician: bool = Field(
        default=False, description="Whether it is in the plant, where no mask helps, and worth a visit."
    )
    length_m: float | None = Field(default=None, description="Of a bridged tap.")

    @classmethod
    def of(cls, finding: "diagnosis.Finding") -> Self:
        return cls(**vars(finding))
