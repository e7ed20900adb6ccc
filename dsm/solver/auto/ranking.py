"""Keeps each tone's candidates sorted and distinct."""

from dsm.jit import subroutine
from dsm.solver.auto.lanes import Lanes, any_lane, load, maximum, spread, store, total, where
from dsm.solver.auto.pool import EMPTY, GROUPS, NATS, Pool
from dsm.types import Float32Array

# Two candidates are one optimum if no line's rate differs by more than this share of the tone's largest.
# A lower share fills the pool with copies; a higher one loses distinct optima.
_SAME_OPTIMUM = 0.12


@subroutine
def insert(pool: Pool, block: int, work: Float32Array, score: Lanes, margin: float) -> float:
    """Merge the candidate in `work` into each lane's sorted slots, unless it is far behind or a worse copy.

    Returns its lead in the lanes where it displaces a different optimum.
    """
    slots, rows = pool.rows.shape[1], pool.rows.shape[2]
    lines, used = rows // GROUPS, pool.used[block]
    if used:
        score = where(score > load(pool.score, (block, 0)) - margin, score, EMPTY)
    if not any_lane(score > EMPTY):
        return 0.0
    # Slots from the new candidate's place down to `last` shift by one. `last` is its copy, if it has one.
    last = spread(min(used, slots - 1))
    largest = spread(0.0)
    for line in range(lines):
        largest = maximum(largest, load(work, NATS * lines + line))
    for slot in range(used - 1, -1, -1):
        distance = spread(0.0)
        for row in range(NATS * lines, (NATS + 1) * lines):
            difference = load(work, row) - load(pool.rows, (block, slot, row))
            distance = maximum(distance, difference * difference)
        is_copy = distance < _SAME_OPTIMUM**2 * largest * largest + 1e-20
        last = where(is_copy & (load(pool.score, (block, slot)) > EMPTY), slot, last)
    lead = total(where(last > 0.5, maximum(score - load(pool.score, (block, 0)), 0.0), 0.0))
    if used < slots:
        store(pool.score, (block, used), EMPTY)
        for row in range(rows):
            store(pool.rows, (block, used, row), load(work, row))
    for slot in range(min(used, slots - 1), -1, -1):
        held = load(pool.score, (block, slot))
        moves = (score > held) & (last > slot - 0.5)
        if not any_lane(moves):
            continue
        above = max(slot - 1, 0)
        above_score = load(pool.score, (block, above)) if slot else spread(-EMPTY)
        shifts = score > above_score
        store(pool.score, (block, slot), where(moves, where(shifts, above_score, score), held))
        for row in range(rows):
            incoming = where(shifts, load(pool.rows, (block, above, row)), load(work, row))
            store(pool.rows, (block, slot, row), where(moves, incoming, load(pool.rows, (block, slot, row))))
    if used < slots and any_lane(load(pool.score, (block, used)) > EMPTY):
        pool.used[block] = used + 1
    return float(lead)
