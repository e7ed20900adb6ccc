"""The solver's front door."""

from collections.abc import Callable
from dataclasses import replace

import numpy as np

from dsm.errors import InputError
from dsm.solver.algorithms import Algorithm, choose_algorithm
from dsm.solver.objective import Goal, Objective
from dsm.solver.problem import Problem
from dsm.solver.run import Run, StoppedEarly
from dsm.solver.settings import Settings
from dsm.solver.solution import Progress, Solution, StopReason, WarmStart
from dsm.solver.stages import Outcome, best_of, needs_stages, solve_in_stages, trimmed, with_room_for_rounding
from dsm.solver.static import static_spectra
from dsm.solver.threads import available_threads
from dsm.solver.warm_up import warm_up_algorithm, warm_up_whole_bits
from dsm.solver.whole_bits.loader import load_whole_bits


def solve(
    problem: Problem,
    algorithm: str = "auto",
    *,
    objective: Objective | None = None,
    settings: Settings | None = None,
    time_limit_s: float | None = None,
    threads: int | None = None,
    warm_start: WarmStart | None = None,
    progress: Callable[[Progress], None] | None = None,
    should_stop: Callable[[], bool] | None = None,
) -> Solution:
    """Find spectra within every budget and limit, also when stopped early.

    Args:
        algorithm: a name from `ALGORITHMS`.
        objective: the weighted sum of rates unless given.
        time_limit_s: return the best spectra so far after this long.
        threads: all available cores unless given. The spectra do not depend on it.
        warm_start: an earlier plan for the same lines and tones.
        progress: called after each iteration, on the calling thread.
        should_stop: polled often, on the calling thread; True ends the solve as cancelled.

    Raises:
        InputError: the algorithm is unknown, or cannot solve this problem or objective.
    """
    objective, settings = objective or Objective(), settings or Settings()
    chosen = choose_algorithm(algorithm, problem, objective, settings)
    _check_arguments(problem, time_limit_s, threads, warm_start)
    warm_up_algorithm(algorithm)
    if problem.integer_bits:
        warm_up_whole_bits()
    goal = objective.goal(problem)
    run = Run(
        _continuous(problem),
        goal,
        threads=threads or available_threads(),
        time_limit_s=time_limit_s,
        warm_start=warm_start,
        progress=progress,
        should_stop=should_stop,
    )
    search = _in_stages if needs_stages(goal) else _in_one_go
    stop_reason = search(run, problem, goal, chosen, settings)
    assert run.best is not None
    rate_bps = problem.rates_bps(run.best.power_mw)
    return Solution(
        algorithm=algorithm,
        power_mw=run.best.power_mw,
        rate_bps=rate_bps,
        weighted_rate_bps=float(problem.weight @ rate_bps),
        shortfall_bps=run.goal.shortfall_bps(rate_bps),
        stop_reason=stop_reason,
        iterations=run.iterations,
        solve_seconds=run.elapsed_s,
        multipliers=run.multipliers,
        trace=tuple(run.trace),
    )


def _continuous(problem: Problem) -> Problem:
    return replace(problem, integer_bits=False) if problem.integer_bits else problem


def _in_one_go(
    run: Run, problem: Problem, goal: Goal, algorithm: Algorithm, settings: Settings
) -> StopReason:
    """Whole bits are loaded for `goal`. The run's own, for continuous bits, may have higher minimums."""
    try:
        stop_reason = algorithm.method(run, settings)
        if problem.integer_bits:
            run.goal = goal
            _make_bits_whole(run, problem)
    except StoppedEarly as stopped:
        stop_reason = stopped.reason
        if run.problem is not problem:
            run.switch_to(problem)
        run.offer(static_spectra(problem))
        if run.warm_start is not None:
            run.offer(problem.within_limits(run.warm_start.power_mw))
    return stop_reason


def _in_stages(
    run: Run, problem: Problem, goal: Goal, algorithm: Algorithm, settings: Settings
) -> StopReason:
    continuous = run.problem
    stages: list[tuple[Outcome, StopReason]] = []

    def attempt(stage: Goal) -> Outcome:
        if run.iterations >= (settings.max_iterations or np.inf):
            raise StoppedEarly("iteration_limit")
        unrounded = run.before_switch
        run.begin_stage(continuous, stage)
        reason = _in_one_go(run, problem, stage, algorithm, settings)
        assert run.best is not None
        if unrounded is not None and run.best.merit[0] < 0 and reason in ("converged", "stalled"):
            # Near its highest rate, a line cannot win back what rounding takes.
            aim = with_room_for_rounding(stage, stages[-1][0].rate_bps, unrounded.rate_bps)
            run.begin_stage(continuous, aim)
            reason = _in_one_go(run, problem, stage, algorithm, settings)
        for earlier, _ in stages:
            run.offer(earlier.power_mw, earlier.rate_bps)
        stages.append((Outcome(run.best.power_mw, run.best.rate_bps, run.multipliers), reason))
        if reason in ("cancelled", "time_limit"):
            raise StoppedEarly(reason)
        return stages[-1][0]

    try:
        found = solve_in_stages(goal, attempt, integer_bits=problem.integer_bits)
        stop_reason = next(reason for outcome, reason in stages if outcome is found)
    except StoppedEarly as stopped:
        found, stop_reason = best_of(goal, [outcome for outcome, _ in stages]), stopped.reason
    run.begin_stage(problem, goal, is_last=True)
    run.offer(trimmed(problem, goal.cap_bps, found.power_mw))
    run.multipliers = found.multipliers
    if stop_reason != "cancelled":
        run.report_progress(1.0)
    return stop_reason


def _make_bits_whole(run: Run, problem: Problem) -> None:
    """`static` and `iwf` stand for modems left to themselves: their bits are just rounded down."""
    assert run.best is not None
    continuous_mw = run.best.power_mw
    run.switch_to(problem)
    if run.goal.target_bps.any():
        run.offer(static_spectra(problem))
    if run.multipliers is not None:
        load_whole_bits(run, continuous_mw, run.multipliers)


def _check_arguments(
    problem: Problem, time_limit_s: float | None, threads: int | None, warm_start: WarmStart | None
) -> None:
    if time_limit_s is not None and not time_limit_s > 0:
        raise InputError("time_limit_s", f"must be above 0, not {time_limit_s}")
    if threads is not None and threads < 1:
        raise InputError("threads", f"must be 1 or more, not {threads}")
    if warm_start is None:
        return
    arrays = [(warm_start.power_mw, problem.limit_mw.shape)]
    if (earlier := warm_start.multipliers) is not None:
        arrays += [(earlier.price_bps_per_mw, problem.weight.shape), (earlier.weight, problem.weight.shape)]
    for values, shape in arrays:
        if values.shape != shape:
            cause = f"is for other tones or lines: expected shape {shape}, got {values.shape}"
            raise InputError("warm_start", cause)
        if not (np.isfinite(values) & (values >= 0)).all():
            raise InputError("warm_start", "holds a negative, infinite or NaN value")
