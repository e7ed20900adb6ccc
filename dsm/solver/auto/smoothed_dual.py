"""The dual over the pool, smoothed by an entropy prox-function, and Newton's method on it.

With multipliers y = (−λ, w) and the [2N] powers and nats x[k, c] of candidate c on tone k, the tones' part of
the paper's smoothed dual (29), at a temperature T in place of its c, becomes

    Σ_k max_p (Σ_c p[c]·y·x[k, c] + T·entropy(p)) = T·Σ_k log Σ_c exp(y·x[k, c] / T).

It is convex with a Lipschitz gradient, ties included, so condition (33) holds. The maximiser p is the softmax
`share`, which says how tied tones are divided. A `step` moves y from where the pool was scored; a step of N
entries moves the prices only. Scores and T are in weighted nats a symbol.
"""

import numpy as np

from dsm.jit import kernel, subroutine
from dsm.solver.auto.channel import Channel
from dsm.solver.auto.lanes import WIDTH, any_lane, exp, load, log1p, maximum, spread, store, total, where
from dsm.solver.auto.pool import CAP_COST, INTERFERENCE, POWER, UNCAPPED, Pool
from dsm.types import Float32Array, FloatArray

# Limits on the inner loops. Higher ones minimise the model more exactly, which the next pool then outdates.
_NEWTON_STEPS, _ACTIVE_SET_STEPS, _BACKTRACKS = 8, 8, 10


@kernel
def share_tones(pool: Pool, step: FloatArray, temperature: float, share: Float32Array) -> float:
    """Fill the [block, slot, lane] softmax weights; return the dual less the score of the leading slots."""
    value = 0.0
    for block in range(len(pool.used)):
        used = pool.used[block]
        if used == 1:
            store(share, (block, 0), 1.0)
            continue
        store(share, (block, 0), 0.0)
        best = spread(0.0)
        for slot in range(1, used):
            lead = load(pool.score, (block, slot)) - load(pool.score, (block, 0))
            for row in range(len(step)):
                lead += step[row] * (load(pool.rows, (block, slot, row)) - load(pool.rows, (block, 0, row)))
            store(share, (block, slot), lead)
            best = maximum(best, lead)
        odds = spread(0.0)
        for slot in range(used):
            store(share, (block, slot), exp((load(share, (block, slot)) - best) * (1 / temperature)))
            odds += load(share, (block, slot))
        for slot in range(used):
            store(share, (block, slot), load(share, (block, slot)) / odds)
        value += total(best + temperature * log1p(maximum(odds - 1.0, 0.0)))
    return value


@kernel
def shared_totals(
    channel: Channel, pool: Pool, share: Float32Array, weight: FloatArray
) -> tuple[FloatArray, FloatArray, FloatArray]:
    """Sums over tones: the leading slots' x, the shared x, and each line's water-filling −∂power/∂price."""
    lines = len(weight)
    leading, shared, power_slope = np.zeros(2 * lines), np.zeros(2 * lines), np.zeros(lines)
    for block in range(len(pool.used)):
        for row in range(2 * lines):
            mean = spread(0.0)
            for slot in range(pool.used[block]):
                mean += load(share, (block, slot)) * load(pool.rows, (block, slot, row))
            leading[row] += total(load(pool.rows, (block, 0, row)))
            shared[row] += total(mean)
        for line in range(lines):
            lowest, highest = load(channel.lowest, (block, line)), load(channel.highest, (block, line))
            squares = spread(0.0)
            for slot in range(pool.used[block]):
                power = load(pool.rows, (block, slot, POWER * lines + line))
                level = power + load(pool.rows, (block, slot, INTERFERENCE * lines + line))
                inside = (power > lowest) & (power < highest)
                is_free = inside & (load(pool.rows, (block, slot, CAP_COST * lines + line)) > 0.5 * UNCAPPED)
                squares += where(is_free, load(share, (block, slot)) * level * level, 0.0)
            power_slope[line] += total(squares) / max(weight[line], 1e-30)
    return leading, shared, power_slope


