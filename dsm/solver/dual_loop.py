"""The one loop behind every dual method: solve the tones, recover spectra, move the multipliers."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import TypeVar

import numpy as np

from dsm.solver.problem import Problem
from dsm.solver.run import Run
from dsm.solver.solution import Multipliers, StopReason, TracePoint
from dsm.types import FloatArray

COMPLEMENTARITY_TOLERANCE = 5e-4
BUDGET_TOLERANCE = 1e-2


@dataclass(frozen=True, eq=False)
class Response:
    """What the tones do at given multipliers: the dual value (6) and each line's power, before scaling."""

    dual_value_bps: float
    spent_mw: FloatArray


_Response = TypeVar("_Response", bound=Response)


def optimality_error(problem: Problem, multipliers: Multipliers, response: Response) -> float:
    """Complementarity and budget errors as multiples of their tolerances, whichever is worse.

    Line 3 of Algorithm 3 tests complementarity alone, which holds trivially at zero prices.
    """
    excess_mw = np.where(problem.managed, response.spent_mw - problem.budget_mw, 0.0)
    slackness_bps = float(np.abs(multipliers.price_bps_per_mw * excess_mw).sum())
    overspend = float((excess_mw / np.maximum(problem.budget_mw, 1e-300)).max())
    allowed_bps = COMPLEMENTARITY_TOLERANCE * max(abs(response.dual_value_bps), 1e-300)
    return max(slackness_bps / allowed_bps, overspend / BUDGET_TOLERANCE)


def run_dual_loop(
    run: Run,
    start: Multipliers,
    *,
    solve_tones: Callable[[Multipliers], _Response],
    recover: Callable[[_Response], None],
    update: Callable[[Multipliers, _Response], Multipliers],
    remaining_error: Callable[[Multipliers, _Response], float],
    max_iterations: int,
    progress_span: tuple[float, float] = (0.0, 1.0),
) -> tuple[StopReason, Multipliers, _Response]:
    """Iterate until `remaining_error`, a multiple of its tolerance, is at most 1.

    `recover` offers feasible spectra to the run. Raises `StoppedEarly` when cancelled or out of time.
    """
    multipliers, first_error, step = start, None, 0
    while True:
        run.checkpoint()
        response = solve_tones(multipliers)
        recover(response)
        run.multipliers = multipliers
        dual_bps, price = response.dual_value_bps, multipliers.price_bps_per_mw
        run.trace.append(TracePoint(run.iterations, dual_bps, run.best_rate_bps, price, response.spent_mw))
        error = remaining_error(multipliers, response)
        if error <= 1:
            return "converged", multipliers, response
        if step >= max_iterations:
            return "iteration_limit", multipliers, response
        if first_error is None and np.isfinite(error):
            first_error = error
        closed = 1 - np.log(error) / np.log(first_error) if first_error else 0.0
        done = max(step / max_iterations, float(closed))
        run.report_progress(progress_span[0] + done * (progress_span[1] - progress_span[0]))
        multipliers = update(multipliers, response)
        run.iterations += 1
        step += 1
