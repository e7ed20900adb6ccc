"""The estimator's input: what a line reported, and what the ports were sending then."""

from dataclasses import dataclass
from datetime import datetime

import numpy as np

from dsm.errors import InputError
from dsm.solver.problem import Problem
from dsm.types import BoolArray, FloatArray


@dataclass(frozen=True, eq=False)
class Spectra:
    """What every port was sending at some time. Observations of that time share one.

    Attributes:
        sent_mw: [K, N] power on each tone; 0 for a line that is known to have been down.
        maybe_down: [N] lines that sent `sent_mw` if they were up, which is not known.
    """

    sent_mw: FloatArray
    maybe_down: BoolArray | None = None


@dataclass(frozen=True, kw_only=True, eq=False)
class Observation:
    """One report of one line, in one direction.

    The tables are [K], on the problem's tones (see `dsm.reports.report.on_tones`), and NaN where they have
    nothing. A group's value stands on each of its tones; the group size is found from the values.

    Attributes:
        at: orders a line's reports; of two with one time, the later in the list is the newer.
        hlog_db: the model's direct gain stands in where this is missing.
        qln_includes_crosstalk: if None, the QLN is compared with the SNR to find out.
    """

    line_id: str
    at: datetime
    spectra: Spectra
    hlog_db: FloatArray | None = None
    snr_db: FloatArray | None = None
    qln_dbm_hz: FloatArray | None = None
    qln_includes_crosstalk: bool | None = None

    def check(self, problem: Problem) -> None:
        problem.require_lines("observations", [self.line_id])
        tones, lines = problem.noise_mw.shape
        for name, values, shape in (
            ("hlog_db", self.hlog_db, (tones,)),
            ("snr_db", self.snr_db, (tones,)),
            ("qln_dbm_hz", self.qln_dbm_hz, (tones,)),
            ("maybe_down", self.spectra.maybe_down, (lines,)),
        ):
            if values is not None and np.shape(values) != shape:
                raise InputError(
                    name, f"line {self.line_id!r}: expected shape {shape}, got {np.shape(values)}"
                )


def check_powers(field: str, power_mw: FloatArray, problem: Problem) -> None:
    if np.shape(power_mw) != problem.noise_mw.shape:
        raise InputError(field, f"expected shape {problem.noise_mw.shape}, got shape {np.shape(power_mw)}")
    if not (np.isfinite(power_mw).all() and power_mw.min() >= 0):
        raise InputError(field, "must be finite and not negative; powers are linear mW, not dBm")
