"""Upstream back-off as a knob: in each band, a transmit PSD of −a + (kl0 − b)·√f dBm/Hz, f in MHz.

That is a level and a tilt. A plan forces kl0, so that a port's own estimate of it cannot move the PSD. Under
a mandatory back-off it does not, and keeps −a − b·√f under the regulator's, which then holds for any kl0.
"""

from collections.abc import Callable, Iterator
from dataclasses import replace
from itertools import product

import numpy as np

from dsm.masks.fit.sampling import run_centres
from dsm.masks.fit.tuning import Proposals, Turn
from dsm.masks.mask import to_dbm_hz, to_mw
from dsm.masks.port import Port
from dsm.masks.settings import (
    BACKOFF_A_DBM_HZ,
    BACKOFF_B_DBM_HZ,
    BACKOFF_DECIMALS,
    NO_BACKOFF,
    Backoff,
    BackoffBand,
    PortSettings,
)
from dsm.types import BoolArray, FloatArray

# Changes of the level at a band's two edges, in steps: the eight neighbours, and longer moves of the whole.
_PATTERN = np.array([*product((-1, 0, 1), repeat=2), *((each, each) for each in (-9, -3, -0.3, 0.3, 3, 9))])
# The least a stands for "off" when b is 0.
_A_RANGE = (BACKOFF_A_DBM_HZ[0] + 10.0**-BACKOFF_DECIMALS, BACKOFF_A_DBM_HZ[1])
_LONGEST_FORCED_DB = 128.0
# Silence is followed as this far under the limit.
_SILENCE_DB = 70.0


def backoff_near(port: Port, power_mw: FloatArray, bits: FloatArray) -> Backoff:
    """The back-off nearest to [K] powers, by least squares in dB, in which tones count by their [K] bits."""
    length_db, bands = _length_db(port), []
    for tone_range in port.backoff_bands:
        inside = port.slice_of(tone_range)
        root_mhz, limit_mw = port.root_mhz[inside], port.limit_mw[inside]
        least_mw = (limit_mw.max() or 1e-9) / 10 ** (_SILENCE_DB / 10)
        level_dbm_hz = to_dbm_hz(np.maximum(power_mw[inside], least_mw), port.tone_spacing_hz)
        weight = (bits[inside] + 1e-3) * (limit_mw > 0) + 1e-9
        offset = root_mhz - np.average(root_mhz, weights=weight)
        tilt = (weight * offset) @ level_dbm_hz / ((weight * offset) @ offset + 1e-12)
        edges_dbm_hz = np.average(level_dbm_hz, weights=weight) + tilt * offset[[0, -1]]
        a, b = _parameters(edges_dbm_hz[None], root_mhz[[0, -1]], length_db)
        bands.append(BackoffBand(*tone_range, float(a[0]), float(b[0])))
    return Backoff(tuple(bands), length_db)


def own_backoff(port: Port) -> Backoff | None:
    """The port's own, as a start for tuning; None if it is mandatory and has other bands than the port."""
    by_range = {(band.first_tone, band.last_tone): band for band in port.upstream_backoff.bands}
    if port.backoff_is_mandatory and not by_range.keys() <= set(port.backoff_bands):
        return None
    bands = tuple(by_range.get(each, _off(each)) for each in port.backoff_bands)
    return Backoff(bands, None if port.backoff_is_mandatory else _length_db(port))


