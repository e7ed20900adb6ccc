"""Kernels that choose one line's breakpoints. `grid` explains paths and tables."""

import math

import numpy as np

from dsm.jit import kernel
from dsm.masks.fit.grid import PLACES, Grid
from dsm.types import BoolArray, Float32Array, FloatArray, IntArray

# Thinning may have to pass over the limit mask, which lowering mends, but never over a required tone.
_IMPOSSIBLE, _OVER_LIMIT = -1e200, -1e100
# Secant steps on the price, and tries at an exact budget: time against a fuller budget.
_PRICE_STEPS, _BUDGET_RETRIES = 10, 4
# NumPy's booleans, since Numba would compile a callee once for each of Python's.
_FORWARD, _BACKWARD = np.False_, np.True_


@kernel
def path_power_mw(path: IntArray, level_mw: FloatArray, tones: IntArray, limit_mw: FloatArray) -> FloatArray:
    """The exact power on each of the tones."""
    power_mw, growth = np.empty(len(tones)), math.log(level_mw[1] / level_mw[0])
    point, mask_mw, ratio = -1, 0.0, 1.0
    for k in range(len(tones)):
        if not path[0, 0] <= tones[k] <= path[-1, 0]:
            power_mw[k] = limit_mw[k]
            continue
        if point >= 0 and tones[k] == tones[k - 1] + 1 and tones[k] <= path[point + 1, 0]:
            mask_mw *= ratio
        else:
            while point < 0 or tones[k] > path[point + 1, 0]:
                point += 1
            slope = growth * (path[point + 1, 1] - path[point, 1]) / (path[point + 1, 0] - path[point, 0])
            mask_mw = level_mw[path[point, 1]] * math.exp(slope * (tones[k] - path[point, 0]))
            ratio = math.exp(slope)
        power_mw[k] = min(mask_mw, limit_mw[k])
    return power_mw


@kernel
def spent_mw(grid: Grid, path: IntArray) -> float:
    total_mw = 0.0
    for power_mw in path_power_mw(path, grid.level_mw, grid.tones, grid.limit_mw):
        total_mw += power_mw
    return total_mw


@kernel
def _fault(grid: Grid, tone: int, level: int, end_tone: int, end_level: int) -> float:
    """0 for a segment that keeps the rules."""
    run, rise = end_tone - tone, end_level - level
    if run <= 0 or end_tone > grid.next_fixed[tone] or abs(rise) > grid.max_rise * run:
        return _IMPOSSIBLE
    corner = tone
    while corner < end_tone:
        if level * run + rise * (corner - tone) > grid.top_level[corner] * run:
            return _OVER_LIMIT
        corner = grid.next_corner[corner]
    return _OVER_LIMIT if end_level > grid.top_level[end_tone] else 0.0


@kernel
def legal_segments(grid: Grid, paths: IntArray) -> BoolArray:
    """[T, B − 1] for [T, B, 2] paths."""
    is_legal = np.empty((paths.shape[0], paths.shape[1] - 1), np.bool_)
    for trial, path in enumerate(paths):
        for at in range(len(path) - 1):
            fault = _fault(grid, path[at, 0], path[at, 1], path[at + 1, 0], path[at + 1, 1])
            is_legal[trial, at] = fault == 0
    return is_legal


@kernel
def _segment(
    grid: Grid, table: Float32Array, tone: int, level: int, end_tone: int, end_level: int
) -> tuple[float, float]:
    """The value and the power of the samples under a straight segment."""
    fault = _fault(grid, tone, level, end_tone, end_level)
    if fault < 0:
        return fault, 0.0
    slope, value, power_mw = (end_level - level) / (end_tone - tone), 0.0, 0.0
    one = np.uint64(1)
    for k in range(np.uint64(grid.first_sample[tone]), np.uint64(grid.first_sample[end_tone])):
        height = level + slope * (grid.sampled_tones[k] - tone)
        below = np.uint64(np.int64(height))
        above, part, width = below + one, height - np.int64(height), grid.sampled_width[k]
        value += width * (table[below, k] + part * (table[above, k] - table[below, k]))
        mask_mw = grid.level_mw[below] + part * (grid.level_mw[above] - grid.level_mw[below])
        power_mw += width * min(mask_mw, grid.sampled_limit_mw[k])
    return value, power_mw


@kernel
def thin_path(grid: Grid, table: Float32Array, dense: IntArray, count: int) -> IntArray:
    """Drop the point whose loss costs least, until `count` are left."""
    size = len(dense)
    before, after = np.empty(size, np.int64), np.empty(size, np.int64)
    kept, gain = np.zeros(size), np.empty(size)  # of the segment after a point, and of dropping the point
    for point in range(size):
        before[point], after[point], gain[point] = point - 1, point + 1, -np.inf
    for turn in range(size + max(size - count, 0)):
        # The first turns set every point up; each later one drops a point and reviews its neighbours.
        left = right = turn
        if turn >= size:
            dropped = after[0]
            for point in range(1, size - 1):
                dropped = point if gain[point] > gain[dropped] else dropped
            left, right, gain[dropped] = before[dropped], after[dropped], -np.inf
            after[left], before[right] = right, left
        if left < size - 1:
            end = after[left]
            tone, level = dense[left, 0], dense[left, 1]
            kept[left] = _segment(grid, table, tone, level, dense[end, 0], dense[end, 1])[0]
        for point in (left, right):
            if 0 < point < size - 1:
                a, b = before[point], after[point]
                chord = _segment(grid, table, dense[a, 0], dense[a, 1], dense[b, 0], dense[b, 1])[0]
                gain[point] = chord - kept[a] - kept[point]
    path, point = np.empty((min(count, size), 2), np.int64), 0
    for row in range(len(path)):
        path[row, 0], path[row, 1], point = dense[point, 0], dense[point, 1], after[point]
    return path


