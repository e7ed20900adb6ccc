"""The dual loop as the paper's methods use it: a rule moves the prices, and scaling recovers spectra."""

from collections.abc import Callable

import numpy as np

from dsm.solver.dual_loop import optimality_error, run_dual_loop
from dsm.solver.paper.model import DualSolution
from dsm.solver.paper.rules import MultiplierRule
from dsm.solver.run import Run
from dsm.solver.solution import Multipliers, StopReason
from dsm.types import FloatArray

# Further from its budget, a line is better left as it is than scaled up.
_MOST_RAISED = 1.05


def run_prices(
    run: Run,
    price: FloatArray,
    solve_tones: Callable[[FloatArray], DualSolution],
    rule: MultiplierRule,
    max_iterations: int,
    *,
    stop_when_optimal: bool = True,
    progress_span: tuple[float, float] = (0.0, 1.0),
) -> tuple[StopReason, DualSolution]:
    problem = run.problem

    def recover(solution: DualSolution) -> None:
        offer_scaled(run, solution.power_mw, solution.price)

    def remaining_error(multipliers: Multipliers, solution: DualSolution) -> float:
        return optimality_error(problem, multipliers, solution) if stop_when_optimal else np.inf

    stop_reason, _, last = run_dual_loop(
        run,
        Multipliers(price, problem.weight),
        solve_tones=lambda multipliers: solve_tones(multipliers.price_bps_per_mw),
        recover=recover,
        update=lambda _, solution: Multipliers(rule(solution.price, solution.steering_mw), problem.weight),
        remaining_error=remaining_error,
        max_iterations=max_iterations,
        progress_span=progress_span,
    )
    return stop_reason, last


def offer_scaled(run: Run, power_mw: FloatArray, price: FloatArray) -> float:
    """Scale each line down to its budget, or up to it where its power has a price and it is nearly there.

    Returns the weighted rate of what was offered.
    """
    problem, spent_mw = run.problem, power_mw.sum(axis=0)
    short = (price > 0) & (spent_mw < problem.budget_mw) & (problem.budget_mw < _MOST_RAISED * spent_mw)
    scale = np.divide(problem.budget_mw, spent_mw, out=np.ones_like(spent_mw), where=short)
    feasible_mw = problem.within_limits(power_mw * scale)
    rate_bps = problem.rates_bps(feasible_mw)
    run.offer(feasible_mw, rate_bps)
    return float(problem.weight @ rate_bps)
