"""Kernels that list what changing single parts of one line's path would do. `grid` explains paths."""

import numpy as np

from dsm.jit import kernel
from dsm.masks.fit.grid import Grid
from dsm.masks.fit.path_kernels import legal_segments, path_power_mw
from dsm.masks.fit.rate_kernels import trial_bits
from dsm.masks.fit.sampling import Sample
from dsm.types import FloatArray, IntArray


@kernel
def part_changes(
    sample: Sample,
    power_mw: FloatArray,
    noise: FloatArray,
    line: int,
    grid: Grid,
    path: IntArray,
    trials: IntArray,
    joints: IntArray,
) -> FloatArray:
    """[1 + T, J − 1, N + 1] each line's bits and then this line's mW, between each two of the J `joints`.

    The first row is that of the path. The others are the changes from it to [T, B, 2] `trials`, which pass
    through its inner joints. A part that breaks a rule changes nothing.
    """
    parts, lines, count = len(joints) - 1, len(noise), len(sample.tones)
    cuts = np.empty(parts + 1, np.int64)
    for joint in range(parts + 1):
        cuts[joint] = grid.first_sample[path[joints[joint], 0]]
    cuts[0], cuts[parts] = 0, count
    is_legal = legal_segments(grid, trials)
    sent_mw = np.empty((len(trials) + 1, count), np.float32)
    totals = np.zeros((len(trials) + 1, parts, lines + 1))
    for row in range(len(sent_mw)):
        for part in range(parts):
            first, last, low, high = joints[part], joints[part + 1], cuts[part], cuts[part + 1]
            is_tried = row > 0
            for segment in range(first, last):
                is_tried = is_tried and is_legal[row - 1, segment]
            part_mw = power_mw[line, low:high]
            if is_tried:
                tones, limit_mw = grid.sampled_tones[low:high], grid.sampled_limit_mw[low:high]
                part_mw = path_power_mw(trials[row - 1, first : last + 1], grid.level_mw, tones, limit_mw)
            for k in range(high - low):
                sent_mw[row, low + k] = part_mw[k]
                totals[row, part, lines] += part_mw[k] * grid.sampled_width[low + k]
    bits = trial_bits(sample, power_mw, noise, line, sent_mw, cuts)
    for row in range(len(sent_mw) - 1, -1, -1):
        for part in range(parts):
            for receiver in range(lines):
                totals[row, part, receiver] = bits[row, part, receiver] - (row > 0) * bits[0, part, receiver]
            totals[row, part, lines] -= (row > 0) * totals[0, part, lines]
    return totals
