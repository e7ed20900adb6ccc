"""Puts faults into a line's tables, for demonstrations and tests."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from dsm.diagnosis.taps import Tap
from dsm.plant.cables import CableGains, Section
from dsm.plant.profiles import find_profile
from dsm.reports.encode import coded_tables
from dsm.reports.report import DIRECTIONS
from dsm.types import FloatArray

_STATION_DBM_HZ, _STATION_WIDTH_HZ = -85.0, 9e3
_DEAD_DB = -92.0


@dataclass(frozen=True, kw_only=True)
class Faults:
    """What is wrong with one line.

    Attributes:
        tap_m: the length of a bridged tap.
        extra_loss_db: on every tone, as from a bad joint.
        noise_rise_db: on every tone.
        stations_khz: radio stations that the pair picks up.
    """

    tap_m: float | None = None
    extra_loss_db: float = 0.0
    is_dead: bool = False
    noise_rise_db: float = 0.0
    stations_khz: Sequence[float] = ()

    def applied(
        self, hz: FloatArray, hlog_db: FloatArray, qln_dbm_hz: FloatArray
    ) -> tuple[FloatArray, FloatArray]:
        """Hlog and QLN of a sound line, with these faults."""
        hlog_db = hlog_db - self.extra_loss_db + (Tap(self.tap_m).gain_db(hz) if self.tap_m else 0)
        noise_mw_hz = 10 ** ((qln_dbm_hz + self.noise_rise_db) / 10)
        for khz in self.stations_khz:
            noise_mw_hz += 10 ** (_STATION_DBM_HZ / 10) / (1 + ((hz - 1000 * khz) / _STATION_WIDTH_HZ) ** 6)
        return np.full(len(hz), _DEAD_DB) if self.is_dead else hlog_db, 10 * np.log10(noise_mw_hz)


def simulated_report(
    length_m: float,
    faults: Faults | None = None,
    *,
    cable: str = "24awg",
    profile: str = "vdsl2-17a",
    noise_dbm_hz: float = -130.0,
    seed: int = 0,
) -> dict[str, Any]:
    """A report as G.997.1 codes, ready for `json.dumps`, with a modem's scatter."""
    known, random = find_profile(profile), np.random.default_rng(seed)
    report: dict[str, Any] = {"standard": known.standard.removesuffix("plus")}
    for direction in DIRECTIONS:
        hz = known.frequencies_hz(direction)
        hlog_db = 10 * np.log10(np.maximum(CableGains(hz).gain([Section(cable, length_m)]), 1e-30))
        tables = (faults or Faults()).applied(hz, hlog_db, np.full(len(hz), noise_dbm_hz))
        noisy = (table + random.normal(0, db, len(hz)) for table, db in zip(tables, (0.1, 0.7), strict=True))
        report[direction] = coded_tables(report["standard"], known.tones(direction), *noisy)
    return report
