"""The trade-off in rate between two groups of lines."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from itertools import pairwise

import numpy as np

from dsm.errors import InputError
from dsm.solver.objective import Objective
from dsm.solver.problem import Problem
from dsm.solver.solve import solve
from dsm.solver.static import static_spectra
from dsm.types import BoolArray

# At an end of the region, the other group still takes what costs the favoured one next to nothing.
_LEAST_SHARE = 1e-5
# An edge with no point this share of the region beyond it is straight.
_STRAIGHT = 1e-4


@dataclass(frozen=True)
class RegionPoint:
    """The summed rate of each group."""

    first_rate_bps: float
    second_rate_bps: float


def rate_region(
    problem: Problem,
    first_ids: Sequence[str],
    second_ids: Sequence[str],
    *,
    points: int = 9,
    threads: int | None = None,
    progress: Callable[[float], None] | None = None,
    should_stop: Callable[[], bool] | None = None,
) -> list[RegionPoint]:
    """Up to `points` corners of the boundary, by rising rate of the first group.

    Lines in neither group keep their static rates. Each new point is sought at right angles to
    the longest edge so far. A boundary with fewer corners, or a stop, gives fewer points.
    """
    first, second = _members(problem, first_ids, "first"), _members(problem, second_ids, "second")
    if (first & second).any():
        raise InputError("rate_region", "names a line twice")
    if points < 2:
        raise InputError("rate_region.points", f"must be 2 or more, not {points}")
    unmanaged_bps = problem.rates_bps(static_spectra(problem))
    held = {problem.line_ids[line]: float(unmanaged_bps[line]) for line in np.flatnonzero(~first & ~second)}

    def best_at(first_weight: float, second_weight: float) -> RegionPoint:
        weighted = replace(problem, weight=first * first_weight + second * second_weight)
        objective = Objective(min_rate_bps=held)
        rate_bps = solve(weighted, objective=objective, threads=threads, should_stop=should_stop).rate_bps
        return RegionPoint(float(rate_bps[first].sum()), float(rate_bps[second].sum()))

    corners = [best_at(_LEAST_SHARE, 1.0), best_at(1.0, _LEAST_SHARE)]
    width_bps, height_bps = max(corners[1].first_rate_bps, 1.0), max(corners[0].second_rate_bps, 1.0)

    def sides(edge: tuple[RegionPoint, RegionPoint]) -> tuple[float, float]:
        across = (edge[1].first_rate_bps - edge[0].first_rate_bps) / width_bps
        return across, (edge[0].second_rate_bps - edge[1].second_rate_bps) / height_bps

    straight: set[tuple[RegionPoint, RegionPoint]] = set()
    while len(corners) < points and not (should_stop and should_stop()):
        if progress is not None:
            progress(len(corners) / points)
        edges = [edge for edge in pairwise(corners) if edge not in straight and min(sides(edge)) > 0]
        if not edges:
            break
        edge = max(edges, key=lambda edge: float(np.hypot(*sides(edge))))
        across, down = sides(edge)
        point = best_at(down / width_bps, across / height_bps)
        point_across, point_down = sides((edge[0], point))
        is_between = 0 < point_across <= across and 0 <= point_down < down
        if is_between and down * point_across - across * point_down > _STRAIGHT * np.hypot(across, down):
            corners.insert(corners.index(edge[1]), point)
        else:
            straight.add(edge)
    return sorted(set(corners), key=lambda corner: (corner.first_rate_bps, -corner.second_rate_bps))


def _members(problem: Problem, line_ids: Sequence[str], group: str) -> BoolArray:
    if not line_ids:
        raise InputError(f"rate_region.{group}", "names no line")
    problem.require_lines(f"rate_region.{group}", line_ids)
    return np.isin(problem.line_ids, list(line_ids))
