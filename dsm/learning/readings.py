"""From a line's tables to what its receiver heard on each tone."""

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from dsm.learning.observation import Observation, Spectra
from dsm.solver.problem import Problem
from dsm.types import BoolArray, FloatArray, IntArray

# Modems cut the SNR at 0 dB, or write 0 for an unused tone, so values near it are biased or false.
_LEAST_SNR_DB = 1.0
_LEAST_SATURATED_SNR_DB = 30.0
# Beyond these, a value is a code for "not measured" or a fault.
_HEARD_DBM_HZ = (-175.0, -30.0)
_SAME_WITHIN_DB = 1.5
_COMPARED_TONES = 48
_LEAST_TONES = 4


@dataclass(frozen=True, kw_only=True, eq=False)
class Reading:
    """[K] power at a receiver, in dBm a tone, NaN where unknown.

    Attributes:
        age: 0 for the line's newest report, 1 for the one before, and so on.
        spectra: None if the power is the line's own noise alone.
        is_ceiling: the power was this or less.
        group: [K] ascending labels of the tones that share a value.
    """

    age: int
    heard_dbm: FloatArray
    group: IntArray
    spectra: Spectra | None
    is_ceiling: bool = False

    @property
    def is_evidence(self) -> bool:
        return self.spectra is not None and not self.is_ceiling


def read_line(problem: Problem, line: int, newest_first: Sequence[Observation]) -> list[Reading]:
    """For each report, what was heard with the neighbours sending; and one reading of the noise alone."""
    from_snr = [_from_snr(problem, line, each, age) for age, each in enumerate(newest_first)]
    from_qln = [_from_qln(problem, each, age) for age, each in enumerate(newest_first)]
    agrees = [_agree(snr, qln) for (snr, _), qln in zip(from_snr, from_qln, strict=True)]
    usually_agrees = agrees.count(True) > agrees.count(False)
    readings, quiet = [], []
    for age, observation in enumerate(newest_first):
        (heard, saturated), qln = from_snr[age], from_qln[age]
        stated = observation.qln_includes_crosstalk
        # QLN is measured when a line starts, so a table that repeats belongs to the oldest report with it.
        is_repeated = any(np.array_equal(qln.heard_dbm, old.heard_dbm, True) for old in from_qln[age + 1 :])
        follows_neighbours = (stated or usually_agrees) if agrees[age] is None else agrees[age]
        if _has_values(qln) and not is_repeated:
            if stated is not False and follows_neighbours:
                heard = _filled_in(heard, qln)
            else:
                quiet.append(replace(qln, spectra=None, is_ceiling=stated is not False))
        unknown = np.isnan(heard.heard_dbm)
        readings += [heard, replace(saturated, heard_dbm=np.where(unknown, saturated.heard_dbm, np.nan))]
    return sorted(filter(_has_values, readings + quiet[:1]), key=lambda reading: reading.age)


def group_means(values: FloatArray, group: IntArray) -> FloatArray:
    """[K] the mean of each tone's group, NaN left out and left in place."""
    known = ~np.isnan(values)
    means = np.bincount(group, np.where(known, values, 0.0)) / np.maximum(np.bincount(group, known), 1)
    return np.where(known, means[group], np.nan)


def _from_snr(problem: Problem, line: int, observation: Observation, age: int) -> tuple[Reading, Reading]:
    """What the SNR shows, and the ceiling that it sets where it saturates."""
    snr_db, hlog_db = _table(problem, observation.snr_db), _table(problem, observation.hlog_db)
    group = _groups(problem.tones, snr_db)
    with np.errstate(divide="ignore"):
        hlog_db = np.where(np.isnan(hlog_db), 10 * np.log10(problem.direct_gain[:, line]), hlog_db)
        signal_dbm = hlog_db + 10 * np.log10(observation.spectra.sent_mw[:, line])
    signal_dbm = group_means(np.where(np.isfinite(signal_dbm), signal_dbm, np.nan), group)
    heard_dbm = _plausible(problem, np.where(snr_db >= _LEAST_SNR_DB, signal_dbm - snr_db, np.nan))
    saturated = _is_saturated(snr_db)
    heard = Reading(
        age=age, heard_dbm=np.where(saturated, np.nan, heard_dbm), group=group, spectra=observation.spectra
    )
    return heard, replace(heard, heard_dbm=np.where(saturated, heard_dbm, np.nan), is_ceiling=True)


def _from_qln(problem: Problem, observation: Observation, age: int) -> Reading:
    qln_dbm = _table(problem, observation.qln_dbm_hz) + 10 * np.log10(problem.tone_spacing_hz)
    group = _groups(problem.tones, qln_dbm)
    return Reading(age=age, heard_dbm=_plausible(problem, qln_dbm), group=group, spectra=observation.spectra)


def _table(problem: Problem, values: FloatArray | None) -> FloatArray:
    if values is None:
        return np.full(problem.tone_count, np.nan)
    return np.where(np.isfinite(values), values, np.nan)


def _plausible(problem: Problem, heard_dbm: FloatArray) -> FloatArray:
    lowest_dbm, highest_dbm = np.add(_HEARD_DBM_HZ, 10 * np.log10(problem.tone_spacing_hz))
    return np.where((lowest_dbm < heard_dbm) & (heard_dbm < highest_dbm), heard_dbm, np.nan)


def _groups(tones: IntArray, values: FloatArray) -> IntArray:
    """Labels by the largest group size at whose edges alone the values change."""
    changes = np.abs(np.diff(values)) > 0
    for size in 32, 16, 8, 4, 2, 1:
        edges = np.diff(tones // size) > 0
        if size == 1 or (changes & edges).sum() > 0.9 * changes.sum():
            break
    return np.concatenate([[0], np.cumsum(edges)])


def _is_saturated(snr_db: FloatArray) -> BoolArray:
    """A scale's end collects far more tones than the decibel below it."""
    top_db = np.nanmax(snr_db, initial=0.0)
    at_top: BoolArray = snr_db == top_db
    just_below = (snr_db >= top_db - 1).sum() - at_top.sum()
    piled_up = at_top.sum() > max(2 * just_below, 0.02 * len(snr_db), _LEAST_TONES)
    return at_top & bool(piled_up and top_db >= _LEAST_SATURATED_SNR_DB)


def _agree(snr: Reading, qln: Reading) -> bool | None:
    """Whether QLN shows what the SNR shows, nearly everywhere. None if they share too few tones."""
    difference_db = snr.heard_dbm - qln.heard_dbm
    difference_db = difference_db[~np.isnan(difference_db)]
    if len(difference_db) < _LEAST_TONES:
        return None
    stretch = (
        np.arange(len(difference_db)) * max(len(difference_db) // _COMPARED_TONES, 1) // len(difference_db)
    )
    return bool(np.quantile(np.abs(group_means(difference_db, stretch)), 0.85) < _SAME_WITHIN_DB)


def _filled_in(snr: Reading, qln: Reading) -> Reading:
    missing = np.isnan(snr.heard_dbm)
    edges = np.diff(np.where(missing, -1 - qln.group, snr.group)) != 0
    group = np.concatenate([[0], np.cumsum(edges)])
    return replace(snr, heard_dbm=np.where(missing, qln.heard_dbm, snr.heard_dbm), group=group)


def _has_values(reading: Reading) -> bool:
    return bool((~np.isnan(reading.heard_dbm)).sum() >= min(_LEAST_TONES, len(reading.heard_dbm)))
