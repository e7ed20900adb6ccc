"""How the kernels see one line's mask.

A path is [B, 2]: the tone of each breakpoint and its level, counted in half decibels from the lowest.
A table is [L + 1, S]: what the line's sending at each level is worth on each sampled tone.
On the tones outside its path, such as VDSL2's US0, a line sends its limit.
"""

from typing import NamedTuple

from dsm.types import FloatArray, IntArray

# How many places a breakpoint can choose between in one round, its present one included.
PLACES = 11


class Grid(NamedTuple):
    """Where one line's path may run."""

    level_mw: FloatArray  # [L + 1] power at each level, and one beyond the highest
    level_step: int
    max_rise: float  # in levels a tone
    budget_mw: float
    tones: IntArray  # [K] of the whole problem
    limit_mw: FloatArray  # [K]
    sampled_tones: IntArray  # [S]
    sampled_width: FloatArray
    sampled_limit_mw: FloatArray
    first_sample: IntArray  # by tone: the first sample at or above it; for the path's last tone, above it
    nearest_allowed: IntArray  # by tone: the nearest one in a band, where a node accepts a breakpoint
    next_fixed: IntArray  # by tone: the next tone that must have a breakpoint
    top_level: FloatArray  # by tone: the highest level that the limit mask allows
    next_corner: IntArray  # by tone: the next one at which that limit bends
