"""What a plan adds to its result on request: a proven bound, and a rate region."""

import time
from collections.abc import Callable

from api_schemas.plans import RateRegionRequest
from api_schemas.results import RateRegion, RateRegionPoint, Result
from dsm.solver.bound import upper_bound_bps
from dsm.solver.objective import Objective
from dsm.solver.problem import Problem
from dsm.solver.region import rate_region
from dsm.solver.solution import Solution

_LONGEST_BOUND_S = 20.0


class Extras:
    """Both share the time that the plan has left."""

    def __init__(
        self,
        problem: Problem,
        time_left_s: float,
        threads: int | None,
        should_stop: Callable[[], bool] | None,
    ) -> None:
        self._problem, self._time_left_s, self._threads = problem, time_left_s, threads
        self._should_stop = should_stop or (lambda: False)

    def add_bound(self, result: Result, solution: Solution, objective: Objective) -> None:
        started_s = time.perf_counter()
        bound_bps = upper_bound_bps(
            self._problem,
            solution,
            objective=objective,
            time_limit_s=min(self._time_left_s, _LONGEST_BOUND_S),
            threads=self._threads,
            should_stop=self._should_stop,
        )
        self._time_left_s = max(self._time_left_s - (time.perf_counter() - started_s), self._time_left_s / 2)
        if bound_bps is None:
            result.warnings.append(
                "No bound is proven: that takes a weighted sum whose minimum rates are met."
            )
            return
        result.upper_bound_bps = float(bound_bps)
        result.optimality_gap = max(1 - result.weighted_rate_bps / bound_bps, 0.0) if bound_bps else 0.0

    def add_rate_region(
        self, result: Result, wanted: RateRegionRequest, progress: Callable[[float], None]
    ) -> None:
        deadline_s = time.perf_counter() + self._time_left_s
        corners = rate_region(
            self._problem,
            wanted.first,
            wanted.second,
            points=wanted.points,
            threads=self._threads,
            progress=progress,
            should_stop=lambda: time.perf_counter() >= deadline_s or self._should_stop(),
        )
        if time.perf_counter() >= deadline_s:
            result.warnings.append("The time limit cut the rate region short; the true region may be larger.")
        points = [RateRegionPoint.model_validate(corner, from_attributes=True) for corner in corners]
        result.rate_region = RateRegion(first=wanted.first, second=wanted.second, points=points)
