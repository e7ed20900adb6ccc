"""Keeps the pool of candidates, and spends a multistart's effort on the blocks of tones where it has paid."""

from functools import partial

import numpy as np

from dsm.solver.auto.channel import Channel, aligned_empty
from dsm.solver.auto.pool import NATS, Pool, empty_pool, group
from dsm.solver.auto.tone_search import search_blocks, seed_blocks
from dsm.solver.run import Run
from dsm.types import Float32Array, FloatArray, IntArray

# Candidates a tone, at first and at most. More keep more ties, and each costs a sweep.
SLOTS, _MOST_SLOTS = 6, 64
# The pool doubles when its last slot holds this share of all tones, as with many lines that are alike.
_CROWDED = 2e-3
# Sweeps of each candidate between two steps of the multipliers: time against lag.
_SWEEPS = 2

# Sampling saves starts on large binders, and may miss a narrow band of better optima. Blocks whose starts
# gain less than this share of a mean block's value are only sampled; earlier gains decay by this factor.
_WORTHWHILE, _GAIN_DECAY = 1e-4, 0.25
# One such block in `stride` is tried, and the stride grows with the lines.
_LINES_PER_STRIDE, _LONGEST_STRIDE = 10, 12


class Candidates:
    """A pool and its spare: a pass reads one and writes the other, so its outcome has no order."""

    def __init__(self, run: Run, channel: Channel, slots: int) -> None:
        self._run, self._channel = run, channel
        self._blocks, self._lines = len(channel.noise), run.problem.line_count
        self.pool: Pool = empty_pool(self._blocks, slots, self._lines)
        self._spare = empty_pool(self._blocks, slots, self._lines)
        self.share = aligned_empty(self._blocks, slots)
        self._starts_made = np.zeros(self._blocks, np.int64)
        self._found = np.zeros(self._blocks)
        self._past_gain = np.zeros(self._blocks)
        self._stride = min(1 + self._lines // _LINES_PER_STRIDE, _LONGEST_STRIDE, self._blocks)
        self._passes = 0

    def seed(self, power: Float32Array) -> FloatArray:
        """Make these [block, line, lane] powers the only candidates, and return each line's nats."""
        task = partial(seed_blocks, self._channel, power, self.pool)
        self._run.map_ranges(task, self._blocks, self._sweep_work)
        nats: FloatArray = group(self.pool.rows[:, 0], NATS).sum(axis=0, dtype=float).sum(axis=1)
        return nats

    def adopt(self, rows: Float32Array) -> None:
        """Make these [block, row, lane] candidates the only ones."""
        self.pool.rows[:, 0], self.pool.score[:], self.pool.used[:] = rows, 0.0, 1

    def polish(self, price: FloatArray, weight: FloatArray, sweeps: int = _SWEEPS) -> None:
        """Move each tone's only candidate towards its optimum at these multipliers."""
        self._pass(price, weight, sweeps, 0.0, np.zeros(self._blocks, np.int64))

    def explore(
        self, price: FloatArray, weight: FloatArray, size: float, margin: float, starts: int
    ) -> float:
        """Polish all candidates and try new ones. Returns their gain, as a share of `size`."""
        self._grow_if_crowded()
        is_tried = (np.arange(self._blocks) + _spaced(self._passes, self._stride)) % self._stride == 0
        is_tried |= self._past_gain > _WORTHWHILE
        self._pass(price, weight, _SWEEPS, margin, starts * is_tried)
        self._passes += 1
        gain = self._found * (self._blocks / size)
        self._past_gain *= _GAIN_DECAY
        if self._stride > 1:
            self._past_gain += np.convolve(gain, np.ones(2 * self._stride + 1))[self._stride : -self._stride]
        # A sampled block stands for the blocks that were left out.
        return float(gain[is_tried].mean())

    def _grow_if_crowded(self) -> None:
        slots = self.pool.score.shape[1]
        if self.share[self.pool.used == slots, -1].sum() > _CROWDED * self._run.problem.tone_count:
            wanted = min(2 * slots, 2 * self._lines + 4, _MOST_SLOTS)
            if wanted > slots:
                self._spare = empty_pool(self._blocks, wanted, self._lines)

    @property
    def _sweep_work(self) -> float:
        return 6.0 * self._lines * (self._lines + 8)

    def _pass(
        self, price: FloatArray, weight: FloatArray, sweeps: int, margin: float, starts: IntArray
    ) -> None:
        old, new, made = self.pool, self._spare, self._starts_made
        search = partial(search_blocks, self._channel, old, new, price, weight, sweeps, margin)
        work = self._sweep_work * ((sweeps + 1) * int(old.used.sum()) + 6 * int(starts.sum())) / self._blocks
        self._run.map_ranges(partial(search, starts, made, self._found), self._blocks, work)
        self._starts_made += starts
        self.pool, self._spare = new, old
        if new.score.shape != old.score.shape:
            self._spare = empty_pool(self._blocks, new.score.shape[1], self._lines)
            self.share = aligned_empty(*new.score.shape[:2])


def _spaced(turn: int, count: int) -> int:
    """Numbers below `count` that keep far from the last few: multiples of the golden ratio."""
    return int(turn * 0.6180339887 % 1 * count) if count > 3 else turn % count
