"""How powers and rates answer a step in the multipliers, to first order, if each free power moves alone.

A free power moves by level²/weight times the change in its marginal value, where level is the power plus
its interference. Steps are in (−price, weight); `rows` hold one candidate a tone, as [block, row, lane].
"""

from typing import NamedTuple

import numpy as np

from dsm.solver.auto.channel import Channel
from dsm.solver.auto.pool import CAP_COST, INTERFERENCE, POWER, UNCAPPED, group
from dsm.types import Float32Array, FloatArray

_VALUES_PER_CHUNK = 250_000


class _Slopes(NamedTuple):
    """Each is [block, line, lane]."""

    give: FloatArray  # of the power, per unit of marginal value
    own: FloatArray  # of the nats, per unit of the line's power
    harm: FloatArray  # of the nats, per unit of interference


def _slopes(channel: Channel, rows: Float32Array, weight: FloatArray) -> _Slopes:
    power, interference = group(rows, POWER), group(rows, INTERFERENCE).astype(float)
    is_uncapped = group(rows, CAP_COST) == UNCAPPED
    is_free = (power > channel.lowest) & (power < channel.highest) & is_uncapped
    level = power + interference
    give = is_free * level**2 / np.maximum(weight, 1e-20)[:, None]
    return _Slopes(give, 1 / level, is_uncapped * -power / (interference * level))


def dual_hessian(channel: Channel, rows: Float32Array, weight: FloatArray) -> FloatArray:
    """[2N, 2N] change of the total powers and nats per unit of step."""
    lines = len(weight)
    give, own, harm = _slopes(channel, rows, weight)
    hessian = np.zeros((2 * lines, 2 * lines))
    hessian[range(lines), range(lines)] = give.sum(axis=(0, 2))
    blocks_per_chunk = max(_VALUES_PER_CHUNK // channel.coupling[0].size, 1)
    for first in range(0, len(rows), blocks_per_chunk):
        chunk = slice(first, first + blocks_per_chunk)
        # [receiver, transmitter, block, lane]: how a receiver's nats follow a transmitter's power.
        slope = np.multiply(
            channel.coupling[chunk].transpose(2, 1, 0, 3), harm[chunk].transpose(1, 0, 2)[:, None], order="C"
        )
        slope[range(lines), range(lines)] = own[chunk].transpose(1, 0, 2)
        root_give = np.sqrt(give[chunk].transpose(1, 0, 2), order="C")
        slope *= root_give
        hessian[lines:, :lines] += np.einsum("rtbl,tbl->rt", slope, root_give)
        by_receiver = slope.reshape(lines, -1)
        hessian[lines:, lines:] += by_receiver @ by_receiver.T
    hessian[:lines, lines:] = hessian[lines:, :lines].T
    return hessian


def bent_power(channel: Channel, rows: Float32Array, weight: FloatArray, step: FloatArray) -> FloatArray:
    """[block, line, lane] powers after the step."""
    give, own, harm = _slopes(channel, rows, weight)
    cheaper, worthier = step.reshape(2, -1, 1)
    to_others = np.einsum("btrl,brl->btl", channel.coupling, (worthier * harm).astype(np.float32))
    power = group(rows, POWER)
    moved = power + np.clip(give * (cheaper + worthier * own + to_others), -0.5 * power, 0.5 / own)
    bent: FloatArray = np.clip(moved, channel.lowest, channel.highest)
    return bent
