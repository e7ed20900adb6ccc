"""The front door: masks for all lines of a solved problem."""

import time
from collections.abc import Callable
from contextlib import suppress
from dataclasses import replace
from functools import cache

import numpy as np

from dsm.masks.fit.line_path import SPARE_BUDGET
from dsm.masks.fit.schedule import Fitter
from dsm.masks.mask import MaskPlan, to_mw
from dsm.masks.rules import MaskRules, standard_rules
from dsm.solver.objective import Objective
from dsm.solver.problem import Problem
from dsm.solver.run import StoppedEarly
from dsm.solver.solution import Solution
from dsm.solver.solve import solve
from dsm.solver.warm_up import tiny_problem
from dsm.types import FloatArray

# These show what lines get on their own. Masks that were optimised for the binder would hide that.
_BASELINES = ("static", "iwf")


def design_masks(
    problem: Problem,
    solution: Solution,
    rules: MaskRules,
    *,
    objective: Objective | None = None,
    time_limit_s: float | None = None,
    threads: int | None = None,
    progress: Callable[[float], None] | None = None,
    should_stop: Callable[[], bool] | None = None,
) -> MaskPlan:
    """Choose the breakpoints of all lines together, for the objective that `solution` was solved for.

    The masks keep the rules and the budgets, also when the search is stopped early. The same input gives the
    same masks. `progress` is told the fraction done; both callbacks run on the calling thread.
    """
    deadline_s = time.perf_counter() + (np.inf if time_limit_s is None else time_limit_s)

    def must_stop() -> bool:
        return time.perf_counter() >= deadline_s or (should_stop is not None and should_stop())

    def checkpoint(fraction: float) -> None:
        if progress is not None:
            progress(fraction)
        if must_stop():
            raise StoppedEarly("cancelled")

    objective = objective or Objective()
    floored = with_mask_floor(problem, rules, solution.power_mw)
    fitter = Fitter(floored, rules, objective.goal(problem), checkpoint)
    if solution.algorithm not in _BASELINES and floored.managed.any():
        with suppress(StoppedEarly):
            checkpoint(0.0)
            start = solution
            if not objective.is_plain:
                # The floor's crosstalk can change what a weak line's rate costs by orders of magnitude.
                held = _with_fixed_targets(objective, problem)
                start = solve(floored, objective=held, threads=threads, should_stop=must_stop)
                checkpoint(0.0)
            fitter.optimise(start)
    return fitter.plan() or fitter.follow(np.maximum(solution.power_mw, floored.lowest_mw))


@cache
def warm_up_masks() -> None:
    """Compile the search's kernels, or load them from disk."""
    problem = tiny_problem()
    static = solve(problem, "static")
    # Rates that no mask reaches keep the search from ending before it has tried every kind of move.
    out_of_reach = replace(static, algorithm="auto", rate_bps=10 * static.rate_bps)
    design_masks(problem, out_of_reach, standard_rules(problem.direction))


def with_mask_floor(problem: Problem, rules: MaskRules, fallback_mw: FloatArray) -> Problem:
    """The problem in which no line goes below the lowest mask. Its optimum is the ceiling for any masks.

    A line whose budget that floor would break gets no mask: it is held at its [K, N] `fallback_mw`.
    """
    floor_mw = np.minimum(to_mw(np.array(rules.floor_dbm_hz), problem.tone_spacing_hz), problem.limit_mw)
    has_mask = problem.managed & (floor_mw.sum(axis=0) < problem.budget_mw * (1 - 2 * SPARE_BUDGET))
    limit_mw = np.where(has_mask, problem.limit_mw, fallback_mw)
    return replace(problem, floor_mw=floor_mw, limit_mw=limit_mw, unmanaged=~has_mask)


def _with_fixed_targets(objective: Objective, problem: Problem) -> Objective:
    """`no_line_loses` keeps the rates that it means for this problem, whichever is solved."""
    target_bps = objective.goal(problem).target_bps
    min_rate_bps = dict(zip(problem.line_ids, target_bps.tolist(), strict=True))
    return replace(objective, min_rate_bps=min_rate_bps, no_line_loses=False)
