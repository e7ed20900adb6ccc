"""Iterative convex approximation: Algorithm 1, or its subgradient form, on each approximation in turn."""

from dataclasses import dataclass

import numpy as np

from dsm.solver.paper.approximations import Approximation
from dsm.solver.paper.model import DualSolution
from dsm.solver.paper.prices import offer_scaled, run_prices
from dsm.solver.paper.rules import MultiplierRule, multiplier_rule
from dsm.solver.paper.start import starting_point
from dsm.solver.run import Run
from dsm.solver.settings import Settings
from dsm.solver.solution import StopReason
from dsm.types import FloatArray

_UPDATES_PER_ROUND = 50
# The rounds end when this many in a row have raised the weighted rate by less than this share, together.
_QUIET_ROUNDS, _QUIET = 5, 1e-5


@dataclass(frozen=True, eq=False)
class Round:
    """The outcome of Algorithm 1: the last iterate, and line 13's prices and weighted average of iterates."""

    converged: bool
    last: DualSolution
    next_price: FloatArray
    average_mw: FloatArray


def convex_method(kind: type[Approximation], run: Run, settings: Settings) -> StopReason:
    assert settings.max_iterations is not None
    start = starting_point(run, settings)
    approximation, price = kind(start.model, start.power_mw), start.price
    rates_bps: list[float] = []
    while True:
        # The printed constants promise nothing before Theorem 2's count of iterations, which is vast.
        left = settings.max_iterations - run.iterations
        outcome = solve_approximation(
            run,
            approximation,
            multiplier_rule(settings, start.model, start.budgets, price),
            price,
            left if settings.step_rule == "printed" else min(left, _UPDATES_PER_ROUND),
        )
        power_mw = outcome.last.power_mw if outcome.converged else outcome.average_mw
        rates_bps.append(offer_scaled(run, power_mw, outcome.next_price))
        gain = _recent_gain(rates_bps)
        if outcome.converged and gain <= _QUIET:
            return "converged"
        if run.iterations >= settings.max_iterations:
            return "iteration_limit"
        # Line 13's prices are one update past the round's last iterate.
        run.iterations += 1
        closed = np.log(max(gain, 2 * _QUIET)) / np.log(_QUIET)
        run.report_progress(max(run.iterations / settings.max_iterations, closed))
        approximation, price = approximation.moved_to(power_mw), outcome.next_price


def solve_approximation(
    run: Run,
    approximation: Approximation,
    rule: MultiplierRule,
    price: FloatArray,
    max_iterations: int,
    *,
    stop_when_optimal: bool = True,
) -> Round:
    """Run the dual loop on one approximation, offering its iterates to the run."""
    problem = run.problem
    average_mw, count = np.zeros_like(problem.limit_mw), 0

    def solve_tones(price: FloatArray) -> DualSolution:
        nonlocal average_mw, count
        power_mw = approximation.maximise(run, price)
        spent_mw = power_mw.sum(axis=0)
        count += 1
        average_mw = average_mw + 2 / (count + 1) * (power_mw - average_mw)
        dual_value_bps = approximation.value_bps(power_mw) + float(price @ (problem.budget_mw - spent_mw))
        return DualSolution(dual_value_bps, spent_mw, power_mw, spent_mw, price)

    stop_reason, last = run_prices(
        run,
        price,
        solve_tones,
        rule,
        max_iterations,
        stop_when_optimal=stop_when_optimal,
        progress_span=(0, 0),
    )
    return Round(stop_reason == "converged", last, rule(last.price, last.spent_mw), average_mw)


def _recent_gain(rates_bps: list[float]) -> float:
    if len(rates_bps) <= _QUIET_ROUNDS:
        return 1.0
    before_bps = max(rates_bps[:-_QUIET_ROUNDS])
    return (max(rates_bps) - before_bps) / max(before_bps, 1e-300)
