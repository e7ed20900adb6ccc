"""The names by which an access node knows a profile and its band plan."""

from dataclasses import dataclass


@dataclass(frozen=True, kw_only=True)
class NodeMode:
    """G.997.1's parameters, as bbf-vdsl and bbf-fast name them.

    Attributes:
        band_plan: such as 998ADE17, or the annex of ADSL.
        variant: the profile of VDSL2 or G.fast, such as 17a.
        transmission_system: the number in `xts58`; G.fast has none.
        classmask: VDSL2's class of limit masks, such as class6.
        limitmask: the bits of the limit masks in that class, such as o5b1.
        upstream_mask_number: which of the nine upstream masks of ADSL's Annexes J and M.
    """

    band_plan: str | None = None
    variant: str | None = None
    transmission_system: int | None = None
    classmask: str | None = None
    limitmask: str | None = None
    upstream_mask_number: int | None = None
