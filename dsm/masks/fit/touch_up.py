"""The quick fit: trace the spectra, and touch the masks up until their exact rates are close to them.

Most binders have smooth spectra that need no layout of blocks, and the solver's multipliers already hold for
their masks. The search stays on the sample, whose bias on each line is taken from the exact rates.
"""

from collections.abc import Callable
from dataclasses import replace

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from dsm.masks.fit.coordinate_ascent import CoordinateAscent
from dsm.masks.fit.lagrangian import AugmentedLagrangian
from dsm.solver.objective import Goal
from dsm.types import FloatArray

# Each sweep's trust radius, in level steps.
_RADII = (2, 2, 3, 2, 1, 2, 3, 2)
# The penalty parameter at first, its growth a sweep, and its most. A higher one ends trading too soon.
_FIRST_PENALTY, _PENALTY = 100.0, (2.0, 2000)
# While at most this share of the lines is short, and for this many sweeps, those lines move alone.
_FEW_SHORT, _SWEEPS_ALONE = 0.25, 2
# The most that a first sweep is expected to gain, as a share of the utility.
_FIRST_SWEEP_GAIN = 0.01
# In samples. Where all lines are at the bit cap, their common level is arbitrary and jitters.
_MEDIAN_WINDOW = 15


def without_jitter(power_mw: FloatArray) -> FloatArray:
    """A running median of [S, N] powers, which keeps their steps and slopes."""
    half = _MEDIAN_WINDOW // 2
    padded = np.pad(power_mw, ((half, half), (0, 0)), "edge")
    return np.sort(sliding_window_view(padded, _MEDIAN_WINDOW, axis=0))[..., half]


def touch_up(
    search: CoordinateAscent,
    lagrangian: AugmentedLagrangian,
    goal: Goal,
    exact_rates: Callable[[], FloatArray],
    checkpoint: Callable[[], None],
    enough: float,
    hopeful: float,
) -> AugmentedLagrangian | None:
    """The last Lagrangian, once the search meets every minimum with a utility of `enough`.

    It is given up, with None, if a sweep ends under `hopeful`, or gains nothing with every minimum met.
    The utility may not depend on power.
    """
    hard_penalty, last_utility = lagrangian.penalty, -np.inf
    for sweeps, radius in enumerate((*_RADII, None)):
        rate_bps = exact_rates()
        search.calibrate(rate_bps / lagrangian.utility.unit_bps)
        utility, is_short = goal.utility.merit(rate_bps, np.zeros(0)), rate_bps < goal.target_bps
        if utility >= enough and not is_short.any():
            return lagrangian
        if radius is None or utility < (hopeful if sweeps else hopeful * (1 - _FIRST_SWEEP_GAIN)):
            break
        if utility <= last_utility and not is_short.any():
            break
        last_utility = utility
        moves_alone = utility >= enough and is_short.mean() <= _FEW_SHORT and sweeps < _SWEEPS_ALONE
        if sweeps:
            lagrangian = lagrangian.updated(search.bits(), *_PENALTY)
        else:
            lagrangian = replace(lagrangian, penalty=hard_penalty if moves_alone else _FIRST_PENALTY)
        for line in search.paths:
            checkpoint()
            if not is_short.any():
                search.linearised_step(line, lagrangian, radius)
            elif is_short[line] or not moves_alone:
                search.pattern_search(line, lagrangian, radius)
    return None
