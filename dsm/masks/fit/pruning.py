"""Backward elimination: takes out of a mask what earns nothing, so that an engineer can read it.

A change is taken if it keeps the rules, the budget and every minimum rate, and lowers the Lagrangian by less
than a small share of one line's part in it.
"""

import numpy as np

from dsm.masks.fit.coordinate_ascent import CoordinateAscent
from dsm.masks.fit.lagrangian import AugmentedLagrangian
from dsm.types import FloatArray, IntArray

# What a breakpoint must earn, as a share of a line's rate: 3 kbit/s of 80 Mbit/s. More gives plainer masks.
_LEAST_EARNING = 4e-5
# A segment with fewer bits a tone than this carries nothing.
_IDLE_BITS = 0.01
# The kernels' single precision must not tip a line under its minimum.
ABOVE_TARGET = 1 + 1e-5
# (stride, offset): every stride-th breakpoint stays in a pass, and those between two of them go together.
_FIRST_PASSES = ((4, 0), (3, 1), (3, 0), (3, 2))
_LAST_PASSES = ((2, 0), (2, 1))


class Pruner:
    def __init__(
        self, search: CoordinateAscent, lagrangian: AugmentedLagrangian, target_bits: FloatArray
    ) -> None:
        self._search, self._lagrangian = search, lagrangian
        self._bits, self._spent_mw = search.bits(), search.spent_mw()
        self._least_bits = np.minimum(target_bits * ABOVE_TARGET, self._bits)
        self._tolerance = _LEAST_EARNING * lagrangian.size(self._bits) / len(self._bits)

    def prune(self, line: int) -> None:
        self._lower_idle_points(line)
        for stride, offset in _FIRST_PASSES:
            self._drop_points(line, stride, offset)
        while sum(self._drop_points(line, stride, offset) for stride, offset in _LAST_PASSES):
            pass

    def _lower_idle_points(self, line: int) -> None:
        """Points between two segments that carry nothing go down to the floor."""
        search, space, path = self._search, self._search.spaces[line], self._search.paths[line]
        cuts = space.grid.first_sample[path[:, 0]]
        own_bits = search.trial_bits(line, search.power_mw[[line]], cuts)[0, :, line]
        tone_count = np.diff(np.r_[0, search.sample.width.cumsum()][cuts])
        is_idle = np.r_[True, own_bits <= _IDLE_BITS * tone_count, True]
        lowered = space.lowered(path, is_idle[:-1] & is_idle[1:])
        if np.array_equal(lowered, path) or not space.legal_segments(lowered[None]).all():
            return
        bits, spent_mw = search.whole_trials(line, space.sampled_mw(lowered)[None])
        if self._accept(bits[0], spent_mw[0]):
            search.set_path(line, lowered)

    def _drop_points(self, line: int, stride: int, offset: int) -> bool:
        search, space, path = self._search, self._search.spaces[line], self._search.paths[line]
        stays = (np.arange(len(path)) % stride == offset) | space.is_fixed(path)
        joints: IntArray = np.flatnonzero(stays)
        trial_mw = np.array([search.power_mw[line], space.sampled_mw(path[joints])])
        part_bits, part_mw = search.part_trials(line, trial_mw, space.grid.first_sample[path[joints, 0]])
        more_bits, more_mw = part_bits[1] - part_bits[0], part_mw[1] - part_mw[0]
        change = self._lagrangian.value(self._bits + more_bits, self._spent_mw + more_mw) - self._value()
        is_open = (np.diff(joints) > 1) & space.legal_segments(path[None, joints])[0]
        kept = np.ones(len(path), bool)
        for part in sorted(
            np.flatnonzero(is_open & (change > -self._tolerance)), key=lambda part: -change[part]
        ):
            fewer = kept.copy()
            fewer[joints[part] + 1 : joints[part + 1]] = False
            fits = space.room_mw(path[fewer]) >= 0
            if fits and self._accept(self._bits + more_bits[part], self._spent_mw + more_mw[part]):
                kept = fewer
        if not kept.all():
            search.set_path(line, path[kept])
        return not kept.all()

    def _accept(self, bits: FloatArray, spent_mw: float) -> bool:
        loss = self._value() - self._lagrangian.value(bits, spent_mw)
        if loss >= self._tolerance or (bits < self._least_bits).any():
            return False
        self._bits, self._spent_mw = bits, spent_mw
        return True

    def _value(self) -> float:
        return float(self._lagrangian.value(self._bits, self._spent_mw))
