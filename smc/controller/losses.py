"""Which lines lose, the largest share first."""

from collections.abc import Iterable, Mapping
from math import inf

from api_schemas.gains import NEGLIGIBLE_SHARE, LosingLine, Losses

_MOST_LISTED = 10


def losses_of(rates: Iterable[tuple[str, float | None, float]], tier_bps: Mapping[str, float]) -> Losses:
    """From each line's id, the rate that it is compared with if that is known, and its rate.

    Rate above a line's tier is no loss.
    """
    losing = [
        LosingLine(id=line_id, from_rate_bps=from_bps, rate_bps=rate_bps)
        for line_id, from_bps, rate_bps in rates
        if from_bps and rate_bps < min(from_bps, tier_bps.get(line_id, inf)) * (1 - NEGLIGIBLE_SHARE)
    ]
    losing.sort(key=lambda line: line.change)
    return Losses(line_count=len(losing), worst=losing[:_MOST_LISTED])
