"""What the measured stretches of a table show of its band plan."""

from collections.abc import Iterable

import numpy as np

from dsm.reports.report import MOST_TONES, Bands
from dsm.types import BoolArray, Direction, IntArray

# The tones, 4312.5 Hz apart, at which the direction changes from DS1 on: VDSL2's plans 998ADE, 997 and 998E
# (G.993.2 Annex B, not verified). In 998E, US3 follows US2, so one band has no width.
PLANS = ((870, 1206, 1972, 2783, 5772), (696, 1183, 1635, 2783, 3246), (870, 1206, 1972, 2783, 2783, 3246))
EDGE_TOLERANCE_TONES = 24
LOWEST_DOWNSTREAM_TONE = 32
# Where upstream ends in ADSL's Annexes B, J and M, and in VDSL2's long US0.
LONG_UPSTREAM_TONES = 64
# 35b keeps the tones above 998ADE17's downstream; only 30a turns them upstream.
_EDGE_OF_30A = 5772
_NEARLY_ALL = 0.9
_MOST_BANDS = 64


def as_bands(pairs: Iterable[tuple[str | int, str | int]]) -> Bands:
    """Ascending, less the empty bands that equipment prints as (0, 0)."""
    bands = {(int(first), min(int(last), MOST_TONES - 1)) for first, last in pairs}
    return tuple(sorted((first, last) for first, last in bands if first < last)[:_MOST_BANDS])


def plans_for(is_30a: bool = False) -> list[IntArray]:
    if is_30a:
        return [np.array(plan) // 2 for plan in PLANS]
    return [np.array([edge for edge in plan if edge != _EDGE_OF_30A]) for plan in PLANS]


def stretches(measured: BoolArray) -> IntArray:
    """[n, 2]: the first index of each measured stretch, and the one after its last."""
    return np.flatnonzero(np.diff(measured, prepend=False, append=False)).reshape(-1, 2)


def edges_met(edges: IntArray, plan: IntArray, tolerance: int = EDGE_TOLERANCE_TONES) -> int:
    """How many of a plan's edges have one of `edges` nearby."""
    return int((np.abs(np.subtract.outer(np.unique(plan), edges)) <= tolerance).any(axis=1).sum())


def is_upstream(tones: IntArray, plan: IntArray) -> BoolArray:
    """For tones above US0."""
    upstream: BoolArray = np.searchsorted(plan, tones, side="right") % 2 == 1
    return upstream


def inside(bands: Bands, size: int) -> BoolArray:
    mask = np.zeros(size, bool)
    for first, last in bands:
        mask[first : last + 1] = True
    return mask


def nearly_all(flags: BoolArray) -> bool:
    return bool(flags.size and flags.mean() >= _NEARLY_ALL)


def direction_holding(tones: IntArray) -> Direction | None:
    """The direction whose bands, in some known plan, hold nearly all of `tones`."""
    above_us0 = tones[tones >= LONG_UPSTREAM_TONES]
    if not above_us0.size:
        return "upstream"
    sides = [is_upstream(above_us0, plan) for plan in plans_for()]
    if any(nearly_all(~upstream) for upstream in sides):
        return "downstream"
    return "upstream" if any(map(nearly_all, sides)) else None
