"""What an access node accepts as a mask."""

import math
from dataclasses import dataclass

from dsm.errors import InputError
from dsm.types import Direction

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
    """

    max_breakpoints: int
    level_step_db: float = CODED_STEP_DB
    min_level_dbm_hz: float = -95.0
    max_level_dbm_hz: float = -3.5
    max_slope_db_per_tone: float = 0.75
    headroom_db: float = 3.5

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

    @property
    def lowest_step(self) -> int:
        """The lowest level, in units of `level_step_db`."""
        return math.ceil(self.min_level_dbm_hz / self.level_step_db)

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
