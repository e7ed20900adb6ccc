"""A breakpoint mask, and the power that it lets a line transmit."""

from collections.abc import Iterable, Mapping
from dataclasses import dataclass

import numpy as np

from dsm.errors import InputError
from dsm.solver.problem import Problem
from dsm.types import FloatArray, IntArray

_HIGHEST_TONE = 65536
_LOWEST_DBM_HZ, _HIGHEST_DBM_HZ = -300, 20


@dataclass(frozen=True, eq=False)
class Mask:
    """Transmit PSD at ascending tones, joined by straight lines in dB."""

    tones: IntArray
    level_dbm_hz: FloatArray

    @classmethod
    def through(cls, field: str, points: Iterable[tuple[int, float]]) -> "Mask":
        """From a user's (tone, dBm/Hz) points in any order. Errors name `field`."""
        tones, level_dbm_hz = checked_points(field, points)
        if len(tones) < 2:
            raise InputError(field, f"needs at least 2 breakpoints, not {len(tones)}")
        if level_dbm_hz.min() < _LOWEST_DBM_HZ:
            raise InputError(field, f"has a level below {_LOWEST_DBM_HZ} dBm/Hz")
        return cls(tones, level_dbm_hz)

    def power_mw(self, problem: Problem, line: int) -> FloatArray:
        """[K] power of a line that transmits at this mask, cut at its limit."""
        psd_dbm_hz = np.interp(problem.tones, self.tones, self.level_dbm_hz)
        return np.minimum(to_mw(psd_dbm_hz, problem.tone_spacing_hz), problem.limit_mw[:, line])


@dataclass(frozen=True, eq=False)
class MaskPlan:
    """One mask a line, with the [K, N] powers and [N] rates when all lines transmit at theirs.

    A line has no mask if it is unmanaged, or if even the lowest mask would break its budget. It is then taken
    to transmit its per-tone spectrum.
    """

    masks: tuple[Mask | None, ...]
    power_mw: FloatArray
    rate_bps: FloatArray

    @classmethod
    def of(cls, problem: Problem, masks: Mapping[int, Mask]) -> "MaskPlan":
        """The lines that are left out transmit at their limit, as all do below their first breakpoint."""
        power_mw = problem.limit_mw.copy()
        for line, mask in masks.items():
            is_shaped = problem.tones >= mask.tones[0]
            power_mw[is_shaped, line] = mask.power_mw(problem, line)[is_shaped]
        return cls(tuple(map(masks.get, range(problem.line_count))), power_mw, problem.rates_bps(power_mw))


def checked_points(field: str, points: Iterable[tuple[int, float]]) -> tuple[IntArray, FloatArray]:
    """Ascending tones and their levels."""
    by_tone: dict[int, float] = {}
    for tone, level_dbm_hz in points:
        if not 0 <= tone <= _HIGHEST_TONE:
            raise InputError(field, f"has a tone outside 0 to {_HIGHEST_TONE}; give indices, not frequencies")
        if not level_dbm_hz <= _HIGHEST_DBM_HZ:
            raise InputError(
                field, f"has a level of {level_dbm_hz:g} at tone {tone}, which is no PSD in dBm/Hz"
            )
        if tone in by_tone:
            raise InputError(field, f"has tone {tone} twice")
        by_tone[tone] = level_dbm_hz
    tones = sorted(by_tone)
    return np.array(tones, np.int64), np.array([by_tone[tone] for tone in tones], float)


def to_mw(psd_dbm_hz: FloatArray, tone_spacing_hz: float) -> FloatArray:
    return 10 ** (psd_dbm_hz / 10) * tone_spacing_hz


def to_dbm_hz(power_mw: FloatArray, tone_spacing_hz: float) -> FloatArray:
    """Silence becomes minus infinity."""
    with np.errstate(divide="ignore"):
        return 10 * np.log10(power_mw / tone_spacing_hz)
