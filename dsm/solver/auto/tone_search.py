"""The per-tone problem (8), by multistart: polish each candidate, and look for better local optima."""

import numpy as np

from dsm.jit import kernel, subroutine
from dsm.solver.auto import starts
from dsm.solver.auto.channel import Channel
from dsm.solver.auto.lanes import Lanes, any_lane, load, spread, store, where
from dsm.solver.auto.pool import CAP_COST, EMPTY, GROUPS, NATS, POWER, UNCAPPED, Pool
from dsm.solver.auto.ranking import insert
from dsm.solver.auto.sweep import free_all_lines, measure, new_work, score_candidate, sweep
from dsm.types import Float32Array, FloatArray, IntArray

# Sweeps before a new start is scored: time against starts that are dropped too soon.
_TRIAL_SWEEPS = 4
# A polish is undone if it loses this share of the score. Less would undo rounding noise too.
_TOLERATED_FALL = 2e-5


@kernel
def search_blocks(
    channel: Channel,
    old: Pool,
    new: Pool,
    price: FloatArray,
    weight: FloatArray,
    sweeps: int,
    margin: float,
    trials: IntArray,
    trials_done: IntArray,
    found: FloatArray,
    first: int,
    end: int,
) -> None:
    """Fill `new` with the candidates of `old` after `sweeps` sweeps, and those of `trials[block]` starts.

    A candidate more than `margin` behind its tone's best is dropped.
    `found[block]` receives the score that the starts added to the best candidates.
    """
    lines = len(price)
    work = new_work(lines)
    for block in range(first, end):
        new.used[block] = 0
        free_all_lines(channel, block, work)
        for slot in range(old.used[block]):
            for row in range(GROUPS * lines):
                store(work, row, load(old.rows, (block, slot, row)))
            sweep(channel, block, work, price, weight, sweeps)
            score = score_candidate(channel, block, work, price, weight)
            if channel.cap:
                score = _undo_if_worse(old, block, slot, work, score, price, weight)
            insert(new, block, work, where(load(old.score, (block, slot)) > EMPTY, score, EMPTY), margin)
        found[block] = 0.0
        for trial in range(trials_done[block], trials_done[block] + trials[block]):
            # Every other start is a neighbour's. Adjacent blocks take the other kinds in different turns.
            kind = (trial % 2) * (1 + (trial // 2 + block + block // starts.OWN_KINDS) % starts.OWN_KINDS)
            seed = trial * len(trials) + block
            if kind == starts.NEIGHBOUR:
                starts.from_neighbours(channel, old, block, work, seed)
            elif kind == starts.ALL_ON:
                starts.all_on(channel, block, work, price, weight, seed)
            else:
                starts.from_perturbation(channel, new, block, work, price, weight, kind, seed)
            measure(channel, block, work)
            for held in (True, False):
                sweep(channel, block, work, price, weight, 1 if held else _TRIAL_SWEEPS - 1)
                free_all_lines(channel, block, work)
            score = score_candidate(channel, block, work, price, weight)
            found[block] += insert(new, block, work, score, margin)


@kernel
def seed_blocks(channel: Channel, power: Float32Array, pool: Pool, first: int, end: int) -> None:
    """Make `power` each tone's only candidate, with its rates and interference but no score yet."""
    lines = power.shape[1]
    work, nothing = new_work(lines), np.zeros(lines)
    for block in range(first, end):
        for line in range(lines):
            store(work, POWER * lines + line, load(power, (block, line)))
            store(work, CAP_COST * lines + line, UNCAPPED)
        pool.used[block] = 0
        insert(pool, block, work, score_candidate(channel, block, work, nothing, nothing), 0.0)


@subroutine
def _undo_if_worse(
    old: Pool, block: int, slot: int, work: Float32Array, score: Lanes, price: FloatArray, weight: FloatArray
) -> Lanes:
    """Sweeps always climb, except where lines at the bit cap chase each other upwards."""
    lines, old_score = len(price), spread(0.0)
    for line in range(lines):
        old_score += weight[line] * load(old.rows, (block, slot, NATS * lines + line))
        old_score -= price[line] * load(old.rows, (block, slot, POWER * lines + line))
    is_worse = score < old_score * (1 - _TOLERATED_FALL)
    if any_lane(is_worse):
        for row in range(GROUPS * lines):
            store(work, row, where(is_worse, load(old.rows, (block, slot, row)), load(work, row)))
    return where(is_worse, old_score, score)
