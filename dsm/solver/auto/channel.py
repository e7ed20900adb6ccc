"""A problem in the form that the kernels read: float32, free of units, in blocks of tones.

Each line's power is counted in its own unit, its mean allowed power per tone, and its receiver is scaled so
that nats = log(1 + s / (Σ coupling·s + noise)). One block's couplings are contiguous and stay in the cache
while many sweeps run over them.
"""

import math
from functools import partial
from typing import NamedTuple

import numpy as np

from dsm.jit import kernel
from dsm.solver.auto.lanes import WIDTH
from dsm.solver.run import Run
from dsm.types import Float32Array, FloatArray

# These keep every product in a sweep inside float32's range. A value past them means an SNR under
# -120 dB or over 150 dB, where the exact figure changes no decision.
_LARGEST = 1e12
_LEAST_NOISE = 1e-15
_LEAST_COUPLING = 1e-24
# A rate target may need every bit up to the cap, which float32 powers that aim exactly at it would miss.
_PAST_THE_CAP = 1.0002


class Channel(NamedTuple):
    coupling: Float32Array  # [block, transmitter, receiver, lane], 0 on the diagonal
    noise: Float32Array  # [block, line, lane]
    lowest: Float32Array
    highest: Float32Array
    cap: float  # 2^max_bits, or 0 for none


def aligned_empty(*shape: int) -> Float32Array:
    """A [*shape, lane] array whose rows start on cache lines; a straddling load costs double."""
    size = WIDTH * math.prod(shape)
    spare = np.empty(size + WIDTH, np.float32)
    skip = -(spare.__array_interface__["data"][0] // 4) % WIDTH
    return spare[skip : skip + size].reshape(*shape, WIDTH)


def to_blocks(values: FloatArray, padding: float = 0.0) -> Float32Array:
    """[tone, line] as [block, line, lane]."""
    tones, lines = values.shape
    blocks = aligned_empty(-(-tones // WIDTH), lines)
    whole, rest = divmod(tones, WIDTH)
    blocks[:whole] = values[: whole * WIDTH].reshape(whole, WIDTH, lines).transpose(0, 2, 1)
    if rest:
        blocks[whole, :, :rest] = values[whole * WIDTH :].T
        blocks[whole, :, rest:] = padding
    return blocks


def from_blocks(blocks: Float32Array, tones: int) -> FloatArray:
    """[block, line, lane] as [tone, line]."""
    return blocks.transpose(0, 2, 1).astype(np.float64, order="C").reshape(-1, blocks.shape[1])[:tones]


def build_channel(run: Run, unit_mw: FloatArray) -> Channel:
    problem = run.problem
    lines = problem.line_count
    receiver_scale = problem.gap / np.maximum(problem.direct_gain * unit_mw, 1e-200)
    noise = to_blocks(np.clip(problem.noise_mw * receiver_scale, _LEAST_NOISE, _LARGEST), padding=1.0)
    coupling = aligned_empty(len(noise), lines, lines)
    fill = partial(_fill_coupling, problem.read_only_gain, receiver_scale, unit_mw, coupling)
    run.map_ranges(fill, len(noise), 4 * WIDTH * lines**2)
    lowest, highest = to_blocks(problem.lowest_mw / unit_mw), to_blocks(problem.highest_mw / unit_mw)
    headroom = _PAST_THE_CAP if run.goal.target_bps.any() else 1.0
    cap = 0.0 if problem.max_bits is None else 2.0**problem.max_bits
    return Channel(coupling, noise, lowest, highest, cap * headroom)


@kernel
def _fill_coupling(
    gain: FloatArray,
    receiver_scale: FloatArray,
    unit_mw: FloatArray,
    coupling: Float32Array,
    first: int,
    end: int,
) -> None:
    tones, lines = receiver_scale.shape
    rows = np.zeros((WIDTH, lines), np.float32)
    for block in range(first, end):
        used = min(WIDTH, tones - block * WIDTH)
        for lane in range(used, WIDTH):
            for transmitter in range(lines):
                rows[lane, transmitter] = 0.0
        for receiver in range(lines):
            for lane in range(used):
                tone = block * WIDTH + lane
                scale = receiver_scale[tone, receiver]
                for transmitter in range(lines):
                    value = min(gain[tone, receiver, transmitter] * scale * unit_mw[transmitter], _LARGEST)
                    rows[lane, transmitter] = value if value > _LEAST_COUPLING else 0.0
                rows[lane, receiver] = 0.0
            for transmitter in range(lines):
                for lane in range(WIDTH):
                    coupling[block, transmitter, receiver, lane] = rows[lane, transmitter]
