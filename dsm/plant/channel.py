"""The modelled channel matrix of a binder: direct paths and far-end crosstalk."""

import hashlib
from collections.abc import Sequence
from itertools import combinations
from statistics import NormalDist

import numpy as np

from dsm.plant.binder import CrosstalkModel, Line
from dsm.plant.cables import CableGains, Section
from dsm.types import Direction, FloatArray

# 1% worst-case coupling of one disturber, per Hz² and metre of shared cable: the FEXT models of
# ANSI T1.417 (for 49 disturbers and in feet there) and of ETSI TS 101 270-1. Both are recalled.
_WORST_COUPLING = {"ansi": 8e-20 * 49**-0.6 / 0.3048, "etsi": 0.0056**2 * 1e-12 / 1000}
# The log-normal spread whose 99th percentile is that worst case.
_SPREAD_DB = 5.0
_SPREAD_MEAN_DB = -2.33 * _SPREAD_DB
_NORMAL = NormalDist()
_GAINS_IN_CACHE = 1 << 15


def channel_gain(
    lines: Sequence[Line],
    hz: FloatArray,
    direction: Direction,
    crosstalk: CrosstalkModel,
    measured_gain: FloatArray | None = None,
) -> FloatArray:
    """[K, receiver, transmitter] power gains.

    `measured_gain` is [K, N], NaN where unknown. It replaces a line's direct gain, and corrects the paths by
    which crosstalk travels along that line.
    """
    cables = CableGains(hz)
    coupling = _pair_coupling(lines, crosstalk)
    # Many pairs share a path, so each path is worked out once. Pairs are [customer end, network end].
    path_gains: list[FloatArray] = []
    path_of = np.zeros(coupling.shape, np.intp)
    for index, line in enumerate(lines):
        direct = cables.gain(line.sections)
        correction = np.ones(len(hz))
        if measured_gain is not None:
            known = ~np.isnan(measured_gain[:, index])
            correction[known] = measured_gain[known, index] / np.maximum(direct[known], 1e-200)
        path_of[index, index] = len(path_gains)
        path_gains.append(direct * correction)
        for path, others in _fed_alike(lines, line, np.flatnonzero(coupling[index]).tolist()):
            share_of_line = min(sum(section.length_m for section in path) / line.length_m, 1.0)
            path_gain = direct if path == tuple(line.sections) else cables.gain(path)
            path_of[index, others] = len(path_gains)
            path_gains.append(path_gain * correction**share_of_line * hz**2)
    np.fill_diagonal(coupling, 1.0)
    if direction == "upstream":
        # A cable is reciprocal.
        path_of, coupling = path_of.T.copy(), coupling.T.copy()
    gain = np.empty((len(hz), len(lines), len(lines)))
    step = 1 + _GAINS_IN_CACHE // coupling.size
    paths = np.array(path_gains).T
    for first in range(0, len(hz), step):
        block = slice(first, first + step)
        np.multiply(paths[block].take(path_of, axis=1), coupling, out=gain[block])
    return gain


def _pair_coupling(lines: Sequence[Line], crosstalk: CrosstalkModel) -> FloatArray:
    """[N, N] coupling per Hz², 0 for lines that share no cable."""
    start_m, end_m = np.array([(line.start_m, line.end_m) for line in lines]).T
    shared_m = np.maximum(np.minimum.outer(end_m, end_m) - np.maximum.outer(start_m, start_m), 0.0)
    np.fill_diagonal(shared_m, 0.0)
    offset_db = np.full(shared_m.shape, crosstalk.offset_db, np.float64)
    if crosstalk.spread_seed is not None:
        offset_db += _SPREAD_MEAN_DB + _SPREAD_DB * _pair_normals(lines, crosstalk.spread_seed)
    coupling: FloatArray = _WORST_COUPLING[crosstalk.kind] * shared_m * 10 ** (offset_db / 10)
    return coupling


def _pair_normals(lines: Sequence[Line], seed: int) -> FloatArray:
    """[N, N] symmetric standard normal draws.

    Each is a hash of the seed and two ids, so adding or reordering lines leaves other pairs as they were.
    """
    draws = np.zeros((len(lines), len(lines)))
    for (row, first), (column, second) in combinations(enumerate(line.id for line in lines), 2):
        digest = hashlib.sha256("\n".join([str(seed), *sorted((first, second))]).encode()).digest()
        draws[row, column] = _NORMAL.inv_cdf((int.from_bytes(digest[:6]) + 0.5) / 2**48)
    return draws + draws.T


def _fed_alike(
    lines: Sequence[Line], served: Line, others: list[int]
) -> list[tuple[tuple[Section, ...], list[int]]]:
    """The others, by the cable from their network end to the customer end of `served`."""
    by_feed: dict[tuple[float, tuple[Section, ...]], list[int]] = {}
    for other in others:
        fed = lines[other]
        before = sections_between(fed, fed.start_m, served.start_m) if fed.start_m < served.start_m else ()
        by_feed.setdefault((max(fed.start_m, served.start_m), tuple(before)), []).append(other)
    return [
        ((*before, *sections_between(served, from_m, np.inf)), own)
        for (from_m, before), own in by_feed.items()
    ]


def sections_between(line: Line, from_m: float, to_m: float) -> list[Section]:
    """The part of a line that lies between two distances from the exchange."""
    sections, at_m = [], line.start_m
    for section in line.sections:
        length_m = min(at_m + section.length_m, to_m) - max(at_m, from_m)
        if length_m > 0:
            sections.append(Section(section.cable, length_m))
        at_m += section.length_m
    return sections
