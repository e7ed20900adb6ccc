"""From shares of a tone to one candidate a tone: the paper's interleaving (32), for any shares.

With x[k, c] the [2N] powers and nats of candidate c on tone k, and p its share, the choices c[k] minimise

    −Σ_k score[k, c[k]] + ½ Σ penalty·(Σ_k x[k, c[k]] − Σ_k Σ_c p·x[k, c])²

in weighted nats a symbol, by sum-up rounding (error diffusion) and then local search.
"""

import numpy as np

from dsm.jit import kernel
from dsm.solver.auto.lanes import WIDTH, any_lane, load, store
from dsm.solver.auto.pool import EMPTY, Pool
from dsm.types import Float32Array, FloatArray

# Time against rounding loss: smaller shares are ignored at first, and at most this many passes follow.
_LEAST_SHARE, _IMPROVING_PASSES = 1e-3, 4


@kernel
def interleave(
    pool: Pool,
    share: Float32Array,
    step: FloatArray,
    penalty: FloatArray,
    offset: int,
    chosen: Float32Array,
) -> None:
    """Copy one candidate a tone into `chosen`, [block, row, lane], keeping totals near the shared ones.

    A first pass, from block `offset` on, carries each total's error from tone to tone. Later passes change a
    choice when that lowers the score given up plus ½·penalty·error², the cost of repairing the error.
    """
    blocks, size = len(pool.used), len(step)
    choice = np.zeros((blocks, WIDTH), np.int64)
    error = np.zeros(size)
    for sweep in range(1 + _IMPROVING_PASSES):
        changes = 0
        for turn in range(blocks):
            block = (turn + offset) % blocks
            used = pool.used[block]
            if used == 1 or not any_lane(load(share, (block, 0)) < 1 - _LEAST_SHARE**2):
                continue
            for lane in range(WIDTH):
                if share[block, 0, lane] >= 1 - _LEAST_SHARE**2:
                    continue
                for row in range(size):
                    if sweep:
                        error[row] -= pool.rows[block, choice[block, lane], row, lane]
                    else:
                        for slot in range(used):
                            error[row] -= share[block, slot, lane] * pool.rows[block, slot, row, lane]
                best_slot, least_loss = 0, np.inf
                for slot in range(used):
                    if pool.score[block, slot, lane] <= EMPTY or (
                        not sweep and share[block, slot, lane] < _LEAST_SHARE
                    ):
                        continue
                    loss = 0.0 - pool.score[block, slot, lane]
                    for row in range(size):
                        value = pool.rows[block, slot, row, lane]
                        loss += 0.5 * penalty[row] * (error[row] + value) ** 2 - step[row] * value
                    if loss < least_loss:
                        best_slot, least_loss = slot, loss
                changes += best_slot != choice[block, lane]
                choice[block, lane] = best_slot
                for row in range(size):
                    error[row] += pool.rows[block, best_slot, row, lane]
        if sweep and not changes:
            break
    for block in range(blocks):
        for row in range(chosen.shape[1]):
            store(chosen, (block, row), load(pool.rows, (block, 0, row)))
        for lane in range(WIDTH):
            if choice[block, lane]:
                for row in range(chosen.shape[1]):
                    chosen[block, row, lane] = pool.rows[block, choice[block, lane], row, lane]
