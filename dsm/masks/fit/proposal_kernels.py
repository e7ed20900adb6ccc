"""Kernels that suggest where a line's breakpoints might go. `grid` explains paths and tables."""

import math

import numpy as np

from dsm.jit import kernel
from dsm.masks.fit.grid import PLACES, Grid
from dsm.types import Float32Array, FloatArray, IntArray

# Each kind of move is tried towards both sides.
_LIFT, _SHIFT, _FOLLOW_SEGMENT, _EXTEND_SEGMENT, _WANDER = range(5)


@kernel
def nearby_places(grid: Grid, path: IntArray, radius: float, relocate: bool, draws: FloatArray) -> IntArray:
    """[B, PLACES, 2] places that each breakpoint might take; the first is where it is.

    They lie up to `radius` steps around it and along its two segments. With `relocate` they include its
    neighbours and points between, so that a spare breakpoint can be handed along to where it is of use.
    `draws` is [B, PLACES, 3] uniform numbers.
    """
    last, step = len(path) - 1, grid.level_step
    places = np.empty((last + 1, PLACES, 2), np.int64)
    # One size for all lets neighbours move in step, as the two ends of a steepest ramp must.
    common = radius ** draws[0, 0, 0]
    for point in range(last + 1):
        tone, level = path[point, 0], path[point, 1]
        places[point, 0, 0], places[point, 0, 1] = tone, level
        for place in range(1, PLACES):
            kind, side = (place - 1) // 2, 1 - 2 * (place % 2)
            size, share, jitter = (
                radius ** draws[point, place, 0],
                draws[point, place, 1],
                draws[point, place, 2],
            )
            ahead, behind = min(max(point + side, 0), last), min(max(point - side, 0), last)
            run, rise = path[ahead, 0] - tone, path[ahead, 1] - level
            tones = levels = 0.0
            if kind == _LIFT:
                levels = side * step * (common if share < 0.5 else size)
            elif kind == _SHIFT:
                tones = side * common * len(grid.tones) / len(grid.sampled_tones) * draws[0, 0, 1] + side
            elif relocate and kind == _FOLLOW_SEGMENT:
                tones, levels = run, rise
            elif relocate:
                tones, levels = share * run, share * rise + (2 * jitter - 1) * size * step
            elif kind == _WANDER:
                tones, levels = run * share**2 / 2, (2 * jitter - 1) * (size + 0.5) * step
            else:
                guide = ahead if kind == _FOLLOW_SEGMENT else behind
                slope = (path[guide, 1] - level) / (path[guide, 0] - tone) if guide != point else 0.0
                distance = min(size * step / max(abs(slope), 1e-9), (0.1 + 0.8 * share) * abs(run))
                tones = side * max(round(distance), 1)
                levels = slope * tones
            moved = grid.nearest_allowed[min(max(tone + round(tones), path[0, 0]), path[last, 0])]
            moved = moved if 0 < point < last else tone
            highest = min(int(grid.top_level[moved]) // step * step, len(grid.level_mw) - 2)
            places[point, place, 0] = moved
            places[point, place, 1] = min(max(level + step * round(levels / step), 0), highest)
    return places


@kernel
def free_levels(grid: Grid, table: Float32Array) -> IntArray:
    """[S] the most valuable levels under the slope limit, with any number of breakpoints and no budget."""
    levels, count = len(table) - 1, table.shape[1]
    best, rise = np.zeros((count + 1, levels), np.float32), np.empty(count, np.int64)
    for k in range(count):
        run = grid.sampled_tones[min(k + 1, count - 1)] - grid.sampled_tones[k]
        rise[k] = min(math.ceil(grid.max_rise * run), levels) if run else levels
        here, reached = best[k], best[k + 1]
        for level in range(levels):
            reached[level] = here[level] = here[level] + grid.sampled_width[k] * table[level, k]
        for shift in range(1, rise[k] + 1):
            higher, reached_higher = here[shift:], reached[shift:]
            for level in range(levels - shift):
                reached[level] = max(reached[level], higher[level])
            for level in range(levels - shift):
                reached_higher[level] = max(reached_higher[level], here[level])
    chosen, later = np.empty(count, np.int64), 0
    for k in range(count - 1, -1, -1):
        chosen[k] = max(later - rise[k], 0)
        for level in range(chosen[k], min(later + rise[k] + 1, levels)):
            chosen[k] = level if best[k, level] > best[k, chosen[k]] else chosen[k]
        later = chosen[k]
    return chosen
