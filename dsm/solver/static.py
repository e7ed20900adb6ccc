"""Spectra without management."""

import numpy as np

from dsm.solver.problem import Problem
from dsm.types import FloatArray


def static_spectra(problem: Problem) -> FloatArray:
    """[K, N] powers when each line spreads its budget evenly over its usable tones, cut at its limit."""
    usable_tones = np.maximum((problem.highest_mw > 0).sum(axis=0), 1)
    return problem.within_limits(np.broadcast_to(problem.budget_mw / usable_tones, problem.limit_mw.shape))
