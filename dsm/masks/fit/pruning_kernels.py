"""Kernels that take breakpoints out of one line's path. `rate_kernels` explains the powers and the noise."""

import numpy as np

from dsm.jit import kernel
from dsm.masks.fit.grid import Grid
from dsm.masks.fit.path_kernels import legal_segments, path_power_mw
from dsm.masks.fit.rate_kernels import tone_bits
from dsm.masks.fit.sampling import Sample
from dsm.types import BoolArray, FloatArray, IntArray

_F = np.float32


@kernel
def _chord_totals(
    sample: Sample,
    power_mw: FloatArray,
    noise: FloatArray,
    line: int,
    grid: Grid,
    points: IntArray,
    left: int,
    right: int,
    totals: FloatArray,
) -> bool:
    """Fill `totals` for a straight segment between two points, and return whether it keeps the rules."""
    chords = np.empty((1, 2, 2), np.int64)
    for column in range(2):
        chords[0, 0, column], chords[0, 1, column] = points[left, column], points[right, column]
    chord, low, high = chords[0], points[left, 2], points[right, 2]
    spent_mw = 0.0
    for tone_mw in path_power_mw(chord, grid.level_mw, grid.tones[low:high], grid.limit_mw[low:high]):
        spent_mw += tone_mw
    totals[-1] = spent_mw
    first, end = grid.first_sample[chord[0, 0]], grid.first_sample[chord[1, 0]]
    sent_mw = path_power_mw(
        chord, grid.level_mw, grid.sampled_tones[first:end], grid.sampled_limit_mw[first:end]
    )
    start, max_bits, rounding = np.uint64(first), _F(sample.max_bits), sample.rounding
    coupling, snr_per_mw, width = sample.coupling, sample.snr_per_mw, sample.width
    for receiver in range(len(noise)):
        total, is_own = 0.0, receiver == line
        for at in range(np.uint64(len(sent_mw))):
            k = start + at
            more_mw = sent_mw[at] - power_mw[line, k]
            heard = max(noise[receiver, k] + coupling[line, receiver, k] * more_mw, 1.0)
            signal = snr_per_mw[receiver, k] * _F(power_mw[receiver, k] + is_own * more_mw)
            total += width[k] * tone_bits(signal / _F(heard), max_bits, rounding)
        totals[receiver] = total
    return bool(legal_segments(grid, chords)[0, 0])


@kernel
def cheapest_drops(
    sample: Sample,
    power_mw: FloatArray,
    noise: FloatArray,
    line: int,
    grid: Grid,
    points: IntArray,
    stays: BoolArray,
    slope: FloatArray,
    spare: FloatArray,
    tolerance: float,
) -> tuple[IntArray, FloatArray]:
    """The D points that can go, the cheapest first, and the [D, N + 1] change in the totals from each.

    `points` is [B, 3]: a path, and where each of its tones is among all K. Totals are each line's bits and
    then this line's mW. A drop must cost less than `tolerance` at their `slope`. `spare` is how far the bits
    may fall and the power rise, and is used up.
    """
    count, size = len(points), len(slope)
    before, after, order = np.empty(count, np.int64), np.empty(count, np.int64), np.empty(count, np.int64)
    # Of the segment after each point, and of the chord that would replace the two around it.
    kept, chord = np.empty((count, size)), np.empty((count, size))
    changes, is_stale, is_open = np.empty((count, size)), np.empty(count, np.bool_), np.empty(count, np.bool_)
    for point in range(count):
        before[point], after[point], is_stale[point], is_open[point] = point - 1, point + 1, True, False
        if point < count - 1:
            _chord_totals(sample, power_mw, noise, line, grid, points, point, point + 1, kept[point])
    drops = 0
    while True:
        best, best_gain = -1, -tolerance
        for point in range(1, count - 1):
            left, right = before[point], after[point]
            if is_stale[point] and not stays[point]:
                is_stale[point] = False
                is_open[point] = _chord_totals(
                    sample, power_mw, noise, line, grid, points, left, right, chord[point]
                )
            if is_open[point]:
                gain, fits = 0.0, True
                for at in range(size):
                    change = chord[point, at] - kept[left, at] - kept[point, at]
                    gain += slope[at] * change
                    fits &= (change if at == size - 1 else -change) <= spare[at]
                if fits and gain > best_gain:
                    best, best_gain = point, gain
        if best < 0:
            return order[:drops], changes[:drops]
        left, right = before[best], after[best]
        for at in range(size):
            change = changes[drops, at] = chord[best, at] - kept[left, at] - kept[best, at]
            spare[at] -= change if at == size - 1 else -change
            kept[left, at] = chord[best, at]
        after[left], before[right], order[drops] = right, left, best
        is_stale[left], is_stale[right], is_open[best] = True, True, False
        drops += 1
