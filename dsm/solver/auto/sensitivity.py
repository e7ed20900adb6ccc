"""How powers and rates answer a step in the multipliers, to first order, if each free power moves alone.

A power s strictly inside its range has a marginal value of 0 in the per-tone problem (8), and the curvature
w/(s + I)² there, where I is its interference. A step (−Δλ, Δw) of [2N] therefore moves it by

    Δs[n] = (s + I)²/w[n] · (−Δλ[n] + Σ_m Δw[m]·∂r[m]/∂s[n]).

`rows` hold one candidate a tone, as [block, row, lane].
"""

import numpy as np

from dsm.solver.auto.channel import Channel
from dsm.solver.auto.pool import CAP_COST, INTERFERENCE, POWER, UNCAPPED, group
from dsm.types import Float32Array, FloatArray

# Memory against the overhead of NumPy calls.
_VALUES_PER_CHUNK = 250_000


def _slopes(channel: Channel, rows: Float32Array, weight: FloatArray) -> tuple[FloatArray, ...]:
    """[block, line, lane] each: the inverse curvature, ∂nats/∂power and ∂nats/∂interference."""
    power, interference = group(rows, POWER), group(rows, INTERFERENCE).astype(float)
    is_uncapped = group(rows, CAP_COST) == UNCAPPED
    is_free = (power > channel.lowest) & (power < channel.highest) & is_uncapped
    level = power + interference
    inverse_curvature = is_free * level**2 / np.maximum(weight, 1e-20)[:, None]
    return inverse_curvature, 1 / level, is_uncapped * -power / (interference * level)


def dual_hessian(channel: Channel, rows: Float32Array, weight: FloatArray) -> FloatArray:
    """[2N, 2N] change of the total powers and nats per unit of step."""
    lines = len(weight)
    inverse_curvature, drate_dpower, drate_dinterference = _slopes(channel, rows, weight)
    hessian = np.zeros((2 * lines, 2 * lines))
    hessian[range(lines), range(lines)] = inverse_curvature.sum(axis=(0, 2))
    blocks_per_chunk = max(_VALUES_PER_CHUNK // channel.coupling[0].size, 1)
    for first in range(0, len(rows), blocks_per_chunk):
        chunk = slice(first, first + blocks_per_chunk)
        # [receiver, transmitter, block, lane]: how a receiver's nats follow a transmitter's power.
        coupling = channel.coupling[chunk].transpose(2, 1, 0, 3)
        slope = np.multiply(coupling, drate_dinterference[chunk].transpose(1, 0, 2)[:, None], order="C")
        slope[range(lines), range(lines)] = drate_dpower[chunk].transpose(1, 0, 2)
        root = np.sqrt(inverse_curvature[chunk].transpose(1, 0, 2), order="C")
        slope *= root
        hessian[lines:, :lines] += np.einsum("rtbl,tbl->rt", slope, root)
        by_receiver = slope.reshape(lines, -1)
        hessian[lines:, lines:] += by_receiver @ by_receiver.T
    hessian[:lines, lines:] = hessian[lines:, :lines].T
    return hessian


def stepped_power(channel: Channel, rows: Float32Array, weight: FloatArray, step: FloatArray) -> FloatArray:
    """[block, line, lane] powers after the step."""
    inverse_curvature, drate_dpower, drate_dinterference = _slopes(channel, rows, weight)
    price_fall, weight_rise = step.reshape(2, -1, 1)
    tax = np.einsum("btrl,brl->btl", channel.coupling, (weight_rise * drate_dinterference).astype(np.float32))
    power, change = group(rows, POWER), inverse_curvature * (price_fall + weight_rise * drate_dpower + tax)
    moved: FloatArray = power + np.clip(change, -0.5 * power, 0.5 / drate_dpower)
    return np.clip(moved, channel.lowest, channel.highest)
