"""By what two plans are compared, and which lines lose."""

from collections.abc import Mapping
from math import inf
from typing import Literal

from pydantic import BaseModel, Field

Measure = Literal["weighted_sum", "max_min", "proportional_fair", "min_power", "shortfall"]

_MEASURES: dict[Measure, str] = {
    "weighted_sum": "in the weighted rate",
    "max_min": "in the slowest line's rate",
    "proportional_fair": "in the geometric mean of the rates",
    "min_power": "in power saved",
    "shortfall": "of a minimum rate",
}
_MOST_NAMED = 3
# A modem's rate moves in larger steps than this share of a tier.
UNDER_TIER = 1e-4
# A smaller loss is below what a modem's rate resolves, and rounding to a mask alone can cause it.
NEGLIGIBLE_SHARE = 1e-3


def gain_in_words(gain_percent: float, measure: Measure) -> str:
    return f"{gain_percent:+z.2f}% {_MEASURES[measure]}"


def total_up_to_tiers(rate_bps: Mapping[str, float], tier_bps: Mapping[str, float]) -> float:
    """Both are by line id. Rate above a line's tier was not sold, so it is neither a gain nor a loss."""
    return sum(min(own_bps, tier_bps.get(line_id, inf)) for line_id, own_bps in rate_bps.items())


class LosingLine(BaseModel):
    id: str = Field(description="The line's id.")
    from_rate_bps: float = Field(description="Under what the plan is compared with.")
    rate_bps: float = Field(description="Under the plan.")

    @property
    def change(self) -> float:
        return self.rate_bps / self.from_rate_bps - 1

    def __str__(self) -> str:
        rates = f"{self.from_rate_bps / 1e6:.2f} to {self.rate_bps / 1e6:.2f} Mbit/s"
        return f"{self.id!r} {self.change:.1%} ({rates})"


class Losses(BaseModel):
    """The lines that lose more than 0.1%."""

    line_count: int = Field(description="How many there are.")
    worst: list[LosingLine] = Field(description="Ten at most, the largest share first.")

    def __str__(self) -> str:
        if not self.line_count:
            return "no line loses"
        subject = "1 line loses" if self.line_count == 1 else f"{self.line_count} lines lose"
        more = f" and {self.line_count - _MOST_NAMED} more" if self.line_count > _MOST_NAMED else ""
        return f"{subject}: {', '.join(map(str, self.worst[:_MOST_NAMED]))}{more}"
