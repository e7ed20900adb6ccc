"""Raises the mask of a line that the search left short of a minimum rate, or of a cap that is in reach.

The search follows slopes. It hovers around a floor, and with whole bits a line under its first bit has no
slope at all. This uses none: it compares the exact rates of masks that rise at one breakpoint, or at all.
"""

import numpy as np

from dsm.masks.fit.coordinate_ascent import CoordinateAscent
from dsm.masks.fit.lagrangian import AugmentedLagrangian

# In level steps. The next are tried only if none of these is enough.
_RISES = ((1, 2, 3), (4, 6, 8, 11), (14, 18, 22, 27, 32), (38, 45, 52, 60, 70), (80, 95, 110, 130, 160))


def lift(search: CoordinateAscent, line: int, lagrangian: AugmentedLagrangian, least_bits: float) -> bool:
    """Give the line the best raised path that carries this many bits a symbol, if there is one."""
    space, path = search.spaces[line], search.paths[line]
    points = np.vstack([np.eye(len(path), dtype=int), np.ones(len(path), int)])
    for rises in _RISES:
        trials = np.array([space.raised(path, rise * chosen) for rise in rises for chosen in points])
        trials = trials[space.legal_segments(trials).all(axis=1)]
        trials = trials[[space.room_mw(trial) >= 0 for trial in trials]]
        if not len(trials):
            return False
        bits, spent_mw = search.whole_trials(line, np.array([space.sampled_mw(trial) for trial in trials]))
        if (is_enough := bits[:, line] >= least_bits).any():
            search.set_path(line, trials[is_enough][lagrangian.value(bits, spent_mw)[is_enough].argmax()])
            return True
    return False
