"""The masks that the rules allow one line, and ways to find a good one. `grid` explains paths and tables."""

import math
from functools import cached_property, lru_cache
from typing import NamedTuple

import numpy as np

from dsm.masks.fit.grid import PLACES, Grid
from dsm.masks.fit.path_kernels import best_path, legal_segments, path_power_mw, spent_mw, thin_path
from dsm.masks.fit.proposal_kernels import free_levels, nearby_places
from dsm.masks.fit.sampling import Sample
from dsm.masks.mask import Mask, to_dbm_hz, to_mw
from dsm.masks.rules import CODED_STEP_DB, LEVEL_TOLERANCE_DB, MaskRules
from dsm.solver.problem import Problem
from dsm.types import BoolArray, Float32Array, FloatArray, IntArray

# The budget is kept with this share to spare, since others add the powers up in another order.
SPARE_BUDGET = 1e-9
# Traced points lie far enough apart for this many steps, so that rounding leaves most of the slope.
_STEPS_BETWEEN_TRACED_POINTS = 3
# The search for a price ends after this many tries, or this near the budget: time against a fuller budget.
_PRICE_TRIES, _BUDGET_MISS = 3, 0.1


class MaskShape(NamedTuple):
    """The rules of one line's mask, and the tones that it shapes."""

    rules: MaskRules
    tones: IntArray


class _ToneRules(NamedTuple):
    """The tones that must have a breakpoint, those and the limit's corners, and tables as in `Grid`."""

    fixed: IntArray
    corners: IntArray
    nearest_allowed: IntArray
    next_fixed: IntArray
    top_level: FloatArray
    next_corner: IntArray


@lru_cache(maxsize=32)
def _tone_rules(rules: MaskRules, packed_tones: bytes) -> _ToneRules:
    """Most lines of a binder share these."""
    tones = np.frombuffer(packed_tones, np.int64)
    fixed = rules.fixed_tones(tones)
    every_tone, allowed = np.arange(fixed[-1] + 1), np.sort(np.r_[tones, fixed])
    corners = np.union1d(fixed, [tone for tone, _ in rules.limit_mask]).astype(np.int64)
    top_dbm_hz = rules.top_dbm_hz(every_tone) + LEVEL_TOLERANCE_DB / 2
    return _ToneRules(
        fixed=fixed,
        corners=corners,
        nearest_allowed=allowed[np.searchsorted((allowed[:-1] + allowed[1:]) / 2, every_tone)],
        next_fixed=_next(fixed, every_tone),
        top_level=(top_dbm_hz - rules.floor_dbm_hz) / CODED_STEP_DB,
        next_corner=_next(corners, every_tone),
    )


