"""The second stage: keep one candidate a tone, and move the multipliers until budgets and targets are met."""

import numpy as np

from dsm.solver.auto import projection
from dsm.solver.auto.mending import mend
from dsm.solver.auto.newton_rule import PoolResponse
from dsm.solver.auto.pool import CAP_COST, UNCAPPED, group
from dsm.solver.auto.workspace import Workspace
from dsm.solver.dual_loop import run_dual_loop
from dsm.solver.solution import Multipliers, StopReason

# Powers that lag behind their prices make both oscillate, so a stage that drags on sweeps more.
_FIRST_SWEEPS = 4
_MOST_SWEEPS = 32
# Lines at the bit cap take longer to settle. A large binder pays for fewer sweeps.
_SWEEPS_TIMES_LINES_AT_THE_CAP = 400
_REACH = 0.3
# An iteration that moves the dual by less than this share of the objective is the last.
_SETTLED = 1e-5
_SETTLED_WHEN_WARM = 5e-5
_COSTLY = 2e-3
_PATIENCE = 16
_BEFORE_PROJECTION = 8
MAX_ITERATIONS = 120


class Settling:
    """Starts from `shared`, rounded from the share `start` of the band onwards."""

    def __init__(self, space: Workspace, shared: PoolResponse, start: float) -> None:
        self._space, self._shared = space, shared
        space.single.adopt(space.rounded(shared, start))
        any_capped = (group(space.single.pool.rows, CAP_COST) != UNCAPPED).any()
        self._first_sweeps = max(
            _FIRST_SWEEPS, int(any_capped) * _SWEEPS_TIMES_LINES_AT_THE_CAP // space.problem.line_count
        )
        self.dual_value_bps = shared.unsmoothed_bps
        self._iteration = self._last_gain_at = 0
        self.needs_room = False  # whether the targets were missed, or met at a high cost
        self._has_converged = False
        self._tolerance = _SETTLED if space.run.warm_start is None else _SETTLED_WHEN_WARM
        self._least_unsettled = np.inf
        self._closest = space.single.pool.rows[:, 0].copy(), shared.proposal

    def run(self, max_iterations: int) -> StopReason:
        last_iteration = self._space.run.iterations + max_iterations
        self._space.rule.limit_reach(_REACH)
        reason, _, _ = run_dual_loop(
            self._space.run,
            self._shared.proposal,
            solve_tones=self._solve_tones,
            recover=self._recover,
            update=lambda multipliers, response: response.proposal,
            remaining_error=self._remaining_error,
            max_iterations=max_iterations,
            progress_span=(0.85, 1.0),
        )
        if self._space.demand.varies.any():
            self._project(last_iteration)
        if self._has_converged:
            return "converged"
        return reason if reason == "iteration_limit" else "stalled"

    def _project(self, last_iteration: int) -> None:
        space, (rows, multipliers) = self._space, self._closest
        for follow in (True, False) if space.channel.cap else (False,):
            left = min(projection.MAX_ITERATIONS, last_iteration - space.run.iterations)
            stage = projection.Projection(space, rows, follow=follow)
            reason, response = stage.run(multipliers, left)
            self._has_converged |= stage.was_stationary
            lost_bps = self._shared.unsmoothed_bps - response.dual_value_bps
            is_met = mend(space.run, space.feasible_mw(response.pool.rows[:, 0]))
            self.needs_room = not is_met or lost_bps > _COSTLY * self._shared.size * space.units.value_bps
            if reason == "converged" and not self.needs_room:
                return
        mend(space.run, space.feasible_mw(rows))

    def _solve_tones(self, multipliers: Multipliers) -> PoolResponse:
        space = self._space
        sweeps = min(max(self._first_sweeps, 2 * self._iteration), _MOST_SWEEPS)
        space.single.polish(*space.units.inward(multipliers), sweeps)
        self._iteration += 1
        return space.respond(space.single, multipliers, heat=1.0)

    def _recover(self, response: PoolResponse) -> None:
        if self._space.offer(response.pool.rows[:, 0]) > self._tolerance:
            self._last_gain_at = self._iteration

    def _remaining_error(self, multipliers: Multipliers, response: PoolResponse) -> float:
        moved_bps = abs(response.dual_value_bps - self.dual_value_bps)
        self.dual_value_bps = response.dual_value_bps
        restless = moved_bps / (self._tolerance * self._space.size_bps)
        self._has_converged |= response.is_stationary
        if not self._space.demand.varies.any():
            is_stalled = self._iteration - self._last_gain_at >= (1 if self._has_converged else _PATIENCE)
            return 1.0 if is_stalled else max(response.budget_error, restless)
        if response.unsettled < self._least_unsettled:
            self._least_unsettled = response.unsettled
            self._closest = response.pool.rows[:, 0].copy(), multipliers
        is_due = self._iteration >= _BEFORE_PROJECTION
        return 1.0 if is_due else max(response.unsettled / self._tolerance, restless)
