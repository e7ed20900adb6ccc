"""A binder on a sample of its tones. Masks are smooth, so a few hundred tones judge them well."""

from itertools import pairwise
from typing import NamedTuple

import numpy as np

from dsm.jit import kernel
from dsm.solver.problem import Problem
from dsm.types import Float32Array, FloatArray, IntArray

# Ratios to the noise stop here, so that their products with a power fit single precision.
_LARGEST_RATIO = 1e20
_NO_CAP = 100
# Tones that are transposed together: one cache line of the result.
_TILE = 16

CONTINUOUS_BITS, SMOOTHED_WHOLE_BITS, WHOLE_BITS = range(3)


class Sample(NamedTuple):
    """S tones, each of which stands for a run of `width` neighbours. Tones are on the last axis."""

    tones: IntArray  # [S]
    width: Float32Array  # [S]
    coupling: Float32Array  # [transmitter, receiver, S] crosstalk over the noise, per mW; 0 on the diagonal
    snr_per_mw: Float32Array  # [N, S] without crosstalk, the gap taken off
    limit_mw: Float32Array  # [N, S]
    max_bits: float
    rounding: int


def run_starts(problem: Problem, count: int) -> IntArray:
    """Where each of about `count` even runs of tones starts, and K last. No run spans a wide gap."""
    length = problem.tone_count / count
    if length <= 1:
        return np.arange(problem.tone_count + 1)
    steps = np.diff(problem.tones)
    gaps = np.flatnonzero(steps > length * np.median(steps))
    widest = gaps[np.argsort(-steps[gaps], kind="stable")[: count // 4]]
    edges = np.r_[0, np.sort(widest) + 1, problem.tone_count]
    bands = [
        np.linspace(first, end, max(round((end - first) / length), 1), endpoint=False).round()
        for first, end in pairwise(edges)
    ]
    return np.unique(np.concatenate([*bands, [problem.tone_count]]).astype(np.int64))


def run_centres(starts: IntArray) -> IntArray:
    return (starts[:-1] + starts[1:]) // 2


def sample_binder(problem: Problem, starts: IntArray, *, exact_bits: bool = False) -> Sample:
    """The middle tone of each run. Unless `exact_bits`, the staircase of whole bits becomes its trend."""
    chosen = run_centres(starts)
    coupling = np.empty((problem.line_count, problem.line_count, len(chosen)), np.float32)
    _fill_over_noise(problem.read_only_gain, 1 / problem.noise_mw[chosen], chosen, coupling)
    lines = np.arange(problem.line_count)
    snr_per_mw = (coupling[lines, lines] / problem.gap[:, None]).astype(np.float32)
    coupling[lines, lines] = 0
    whole_bits = WHOLE_BITS if exact_bits else SMOOTHED_WHOLE_BITS
    return Sample(
        tones=problem.tones[chosen],
        width=np.diff(starts).astype(np.float32),
        coupling=coupling,
        snr_per_mw=snr_per_mw,
        limit_mw=np.ascontiguousarray(problem.limit_mw[chosen].T, np.float32),
        max_bits=float(problem.max_bits or _NO_CAP),
        rounding=whole_bits if problem.integer_bits else CONTINUOUS_BITS,
    )


@kernel
def _fill_over_noise(gain: FloatArray, per_mw: FloatArray, chosen: IntArray, coupling: Float32Array) -> None:
    for first in range(0, len(chosen), _TILE):
        for receiver in range(len(coupling)):
            for transmitter in range(len(coupling)):
                for k in range(np.uint64(first), np.uint64(min(first + _TILE, len(chosen)))):
                    ratio = gain[np.uint64(chosen[k]), receiver, transmitter] * per_mw[k, receiver]
                    coupling[transmitter, receiver, k] = min(ratio, _LARGEST_RATIO)
