"""Block coordinate ascent on the augmented Lagrangian L: one line's mask moves while the others stay.

For line n, a step maximises L(b(s), Σ s) over its legal [B, 2] paths, where s is [N, S] mW on the sampled
tones and b is [N] bits a symbol. Linearised, L is Σ w·b − c·Σ s with w = ∂L/∂b. That is a sum over tones, so
it fits in a table of level by tone, and dynamic programming finds the best path through it.
"""

from collections.abc import Mapping

import numpy as np

from dsm.masks.fit.lagrangian import AugmentedLagrangian
from dsm.masks.fit.line_path import PathSpace
from dsm.masks.fit.move_kernels import part_changes
from dsm.masks.fit.rate_kernels import value_table
from dsm.masks.fit.sampled_rates import SampledRates
from dsm.masks.fit.sampling import WHOLE_BITS, Sample
from dsm.types import Float32Array, FloatArray, IntArray

# Rounds of dynamic programming in a linearised step, and after a new path: time against rate.
_STEP_ROUNDS, _POLISH_ROUNDS, _POLISH_RADIUS = 2, 4, 4
# As a share of the price at which a line with no neighbours would spend its budget.
_LEAST_PRICE = 1e-4
_LEAST_GAIN_BITS = 1e-6


class CoordinateAscent(SampledRates):
    """Paths for the lines in `spaces`, and the bits that all lines then carry."""

    def __init__(self, sample: Sample, spaces: Mapping[int, PathSpace], power_mw: FloatArray) -> None:
        """`power_mw` is [S, N]: what each line transmits until it has a path."""
        super().__init__(sample, power_mw)
        self.spaces = spaces
        self.paths: dict[int, IntArray] = {}
        self._price: dict[int, float] = {}

    def value(self, lagrangian: AugmentedLagrangian) -> float:
        return float(lagrangian.value(self.bits(), self.spent_mw()))

    def set_path(self, line: int, path: IntArray) -> None:
        self.paths[line] = path
        self.set_power(line, self.spaces[line].sampled_mw(path))

    def follow(self, line: int) -> None:
        """Give a line the path that lies nearest to what it transmits, whatever that does to the rates."""
        space, wanted_mw = self.spaces[line], self.power_mw[line]
        table = space.distance_table(wanted_mw)
        path = space.traced(wanted_mw, table)
        self.set_path(line, space.improved(path, table, _POLISH_RADIUS, _POLISH_ROUNDS))

    def trace(self, line: int, lagrangian: AugmentedLagrangian) -> None:
        """Give a line a path near what it transmits, exact where that matters to the rates."""
        table = self._table(line, lagrangian.start_weight, float(lagrangian.start_price[line]))
        self.set_path(line, self.spaces[line].traced(self.power_mw[line], table))

    def redraw(self, line: int, lagrangian: AugmentedLagrangian) -> None:
        """Try a wholly new path. It can have what no small move leads to, like a peak between blocks."""
        space, old, old_value = self.spaces[line], self.paths[line], self.value(lagrangian)
        weight = lagrangian.gradient(self.bits())
        table = self._table(line, weight, lagrangian.price_per_mw)
        price = self._price.get(line, max(lagrangian.start_price[line] - lagrangian.price_per_mw, 0))
        least_price = _LEAST_PRICE * weight[line] * len(space.grid.tones) / space.grid.budget_mw
        path, self._price[line] = space.drawn(table, price, least_price)
        self.set_path(line, space.improved(path, table, _POLISH_RADIUS, _POLISH_ROUNDS))
        if not self.value(lagrangian) >= old_value:
            self.set_path(line, old)

    def linearised_step(self, line: int, lagrangian: AugmentedLagrangian, radius: float) -> None:
        """Move all of a line's breakpoints at once, for the Lagrangian linearised here."""
        space, old = self.spaces[line], self.paths[line]
        if lagrangian.is_linear and self.sample.rounding != WHOLE_BITS:
            table = self._table(line, lagrangian.utility.linear_weight, lagrangian.price_per_mw)
            self.set_path(line, space.improved(old, table, radius, _STEP_ROUNDS))
            return
        # L is curved, or the others' bits fall in steps, so only some parts of the change may pay.
        table = self._table(line, lagrangian.gradient(self.bits()), lagrangian.price_per_mw)
        path = space.improved(old, table, radius, 1)
        self._take_best_parts(line, lagrangian, path[None], np.flatnonzero((path == old).all(axis=1)))

    def pattern_search(self, line: int, lagrangian: AugmentedLagrangian, radius: float) -> None:
        """Move single breakpoints, each move judged by the Lagrangian itself."""
        for parity in 0, 1:
            path = self.paths[line]
            trials = self.spaces[line].places(path, radius)[:, 1:].transpose(1, 0, 2).copy()
            trials[:, parity::2] = path[parity::2]
            self._take_best_parts(line, lagrangian, trials, np.arange(parity, len(path), 2))

    def _take_best_parts(
        self, line: int, lagrangian: AugmentedLagrangian, trials: IntArray, kept: IntArray
    ) -> None:
        """Take parts of [T, B, 2] paths into the line's own. They all pass through its `kept` breakpoints."""
        space, path = self.spaces[line], self.paths[line]
        joints = np.concatenate([[0], kept[(kept > 0) & (kept < len(path) - 1)], [len(path) - 1]])
        totals = part_changes(self.sample, self.power_mw, self.noise, line, space.grid, path, trials, joints)
        now = totals[0].sum(axis=0)
        now[:-1] += self.bias_bits
        now[-1] = self.spent_mw()
        # L is concave, so a change gains no more than its slope promises.
        slope = np.append(lagrangian.gradient(now[:-1]), -lagrangian.price_per_mw)
        trial, part = np.nonzero(totals[1:] @ slope > _LEAST_GAIN_BITS)
        if not len(part):
            return
        changes, room_mw, value = (
            totals[trial + 1, part],
            space.room_mw(path),
            lagrangian.value(now[:-1], now[-1]),
        )
        is_open = np.ones(len(part), bool)
        while len(left := (is_open & (changes[:, -1] <= room_mw)).nonzero()[0]):
            moved = now + changes[left]
            values = lagrangian.value(moved[:, :-1], moved[:, -1])
            best = left[at := values.argmax()]
            if not values[at] > value + _LEAST_GAIN_BITS:
                break
            is_open[best], changed = False, path.copy()
            points = slice(joints[part[best]], joints[part[best] + 1] + 1)
            changed[points] = trials[trial[best], points]
            if (left_mw := space.room_mw(changed)) >= 0:
                path, room_mw, value, now = changed, left_mw, values[at], moved[at]
                is_open &= part != part[best]
        if path is not self.paths[line]:
            self.set_path(line, path)

    def _table(self, line: int, weight: FloatArray, price_per_mw: float) -> Float32Array:
        level_mw = self.spaces[line].grid.level_mw
        return value_table(self.sample, self.power_mw, self.noise, line, weight, price_per_mw, level_mw)
