"""How powers and rates answer a step in the multipliers, to first order, if each free power moves alone.

A power s strictly inside its range has a marginal value of 0 in the per-tone problem (8), and the curvature
w/(s + I)² there, where I is its interference. A step (−Δλ, Δw) of [2N] therefore moves it by

    Δs[n] = (s + I)²/w[n] · (−Δλ[n] + Σ_m Δw[m]·∂r[m]/∂s[n]).

`rows` hold one candidate a tone, as [block, row, lane].
"""

import numpy as np

from dsm.jit import kernel, subroutine
from dsm.solver.auto.channel import Channel, aligned_empty
from dsm.solver.auto.lanes import Lanes, any_lane, load, maximum, minimum, spread, store, total, where
from dsm.solver.auto.pool import CAP_COST, INTERFERENCE, POWER, UNCAPPED
from dsm.types import Float32Array, FloatArray

_LEAST_WEIGHT = 1e-20
# Sums of squares of slopes must fit single precision.
_STEEPEST = 1e17


def dual_hessian(channel: Channel, rows: Float32Array, weight: FloatArray) -> FloatArray:
    """[2N, 2N] change of the total powers and nats per unit of step."""
    lines = len(weight)
    even = lines + lines % 2
    hessian, slopes = np.zeros((lines + even, lines + even)), aligned_empty(even, lines)
    slopes[lines:] = 0.0
    weight = np.maximum(weight, _LEAST_WEIGHT)
    _add_lower_triangle(channel, np.ascontiguousarray(rows), weight, aligned_empty(lines), slopes, hessian)
    lower = np.tril(hessian[: 2 * lines, : 2 * lines])
    return lower + np.tril(lower, -1).T


def take_step(
    channel: Channel, rows: Float32Array, weight: FloatArray, step: FloatArray, power: Float32Array
) -> None:
    """Fill [block, line, lane] `power` with the powers after the step."""
    weight = np.maximum(weight, _LEAST_WEIGHT)
    _step_blocks(channel, np.ascontiguousarray(rows), weight, step, aligned_empty(len(weight)), power)


@subroutine
def _fill_harm(rows: Float32Array, block: int, harm: Float32Array) -> None:
    """[line, lane] −∂nats/∂interference."""
    lines = len(harm)
    for line in range(lines):
        power = load(rows, (block, POWER * lines + line))
        interference = load(rows, (block, INTERFERENCE * lines + line))
        is_uncapped = load(rows, (block, CAP_COST * lines + line)) > 0.5 * UNCAPPED
        store(harm, line, where(is_uncapped, power / (interference + power) / interference, 0.0))


@subroutine
def _free_level(channel: Channel, rows: Float32Array, block: int, line: int) -> Lanes:
    """s + I where the power is free to move, and else 0."""
    lines = channel.noise.shape[1]
    power = load(rows, (block, POWER * lines + line))
    inside = (power > load(channel.lowest, (block, line))) & (power < load(channel.highest, (block, line)))
    is_free = inside & (load(rows, (block, CAP_COST * lines + line)) > 0.5 * UNCAPPED)
    return where(is_free, power + load(rows, (block, INTERFERENCE * lines + line)), 0.0)


@kernel
def _add_lower_triangle(
    channel: Channel,
    rows: Float32Array,
    weight: FloatArray,
    harm: Float32Array,
    slopes: Float32Array,
    hessian: FloatArray,
) -> None:
    """`slopes` is [receiver, free transmitter, lane]: ∂nats/∂power over the root of the power's curvature."""
    lines = len(weight)
    for block in range(len(rows)):
        _fill_harm(rows, block, harm)
        free = 0
        for line in range(lines):
            level = _free_level(channel, rows, block, line)
            if not any_lane(level > 0.0):
                continue
            inverse_weight = 1 / weight[line]
            root = inverse_weight**0.5
            hessian[line, line] += total(level * level) * inverse_weight
            hessian[lines + line, line] += total(level) * inverse_weight
            for victim in range(lines):
                loss = load(channel.coupling, (block, line, victim)) * load(harm, victim) * level
                hessian[lines + victim, line] -= total(loss * level) * inverse_weight
                store(slopes, (victim, free), 0.0 - minimum(loss * root, _STEEPEST))
            store(slopes, (line, free), where(level > 0.0, spread(root), 0.0))
            free += 1
        # Two rows by two columns at once halves the loads.
        for row in range(0, lines, 2):
            for column in range(0, row + 1, 2):
                top_left = top_right = low_left = low_right = spread(0.0)
                for line in range(free):
                    top, low = load(slopes, (row, line)), load(slopes, (row + 1, line))
                    left, right = load(slopes, (column, line)), load(slopes, (column + 1, line))
                    top_left, top_right = top_left + top * left, top_right + top * right
                    low_left, low_right = low_left + low * left, low_right + low * right
                hessian[lines + row, lines + column] += total(top_left)
                hessian[lines + row, lines + column + 1] += total(top_right)
                hessian[lines + row + 1, lines + column] += total(low_left)
                hessian[lines + row + 1, lines + column + 1] += total(low_right)


@kernel
def _step_blocks(
    channel: Channel,
    rows: Float32Array,
    weight: FloatArray,
    step: FloatArray,
    harm: Float32Array,
    moved: Float32Array,
) -> None:
    lines = len(weight)
    for block in range(len(rows)):
        _fill_harm(rows, block, harm)
        for line in range(lines):
            fall = spread(step[line])
            for victim in range(lines):
                tax = step[lines + victim] * load(harm, victim)
                fall = fall - load(channel.coupling, (block, line, victim)) * tax
            power, level = load(rows, (block, POWER * lines + line)), _free_level(channel, rows, block, line)
            share = (level * fall + step[lines + line]) * (1 / weight[line])
            power += maximum(level * maximum(minimum(share, 0.5), -0.5), -0.5 * power)
            power = minimum(power, load(channel.highest, (block, line)))
            store(moved, (block, line), maximum(power, load(channel.lowest, (block, line))))
