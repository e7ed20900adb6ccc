"""One fault of a line."""

from dataclasses import dataclass
from typing import Literal

FindingKind = Literal["dead_pair", "bridged_tap", "loss_mismatch", "noise_rise", "radio_ingress"]


@dataclass(frozen=True, kw_only=True)
class Finding:
    """Rates are summed over the directions that the report has Hlog for, at its reported noise.

    Attributes:
        detail: the evidence, the cost and what to do, in words.
        rate_cost_bps: the rate without this fault less the rate with it; None if there is no telling.
        rate_cost_share: that cost as a share of the rate without the fault.
        needs_technician: whether the fault is in the plant, where no mask helps, and costs enough to mend.
        length_m: of a bridged tap.
    """

    kind: FindingKind
    detail: str
    rate_cost_bps: float | None
    rate_cost_share: float | None
    needs_technician: bool
    length_m: float | None = None
