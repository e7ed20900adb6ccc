"""A cable that the planner cannot see, and the reports that its modems would give."""

from dataclasses import dataclass, replace
from datetime import datetime

import numpy as np

from dsm.learning.model import TYPICAL_COUPLING_DB
from dsm.learning.observation import Observation, Spectra
from dsm.learning.readings import group_means
from dsm.solver.problem import Problem
from dsm.types import FloatArray


@dataclass(frozen=True, kw_only=True)
class CableStatistics:
    """How a real cable departs from the worst case. Spreads are standard deviations.

    Attributes:
        asymmetry_db: between the two ways of one pair.
        ripple_db: of a coupling over frequency; it takes a new value every `ripple_hz`.
        most_noise_db: each line's noise lies up to this far above the model's.
        colour_db: of a line's noise over frequency.
    """

    mean_db: float = TYPICAL_COUPLING_DB
    spread_db: float = 6.0
    asymmetry_db: float = 1.0
    ripple_db: float = 2.0
    ripple_hz: float = 1.5e6
    most_noise_db: float = 8.0
    colour_db: float = 0.0


def hidden_binder(worst_case: Problem, statistics: CableStatistics, random: np.random.Generator) -> Problem:
    """One cable of that kind."""
    count, hz = worst_case.line_count, worst_case.tones * worst_case.tone_spacing_hz
    level_db = np.triu(random.normal(statistics.mean_db, statistics.spread_db, (count, count)), 1)
    level_db = level_db + level_db.T + random.normal(0, statistics.asymmetry_db / np.sqrt(2), (count, count))
    gain = worst_case.gain.copy()
    for line in range(count):
        offset_db = level_db[line] + statistics.ripple_db * _wander(hz / statistics.ripple_hz, count, random)
        offset_db[:, line] = 0.0
        gain[:, line] *= 10 ** (offset_db / 10)
    noise_db = random.uniform(0, statistics.most_noise_db, count)
    noise_db = noise_db + statistics.colour_db * _wander(hz / (2 * statistics.ripple_hz), count, random)
    return replace(worst_case, gain=gain, noise_mw=worst_case.noise_mw * 10 ** (noise_db / 10))


def observe(
    cable: Problem, power_mw: FloatArray, at: datetime, random: np.random.Generator, group_size: int = 8
) -> list[Observation]:
    """A report from each line that sends: in groups and steps, with error, and no SNR under 0 dB."""
    spectra, group = Spectra(power_mw), cable.tones // group_size

    def table(values_db: FloatArray, error_db: float, step_db: float) -> FloatArray:
        measured_db = group_means(values_db, group) + random.normal(0, error_db, group[-1] + 1)[group]
        return np.asarray(np.round(measured_db / step_db) * step_db)

    hlog_db, sent_dbm, heard_dbm = (
        10 * np.log10(np.where(values > 0, values, np.nan))
        for values in (cable.direct_gain, power_mw, cable.interference_mw(power_mw))
    )
    observations = []
    for line in np.flatnonzero(power_mw.any(axis=0)):
        snr_db = table(hlog_db[:, line] + sent_dbm[:, line] - heard_dbm[:, line], 0.5, 0.5)
        observations.append(
            Observation(
                line_id=cable.line_ids[line],
                at=at,
                spectra=spectra,
                hlog_db=table(hlog_db[:, line], 0.0, 0.1),
                snr_db=np.where(snr_db >= 0, snr_db, np.nan),
                qln_dbm_hz=table(heard_dbm[:, line] - 10 * np.log10(cable.tone_spacing_hz), 1.0, 0.5),
            )
        )
    return observations


def _wander(position: FloatArray, count: int, random: np.random.Generator) -> FloatArray:
    """[K, count] curves of unit variance that take an unrelated value at each whole position."""
    knot, angle = position.astype(int), (position % 1)[:, None] * np.pi / 2
    values = random.standard_normal((knot[-1] + 2, count))
    return np.asarray(values[knot] * np.cos(angle) + values[knot + 1] * np.sin(angle))
