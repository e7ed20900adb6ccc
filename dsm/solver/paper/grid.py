"""The discrete power levels that OSB, BB-OSB, PBnB and ISB choose from."""

from typing import NamedTuple

import numpy as np

from dsm.solver.paper.model import ToneModel
from dsm.solver.problem import Problem
from dsm.types import FloatArray, IntArray

_GOLDEN_RATIO = (5**0.5 - 1) / 2
_TYPICAL_SNR_DB = 60


class Grid(NamedTuple):
    """Level j of a line is clip(noise·(ratio[k, j] − 1), lowest, highest): even steps in crosstalk-free bits.

    Each tone's steps are shifted by a different fraction. Otherwise similar tones would all change level at
    the same price, and a line's total power would jump by a whole step.

    Attributes:
        ratio: [K, J], ascending from 1.
        top: [K, N] first level that reaches the line's highest power.
    """

    ratio: FloatArray
    top: IntArray


def power_grid(model: ToneModel, step_db: float) -> Grid:
    top = _top_levels(model.noise_mw, model.lowest_mw, model.highest_mw, step_db)
    steps = np.maximum(np.arange(top.max() + 1) - _shifts(len(top)), 0)
    return Grid(10 ** (steps * step_db / 10), top)


def log10_grid_points(problem: Problem, step_db: float) -> float:
    """Roughly how many points the grids of all tones have, as a power of ten since 200 lines would overflow.

    It does not look at the channel, so that a binder can be judged before its channel is built.
    """
    return float(
        np.log10(problem.tone_count) + problem.managed.sum() * np.log10(1 + _TYPICAL_SNR_DB / step_db)
    )


def _top_levels(
    noise_mw: FloatArray, lowest_mw: FloatArray, highest_mw: FloatArray, step_db: float
) -> IntArray:
    """[K, N] first level at or above `highest_mw`; 0 where a line has no choice."""
    steps = 10 * np.log1p(highest_mw / noise_mw) / np.log(10) / step_db
    return np.where(highest_mw > lowest_mw, np.ceil(steps + _shifts(len(steps))), 0).astype(np.int64)


def affordable_top(model: ToneModel, price: FloatArray, step_db: float) -> IntArray:
    """[K, N] last level worth trying: no optimum lies above what a line would choose without crosstalk."""
    alone_mw = model.worth_bps / np.maximum(price, 1e-200) - model.noise_mw
    useful_mw = np.clip(alone_mw, model.lowest_mw, model.highest_mw)
    return _top_levels(model.noise_mw, model.lowest_mw, useful_mw, step_db)


def _shifts(tones: int) -> FloatArray:
    shifts: FloatArray = np.mod(np.arange(tones)[:, None] * _GOLDEN_RATIO, 1, dtype=np.float64)
    return shifts
