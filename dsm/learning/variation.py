"""How far strengths stray from constant levels, over frequency and between reports."""

from dataclasses import dataclass, replace
from functools import cached_property
from typing import Self

import numpy as np

from dsm.types import FloatArray

# Relative variances, which a binder's reports correct: a coupling's smooth ripple, its roughness from cell to
# cell, the drift of noise between reports, and the offset of a whole report.
USUAL_VARIANCES = np.array([0.45, 0.08, 0.2, 0.04]) ** 2
_RIPPLE_HZ = (0.5e6, 1.3e6)
_HUMP_RIPPLE, _HUMP_ROUGHNESS = 0.6, 0.4
# A usual variance counts for as much as this many independent residuals.
_USUAL_WEIGHT = 3.0


@dataclass(frozen=True, eq=False)
class Variation:
    """How much a binder departs from constant levels; see `USUAL_VARIANCES`."""

    cell_hz: FloatArray
    variances: FloatArray

    @cached_property
    def smooth(self) -> FloatArray:
        """[G, G] correlation of a coupling's ripple."""
        apart_hz = np.subtract.outer(self.cell_hz, self.cell_hz)
        return np.asarray(np.mean([np.exp(-0.5 * (apart_hz / hz) ** 2) for hz in _RIPPLE_HZ], axis=0))

    @cached_property
    def kernels(self) -> tuple[FloatArray, FloatArray]:
        """[G, G] relative covariances of a coupling, and of noise."""
        cells, same = np.arange(len(self.cell_hz)), np.eye(len(self.cell_hz))
        hump = (
            _HUMP_RIPPLE**2 * np.exp(-np.abs(np.subtract.outer(cells, cells)) / 3) + _HUMP_ROUGHNESS**2 * same
        )
        return self.variances[0] * self.smooth + self.variances[1] * same, hump

    def corrected(self, residuals: FloatArray) -> Self:
        return replace(self, variances=corrected_variance(self.variances, USUAL_VARIANCES, residuals))


def corrected_variance(variance: FloatArray, usual: FloatArray | float, residuals: FloatArray) -> FloatArray:
    """A step towards the likeliest variance.

    `residuals` holds the sum of squares that the variance's pattern takes up, and the sum that was expected.
    """
    shown, expected = residuals[0] + _USUAL_WEIGHT * usual / variance, residuals[1] + _USUAL_WEIGHT
    return np.asarray(variance * np.clip(shown / expected, 0.3, 3.0))