def propose_backoff(turn: Turn, current: Callable[[], PortSettings]) -> Iterator[Proposals]:
    """For each band, the neighbours of its (a, b). The settings' back-off must have the port's bands."""
    port, centres = turn.port, run_centres(turn.starts)
    for number, tone_range in enumerate(port.backoff_bands):
        settings, inside = current(), port.slice_of(tone_range)
        assert settings.backoff is not None
        length_db, edges = _length_db(port), port.root_mhz[inside][[0, -1]]
        edges_dbm_hz = settings.backoff.bands[number].cap_dbm_hz(edges, length_db)
        # Far above the limit no step would change anything.
        limit_dbm_hz = to_dbm_hz(
            np.minimum(port.limit_mw[inside].max(), port.budget_mw), port.tone_spacing_hz
        )
        if np.isinf(limit_dbm_hz):
            continue
        if edges_dbm_hz.min() > limit_dbm_hz:
            edges_dbm_hz = np.full(2, limit_dbm_hz)
        a, b = _parameters(edges_dbm_hz + turn.step_db * _PATTERN, edges, length_db)
        if port.backoff_is_mandatory:
            is_lawful = _is_under_own(port, number, a, b, edges)
            a, b = a[is_lawful], b[is_lawful]
        root_mhz = port.root_mhz[centres]
        cap_mw = to_mw((length_db - b[:, None]) * root_mhz - a[:, None], port.tone_spacing_hz)
        open_mw = port.allowed_mw(_with_band(settings, number, _off(tone_range)))[centres]
        is_inside = (centres >= inside.start) & (centres < inside.stop)
        bands = [BackoffBand(*tone_range, *pair) for pair in zip(a.tolist(), b.tolist(), strict=True)]
        yield Proposals(
            np.where(is_inside, np.minimum(open_mw, cap_mw), open_mw),
            lambda index: _with_band(settings, number, bands[index]),  # noqa: B023 - used before the next round
        )


def without_idle_bands(port: Port, settings: PortSettings, keep: BoolArray | None = None) -> PortSettings:
    """With back-off off in each band where it cuts nothing, or none of the [K] tones to `keep` it for."""
    if settings.backoff is None or not settings.backoff.bands or port.backoff_is_mandatory:
        return settings
    cuts = port.backoff_mw(settings.backoff) < port.allowed_mw(replace(settings, backoff=NO_BACKOFF))
    cuts = cuts if keep is None else cuts & keep
    ranges = [(band.first_tone, band.last_tone) for band in settings.backoff.bands]
    bands = [
        band if cuts[port.slice_of(each)].any() else _off(each)
        for band, each in zip(settings.backoff.bands, ranges, strict=True)
    ]
    return replace(
        settings, backoff=replace(settings.backoff, bands=tuple(bands)) if cuts.any() else NO_BACKOFF
    )


def _length_db(port: Port) -> float:
    length_db = port.electrical_length_db
    return length_db if port.backoff_is_mandatory else round(min(length_db, _LONGEST_FORCED_DB), 1)


def _off(tone_range: tuple[int, int]) -> BackoffBand:
    return BackoffBand(*tone_range, BACKOFF_A_DBM_HZ[0], BACKOFF_B_DBM_HZ[0])


def _with_band(settings: PortSettings, number: int, band: BackoffBand) -> PortSettings:
    assert settings.backoff is not None
    bands = (*settings.backoff.bands[:number], band, *settings.backoff.bands[number + 1 :])
    return replace(settings, backoff=replace(settings.backoff, bands=bands))


def _parameters(
    edges_dbm_hz: FloatArray, edges: FloatArray, length_db: float
) -> tuple[FloatArray, FloatArray]:
    """[T] a and b for [T, 2] levels at the √f of a band's edges. Out of range, the tilt gives way first."""
    middle, level_dbm_hz = edges.mean(), edges_dbm_hz.mean(axis=1)
    tilt = np.diff(edges_dbm_hz)[:, 0] / max(edges[1] - edges[0], 1e-9)
    tilt = np.clip(tilt, (level_dbm_hz + _A_RANGE[0]) / middle, (level_dbm_hz + _A_RANGE[1]) / middle)
    b = np.clip(length_db - tilt, *BACKOFF_B_DBM_HZ).round(BACKOFF_DECIMALS)
    return np.clip((length_db - b) * middle - level_dbm_hz, *_A_RANGE).round(BACKOFF_DECIMALS), b


def _is_under_own(port: Port, number: int, a: FloatArray, b: FloatArray, edges: FloatArray) -> BoolArray:
    own = own_backoff(port)
    assert own is not None
    return np.asarray(np.all(-a[:, None] - np.outer(b, edges) <= own.bands[number].cap_dbm_hz(edges, 0), 1))