@kernel
def _viterbi(value: FloatArray, power_mw: FloatArray, price: float, backward: np.bool_) -> FloatArray:
    """[B, PLACES, 3] value, power and previous choice of the best route to each place, at a price."""
    layers = len(value)
    routes = np.zeros((layers + 1, PLACES, 3))
    for turn in range(layers):
        layer = layers - 1 - turn if backward else turn
        reached, ahead = (
            (routes[layer + 1], routes[layer]) if backward else (routes[layer], routes[layer + 1])
        )
        for to in range(PLACES):
            best = -np.inf
            for via in range(PLACES):
                left, right = (to, via) if backward else (via, to)
                total = reached[via, 0] + value[layer, left, right]
                total_mw = reached[via, 1] + power_mw[layer, left, right]
                if total - price * total_mw > best:
                    best = total - price * total_mw
                    ahead[to, 0], ahead[to, 1], ahead[to, 2] = total, total_mw, via
    return routes


@kernel
def best_path(grid: Grid, table: Float32Array, places: IntArray) -> IntArray:
    """The most valuable path through one place of each breakpoint that keeps the budget.

    A constrained shortest path, by Lagrangian relaxation: dynamic programming finds the best path at a price
    for power, and the price is moved until the budget binds. The best path through each single segment is
    then tried too: one of those fills the budget.
    The first places must make a path within the budget; it is returned if nothing beats it.
    """
    layers = len(places) - 1
    value, power_mw = np.empty((layers, PLACES, PLACES)), np.empty((layers, PLACES, PLACES))
    path, trial = np.empty((layers + 1, 2), np.int64), np.empty((layers + 1, 2), np.int64)
    present_value = present_mw = 0.0
    for layer in range(layers + 1):
        path[layer, 0], path[layer, 1] = places[layer, 0, 0], places[layer, 0, 1]
    for layer in range(layers):
        start, end = places[layer], places[layer + 1]
        for left in range(PLACES):
            for right in range(PLACES):
                value[layer, left, right], power_mw[layer, left, right] = _segment(
                    grid, table, start[left, 0], start[left, 1], end[right, 0], end[right, 1]
                )
        present_value, present_mw = present_value + value[layer, 0, 0], present_mw + power_mw[layer, 0, 0]
    # The samples misjudge a path's power a little, and alike for paths that are alike.
    allowed_mw = present_mw + grid.budget_mw - spent_mw(grid, path)

    price, over, under = 0.0, (0.0, 0.0), (present_value, present_mw)
    for step in range(_PRICE_STEPS):
        forward = _viterbi(value, power_mw, price, _FORWARD)
        found = (-np.inf, 0.0)
        for ending in forward[layers]:
            if ending[0] - price * ending[1] > found[0] - price * found[1]:
                found = (ending[0], ending[1])
        if step == _PRICE_STEPS - 1 or found in (over, under) or (step == 0 and found[1] <= allowed_mw):
            break
        over, under = (found, under) if found[1] > allowed_mw else (over, found)
        price = max((over[0] - under[0]) / (over[1] - under[1]), 0.0)
    backward = _viterbi(value, power_mw, price, _BACKWARD)

    for _ in range(_BUDGET_RETRIES):
        best, best_mw, through = present_value + 1e-9 * abs(present_value), 0.0, (-1, 0, 0)
        for layer in range(layers):
            for left in range(PLACES):
                for right in range(PLACES):
                    head, tail = forward[layer, left], backward[layer + 1, right]
                    total = head[0] + value[layer, left, right] + tail[0]
                    total_mw = head[1] + power_mw[layer, left, right] + tail[1]
                    if total > best and total_mw <= allowed_mw:
                        best, best_mw, through = total, total_mw, (layer, left, right)
        middle, left, right = through
        if middle < 0:
            break
        for layer in range(middle, -1, -1):
            trial[layer, 0], trial[layer, 1] = places[layer, left, 0], places[layer, left, 1]
            left = int(forward[layer, left, 2])
        for layer in range(middle + 1, layers + 1):
            trial[layer, 0], trial[layer, 1] = places[layer, right, 0], places[layer, right, 1]
            right = int(backward[layer, right, 2])
        excess_mw = spent_mw(grid, trial) - grid.budget_mw
        if excess_mw <= 0:
            return trial
        allowed_mw = best_mw - 1.5 * excess_mw
    return path
