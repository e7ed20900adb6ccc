"""The power back-off that access nodes run today, as limits to compare a plan with."""

from collections.abc import Sequence

import numpy as np

from dsm.plant.binder import Binder
from dsm.plant.cables import CableGains
from dsm.plant.channel import sections_between
from dsm.plant.profiles import in_band
from dsm.solver.problem import Problem
from dsm.types import FloatArray

_SQUARE_ROOT_LAW_FROM_MHZ = 1.0


def upstream_backoff_limit_mw(
    problem: Problem, bands: Sequence[tuple[float, float, float, float]]
) -> FloatArray | None:
    """[K, N] limits under PSD = −a − b·√f + kl0·√f, in (low kHz, high kHz, a, b) bands; None outside them.

    The electrical length kl0 is the least loss/√f of a line's direct channel from 1 MHz up, f in MHz.
    """
    mhz = problem.tones * problem.tone_spacing_hz / 1e6
    received_dbm_hz = np.full(len(mhz), np.inf)
    for low_khz, high_khz, a, b in bands:
        inside = in_band(mhz * 1000, low_khz, high_khz)
        received_dbm_hz[inside] = -a - b * np.sqrt(mhz[inside])
    if np.isinf(received_dbm_hz).all():
        return None
    high = mhz >= _SQUARE_ROOT_LAW_FROM_MHZ
    with np.errstate(divide="ignore", over="ignore"):
        loss_per_root_mhz = -10 * np.log10(problem.direct_gain[high]) / np.sqrt(mhz[high, None])
        kl0_db = np.clip(loss_per_root_mhz.min(axis=0, initial=np.inf), 0, 1000)
        cap_dbm_hz = received_dbm_hz[:, None] + np.outer(np.sqrt(mhz), kl0_db)
        cap_mw = 10 ** (cap_dbm_hz / 10) * problem.tone_spacing_hz
    return _capped(problem, cap_mw)


def downstream_backoff_limit_mw(problem: Problem, binder: Binder) -> FloatArray | None:
    """[K, N] limits that hold cabinet lines to what is left of the exchange's PSD at their cabinet.

    None if no cabinet line has an exchange line passing by. Every line of `binder` must have a length.
    """
    hz = binder.profile.frequencies_hz("downstream")
    exchange_mw_hz = 10 ** (binder.profile.limit_dbm_hz("downstream") / 10)
    settings, cables = binder.downstream_backoff, CableGains(hz)
    cap_mw = np.full(problem.limit_mw.shape, np.inf)
    for index, line in enumerate(binder.lines):
        passing = [other for other in binder.lines if other.start_m < line.start_m < other.end_m]
        if passing:
            feeder = min(passing, key=lambda other: other.start_m)
            left_mw_hz = exchange_mw_hz * cables.gain(sections_between(feeder, 0, line.start_m))
            usable = left_mw_hz >= 10 ** (settings.lowest_usable_dbm_hz / 10)
            shaped = usable & (hz <= settings.highest_khz * 1000)
            cap_mw[shaped, index] = left_mw_hz[shaped] * problem.tone_spacing_hz
    return None if np.isinf(cap_mw).all() else _capped(problem, cap_mw)


def _capped(problem: Problem, cap_mw: FloatArray) -> FloatArray:
    return np.where(problem.managed, np.minimum(problem.limit_mw, cap_mw), problem.limit_mw)
