"""The front door: masks for all lines of a solved problem."""

import math
import time
from collections.abc import Callable, Mapping
from contextlib import suppress
from dataclasses import dataclass, replace
from functools import cache, partial
from typing import Self

import numpy as np

from dsm.masks.fit.line_path import SPARE_BUDGET, MaskShape
from dsm.masks.fit.schedule import Fitter, floor_matters, survives_floor
from dsm.masks.fit.windows import within_span
from dsm.masks.incumbents import Incumbents
from dsm.masks.mask import MaskPlan, to_mw
from dsm.masks.rules import MaskRules, standard_rules
from dsm.solver.guidance import Unpromising, guided
from dsm.solver.objective import Objective
from dsm.solver.problem import Problem
from dsm.solver.run import StoppedEarly
from dsm.solver.solution import Solution
from dsm.solver.solve import solve
from dsm.solver.warm_up import tiny_problem
from dsm.types import FloatArray

# These show what lines get on their own. Masks that were optimised for the binder would hide that.
UNCOORDINATED = ("static", "iwf")


@dataclass(frozen=True)
class Effort:
    """How long a search may go on, and whom it tells how far it is."""

    deadline_s: float = math.inf
    threads: int | None = None
    progress: Callable[[float], None] | None = None
    should_stop: Callable[[], bool] | None = None

    @classmethod
    def of(
        cls,
        time_limit_s: float | None,
        threads: int | None,
        progress: Callable[[float], None] | None,
        should_stop: Callable[[], bool] | None,
    ) -> Self:
        deadline_s = time.perf_counter() + (math.inf if time_limit_s is None else time_limit_s)
        return cls(deadline_s, threads, progress, should_stop)

    def must_stop(self) -> bool:
        return time.perf_counter() >= self.deadline_s or (self.should_stop is not None and self.should_stop())

    def checkpoint(self, fraction: float = 0.0) -> None:
        if self.progress is not None:
            self.progress(fraction)
        if self.must_stop():
            raise StoppedEarly("cancelled")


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
    effort = Effort.of(time_limit_s, threads, progress, should_stop)
    objective = with_fixed_targets(objective or Objective(), problem)
    return fit_masks(problem, solution, _alike(problem, rules), objective, solution.power_mw, effort)


def fit_masks(
    problem: Problem,
    solution: Solution,
    shapes: Mapping[int, MaskShape],
    objective: Objective,
    fallback_mw: FloatArray,
    effort: Effort,
    *,
    is_solved: bool = True,
    so_far: Incumbents | None = None,
) -> MaskPlan:
    """Masks for the managed lines, each of which has a shape. The objective has its minimums in bit/s.

    Unless `is_solved`, the solution is that of a problem with wider limits.

    Raises:
        Unpromising: the best spectra above the masks' floor, which no masks beat, add little to `so_far`.
    """
    goal = objective.goal(problem)
    shapes = within_span(problem, shapes, goal, solution)
    floored = _floored(problem, shapes, fallback_mw)
    if not floored.managed.any():
        return MaskPlan.of(floored, {})
    new_fitter = partial(Fitter, floored, shapes, goal, effort.checkpoint)
    fitter: Fitter | None = None

    def traces(spectra: Solution) -> bool:
        """Whether the quick fit will do."""
        nonlocal fitter
        if (fitter := new_fitter()).follow_closely(spectra):
            return True
        if so_far is None or so_far.is_worth_searching(spectra, fitter.plan()):
            return False
        fitter.prune()
        return True

    if solution.algorithm not in UNCOORDINATED:
        with suppress(StoppedEarly):
            effort.checkpoint()
            start = solution
            is_done = is_solved and survives_floor(floored, goal, solution) and traces(solution)
            if not (is_done or (is_solved and objective.is_plain)):
                # The floor's crosstalk can change what a weak line's rate costs by orders of magnitude.
                start = _solve_floored(floored, objective, fallback_mw, effort, so_far)
                is_done = (fitter is None or floor_matters(goal, solution, start)) and traces(start)
            if not is_done:
                (fitter := new_fitter()).optimise(start)
    fitter = fitter or new_fitter()
    return fitter.plan() or fitter.follow(np.maximum(solution.power_mw, floored.lowest_mw))


def _solve_floored(
    floored: Problem, objective: Objective, like_mw: FloatArray, effort: Effort, so_far: Incumbents | None
) -> Solution:
    if so_far is not None and objective.has_targets:
        objective = guided(objective, like_mw, so_far.is_promising)
    found = solve(floored, objective=objective, threads=effort.threads, should_stop=effort.must_stop)
    effort.checkpoint()
    if so_far is not None and not so_far.is_promising(found.rate_bps, spent_mw := found.power_mw.sum(axis=0)):
        raise Unpromising(found.rate_bps, spent_mw)
    return found


@cache
def warm_up_masks() -> None:
    """Compile the search's kernels, or load them from disk."""
    problem = tiny_problem()
    static = solve(problem, "static")
    # Rates that no mask reaches keep the search from ending before it has tried every kind of move.
    out_of_reach = replace(static, algorithm="auto", rate_bps=10 * static.rate_bps)
    for objective in Objective(), Objective(no_line_loses=True):
        design_masks(problem, out_of_reach, standard_rules(problem.direction), objective=objective)


def with_mask_floor(problem: Problem, rules: MaskRules, fallback_mw: FloatArray) -> Problem:
    """The problem in which no line goes below the lowest mask. Its optimum is the ceiling for any masks.

    A line whose budget that floor would break gets no mask: it is held at its [K, N] `fallback_mw`.
    """
    return _floored(problem, _alike(problem, rules), fallback_mw)


def _alike(problem: Problem, rules: MaskRules) -> dict[int, MaskShape]:
    return dict.fromkeys(np.flatnonzero(problem.managed).tolist(), MaskShape(rules, problem.tones))


def _floored(problem: Problem, shapes: Mapping[int, MaskShape], fallback_mw: FloatArray) -> Problem:
    floor_mw = problem.limit_mw.copy()
    for line, (rules, tones) in shapes.items():
        shaped, lowest_mw = (
            problem.tones >= tones[0],
            to_mw(np.array(rules.floor_dbm_hz), problem.tone_spacing_hz),
        )
        floor_mw[shaped, line] = np.minimum(floor_mw[shaped, line], lowest_mw)
    has_mask = problem.managed & (floor_mw.sum(axis=0) < problem.budget_mw * (1 - 2 * SPARE_BUDGET))
    limit_mw = np.where(has_mask, problem.limit_mw, fallback_mw)
    return replace(problem, floor_mw=floor_mw, limit_mw=limit_mw, unmanaged=~has_mask)


def with_fixed_targets(objective: Objective, problem: Problem) -> Objective:
    """`no_line_loses` keeps the rates that it means for this problem, whichever is solved."""
    if not objective.has_targets or not (target_bps := objective.goal(problem).target_bps).any():
        return objective
    min_rate_bps = dict(zip(problem.line_ids, target_bps.tolist(), strict=True))
    return replace(objective, min_rate_bps=min_rate_bps, no_line_loses=False)
