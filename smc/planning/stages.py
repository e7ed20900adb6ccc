"""From a prepared problem and a request to a result: spectra, masks, bound and rate region."""

import math
import time
from collections.abc import Callable
from dataclasses import dataclass
from typing import Literal

from api_schemas.plans import PlanRequest
from api_schemas.results import Result
from dsm.masks.design import Effort, warm_up_masks
from dsm.masks.incumbents import CLOSE_ENOUGH, WORTH_LEARNING_FROM
from dsm.masks.planner import design_plan
from dsm.solver.algorithms import choose_algorithm
from dsm.solver.bound import warm_up_bound
from dsm.solver.objective import Objective
from dsm.solver.problem import Problem
from dsm.solver.settings import Settings
from dsm.solver.solution import Progress, Solution
from dsm.solver.solve import solve
from dsm.solver.warm_up import warm_up as warm_up_solver
from smc.planning.extras import Extras
from smc.planning.kept_settings import KEPT_SETTINGS, loss_of, still_good
from smc.planning.mask_rules import rules_for, rules_of_lines
from smc.planning.problems import PreparedProblem
from smc.planning.result import build_result
from smc.planning.spectra import plan_spectra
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
    stated = prepared.stated(request.objective)
    # Only whether there are minimums matters here, so none is worked out.
    holds_rates = stated.no_line_loses or bool(stated.min_share_of_baseline)
    objective = Objective(stated.kind, stated.min_rate_bps, holds_rates, max_rate_bps=stated.max_rate_bps)
    choose_algorithm(request.algorithm, problem, objective, _settings(request))
    rules_for(prepared, request.mask_rules)
    rules_of_lines(prepared, request.mask_rules)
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
    objective = prepared.objective(request.objective)
    rules = rules_of_lines(prepared, request.mask_rules)
    line_rules = {line: own.masks for line, own in enumerate(rules) if own.takes_mask}
    start, warnings = (None, []) if warm_start is None else warm_start_from(warm_start, prepared.node)
    stages = _Stages(request, progress)
    limit_s = request.time_limit_s

    def solver(problem: Problem, objective: Objective, time_limit_s: float | None) -> Solution:
        return solve(
            problem,
            request.algorithm,
            objective=objective,
            settings=_settings(request),
            time_limit_s=time_limit_s,
            threads=threads,
            warm_start=start,
            progress=stages.solver_reports,
            should_stop=should_stop,
        )

    may_cap = "psd_mask" in request.knobs and bool(line_rules)
    spectra = plan_spectra(
        prepared, request, solver, limit_s and limit_s * _SPECTRA_TIME_SHARE, may_cap=may_cap
    )
    solution = spectra.solution
    stages.solver_reports(Progress(1.0, solution.iterations, solution.weighted_rate_bps))
    warm_up_masks()
    started_s = time.perf_counter()
    settings_s = limit_s and limit_s - min(solution.solve_seconds, limit_s * _SPECTRA_TIME_SHARE)
    effort = Effort.of(settings_s, threads, stages.reporter("masks"), should_stop)
    kept = warm_start and still_good(warm_start, prepared.node, request, rules, objective, spectra)
    if kept:
        design, fit_loss = kept
        warnings.append(KEPT_SETTINGS)
    else:
        design = design_plan(
            prepared.node,
            spectra.node,
            solution,
            line_rules,
            request.knobs,
            spectra.objective,
            effort,
            spectra.judged_by,
            CLOSE_ENOUGH if prepared.posterior is None else WORTH_LEARNING_FROM,
        )
        # A fit that may have been cut short says nothing of what the next one can reach.
        is_whole = request.algorithm == "auto" and limit_s is None and not (should_stop and should_stop())
        fit_loss = loss_of(design.plan, spectra) if is_whole else None
    mask_seconds = time.perf_counter() - started_s
    result = build_result(prepared, request, solution, design, rules, objective, mask_seconds, warnings)
    result.keeps_settings, result.fit_loss = bool(kept), fit_loss
    left_s = (
        math.inf
        if limit_s is None
        else max(limit_s - solution.solve_seconds - mask_seconds, limit_s * _LEAST_TIME_SHARE)
    )
    extras = Extras(spectra.problem, left_s, threads, should_stop)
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
