"""A line's loss against what its cable should have."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import lru_cache

import numpy as np

from dsm.diagnosis.link import Link
from dsm.diagnosis.taps import Tap
from dsm.plant.cables import CableGains, Section
from dsm.types import FloatArray

# Modems measure little but their own noise below the first, and filters shape Hlog below the second.
_TRUSTED_ABOVE_DB, _TRUSTED_ABOVE_HZ = -70.0, 250e3
# Cables of one gauge agree up to here, and their dielectrics set them apart above it.
_TRUSTED_BELOW_HZ = 17.7e6
_LEAST_TONES = 16
_GRID_HZ = np.geomspace(4e3, 430e6, 200)
# A finer gauge has a quarter more loss, a thicker one of low capacitance a third less, and a recorded length
# may be a tenth off.
_USUAL_RATIOS = (0.56, 1.42)
_ANY_GAUGE_RATIOS = (0.52, 1.5)
# What calibration, a splitter and the wiring in the house add.
_USUAL_OFFSET_DB = 6.0

# No modem trains on a pair whose best tones lose this much.
_DEAD_BELOW_DB, _LEAST_RATE_BPS, _STRETCH_TONES = -75.0, 32e3, 32
# A cable with this loss has much more two octaves higher. A curve that hardly falls is the modem's own noise.
_SUSPECT_BELOW_DB, _LEAST_FALL_DB = -50.0, 6.0
# A pair that is only long still passes something below this; G.fast begins there.
_LOW_TONES_BELOW_HZ = 2.6e6


@dataclass(frozen=True)
class Mismatch:
    """The loss on a typical tone, measured and as the stated cable would have it."""

    hz: float
    measured_db: float
    expected_db: float


def cable_gain_db(sections: Sequence[Section], hz: FloatArray) -> FloatArray:
    loss_db = sum(section.length_m * _loss_db_per_m(section.cable) for section in sections)
    return -np.interp(hz, _GRID_HZ, loss_db)


@lru_cache(maxsize=16)
def _loss_db_per_m(cable: str) -> FloatArray:
    return CableGains(_GRID_HZ).loss_db_per_m(cable)


def without_taps(link: Link, removed: Sequence[Tap], taps: Sequence[Tap]) -> Link:
    """With `removed`, of all the line's `taps`, cut off."""
    if not removed:
        return link
    gains_db = {tap: tap.gain_db(link.hz) for tap in taps}
    bare_db = link.hlog_db - sum(gains_db.values())
    # A notch's floor is the modem's noise, so undoing it overshoots: the cable's smooth loss is the most.
    trusted = (link.hlog_db > _TRUSTED_ABOVE_DB) & (link.hz > _TRUSTED_ABOVE_HZ)
    if trusted.sum() >= _LEAST_TONES:
        curve = np.polyfit(np.sqrt(link.hz[trusted] / 1e6), bare_db[trusted], 1)
        smooth_db = np.polyval(curve, np.sqrt(link.hz / 1e6))
        bare_db = np.where(link.hlog_db > _TRUSTED_ABOVE_DB, bare_db, np.minimum(bare_db, smooth_db))
    hlog_db = np.minimum(bare_db, 0) + sum(gains_db[tap] for tap in taps if tap not in removed)
    return link.changed(hlog_db=np.maximum(hlog_db, link.hlog_db))


def dead_level_db(links: Sequence[Link]) -> float | None:
    """The Hlog of the best tones, if it shows that no signal gets through."""
    if min(link.hz[0] for link in links) > _LOW_TONES_BELOW_HZ:
        return None
    hz, hlog_db = _joined(links)
    size = min(_STRETCH_TONES, len(hz))
    levels_db = hlog_db[: len(hz) // size * size].reshape(-1, size).mean(axis=1)
    best_db = float(levels_db.max())
    if best_db > _SUSPECT_BELOW_DB:
        return None
    beyond_db = hlog_db[hz > 4 * hz[size - 1]]
    is_flat = beyond_db.size > size and np.median(beyond_db) > levels_db[0] - _LEAST_FALL_DB
    is_dead = is_flat or best_db < _DEAD_BELOW_DB or sum(link.rate_bps for link in links) < _LEAST_RATE_BPS
    return best_db if is_dead else None


def find_mismatch(
    links: Sequence[Link], sections: Sequence[Section], *, is_gauge_known: bool
) -> Mismatch | None:
    hz, hlog_db = _joined(links)
    trusted = (hz > _TRUSTED_ABOVE_HZ) & (hz < _TRUSTED_BELOW_HZ) & (hlog_db > _TRUSTED_ABOVE_DB)
    if trusted.sum() < _LEAST_TONES:
        return None
    hz, measured_db = hz[trusted], -hlog_db[trusted]
    expected_db = -cable_gain_db(sections, hz)
    least, most = _USUAL_RATIOS if is_gauge_known else _ANY_GAUGE_RATIOS
    highest_db = np.maximum(most * expected_db, expected_db + _USUAL_OFFSET_DB)
    lowest_db = np.minimum(least * expected_db, expected_db - _USUAL_OFFSET_DB)
    # A bad joint adds the same loss everywhere, which stands out most on the lowest tones. They also stay
    # clear of the modem's noise, which would hide loss.
    low = slice(max(len(hz) // 4, _LEAST_TONES))
    for part, beyond_db in (
        (slice(None), measured_db - highest_db),
        (low, measured_db - highest_db - _USUAL_OFFSET_DB / 3),
        (slice(2 * low.stop), lowest_db - measured_db),
    ):
        if np.median(beyond_db[part]) > 0:
            return Mismatch(*(float(np.median(table[part])) for table in (hz, measured_db, expected_db)))
    return None


def _joined(links: Sequence[Link]) -> tuple[FloatArray, FloatArray]:
    """Frequencies and Hlog of both directions, ascending."""
    hz = np.concatenate([link.hz for link in links])
    order = np.argsort(hz, kind="stable")
    return hz[order], np.concatenate([link.hlog_db for link in links])[order]
