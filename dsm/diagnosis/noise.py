"""Radio stations in QLN, and noise that was not in an earlier report."""

from dataclasses import dataclass

import numpy as np

from dsm.diagnosis.curves import bin_means, running_median, runs
from dsm.diagnosis.link import Link
from dsm.types import FloatArray

_BIN_TONES = 8
# Long-wave broadcasting begins here. Crosstalk has no hump as narrow as the reach.
_RADIO_FROM_HZ, _PEAK_REACH_HZ, _LEAST_REACH_BINS = 148e3, 350e3, 4
# A station's skirts count from the lower level.
_STATION_DB, _SKIRT_DB = 14.0, 4.0
# Sound lines pick up a carrier or two, so it takes a loud station or several.
_LOUD_DB, _SEVERAL = 18.0, 3

# QLN differs by a few dB from one training to the next.
_RISE_DB, _RISEN_SHARE, _LEAST_BINS = 6.0, 0.1, 6
# Neighbours come and go, so a rise that crosstalk explains must be this large on the median tone.
_CROSSTALK_RISE_DB = 15.0
# ETSI's 1% worst case of far-end crosstalk at 1 MHz over 1 km, and what ten such disturbers add,
# with room for the modem's calibration.
_WORST_COUPLING_DB = -45.0 + 6.0 + 3.0
_LOSS_DB_PER_KM_ROOT_MHZ = 20.0
# Upstream, the worst disturber is a short line, whatever the victim's own length.
_NEAR_DISTURBER_KM = 0.2
# Crosstalk is neither level over frequency, nor does another pair's lift every tone alike by this much.
_LEVEL_WITHIN_DB, _EVEN_RISE_DB = 1.5, 9.0


@dataclass(frozen=True)
class Station:
    hz: float
    height_db: float


@dataclass(frozen=True)
class Rise:
    """The median rise on the tones where noise rose, and the frequencies between which they lie."""

    rise_db: float
    low_hz: float
    high_hz: float
    is_like_crosstalk: bool


def find_stations(link: Link) -> tuple[list[Station], Link]:
    """Narrow peaks of QLN, and the link without them."""
    known = np.flatnonzero(np.isfinite(link.qln_dbm_hz) & (link.hz >= _RADIO_FROM_HZ))
    if not known.size:
        return [], link
    tones, qln_dbm_hz = link.tones[known], link.qln_dbm_hz[known]
    bins, means_dbm_hz = bin_means(tones, qln_dbm_hz, _BIN_TONES)
    reach = max(round(_PEAK_REACH_HZ / (_BIN_TONES * link.profile.tone_spacing_hz)), _LEAST_REACH_BINS)
    floors = [running_median(means_dbm_hz[band], reach) for band in runs(bins, reach)]
    floor_dbm_hz = np.concatenate(floors)[np.searchsorted(bins, tones // _BIN_TONES)]
    height_db = qln_dbm_hz - floor_dbm_hz
    if height_db.max() < _STATION_DB:
        return [], link
    raised = np.flatnonzero(height_db > _SKIRT_DB)
    stations, quiet_dbm_hz = [], link.qln_dbm_hz.copy()
    for peak in (raised[run] for run in runs(tones[raised], 2)):
        if (top_db := height_db[peak].max()) >= _STATION_DB:
            top_hz = link.hz[known[peak[height_db[peak] == top_db]]].mean()
            stations.append(Station(float(top_hz), float(top_db)))
            quiet_dbm_hz[known[peak]] = floor_dbm_hz[peak]
    if height_db.max() < _LOUD_DB and len(stations) < _SEVERAL:
        return [], link
    return stations, link.changed(qln_dbm_hz=quiet_dbm_hz)


def find_rise(link: Link, before: Link) -> Rise | None:
    """Against the same link with its earlier QLN. Only tones that could carry data then are judged."""
    if np.count_nonzero(link.qln_dbm_hz - before.qln_dbm_hz >= _RISE_DB) < _RISEN_SHARE / 3 * len(link.tones):
        return None
    known = np.isfinite(link.qln_dbm_hz) & (before.bits > 0)
    if not known.any():
        return None
    hz, now_dbm_hz, before_dbm_hz, crosstalk_dbm_hz = (
        bin_means(link.tones[known], table[known], _BIN_TONES)[1]
        for table in (link.hz, link.qln_dbm_hz, before.qln_dbm_hz, _worst_crosstalk_dbm_hz(link))
    )
    rise_db = running_median(now_dbm_hz - before_dbm_hz, 2)
    risen, enough = rise_db >= _RISE_DB, max(_RISEN_SHARE * len(hz), _LEAST_BINS)
    if risen.sum() < enough:
        return None
    is_too_strong = (risen & (now_dbm_hz > crosstalk_dbm_hz)).sum() >= max(enough / 3, _LEAST_BINS)
    is_white = (
        risen.mean() > 0.5
        and now_dbm_hz[risen].std() < _LEVEL_WITHIN_DB < (now_dbm_hz - crosstalk_dbm_hz)[risen].std() / 2
    )
    is_even = rise_db.mean() >= _EVEN_RISE_DB and rise_db.std() < _LEVEL_WITHIN_DB
    is_like_crosstalk = not (is_too_strong or is_white or is_even)
    if is_like_crosstalk and np.median(rise_db) < _CROSSTALK_RISE_DB:
        return None
    return Rise(
        float(np.median(rise_db[risen])), float(hz[risen][0]), float(hz[risen][-1]), is_like_crosstalk
    )


def _worst_crosstalk_dbm_hz(link: Link) -> FloatArray:
    """Far-end crosstalk grows with f² and the shared length, and suffers the loss of the way."""
    root_mhz = np.sqrt(link.hz / 1e6)
    km = _NEAR_DISTURBER_KM
    if link.direction == "downstream":
        # The lower quartile is a length that taps do not add to.
        km = max(float(np.quantile(-link.hlog_db / root_mhz, 0.25)) / _LOSS_DB_PER_KM_ROOT_MHZ, 0.02)
    gain_db = np.maximum(link.hlog_db, -km * _LOSS_DB_PER_KM_ROOT_MHZ * root_mhz)
    coupling_db: FloatArray = _WORST_COUPLING_DB + 10 * np.log10(km * root_mhz**4)
    return link.limit_dbm_hz + gain_db + coupling_db
