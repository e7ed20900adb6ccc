"""What an access node accepts as a mask."""

import math
from dataclasses import dataclass
from typing import get_args

import numpy as np

from dsm.errors import InputError
from dsm.masks.mask import Mask
from dsm.types import Direction, FloatArray, IntArray

# Every management format codes a level in half decibels.
CODED_STEP_DB = 0.5
# For levels that are equal but for floating-point rounding.
LEVEL_TOLERANCE_DB = 1e-10
_STANDARDS = ("adsl2", "adsl2plus", "vdsl2", "gfast")


@dataclass(frozen=True, kw_only=True)
class MaskRules:
    """Limits on a mask. Levels are transmit PSD.

    Attributes:
        max_breakpoints: most points in one mask; the least is 2.
        level_step_db: every level is a multiple of this.
        max_slope_db_per_tone: steepest rise or fall between two points.
        headroom_db: how far the mask that a node is given lies above the transmit PSD. Exports add it.
        required_tones: tones that must have a breakpoint.
        max_span_db: most difference between two levels, if there is such a rule.
        limit_mask: (tone, level) corners of a curve that the mask may not rise above; none for no such rule.
    """

    max_breakpoints: int
    level_step_db: float = CODED_STEP_DB
    min_level_dbm_hz: float = -95.0
    max_level_dbm_hz: float = -3.5
    max_slope_db_per_tone: float = 0.75
    headroom_db: float = 3.5
    required_tones: tuple[int, ...] = ()
    max_span_db: float | None = None
    limit_mask: tuple[tuple[int, float], ...] = ()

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
        if self.max_span_db is not None and not 0 <= self.max_span_db <= 140:
            raise InputError("mask_rules.max_span_db", f"must lie between 0 and 140, not {self.max_span_db}")
        for tone, level_dbm_hz in self.limit_mask:
            if level_dbm_hz < self.floor_dbm_hz:
                cause = f"lies above the limit mask, which is {level_dbm_hz:.1f} dBm/Hz at tone {tone}"
                raise InputError("mask_rules.min_level_dbm_hz", cause)

    def top_dbm_hz(self, tones: IntArray) -> FloatArray:
        """The highest level that a mask may have on each of these tones."""
        if not self.limit_mask:
            return np.full(len(tones), self.max_level_dbm_hz)
        corners, level_dbm_hz = np.transpose(self.limit_mask)
        return np.minimum(np.interp(tones, corners, level_dbm_hz), self.max_level_dbm_hz)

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
        span_db = np.inf if self.max_span_db is None else self.max_span_db
        corners = np.union1d(mask.tones, [tone for tone, _ in self.limit_mask]).astype(np.int64)
        corners = corners[(corners >= mask.tones[0]) & (corners <= mask.tones[-1])]
        over_limit_db = np.interp(corners, mask.tones, levels) - self.top_dbm_hz(corners)
        lacking = sorted(set(self.required_tones) - set(mask.tones.tolist()))
        checks = {
            f"has more than {self.max_breakpoints} breakpoints": len(levels) > self.max_breakpoints,
            f"has a level that is no multiple of {self.level_step_db:g} dB": is_between_steps.any(),
            f"has a level outside {lowest:g} to {highest:g} dBm/Hz": is_outside.any(),
            f"is steeper than {self.max_slope_db_per_tone:g} dB a tone": is_steep.any(),
            f"spans more than {span_db:g} dB": np.ptp(levels) > span_db,
            "rises above the limit mask": self.limit_mask and (over_limit_db > LEVEL_TOLERANCE_DB).any(),
            f"has no breakpoint at tone {', '.join(map(str, lacking))}": lacking,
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
    """What the management formats of `adsl2`, `adsl2plus`, `vdsl2` or `gfast` can hold.

    A node's own rules are stricter. They depend on the band plan, and stand beside each profile.
    """
    if direction not in get_args(Direction):
        raise InputError("direction", f"must be 'upstream' or 'downstream', not {direction!r}")
    if standard not in _STANDARDS:
        raise InputError("standard", f"unknown standard {standard!r}; choose from {', '.join(_STANDARDS)}")
    if standard == "gfast":
        return MaskRules(max_breakpoints=32, min_level_dbm_hz=-127.5, max_level_dbm_hz=0, headroom_db=0)
    if direction == "downstream":
        return MaskRules(max_breakpoints=32)
    return MaskRules(max_breakpoints=4 if standard.startswith("adsl") else 16)
