"""Backward elimination: takes out of a mask what earns nothing, so that an engineer can read it.

A change is taken if it keeps the rules, the budget and every minimum rate, and lowers the Lagrangian by less
than a small share of one line's part in it.
"""

import numpy as np

from dsm.masks.fit.coordinate_ascent import CoordinateAscent
from dsm.masks.fit.lagrangian import AugmentedLagrangian
from dsm.masks.fit.pruning_kernels import cheapest_drops
from dsm.types import FloatArray

# What a breakpoint must earn, as a share of a line's rate: 3 kbit/s of 80 Mbit/s. More gives plainer masks.
_LEAST_EARNING = 4e-5
# A segment with fewer bits a tone than this carries nothing.
_IDLE_BITS = 0.01
# The kernels' single precision must not tip a line under its minimum.
ABOVE_TARGET = 1 + 1e-5


class Pruner:
    def __init__(
        self, search: CoordinateAscent, lagrangian: AugmentedLagrangian, target_bits: FloatArray
    ) -> None:
        self._search, self._lagrangian = search, lagrangian
        self._bits, self._spent_mw = search.bits(), search.spent_mw()
        self._least_bits = np.minimum(target_bits * ABOVE_TARGET, self._bits)
        self._tolerance = _LEAST_EARNING * lagrangian.size(self._bits) / len(self._bits)
        self._tones_below = np.r_[0, search.sample.width.cumsum()]

    def prune(self, line: int) -> None:
        self._lower_idle_points(line)
        self._drop_points(line)

    def _lower_idle_points(self, line: int) -> None:
        """Points between two segments that carry nothing go down to the floor."""
        search, space, path = self._search, self._search.spaces[line], self._search.paths[line]
        cuts = space.grid.first_sample[path[:, 0]]
        own_bits = search.trial_bits(line, search.power_mw[[line]], cuts)[0, :, line]
        is_idle = np.concatenate([[True], own_bits <= _IDLE_BITS * np.diff(self._tones_below[cuts]), [True]])
        if not is_idle[1:-1].any():
            return
        lowered = space.lowered(path, is_idle[:-1] & is_idle[1:])
        if np.array_equal(lowered, path) or not space.legal_segments(lowered[None]).all():
            return
        bits, spent_mw = search.whole_trials(line, space.sampled_mw(lowered)[None])
        if self._accept(bits[0], spent_mw[0]):
            search.set_path(line, lowered)

    def _drop_points(self, line: int) -> None:
        """The kernel goes by the Lagrangian's slope. Its drops are taken until the Lagrangian disagrees."""
        search, lagrangian, space = self._search, self._lagrangian, self._search.spaces[line]
        stays = space.is_fixed(search.paths[line])
        while True:
            path = search.paths[line]
            points = np.column_stack([path, space.grid.tones.searchsorted(path[:, 0])])
            slope = np.append(lagrangian.gradient(self._bits), -lagrangian.price_per_mw)
            spare = np.append(self._bits - self._least_bits, space.room_mw(path))
            state = search.sample, search.power_mw, search.noise, line
            order, changes = cheapest_drops(*state, space.grid, points, stays, slope, spare, self._tolerance)
            totals = np.vstack([np.append(self._bits, self._spent_mw), changes]).cumsum(axis=0)
            losses = -np.diff(lagrangian.value(totals[:, :-1], totals[:, -1]))
            taken = int(np.append(losses >= self._tolerance, True).argmax())
            self._bits, self._spent_mw = totals[taken, :-1], totals[taken, -1]
            kept = np.ones(len(path), bool)
            kept[order[:taken]] = False
            search.set_path(line, path[kept])
            if taken == len(order):
                return
            stays[order[taken]] = True
            stays = stays[kept]

    def _accept(self, bits: FloatArray, spent_mw: float) -> bool:
        loss = self._value() - self._lagrangian.value(bits, spent_mw)
        if loss >= self._tolerance or (bits < self._least_bits).any():
            return False
        self._bits, self._spent_mw = bits, spent_mw
        return True

    def _value(self) -> float:
        return float(self._lagrangian.value(self._bits, self._spent_mw))
