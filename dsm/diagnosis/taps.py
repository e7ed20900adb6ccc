"""Bridged taps, by matching Hlog against the loss of an open stub.

A stub of length l and propagation constant γ, across a line of its own impedance, passes

    H = 2(1 + e)/(3 + e),  e = exp(−2γl),

wherever it hangs: notches at odd multiples of v/4l, whose depth follows from the stub's own loss. Hlog is
fitted, by weighted least squares, as a smooth cable loss plus a multiple of that curve for each length. A
tap is there if the multiple is near 1 and little is left over. A change of gauge also makes ripple, but
it reflects a tenth of what an open end does, so its multiple is far below 1.
"""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import cached_property, lru_cache
from typing import NamedTuple

import numpy as np

from dsm.diagnosis.curves import bin_means, running_median, runs
from dsm.diagnosis.link import Link
from dsm.types import BoolArray, Float32Array, FloatArray, IntArray

# Polyethylene-insulated pairs. Others lie within about 12% of this speed, and so does a tap's length.
_SPEED_M_PER_S = 2.05e8
# Between 0.4 and 0.5 mm. A tap's own is sought among these multiples.
_LOSS_NP_PER_M_ROOT_MHZ = 2.6e-3
_LOSS_FACTORS = (0.5, 0.75, 1.05, 1.5)
_SHORTEST_M, _LONGEST_M = 1.0, 300.0
# The echo is lost in the measurement once the way there and back has taken this much.
_FADED_NP = 2.5
_STEPS_PER_CYCLE = 12

_MOST_BINS = 512
_LEAST_BINS = 24
# Splitters and transformers shape Hlog below this, and filters over this share of each end of a band.
_LOWEST_HZ = 200e3
_EDGE_SHARE = 0.04
_BAND_GAP_HZ = 600e3
# Transmitters notch the amateur bands, and some modems report the notch as loss.
_AMATEUR_KHZ = np.array([
    (1800, 2000), (3500, 4000), (7000, 7300), (10100, 10150), (14000, 14350),
    (18068, 18168), (21000, 21450), (24890, 24990), (28000, 29700),
])  # fmt: skip
_NOTCH_EDGES_KHZ = (_AMATEUR_KHZ + np.array([-20, 20])).ravel()
# Hlog that ends below the first level may have sunk into the modem's noise, which bends it over the second.
_FLOOR_BELOW_DB, _FLOOR_REACH_DB = -55.0, 8.0
_CLIMB_DB = 3.0
_MODEL_ERROR_DB = 0.25

# Two taps of nearly one length are found as one, with a multiple of 2.
_SAME_LENGTH_SHARE, _MOST_MULTIPLE = 0.05, 2.4
_LEAST_CHI_SQUARE = 150.0


class _Demand(NamedTuple):
    """`most_left_over` is the squared error beyond the noise, as a share of what the tap explains."""

    least_multiple: float
    most_left_over: float


_USUAL_FIT = _Demand(0.65, 0.3)
# Where Hlog may lie on the modem's floor, whose bend looks a little like the far side of a notch.
_CLOSE_FIT = _Demand(0.85, 0.08)


@dataclass(frozen=True)
class Tap:
    length_m: float
    loss_factor: float = 1.0
    multiple: float = 1.0

    @property
    def first_notch_hz(self) -> float:
        """Where the echo comes back in opposite phase: a quadratic in √f."""
        a, b = 2e6 * np.pi / _SPEED_M_PER_S, _LOSS_NP_PER_M_ROOT_MHZ * self.loss_factor
        return float(1e6 * ((np.sqrt(b**2 + 2 * np.pi * a / self.length_m) - b) / (2 * a)) ** 2)

    def gain_db(self, hz: FloatArray) -> FloatArray:
        return self.multiple * _stub_db(hz, np.array([self.length_m]), np.array([self.loss_factor])).ravel()


@dataclass(frozen=True, eq=False)
class _Samples:
    """Hlog of both directions in bins of `bin_hz`. Arrays are [M]."""

    bin_hz: float
    first_hz: float
    bins: IntArray
    hlog_db: FloatArray
    scatter_db: FloatArray
    band: IntArray

    @property
    def hz(self) -> FloatArray:
        return np.asarray(self.first_hz + self.bin_hz * self.bins, np.float64)

    def where(self, kept: BoolArray) -> "_Samples":
        tables = self.bins[kept], self.hlog_db[kept], self.scatter_db[kept], self.band[kept]
        return _Samples(self.bin_hz, self.first_hz, *tables)


class _Templates(NamedTuple):
    """[L] lengths, and [bin, L] their gains and the squares of those."""

    lengths_m: FloatArray
    gains_db: Float32Array
    squares: Float32Array


class _Candidate(NamedTuple):
    """A tap, and its ripple at a multiple of 1."""

    tap: Tap
    ripple: FloatArray


