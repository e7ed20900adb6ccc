"""The state of one solve: its deadline, its progress, and the best feasible spectra so far."""

import time
from collections.abc import Callable
from dataclasses import dataclass

from dsm.solver.objective import Goal
from dsm.solver.problem import Problem
from dsm.solver.solution import Multipliers, Progress, StopReason, TracePoint, WarmStart
from dsm.solver.threads import map_ranges
from dsm.types import FloatArray


class StoppedEarly(Exception):  # noqa: N818 - a signal, not an error
    """Unwinds a solve that was cancelled or ran out of time."""

    def __init__(self, reason: StopReason) -> None:
        super().__init__(reason)
        self.reason = reason


@dataclass(frozen=True, eq=False)
class Incumbent:
    power_mw: FloatArray
    rate_bps: FloatArray
    merit: tuple[float, float]


class Run:
    """Passed to every part of a solve. Whatever stops the solve, `best` holds its answer."""

    def __init__(
        self,
        problem: Problem,
        goal: Goal,
        *,
        threads: int = 1,
        time_limit_s: float | None = None,
        warm_start: WarmStart | None = None,
        progress: Callable[[Progress], None] | None = None,
        should_stop: Callable[[], bool] | None = None,
    ) -> None:
        self.problem = problem
        self.goal = goal
        self.threads = threads
        self.warm_start = warm_start
        self.best: Incumbent | None = None
        self.before_switch: Incumbent | None = None
        self.multipliers: Multipliers | None = None
        self.iterations = 0
        self.trace: list[TracePoint] = []
        self._time_limit_s = time_limit_s
        self._progress = progress
        self._should_stop = should_stop
        self._fraction = 0.0
        self._stage_span = 0.0, 1.0
        self._started_s = time.perf_counter()

    @property
    def elapsed_s(self) -> float:
        return time.perf_counter() - self._started_s

    @property
    def best_rate_bps(self) -> float:
        return 0.0 if self.best is None else float(self.problem.weight @ self.best.rate_bps)

    def checkpoint(self) -> None:
        if self._should_stop is not None and self._should_stop():
            raise StoppedEarly("cancelled")
        if self._time_limit_s is not None and self.elapsed_s >= self._time_limit_s:
            raise StoppedEarly("time_limit")

    def map_ranges(self, task: Callable[[int, int], object], count: int, work_per_item: float) -> None:
        """Spread a kernel over this run's threads; work is in scalar multiply-adds."""
        map_ranges(task, count, work_per_item, self.threads, self.checkpoint)

    def map_serially(self, task: Callable[[int, int], object], count: int, work_per_item: float) -> None:
        """The same on this thread, in order."""
        map_ranges(task, count, work_per_item, 1, self.checkpoint)

    def beside(self, problem: Problem, goal: Goal) -> "Run":
        """A run for a side problem, which stops when this one does."""
        side = Run(
            problem,
            goal,
            threads=self.threads,
            time_limit_s=self._time_limit_s,
            should_stop=self._should_stop,
        )
        side._started_s = self._started_s
        return side

    def switch_to(self, problem: Problem) -> None:
        """Go on with another form of the problem, from the best spectra so far."""
        self.before_switch, self.problem, self.best = self.best, problem, None
        if self.before_switch is not None:
            self.offer(self.before_switch.power_mw)

    def begin_stage(self, problem: Problem, goal: Goal, *, is_last: bool = False) -> None:
        """Start afresh for another goal. Their number is not known, so each has half the progress left."""
        self.problem, self.goal, self.best = problem, goal, None
        self._stage_span = self._fraction, (1 - self._fraction) * (1.0 if is_last else 0.5)

    def offer(self, feasible_mw: FloatArray, rate_bps: FloatArray | None = None) -> None:
        """Keep these feasible [K, N] powers if they are the best so far."""
        if rate_bps is None:
            rate_bps = self.problem.rates_bps(feasible_mw)
        merit = self.goal.merit(rate_bps, feasible_mw.sum(axis=0))
        if self.best is None or merit >= self.best.merit:
            self.best = Incumbent(feasible_mw, rate_bps, merit)

    def report_progress(self, fraction: float) -> None:
        if self._progress is not None:
            by_time = self.elapsed_s / self._time_limit_s if self._time_limit_s else 0.0
            start, length = self._stage_span
            self._fraction = min(max(self._fraction, start + length * fraction, by_time), 1.0)
            self._progress(Progress(self._fraction, self.iterations, self.best_rate_bps))
