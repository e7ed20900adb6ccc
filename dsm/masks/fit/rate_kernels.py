"""Kernels that turn powers on sampled tones into bits.

`power_mw` is [N, S]. `noise` is [N, S] too: noise plus crosstalk, as a multiple of the noise alone. It is
kept in double precision, since taking a loud disturber out of it must leave the quiet ones.
"""

import numpy as np

from dsm.jit import kernel
from dsm.masks.fit.sampling import SMOOTHED_WHOLE_BITS, WHOLE_BITS, Sample
from dsm.types import Float32Array, FloatArray, IntArray

_F = np.float32
_NODE_LEVELS = 8
_ROOT_HALF_BITS = 0x3F3504F3
# log2(1 + y) / y between √½ − 1 and √2 − 1, highest power first; the error of the logarithm is 1.3e-6.
_LOG2_SERIES = (0.17002795, -0.26628138, 0.29511248, -0.35965515, 0.48067594, -0.72135816, 1.44269605)


@kernel
def tone_bits(snr: np.float32, max_bits: np.float32, rounding: int) -> np.float32:
    # A call to the library's logarithm would keep the callers' loops from vectorising.
    pattern = _F(_F(1) + snr).view(np.int32)
    exponent = np.int32(pattern - np.int32(_ROOT_HALF_BITS)) >> np.int32(23)
    y = np.int32(pattern - np.int32(exponent << np.int32(23))).view(np.float32) - _F(1)
    series = _F(0)
    for coefficient in _LOG2_SERIES:
        series = series * y + _F(coefficient)
    bits = _F(np.int32(exponent)) + series * y
    trend = max(min(bits - _F(0.5), _F(2) * bits - _F(1.5)), _F(0))
    loaded = np.floor(bits) if rounding == WHOLE_BITS else trend if rounding == SMOOTHED_WHOLE_BITS else bits
    return _F(min(loaded, max_bits))


@kernel
def set_power(sample: Sample, power_mw: FloatArray, noise: FloatArray, line: int, new_mw: FloatArray) -> None:
    """Change one line's powers, and with them what the others hear."""
    for victim in range(len(noise)):
        coupling, heard, old_mw = sample.coupling[line, victim], noise[victim], power_mw[line]
        for k in range(len(new_mw)):
            heard[k] = max(heard[k] + coupling[k] * (new_mw[k] - old_mw[k]), 1.0)
    for k in range(len(new_mw)):
        power_mw[line, k] = new_mw[k]


@kernel
def _add_bits(
    sample: Sample,
    power_mw: FloatArray,
    noise: FloatArray,
    line: int,
    receiver: int,
    weight: float,
    rounding: int,
    trial_mw: Float32Array,
    totals: Float32Array,
) -> None:
    """Add the receiver's weighted bits to `totals`, for each row of [T, S] powers that `line` might send."""
    count, max_bits = len(sample.tones), _F(sample.max_bits)
    coupling, scale = sample.coupling[line, receiver], _F(weight)
    rest, signal, own = np.empty(count, _F), np.empty(count, _F), np.empty(count, _F)
    for k in range(count):
        rest[k] = max(noise[receiver, k] - coupling[k] * power_mw[line, k], 1.0)
        own[k] = sample.snr_per_mw[line, k] if receiver == line else 0.0
        signal[k] = 0.0 if receiver == line else sample.snr_per_mw[receiver, k] * power_mw[receiver, k]
    for trial in range(len(trial_mw)):
        sent_mw, total = trial_mw[trial], totals[trial]
        for k in range(count):
            snr = (signal[k] + own[k] * sent_mw[k]) / (rest[k] + coupling[k] * sent_mw[k])
            total[k] += scale * tone_bits(snr, max_bits, rounding)


@kernel
def trial_bits(
    sample: Sample, power_mw: FloatArray, noise: FloatArray, line: int, trial_mw: Float32Array, cuts: IntArray
) -> FloatArray:
    """[T, C − 1, N] bits that each line carries between the cuts, for each row of [T, S] trial powers."""
    sums = np.zeros((len(trial_mw), len(cuts) - 1, len(noise)))
    bits = np.empty(trial_mw.shape, _F)
    for receiver in range(len(noise)):
        bits.fill(0)
        _add_bits(sample, power_mw, noise, line, receiver, 1.0, sample.rounding, trial_mw, bits)
        for trial in range(len(trial_mw)):
            for part in range(len(cuts) - 1):
                loaded, width = bits[trial, cuts[part] : cuts[part + 1]], sample.width[cuts[part] :]
                total = 0.0
                for k in range(len(loaded)):
                    total += np.float64(loaded[k] * width[k])
                sums[trial, part, receiver] = total
    return sums


@kernel
def value_table(
    sample: Sample,
    power_mw: FloatArray,
    noise: FloatArray,
    line: int,
    weight: FloatArray,
    price_per_mw: float,
    level_mw: FloatArray,
) -> Float32Array:
    """[L, S] weighted bits of all lines, less the cost of power, if `line` sent at each level.

    The other lines' bits change smoothly with the level: they are computed at every eighth level and at
    the limit, and a cubic joins those.
    """
    levels, count, limit_mw = len(level_mw), len(sample.tones), sample.limit_mw[line]
    nodes = (levels - 1) // _NODE_LEVELS + 4
    node_mw, ratio = np.empty((nodes + 1, count), _F), (level_mw[1] / level_mw[0]) ** _NODE_LEVELS
    for node in range(nodes):
        node_mw[node].fill(level_mw[0] * ratio ** (node - 1))
    for k in range(count):
        node_mw[nodes, k] = min(limit_mw[k], node_mw[nodes - 1, k])
    others, smoothed = np.zeros((nodes + 1, count), _F), min(sample.rounding, SMOOTHED_WHOLE_BITS)
    for victim in range(len(noise)):
        if victim != line and weight[victim] > 0:
            _add_bits(sample, power_mw, noise, line, victim, weight[victim], smoothed, node_mw, others)

    table, sent_mw = np.empty((levels, count), _F), np.empty((levels, count), _F)
    for level in range(levels):
        node, t = level // _NODE_LEVELS, _F(level % _NODE_LEVELS / _NODE_LEVELS)
        before, low, high, after = others[node], others[node + 1], others[node + 2], others[node + 3]
        at_limit, row, sent, mask_mw = others[nodes], table[level], sent_mw[level], _F(level_mw[level])
        for k in range(count):
            sent[k] = min(mask_mw, limit_mw[k])
        for k in range(count):
            rise = high[k] - low[k]
            bend = (_F(2) - t) * (low[k] - before[k] - rise) + (_F(1) + t) * (rise - after[k] + high[k])
            joined = low[k] + t * (rise + (_F(1) - t) * bend * _F(1 / 6))
            row[k] = (joined if mask_mw < limit_mw[k] else at_limit[k]) - others[0, k]
            row[k] -= _F(price_per_mw) * sent[k]
    _add_bits(sample, power_mw, noise, line, line, weight[line], sample.rounding, sent_mw, table)
    return table
