"""Small tools for noisy curves over tones."""

from itertools import pairwise

import numpy as np

from dsm.types import FloatArray, IntArray


def bin_means(tones: IntArray, values: FloatArray, size: int) -> tuple[IntArray, FloatArray]:
    """The bins of `size` tones that hold any of the `tones`, and the mean value in each."""
    bins = tones // size
    counts = np.bincount(bins)
    filled = counts.nonzero()[0]
    return filled, np.asarray(np.bincount(bins, values)[filled] / counts[filled], np.float64)


def running_median(values: FloatArray, reach: int) -> FloatArray:
    """Over `reach` values to each side. The ends are repeated, so a curve that only falls stays as it is."""
    windows = values.take(np.arange(len(values))[:, None] + np.arange(-reach, reach + 1), mode="clip")
    windows.sort()
    return windows[:, reach]


def runs(indices: IntArray, widest_step: float) -> list[slice]:
    """The stretches of ascending indices between steps that are wider than `widest_step`."""
    breaks = (indices[1:] - indices[:-1] > widest_step).nonzero()[0] + 1
    return [slice(*ends) for ends in pairwise([0, *breaks.tolist(), len(indices)])]