def find_taps(links: Sequence[Link]) -> list[Tap]:
    samples = _samples(links)
    if samples is None:
        return []
    last_db = np.median(samples.hlog_db[np.argsort(samples.bins)[-_LEAST_BINS // 2 :]])
    if last_db > _FLOOR_BELOW_DB:
        return _fit_taps(samples, _USUAL_FIT)
    above_floor = samples.where(samples.hlog_db > last_db + _FLOOR_REACH_DB)
    taps = _fit_taps(samples, _CLOSE_FIT)
    if taps and all(_climbs_out(samples, tap) or _shows_in(above_floor, tap) for tap in taps):
        return taps
    return _fit_taps(above_floor, _USUAL_FIT)


def _climbs_out(samples: _Samples, tap: Tap) -> bool:
    """Whether Hlog rises again after the first notch, within a band, as it never does on a floor."""
    is_after = samples.hz > 0.9 * tap.first_notch_hz
    for band in np.unique(samples.band[is_after]):
        part = samples.where(is_after & (samples.band == band))
        hlog_db = running_median(part.hlog_db, 2)
        if (hlog_db - np.minimum.accumulate(hlog_db)).max() > _CLIMB_DB + 2 * part.scatter_db.mean():
            return True
    return False


def _shows_in(samples: _Samples, tap: Tap) -> bool:
    """Whether these samples alone have the tap's shape, such as the near side of its notch."""
    if len(samples.bins) < _LEAST_BINS:
        return False
    fit = _Fit(samples)
    ripple = fit.ripples_of(tap.gain_db(fit.hz)[:, None])[:, 0]
    return bool(_explained(ripple @ fit.ripple, ripple @ ripple) > _LEAST_CHI_SQUARE / 10)


def _stub_db(hz: FloatArray, lengths_m: FloatArray, loss_factors: FloatArray) -> FloatArray:
    """[L, K]. The skin effect delays by as many radians as it loses nepers."""
    loss_np = np.outer(2 * lengths_m * loss_factors, _LOSS_NP_PER_M_ROOT_MHZ * np.sqrt(hz / 1e6))
    echo = np.exp(-loss_np)
    real = echo * np.cos(np.outer(lengths_m, 4 * np.pi / _SPEED_M_PER_S * hz) + loss_np)
    gain_db: FloatArray = 10 * np.log10(4 * (1 + 2 * real + echo**2) / (9 + 6 * real + echo**2))
    return gain_db


def _step_m(length_m: float, top_hz: float) -> float:
    faded_hz = 1e6 * (_FADED_NP / (2 * length_m * _LOSS_NP_PER_M_ROOT_MHZ)) ** 2
    return min(_SPEED_M_PER_S / (2 * min(top_hz, faded_hz)) / _STEPS_PER_CYCLE, 0.03 * length_m)


@lru_cache(maxsize=16)
def _templates(bin_hz: float, first_hz: float) -> _Templates:
    hz, lengths = first_hz + bin_hz * np.arange(_MOST_BINS), [_SHORTEST_M]
    while lengths[-1] < min(_LONGEST_M, _SPEED_M_PER_S / (5 * bin_hz)):
        lengths.append(lengths[-1] + _step_m(lengths[-1], hz[-1]))
    lengths_m = np.array(lengths)
    gains_db = np.ascontiguousarray(_stub_db(hz, lengths_m, np.ones(len(lengths))).T, np.float32)
    return _Templates(lengths_m, gains_db, gains_db**2)


def _samples(links: Sequence[Link]) -> _Samples | None:
    spacing_hz = float(links[0].hz[0] / links[0].tones[0])
    top_tone = max(int(link.tones[-1]) for link in links)
    group_size = max(links, key=lambda link: len(link.tones)).group_size
    size = max(group_size, 1 << (top_tone // _MOST_BINS).bit_length())
    # A group's Hlog is that of its first tone.
    bin_hz, first_hz = size * spacing_hz, max((size - group_size) / 2, 0.01) * spacing_hz
    bands: list[tuple[IntArray, FloatArray, FloatArray, IntArray]] = []
    for link in links:
        bins, hlog_db = bin_means(link.tones, link.hlog_db, size)
        for band in runs(bins, max(_BAND_GAP_HZ / bin_hz, 4)):
            edge = 1 + int(_EDGE_SHARE * min(band.stop - band.start, 100))
            inner = slice(band.start + edge, max(band.stop - edge, 0))
            khz = bins[inner] * bin_hz / 1000
            kept = (khz >= _LOWEST_HZ / 1000) & (np.searchsorted(_NOTCH_EDGES_KHZ, khz) % 2 == 0)
            if kept.sum() >= 5:
                values = hlog_db[inner][kept]
                bands.append(
                    (bins[inner][kept], values, _scatter_db(values), np.full(len(values), len(bands)))
                )
    if not bands:
        return None
    return _Samples(bin_hz, first_hz, *map(np.concatenate, zip(*bands, strict=True)))


def _scatter_db(hlog_db: FloatArray) -> FloatArray:
    """The error of each value: the noise around it or, if more, how far it lies from its neighbours."""
    # For white noise of deviation σ, the median size of a second difference is 1.65σ.
    bends_db = np.abs(np.diff(hlog_db, 2))
    noise_db = running_median(np.concatenate([bends_db[1::-1], bends_db[1:], bends_db[-2:-1]]), 7) / 1.65
    return np.maximum(noise_db, np.abs(hlog_db - running_median(hlog_db, 2)) / 2)


class _Fit:
    """Least squares with the cable's smooth loss projected out. Vectors are in units of the error."""

    def __init__(self, samples: _Samples) -> None:
        self.hz, self._samples = samples.hz, samples
        self._weight = 1 / np.hypot(samples.scatter_db, _MODEL_ERROR_DB)
        self.noise_energy = float(((samples.scatter_db * self._weight) ** 2).sum())
        share = self.hz / self.hz.max()
        # Skin effect, dielectric loss, a splitter's high-pass, and each band's own calibration.
        smooth = [np.sqrt(share), share, (self.hz.min() / self.hz) ** 2]
        smooth += [samples.band == band for band in np.unique(samples.band)]
        self._smooth = np.linalg.qr((np.array(smooth) * self._weight).T)[0]
        self.ripple = self.ripples_of(samples.hlog_db[:, None])[:, 0]
        self._bank = _templates(samples.bin_hz, samples.first_hz)

    def best_tap(self, ripple: FloatArray) -> _Candidate | None:
        """The tap that explains most of `ripple`."""
        if ripple @ ripple < _LEAST_CHI_SQUARE:
            return None
        gains = _explained((self._on_bins(ripple) @ self._bank.gains_db).astype(float), self._norms)
        if gains.max() < _LEAST_CHI_SQUARE / 2:
            return None
        near_m = float(self._bank.lengths_m[gains.argmax()])
        steps_m = _step_m(near_m, _MOST_BINS * self._samples.bin_hz) * np.linspace(-0.6, 0.6, 5)
        lengths_m, factors = (grid.ravel() for grid in np.meshgrid(near_m + steps_m, _LOSS_FACTORS))
        ripples = self.ripples_of(_stub_db(self.hz, lengths_m, factors).T)
        best = _explained(ripple @ ripples, (ripples**2).sum(axis=0)).argmax()
        return _Candidate(Tap(float(lengths_m[best]), float(factors[best])), ripples[:, best])

    def ripples_of(self, curves_db: FloatArray) -> FloatArray:
        """What the smooth loss leaves of [M, L] curves."""
        weighted = curves_db * self._weight[:, None]
        ripples: FloatArray = weighted - self._smooth @ (self._smooth.T @ weighted)
        return ripples

    @cached_property
    def _norms(self) -> FloatArray:
        """[L] the energy of each template's ripple."""
        smooth_parts = np.array([self._on_bins(column) for column in self._smooth.T]) @ self._bank.gains_db
        norms = self._on_bins(self._weight) @ self._bank.squares - (smooth_parts**2).sum(axis=0)
        return np.asarray(norms, np.float64)

    def _on_bins(self, vector: FloatArray) -> Float32Array:
        return np.bincount(self._samples.bins, vector * self._weight, _MOST_BINS).astype(np.float32)


def _explained(products: FloatArray, norms: FloatArray) -> FloatArray:
    """By how much each template lowers the squared error, at the best multiple near 1."""
    multiples = np.clip(products / np.maximum(norms, 1e-9), 0.8, 1.25)
    return multiples * (2 * products - multiples * norms)


def _fit_taps(samples: _Samples, demand: _Demand) -> list[Tap]:
    if len(samples.bins) < _LEAST_BINS:
        return []
    fit = _Fit(samples)
    if (first := fit.best_tap(fit.ripple)) is None:
        return []
    second = fit.best_tap(fit.ripple - first.ripple)
    if second and abs(second.tap.length_m / first.tap.length_m - 1) > _SAME_LENGTH_SHARE:
        refitted = fit.best_tap(fit.ripple - second.ripple) or first
        if both := _accepted(fit, [refitted, second], demand):
            return both
    return _accepted(fit, [first], demand)


def _accepted(fit: _Fit, candidates: Sequence[_Candidate], demand: _Demand) -> list[Tap]:
    """The taps with their multiples, if each is needed, and if together they explain the ripple."""
    ripples = np.transpose([candidate.ripple for candidate in candidates])
    inverse = np.linalg.inv(ripples.T @ ripples + 1e-6 * np.eye(len(candidates)))
    multiples = inverse @ (fit.ripple @ ripples)
    left_over = ((fit.ripple - ripples @ multiples) ** 2).sum() - fit.noise_energy
    # By how much the squared error would grow without each tap.
    needs = multiples**2 / np.diag(inverse)
    taps = [replace(each.tap, multiple=float(m)) for each, m in zip(candidates, multiples, strict=True)]
    is_sure = (
        needs.min() >= _LEAST_CHI_SQUARE
        and left_over <= demand.most_left_over * np.sqrt(needs.min() * needs.sum())
        and demand.least_multiple <= multiples.min() <= multiples.max() <= _MOST_MULTIPLE
        # A loss that only grows towards the last tone may be a filter's.
        and all(tap.first_notch_hz < fit.hz.max() for tap in taps)
    )
    return taps if is_sure else []
