"""From a dual solution, which may miss its budgets, to feasible spectra."""

import numpy as np

from dsm.solver.run import Run
from dsm.types import FloatArray

# Further from its budget, a line is better left as it is than scaled up.
_MOST_RAISED = 1.05


def offer_scaled(run: Run, power_mw: FloatArray, price: FloatArray) -> None:
    """Scale each line down to its budget, or up to it where its power has a price and it is nearly there."""
    problem, spent_mw = run.problem, power_mw.sum(axis=0)
    short = (price > 0) & (spent_mw < problem.budget_mw) & (problem.budget_mw < _MOST_RAISED * spent_mw)
    scale = np.divide(problem.budget_mw, spent_mw, out=np.ones_like(spent_mw), where=short)
    run.offer(problem.within_limits(power_mw * scale))
