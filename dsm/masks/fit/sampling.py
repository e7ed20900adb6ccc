"""A binder on a sample of its tones. Masks are smooth, so a few hundred tones judge them well."""

from itertools import pairwise
from typing import NamedTuple

import numpy as np

from dsm.solver.problem import Problem
from dsm.types import Float32Array, FloatArray, IntArray

# Ratios to the noise stop here, so that their products with a power fit single precision.
_LARGEST_RATIO = 1e20
_NO_CAP = 100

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
    lines = np.arange(problem.line_count)
    gain = np.minimum(problem.gain[chosen] / problem.noise_mw[chosen, :, None], _LARGEST_RATIO)
    snr_per_mw = _by_line(gain[:, lines, lines] / problem.gap)
    gain[:, lines, lines] = 0
    whole_bits = WHOLE_BITS if exact_bits else SMOOTHED_WHOLE_BITS
    return Sample(
        tones=problem.tones[chosen],
        width=np.diff(starts).astype(np.float32),
        coupling=_by_line(gain),
        snr_per_mw=snr_per_mw,
        limit_mw=_by_line(problem.limit_mw[chosen]),
        max_bits=float(problem.max_bits or _NO_CAP),
        rounding=whole_bits if problem.integer_bits else CONTINUOUS_BITS,
    )


def _by_line(by_tone: FloatArray) -> Float32Array:
    return np.ascontiguousarray(by_tone.T, np.float32)
