"""From a prepared problem and a request to a result: spectra, masks, bound and rate region."""

import math
import time
from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import partial
from typing import Literal

from api_schemas.plans import PlanRequest
from api_schemas.results import Result
from dsm.masks.design import Effort, warm_up_masks
from dsm.masks.planner import design_plan, shapeable_problem
from dsm.masks.port import Node
from dsm.masks.power_cap import with_quieter_us0
from dsm.solver.algorithms import choose_algorithm
from dsm.solver.bound import warm_up_bound
from dsm.solver.objective import Objective
from dsm.solver.problem import Problem
from dsm.solver.settings import Settings
from dsm.solver.solution import Progress, Solution
from dsm.solver.solve import solve
from dsm.solver.warm_up import warm_up as warm_up_solver
from smc.planning.extras import Extras
from smc.planning.mask_rules import rules_for
from smc.planning.problems import PreparedProblem
from smc.planning.result import build_result
from smc.planning.warm_start import warm_start_from

Stage = Literal["spectra", "masks", "bound", "rate_region"]

# Roughly how the time divides, so that one progress bar can span all stages.
_STAGE_LENGTHS: dict[Stage, float] = {"spectra": 1.0, "masks": 1.0, "bound": 6.0, "rate_region": 4.0}
# The share of a time limit that the spectra may take. The masks get what is left.
_SPECTRA_TIME_SHARE = 0.75
# What a bound and a rate region still get when the plan itself has used the time up.
_LEAST_TIME_SHARE = 0.1


@dataclass(frozen=True)
class PlanProgress:
    """`fraction` runs from 0 to 1 over all stages and never falls."""

    stage: Stage
    fraction: float
    iteration: int
    weighted_rate_bps: float


def check_request(prepared: PreparedProblem, request: PlanRequest) -> None:
    """Raise `InputError` if the request does not suit the problem. Cheap enough to call at submission."""
    problem = prepared.problem
    objective = request.objective.to_objective(dict.fromkeys(problem.line_ids, 1.0))
    choose_algorithm(request.algorithm, problem, objective, _settings(request))
    rules_for(prepared, request.mask_rules)
    if (region := request.rate_region) is not None:
        problem.require_lines("rate_region.first", region.first)
        problem.require_lines("rate_region.second", region.second)


def plan(
    prepared: PreparedProblem,
    request: PlanRequest,
    *,
    warm_start: Result | None = None,
    threads: int | None = None,
    progress: Callable[[PlanProgress], None] | None = None,
    should_stop: Callable[[], bool] | None = None,
) -> Result:
    """Plan a binder. When stopped, this still returns valid spectra and masks.

    Both callbacks run on the calling thread.
    """
    check_request(prepared, request)
    node, objective = prepared.node, prepared.objective(request.objective)
    rules = rules_for(prepared, request.mask_rules)
    line_rules = dict.fromkeys(range(len(node.ports)), rules.masks) if rules.takes_mask else {}
    start, warnings = (None, []) if warm_start is None else warm_start_from(warm_start, prepared.problem)
    stages = _Stages(request, progress)
    limit_s = request.time_limit_s
    run = partial(
        solve,
        algorithm=request.algorithm,
        objective=objective,
        settings=_settings(request),
        threads=threads,
        warm_start=start,
        progress=stages.solver_reports,
        should_stop=should_stop,
    )
    spectra_s = limit_s and limit_s * _SPECTRA_TIME_SHARE
    # Static spectra are defined on all tones, whatever a port would do with them.
    problem = prepared.problem if request.algorithm == "static" else shapeable_problem(node)
    solution, quieter = run(problem, time_limit_s=spectra_s), node
    spectra_s = spectra_s and spectra_s - solution.solve_seconds
    may_cap = request.algorithm == "auto" and "psd_mask" in request.knobs and rules.takes_mask
    if may_cap and solution.stop_reason != "cancelled" and (spectra_s is None or spectra_s > 0):
        quieter, problem, solution = _with_caps(
            node, problem, solution, objective, partial(run, time_limit_s=spectra_s)
        )
    stages.solver_reports(Progress(1.0, solution.iterations, solution.weighted_rate_bps))
    warm_up_masks()
    started_s = time.perf_counter()
    settings_s = limit_s and limit_s - min(solution.solve_seconds, limit_s * _SPECTRA_TIME_SHARE)
    effort = Effort.of(settings_s, threads, stages.reporter("masks"), should_stop)
    design = design_plan(node, quieter, solution, line_rules, request.knobs, objective, effort)
    mask_seconds = time.perf_counter() - started_s
    result = build_result(prepared, request, solution, design, rules, mask_seconds, warnings)
    left_s = (
        math.inf
        if limit_s is None
        else max(limit_s - solution.solve_seconds - mask_seconds, limit_s * _LEAST_TIME_SHARE)
    )
    extras = Extras(problem, left_s, threads, should_stop)
    if request.certify:
        stages.report("bound", 0.0)
        extras.add_bound(result, solution, objective)
    if request.rate_region is not None:
        extras.add_rate_region(result, request.rate_region, stages.reporter("rate_region"))
    return result


def warm_up() -> None:
    """Compile every kernel that a plan can need, or load it from disk."""
    warm_up_solver()
    warm_up_masks()
    warm_up_bound()


def _with_caps(
    node: Node, problem: Problem, solution: Solution, objective: Objective, run: Callable[[Problem], Solution]
) -> tuple[Node, Problem, Solution]:
    """Solved again with US0 turned down by power caps, if that is better."""
    goal = objective.goal(node.problem)
    if (quieter := with_quieter_us0(node, goal, solution)) is not node:
        again = run(capped := shapeable_problem(quieter))
        before, after = (goal.merit(each.rate_bps, each.power_mw.sum(axis=0)) for each in (solution, again))
        if after > before:
            return quieter, capped, replace(again, solve_seconds=solution.solve_seconds + again.solve_seconds)
    return node, problem, solution


def _settings(request: PlanRequest) -> Settings:
    return Settings() if request.settings is None else request.settings.to_settings()


class _Stages:
    """Joins the progress of each stage into one rising fraction."""

    def __init__(self, request: PlanRequest, listener: Callable[[PlanProgress], None] | None) -> None:
        left_out = {"bound": not request.certify, "rate_region": request.rate_region is None}
        self._lengths = {stage: length for stage, length in _STAGE_LENGTHS.items() if not left_out.get(stage)}
        self._done = dict.fromkeys(self._lengths, 0.0)
        self._listener = listener
        self._solver = Progress(0.0, 0, 0.0)

    def solver_reports(self, progress: Progress) -> None:
        self._solver = progress
        self.report("spectra", progress.fraction)

    def reporter(self, stage: Stage) -> Callable[[float], None]:
        self.report(stage, 0.0)
        return lambda fraction: self.report(stage, fraction)

    def report(self, stage: Stage, fraction: float) -> None:
        for earlier in list(self._done)[: list(self._done).index(stage)]:
            self._done[earlier] = self._lengths[earlier]
        self._done[stage] = max(self._done[stage], min(fraction, 1.0) * self._lengths[stage])
        if self._listener is not None:
            overall = sum(self._done.values()) / sum(self._lengths.values())
            self._listener(
                PlanProgress(stage, overall, self._solver.iteration, self._solver.weighted_rate_bps)
            )
