"""What an access node accepts as a mask."""

import math
from dataclasses import dataclass

import numpy as np

from dsm.errors import InputError
from dsm.masks.mask import Mask
from dsm.types import Direction, IntArray

# Every management format codes a level in half decibels.
CODED_STEP_DB = 0.5


@dataclass(frozen=True, kw_only=True)
class MaskRules:
    """Limits on a mask. Levels are transmit PSD.

    Attributes:
        max_breakpoints: most points in one mask; the least is 2.
        level_step_db: every level is a multiple of this.
        max_slope_db_per_tone: steepest rise or fall between two points.
        headroom_db: how far the mask that a node is given lies above the transmit PSD. Exports add it.
        required_tones: tones that must have a breakpoint.
    """

    max_breakpoints: int
    level_step_db: float = CODED_STEP_DB
    min_level_dbm_hz: float = -95.0
    max_level_dbm_hz: float = -3.5
    max_slope_db_per_tone: float = 0.75
    headroom_db: float = 3.5
    required_tones: tuple[int, ...] = ()

    def __post_init__(self) -> None:
        for name, lowest, highest, step in (
            ("max_breakpoints", 2, 128, 1),
            ("level_step_db", CODED_STEP_DB, 10, CODED_STEP_DB),
            ("min_level_dbm_hz", -140, 0, CODED_STEP_DB),
            ("max_level_dbm_hz", -140, 0, CODED_STEP_DB),
            ("max_slope_db_per_tone", 0.01, 140, None),
            ("headroom_db", 0, 20, CODED_STEP_DB),
        ):
            value = getattr(self, name)
            if not lowest <= value <= highest:
                raise InputError(
                    f"mask_rules.{name}", f"must lie between {lowest} and {highest}, not {value}"
                )
            if step and value % step:
                raise InputError(f"mask_rules.{name}", f"must be a multiple of {step}, not {value}")
        if self.lowest_step > self.highest_step:
            cause = f"leaves no multiple of {self.level_step_db} dB at or above min_level_dbm_hz"
            raise InputError("mask_rules.max_level_dbm_hz", cause)
        if not all(0 <= tone <= 65536 for tone in self.required_tones):
            raise InputError("mask_rules.required_tones", "must lie between 0 and 65536")

    def fixed_tones(self, tones: IntArray) -> IntArray:
        """Where every mask over these tones has a breakpoint: at both ends, and where it is required."""
        required = np.array(self.required_tones, np.int64)
        first = required.min(initial=tones[0])
        fixed = np.union1d(required, [first, required.max(initial=max(tones[-1], first + 1))])
        if len(fixed) > self.max_breakpoints:
            cause = f"must be {len(fixed)} or more, for the two ends and the required tones"
            raise InputError("mask_rules.max_breakpoints", cause)
        return fixed

    def faults(self, mask: Mask) -> list[str]:
        """Each way in which a mask breaks these rules, as a phrase such as "is steeper than ..."."""
        levels, lowest, highest = mask.level_dbm_hz, self.min_level_dbm_hz, self.max_level_dbm_hz
        is_between_steps = levels % self.level_step_db != 0
        is_steep = np.abs(np.diff(levels)) > self.max_slope_db_per_tone * np.diff(mask.tones)
        is_outside = (levels < lowest) | (levels > highest)
        checks = {
            f"has more than {self.max_breakpoints} breakpoints": len(levels) > self.max_breakpoints,
            f"has a level that is no multiple of {self.level_step_db:g} dB": is_between_steps.any(),
            f"has a level outside {lowest:g} to {highest:g} dBm/Hz": is_outside.any(),
            f"is steeper than {self.max_slope_db_per_tone:g} dB a tone": is_steep.any(),
        }
        return [fault for fault, applies in checks.items() if applies]

    @property
    def lowest_step(self) -> int:
        """The lowest level, in units of `level_step_db`."""
        return math.ceil(self.min_level_dbm_hz / self.level_step_db)

    @property
    def floor_dbm_hz(self) -> float:
        """The lowest level that a mask can have."""
        return self.lowest_step * self.level_step_db

    @property
    def highest_step(self) -> int:
        return math.floor(self.max_level_dbm_hz / self.level_step_db)


def standard_rules(direction: Direction, standard: str = "vdsl2") -> MaskRules:
    """The rules of `adsl2`, `adsl2plus`, `vdsl2` or `gfast`."""
    if standard == "gfast":
        return MaskRules(max_breakpoints=32, min_level_dbm_hz=-127.5, max_level_dbm_hz=0, headroom_db=0)
    if direction == "downstream":
        return MaskRules(max_breakpoints=32)
    return MaskRules(max_breakpoints=4 if standard.startswith("adsl") else 16)
