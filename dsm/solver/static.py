"""Static spectra: each line spreads its budget evenly, whatever the others do."""

import numpy as np

from dsm.solver.problem import Problem
from dsm.types import FloatArray


def static_spectra(problem: Problem) -> FloatArray:
    """[K, N] powers when each line spreads its budget evenly over its usable tones, cut at its limit."""
    return problem.within_limits(even_spectra(problem.budget_mw, problem.highest_mw))


def even_spectra(budget_mw: FloatArray, limit_mw: FloatArray) -> FloatArray:
    """[K, N] the [N] budgets spread evenly over the tones whose [K, N] limit is above 0, and cut there."""
    even_mw: FloatArray = budget_mw / np.maximum((limit_mw > 0).sum(axis=0), 1)
    return np.minimum(limit_mw, even_mw)
