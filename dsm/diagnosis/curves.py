"""Small tools for noisy curves over tones."""

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from dsm.types import FloatArray, IntArray


def bin_means(tones: IntArray, values: FloatArray, size: int) -> tuple[IntArray, FloatArray]:
    """The bins of `size` tones that hold any of the ascending `tones`, and the mean value in each."""
    bins = tones // size
    firsts = np.flatnonzero(np.diff(bins, prepend=-1))
    return bins[firsts], np.add.reduceat(values, firsts) / np.diff(firsts, append=len(tones))


def running_median(values: FloatArray, reach: int) -> FloatArray:
    """Over `reach` values to each side. The ends are repeated, so a curve that only falls stays as it is."""
    padded = np.concatenate([np.full(reach, values[0]), values, np.full(reach, values[-1])])
    return np.sort(sliding_window_view(padded, 2 * reach + 1))[:, reach]


def runs(indices: IntArray, widest_step: float) -> list[slice]:
    """The stretches of ascending indices between steps that are wider than `widest_step`."""
    starts = np.flatnonzero(np.diff(indices, prepend=-np.inf) > widest_step).tolist()
    return [slice(start, stop) for start, stop in zip(starts, [*starts[1:], len(indices)], strict=False)]
