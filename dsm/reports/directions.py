"""Splits a table that holds both directions, by the stated band plan or else by what the table shows."""

from collections.abc import Mapping
from dataclasses import dataclass

import numpy as np

from dsm.reports.bands import (
    EDGE_TOLERANCE_TONES,
    LONG_UPSTREAM_TONES,
    LOWEST_DOWNSTREAM_TONE,
    edges_met,
    inside,
    is_upstream,
    plans_for,
    stretches,
)
from dsm.reports.modes import Mode
from dsm.reports.report import Bands, tone_ranges_text
from dsm.types import BoolArray, Direction, FloatArray, IntArray

_LOWEST_GFAST_TONE = 39
_FEWEST_GFAST_TONES = 2048
# Both directions of G.fast cross one pair on the same tones, so their Hlog differs by no more than this.
_RECIPROCAL_DB = 4.0
# Upstream may end a few tones to either side of where its annex puts the edge.
_SLACK_TONES = 4
# Each end measures its own direction, so Hlog steps where they meet: by this much, and by this many times
# the largest step among the tones around.
_LEAST_STEP_DB = 0.8
_STEP_RATIO = 2.5
_STEP_NEIGHBOURS = 16


@dataclass(frozen=True)
class Split:
    """The rows of each direction. `guess` says what was assumed, if the file does not settle it."""

    downstream: BoolArray
    upstream: BoolArray
    guess: str | None = None


def is_gfast(curve: FloatArray, plan: Mapping[Direction, Bands]) -> bool:
    """Whether both directions have the same band: in the plan, or else in the two halves of the table."""
    if plan.get("downstream"):
        down, up = (inside(plan.get(side, ()), len(curve)) for side in ("downstream", "upstream"))
        return bool((down & up).sum() > max(down.sum() / 2, LONG_UPSTREAM_TONES))
    if not has_halves(curve):
        return False
    first, second = np.split(curve, 2)
    starts = [int(np.argmin(np.isnan(half))) for half in (first, second)]
    difference_db = np.abs(first - second)[~np.isnan(first + second)]
    is_aligned = min(starts) >= _LOWEST_GFAST_TONE and abs(starts[0] - starts[1]) <= LONG_UPSTREAM_TONES
    return bool(is_aligned and difference_db.size and np.median(difference_db) <= _RECIPROCAL_DB)


def has_halves(curve: FloatArray) -> bool:
    """Whether a G.fast table begins again halfway down, for upstream."""
    half = len(curve) // 2
    is_whole = half > 0 and len(curve) % (2 * _FEWEST_GFAST_TONES) == 0
    return is_whole and bool(np.isnan(curve[half : half + _LOWEST_GFAST_TONE]).all())


def split_by_plan(size: int, plan: Mapping[Direction, Bands]) -> Split:
    downstream = inside(plan["downstream"], size)
    return Split(downstream, inside(plan.get("upstream", ()), size) & ~downstream)


def split_by_curve(curve: FloatArray, mode: Mode) -> Split:
    """`curve` is Hlog by tone, or the best stand-in for it."""
    tones, measured = np.arange(len(curve)), ~np.isnan(curve)
    # A table that ends below every downstream band is an excerpt, and tells nothing of its direction.
    if len(curve) <= LOWEST_DOWNSTREAM_TONE + 1 or not measured.any():
        return Split(tones >= 0, tones < 0)
    annex = mode.annex if mode.standard == "adsl2" else None
    edge, is_shown = _end_of_lowest_band(curve, annex)
    plan = _likeliest_plan(measured, mode)
    upstream = (tones < edge) | is_upstream(tones, plan)
    if (taken := upstream & measured).any():
        guess = f"tones {tone_ranges_text(np.flatnonzero(taken))} are taken as upstream"
        return Split(~upstream, upstream, None if annex and is_shown else guess)
    crosses_edge = measured[: LOWEST_DOWNSTREAM_TONE - _SLACK_TONES].any() or (
        not plan.size and measured[plans_for()[0][0] + EDGE_TOLERANCE_TONES :].any()
    )
    return Split(~upstream, upstream, "every tone is taken as downstream" if crosses_edge else None)


def _end_of_lowest_band(curve: FloatArray, annex: str | None) -> tuple[int, bool]:
    """The first tone above ADSL's upstream or US0, and whether a gap or a step in the table shows it."""
    is_long = annex in ("B", "J", "M")
    highest = (LOWEST_DOWNSTREAM_TONE if annex and not is_long else LONG_UPSTREAM_TONES) + _SLACK_TONES
    runs = stretches(~np.isnan(curve))
    start, ends = int(runs[0, 0]), [int(end) for end in runs[:, 1] if end <= highest]
    if ends and ends[-1] >= LOWEST_DOWNSTREAM_TONE - 2 * _SLACK_TONES:
        # After a gap near tone 32, one near 64 is the pilot tone's.
        short = [end for end in ends if abs(end - LOWEST_DOWNSTREAM_TONE) <= _SLACK_TONES and not is_long]
        return (short or ends)[-1], True
    if start >= highest - 3 * _SLACK_TONES:
        return min(start, highest), True
    if step := _step_tone(
        curve, max(start + 2 * _SLACK_TONES, LOWEST_DOWNSTREAM_TONE - _SLACK_TONES), highest
    ):
        return step, True
    if is_long:
        return LONG_UPSTREAM_TONES, False
    # No modem measures tone 0, so a table that has it is not laid out by direction.
    is_upstream_first = 0 < start < LOWEST_DOWNSTREAM_TONE - _SLACK_TONES
    return LOWEST_DOWNSTREAM_TONE + 1 if is_upstream_first else start, False


def _step_tone(curve: FloatArray, lowest: int, highest: int) -> int | None:
    """The tone from `lowest` to `highest` at which the curve steps, if it plainly does."""
    steps_db = np.nan_to_num(np.abs(np.diff(curve, prepend=np.nan)))
    if not steps_db[lowest : highest + 1].size:
        return None
    tone = lowest + int(steps_db[lowest : highest + 1].argmax())
    step_db, steps_db[tone] = steps_db[tone], 0
    around_db = steps_db[max(tone - _STEP_NEIGHBOURS, 0) : tone + _STEP_NEIGHBOURS].max()
    return tone if step_db >= max(_LEAST_STEP_DB, _STEP_RATIO * around_db) else None


def _likeliest_plan(measured: BoolArray, mode: Mode) -> IntArray:
    """The edges of the plan that the gaps fit best, each moved into its gap. Empty if nothing shows one."""
    runs = stretches(measured)
    # Near the noise floor, values come and go; only a whole band has edges.
    runs = runs[runs[:, 1] - runs[:, 0] >= EDGE_TOLERANCE_TONES]
    plans = plans_for(mode.profile == "30a")
    # A band may fade out anywhere, so a plan's highest edge counts only where a band begins.
    scores = [
        edges_met(runs.ravel(), plan[:4]) + edges_met(runs[:, 0], np.setdiff1d(plan, plan[:4]))
        for plan in plans
    ]
    if mode.standard == "adsl2" or not (max(scores) or mode.standard):
        return np.empty(0, np.int64)
    plan, gaps = plans[int(np.argmax(scores))], np.append(np.flatnonzero(~measured), len(measured))
    nearest = gaps[np.abs(np.subtract.outer(plan, gaps)).argmin(axis=1)]
    return np.where(np.abs(nearest - plan) <= EDGE_TOLERANCE_TONES, nearest, plan)
