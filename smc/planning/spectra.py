"""A plan's first stage: the per-tone spectra, within what the ports can shape."""

from collections.abc import Callable
from dataclasses import dataclass, replace

from api_schemas.plans import PlanRequest
from dsm.learning.margins import hedge
from dsm.masks.planner import shapeable_problem
from dsm.masks.port import Node
from dsm.masks.power_cap import with_quieter_us0
from dsm.solver.guidance import guided
from dsm.solver.objective import Objective
from dsm.solver.problem import Problem
from dsm.solver.solution import Solution
from smc.planning.problems import PreparedProblem

# From a problem, an objective and the seconds left.
Solver = Callable[[Problem, Objective, float | None], Solution]
_LEAST_TIME_S = 1e-3


@dataclass(frozen=True, kw_only=True, eq=False)
class Spectra:
    """A solution, and what it solves.

    Attributes:
        node: the ports, with US0 turned down where power caps are to do that.
        objective: with the margins for what is uncertain.
        judged_by: by which a plan must beat the baseline.
    """

    node: Node
    problem: Problem
    objective: Objective
    judged_by: Objective
    solution: Solution


def plan_spectra(
    prepared: PreparedProblem,
    request: PlanRequest,
    solver: Solver,
    time_limit_s: float | None,
    *,
    may_cap: bool,
) -> Spectra:
    """Solves again where power caps or margins change the problem, for as long as there is time."""
    node, objective, spent_s = prepared.node, prepared.objective(request.objective), 0.0

    def solve(problem: Problem, objective: Objective) -> Solution:
        nonlocal spent_s
        solution = solver(problem, objective, time_limit_s and max(time_limit_s - spent_s, _LEAST_TIME_S))
        spent_s += solution.solve_seconds
        return solution

    # Static spectra are defined on all tones, whatever a port would do with them.
    problem = prepared.problem if request.algorithm == "static" else shapeable_problem(node)
    aim = guided(objective, node.baseline.power_mw) if objective.has_targets else objective
    found = Spectra(
        node=node,
        problem=problem,
        objective=objective,
        judged_by=objective,
        solution=solve(problem, aim),
    )
    if request.algorithm != "auto" or found.solution.stop_reason in ("cancelled", "time_limit"):
        return found
    goal = objective.goal(prepared.problem)
    if may_cap and (quieter := with_quieter_us0(node, goal, found.solution)) is not node:
        again = solve(capped := shapeable_problem(quieter), aim)
        before, after = (
            goal.merit(each.rate_bps, each.power_mw.sum(axis=0)) for each in (found.solution, again)
        )
        if after > before:
            found = replace(found, node=quieter, problem=capped, solution=again)
    if (
        prepared.posterior is not None
        and (objective.has_targets or objective.max_rate_bps)
        and not found.solution.shortfall_bps.any()
    ):
        share, problem = request.objective.min_share_of_baseline or 0.0, found.problem
        hedged = hedge(
            node, prepared.posterior, objective, share, found.solution, lambda own: solve(problem, own)
        )
        found = replace(found, objective=hedged.searched, judged_by=hedged.judged, solution=hedged.solution)
    return replace(found, solution=replace(found.solution, solve_seconds=spent_s))