@kernel
def _add_derivatives(
    pool: Pool, share: Float32Array, temperature: float, gradient: FloatArray, hessian: FloatArray
) -> None:
    """Add those of `share_tones`."""
    size = len(gradient)
    mean, deviation = np.empty((size, WIDTH), np.float32), np.empty((size, WIDTH), np.float32)
    covariance = np.zeros((size * (size + 1) // 2, WIDTH), np.float32)
    for block in range(len(pool.used)):
        used = pool.used[block]
        if used == 1 or not any_lane(load(share, (block, 0)) < 0.99999):
            continue
        for row in range(size):
            leading, shift = load(pool.rows, (block, 0, row)), spread(0.0)
            for slot in range(1, used):
                shift += load(share, (block, slot)) * (load(pool.rows, (block, slot, row)) - leading)
            store(mean, row, leading + shift)
            gradient[row] += total(shift)
        for slot in range(used):
            if not any_lane(load(share, (block, slot)) > 1e-5):
                continue
            entry = 0
            for row in range(size):
                store(deviation, row, load(pool.rows, (block, slot, row)) - load(mean, row))
                scaled = load(share, (block, slot)) * load(deviation, row)
                for column in range(row + 1):
                    store(covariance, entry, load(covariance, entry) + scaled * load(deviation, column))
                    entry += 1
    entry = 0
    for row in range(size):
        for column in range(row + 1):
            hessian[row, column] += total(load(covariance, entry)) / temperature
            hessian[column, row] = hessian[row, column]
            entry += 1


@subroutine
def _solve_in_place(matrix: FloatArray, vector: FloatArray) -> None:
    """Cholesky on the lower triangle. A pivot that is too small is raised, which LAPACK would refuse."""
    size = len(vector)
    for row in range(size):
        least = 1e-7 * matrix[row, row] + 1e-150
        for column in range(row + 1):
            rest = matrix[row, column]
            for earlier in range(column):
                rest -= matrix[row, earlier] * matrix[column, earlier]
            matrix[row, column] = rest / matrix[column, column] if column < row else max(rest, least) ** 0.5
        for column in range(row):
            vector[row] -= matrix[row, column] * vector[column]
        vector[row] /= matrix[row, row]
    for row in range(size - 1, -1, -1):
        vector[row] /= matrix[row, row]
        for column in range(row):
            vector[column] -= matrix[row, column] * vector[row]


@kernel
def _newton_direction(
    hessian: FloatArray, gradient: FloatArray, step: FloatArray, lowest: FloatArray, highest: FloatArray
) -> FloatArray:
    """Lower the quadratic inside the box. Every move descends, so stopping at any point is safe."""
    size = len(step)
    direction, slope = np.zeros(size), gradient.copy()
    matrix, move, is_free = np.empty((size, size)), np.empty(size), np.empty(size, np.bool_)
    for _ in range(_ACTIVE_SET_STEPS):
        # One pass of coordinate descent finds most of the entries that end on the box.
        for row in range(size):
            least, most = lowest[row] - step[row], highest[row] - step[row]
            wanted = min(max(direction[row] - slope[row] / (hessian[row, row] + 1e-150), least), most)
            for column in range(size):
                slope[column] += hessian[row, column] * (wanted - direction[row])
            direction[row], is_free[row] = wanted, least < wanted < most
        for row in range(size):
            move[row] = -slope[row] if is_free[row] else 0.0
            for column in range(row):
                matrix[row, column] = hessian[row, column] if is_free[row] and is_free[column] else 0.0
            matrix[row, row] = hessian[row, row] if is_free[row] else 1.0
        _solve_in_place(matrix, move)
        length = 1.0
        for row in range(size):
            if move[row]:
                edge = highest[row] if move[row] > 0 else lowest[row]
                length = min(length, max((edge - step[row] - direction[row]) / move[row], 0.0))
        for row in range(size):
            direction[row] += length * move[row]
            for column in range(size):
                slope[column] += hessian[row, column] * length * move[row]
        if length == 1.0:
            break
    return direction


@kernel
def minimise(
    pool: Pool,
    temperature: float,
    slope: FloatArray,
    curvature: FloatArray,
    lowest: FloatArray,
    highest: FloatArray,
    tolerance: float,
    share: Float32Array,
) -> tuple[FloatArray, float]:
    """The step in [lowest, highest] that minimises `share_tones` + slope·step + ½ step·curvature·step.

    Also returns how far that step lowers the sum, and leaves the softmax weights there in `share`.
    """
    size = len(slope)
    step, trial, gradient = np.zeros(size), np.zeros(size), np.empty(size)
    value = first_value = share_tones(pool, step, temperature, share)
    for _ in range(_NEWTON_STEPS):
        hessian = curvature.copy()
        for row in range(size):
            gradient[row] = slope[row]
            for column in range(size):
                gradient[row] += curvature[row, column] * step[column]
        _add_derivatives(pool, share, temperature, gradient, hessian)
        direction = _newton_direction(hessian, gradient, step, lowest, highest)
        length, gained = 1.0, 0.0
        for _ in range(_BACKTRACKS):
            for row in range(size):
                trial[row] = step[row] + length * direction[row]
            trial_value = share_tones(pool, trial, temperature, share)
            for row in range(size):
                trial_value += slope[row] * trial[row]
                for column in range(size):
                    trial_value += 0.5 * trial[row] * curvature[row, column] * trial[column]
            if trial_value < value:
                gained, value = value - trial_value, trial_value
                step, trial = trial, step
                break
            length *= 0.35
        if gained <= tolerance:
            break
    share_tones(pool, step, temperature, share)
    return step, first_value - value
