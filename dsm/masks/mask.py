"""A breakpoint mask, and the power that it lets a line transmit."""

from dataclasses import dataclass

import numpy as np

from dsm.solver.problem import Problem
from dsm.types import FloatArray, IntArray


@dataclass(frozen=True, eq=False)
class Mask:
    """Transmit PSD at ascending tones, joined by straight lines in dB."""

    tones: IntArray
    level_dbm_hz: FloatArray

    def power_mw(self, problem: Problem, line: int) -> FloatArray:
        """[K] power of a line that transmits at this mask, cut at its limit."""
        psd_dbm_hz = np.interp(problem.tones, self.tones, self.level_dbm_hz)
        return np.minimum(to_mw(psd_dbm_hz, problem.tone_spacing_hz), problem.limit_mw[:, line])


def to_mw(psd_dbm_hz: FloatArray, tone_spacing_hz: float) -> FloatArray:
    return 10 ** (psd_dbm_hz / 10) * tone_spacing_hz


def to_dbm_hz(power_mw: FloatArray, tone_spacing_hz: float) -> FloatArray:
    """Silence becomes minus infinity."""
    with np.errstate(divide="ignore"):
        return 10 * np.log10(power_mw / tone_spacing_hz)
