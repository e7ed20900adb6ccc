"""Whether a binder is small enough for the methods whose work grows exponentially with its lines."""

import numpy as np

from dsm.solver.paper.grid import top_levels
from dsm.solver.paper.model import normalised_tones
from dsm.solver.problem import Problem


def log10_grid_points(problem: Problem, step_db: float) -> float:
    """Grid points over all tones, as a power of ten since 100 lines would overflow."""
    _, noise_mw, highest_mw = normalised_tones(problem)
    levels = top_levels(noise_mw, problem.lowest_mw, highest_mw, step_db) + 1
    return float(np.logaddexp.reduce(np.log(levels).sum(axis=1)) / np.log(10))