class PathSpace:
    """Every path that it returns keeps the rules and the budget."""

    def __init__(self, problem: Problem, shape: MaskShape, sample: Sample, line: int) -> None:
        rules = shape.rules
        self._rules, self._tone_spacing_hz = rules, problem.tone_spacing_hz
        by_tone = _tone_rules(rules, shape.tones.astype(np.int64).tobytes())
        self._fixed_tones, self._corners = by_tone.fixed, by_tone.corners
        fixed = by_tone.fixed
        self._line = line
        limit_mw = problem.limit_mw[:, line].copy()
        highest_mw = limit_mw[problem.tones >= fixed[0]].max()
        useful_db = to_dbm_hz(np.minimum(highest_mw, problem.budget_mw[line]), problem.tone_spacing_hz)
        top = np.clip(np.ceil(useful_db / rules.level_step_db), rules.lowest_step, rules.highest_step)
        step = round(rules.level_step_db / CODED_STEP_DB)
        levels = np.arange(int(top - rules.lowest_step) * step + 2)
        first_sample = np.bincount(sample.tones + 1, minlength=fixed[-1] + 2).cumsum()[: fixed[-1] + 2]
        first_sample[-2] = first_sample[-1]
        self.grid = Grid(
            level_mw=to_mw(rules.floor_dbm_hz + CODED_STEP_DB * levels, problem.tone_spacing_hz),
            level_step=step,
            max_rise=rules.max_slope_db_per_tone / CODED_STEP_DB,
            budget_mw=float(problem.budget_mw[line]) * (1 - SPARE_BUDGET),
            tones=problem.tones.copy(),
            limit_mw=limit_mw,
            sampled_tones=sample.tones,
            sampled_width=sample.width.astype(float),
            sampled_limit_mw=sample.limit_mw[line].astype(float),
            first_sample=first_sample[:-1],
            nearest_allowed=by_tone.nearest_allowed,
            next_fixed=by_tone.next_fixed,
            top_level=by_tone.top_level,
            next_corner=by_tone.next_corner,
        )

    @cached_property
    def _random(self) -> np.random.Generator:
        return np.random.default_rng(self._line)

    def traced(self, wanted_mw: FloatArray, table: Float32Array) -> IntArray:
        """A path near [S] powers, through the points that the table would miss most."""
        grid, step = self.grid, self.grid.level_step
        stride = math.ceil(_STEPS_BETWEEN_TRACED_POINTS * step / grid.max_rise)
        is_shaped = self._is_shaped(grid.sampled_tones)
        strided = grid.sampled_tones[is_shaped] // stride * stride
        tones = np.union1d(grid.nearest_allowed[strided], self._corners[self._is_shaped(self._corners)])
        # Where the line is barred, any level will do.
        is_open = is_shaped & (grid.sampled_limit_mw > 0)
        is_open |= not is_open.any()
        nearest = np.interp(tones, grid.sampled_tones[is_open], np.arange(is_open.sum())).round().astype(int)
        steps = self._levels(wanted_mw)[is_open][nearest] / step
        max_climb = self._max_climb(tones)
        # The mean of the two envelopes of twice the slope centres each ramp on its jump.
        centred = (_lower_envelope(steps, 2 * max_climb) - _lower_envelope(-steps, 2 * max_climb)) / 2
        highest = np.minimum(centred.round(), grid.top_level[tones] // step)
        dense = np.column_stack([tones, step * _lower_envelope(highest, max_climb)]).astype(np.int64)
        path = thin_path(grid, table, dense, self._rules.max_breakpoints)
        while (is_over := ~self.legal_segments(path[None])[0]).any() and path[:, 1].any():
            steps = path[:, 1] // step - (np.r_[is_over, False] | np.r_[False, is_over])
            path[:, 1] = step * _lower_envelope(np.maximum(steps, 0.0), self._max_climb(path[:, 0]))
        while self.room_mw(path) < 0 and path[:, 1].any():
            path[:, 1] = np.maximum(path[:, 1] - step, 0)
        return path

    def drawn(self, table: Float32Array, price: float, least_price: float) -> tuple[IntArray, float]:
        """A path traced from the best free curve, and the price for power at which that kept the budget."""
        grid = self.grid
        sent_mw = np.minimum(grid.level_mw[:, None], grid.sampled_limit_mw).astype(np.float32)
        is_unshaped = ~self._is_shaped(grid.sampled_tones)
        for _ in range(_PRICE_TRIES):
            priced = table - np.float32(price) * sent_mw
            wanted_mw = grid.level_mw[free_levels(grid, priced)]
            wanted_mw[is_unshaped] = grid.sampled_limit_mw[is_unshaped]
            spent = float(np.minimum(wanted_mw, grid.sampled_limit_mw) @ grid.sampled_width) / grid.budget_mw
            if spent < 1 + _BUDGET_MISS and (spent > 1 - _BUDGET_MISS or price < least_price):
                break
            price = max(price, least_price) * min(max(spent, 0.5), 4)
        return self.traced(wanted_mw, priced), price

    def improved(self, path: IntArray, table: Float32Array, radius: float, rounds: int) -> IntArray:
        """A path that is worth as much or more, with each point moved up to `radius` steps a round."""
        first = self._random.integers(2)
        for turn in range(first, first + rounds):
            path = best_path(self.grid, table, self.places(path, radius, relocate=turn % 2 == 1))
        return path

    def places(self, path: IntArray, radius: float, *, relocate: bool = False) -> IntArray:
        """[B, PLACES, 2] where each breakpoint might go, legal or not."""
        draws = self._random.random((len(path), PLACES, 3))
        return nearby_places(self.grid, path, float(radius), relocate, draws)

    def legal_segments(self, paths: IntArray) -> BoolArray:
        """[T, B − 1] for [T, B, 2] paths."""
        return legal_segments(self.grid, np.ascontiguousarray(paths))

    def is_fixed(self, path: IntArray) -> BoolArray:
        """[B] the breakpoints that must stay."""
        is_fixed: BoolArray = self._fixed_tones[self._fixed_tones.searchsorted(path[:, 0])] == path[:, 0]
        return is_fixed

    def lowered(self, path: IntArray, is_lowered: BoolArray) -> IntArray:
        """With these [B] breakpoints as low as the slope from the others allows."""
        step = self.grid.level_step
        depth = _lower_envelope(np.where(is_lowered, 0.0, -(path[:, 1] // step)), self._max_climb(path[:, 0]))
        return np.column_stack([path[:, 0], -step * depth]).astype(np.int64)

    def raised(self, path: IntArray, rise: IntArray) -> IntArray:
        """With the breakpoints up to [B] level steps higher, and others as high as the slope then demands."""
        grid, step = self.grid, self.grid.level_step
        top = np.minimum(grid.top_level[path[:, 0]], len(grid.level_mw) - 2) // step
        wanted = np.minimum(path[:, 1] // step + rise, top)
        depth = _lower_envelope(-wanted, self._max_climb(path[:, 0]))
        return np.column_stack([path[:, 0], -step * depth]).astype(np.int64)

    def distance_table(self, wanted_mw: FloatArray) -> Float32Array:
        """A table in which a level is worth more the nearer it comes to [S] powers."""
        levels = np.arange(len(self.grid.level_mw))[:, None]
        sent = np.minimum(levels, self._levels(self.grid.sampled_limit_mw))
        table: Float32Array = -np.abs(sent - self._levels(wanted_mw)).astype(np.float32)
        return table

    def room_mw(self, path: IntArray) -> float:
        return self.grid.budget_mw - spent_mw(self.grid, path)

    def sampled_mw(self, path: IntArray) -> FloatArray:
        return path_power_mw(path, self.grid.level_mw, self.grid.sampled_tones, self.grid.sampled_limit_mw)

    def mask(self, path: IntArray) -> Mask:
        """Without the points that lie on a straight line."""
        run, rise = (path[1:] - path[:-1]).T
        bends = np.concatenate([[True], rise[:-1] * run[1:] != rise[1:] * run[:-1], [True]])
        tones, levels = path[bends | self.is_fixed(path)].T
        return Mask(tones, self._rules.floor_dbm_hz + CODED_STEP_DB * levels)

    def _is_shaped(self, tones: IntArray) -> BoolArray:
        is_shaped: BoolArray = (tones >= self._fixed_tones[0]) & (tones <= self._fixed_tones[-1])
        return is_shaped

    def _max_climb(self, tones: IntArray) -> FloatArray:
        """How many level steps a path can have climbed at each of these tones."""
        climb = np.zeros(len(tones))
        climb[1:] = np.floor((tones[1:] - tones[:-1]) * self.grid.max_rise / self.grid.level_step).cumsum()
        return climb

    def _levels(self, power_mw: FloatArray) -> FloatArray:
        levels = (to_dbm_hz(power_mw, self._tone_spacing_hz) - self._rules.floor_dbm_hz) / CODED_STEP_DB
        return np.clip(levels, 0, len(self.grid.level_mw) - 2)


def _next(marks: IntArray, tones: IntArray) -> IntArray:
    """The first mark above each tone, or else the last."""
    return marks[np.minimum(np.searchsorted(marks, tones, "right"), len(marks) - 1)]


def _lower_envelope(values: FloatArray, max_climb: FloatArray) -> FloatArray:
    """The highest curve under the values that changes by no more than `max_climb` does."""
    rising = np.minimum.accumulate(values - max_climb) + max_climb
    falling = np.minimum.accumulate((values + max_climb)[::-1])[::-1] - max_climb
    envelope: FloatArray = np.minimum(rising, falling)
    return envelope
