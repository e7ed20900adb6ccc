"""The second stage: keep one candidate a tone, and move the multipliers until budgets and targets are met."""

from dsm.solver.auto.demand import TARGET_HEADROOM
from dsm.solver.auto.newton_rule import PoolResponse
from dsm.solver.auto.workspace import Workspace
from dsm.solver.dual_loop import optimality_error, run_dual_loop
from dsm.solver.solution import Multipliers, StopReason

_SWEEPS = 4
_REACH = 0.3
# An iteration that moves the dual by less than this share of the objective is the last.
_SETTLED = 1e-5
MAX_ITERATIONS = 120


class Settling:
    """Starts from `shared`, rounded from the share `start` of the band onwards."""

    def __init__(self, space: Workspace, shared: PoolResponse, start: float) -> None:
        self._space, self._shared = space, shared
        space.single.adopt(space.rounded(shared, start))
        self.dual_value_bps = shared.unsmoothed_bps

    def run(self, max_iterations: int) -> StopReason:
        self._space.rule.limit_reach(_REACH)
        reason, _, response = run_dual_loop(
            self._space.run,
            self._shared.proposal,
            solve_tones=self._solve_tones,
            recover=self._recover,
            update=lambda multipliers, response: response.proposal,
            remaining_error=self._remaining_error,
            max_iterations=max_iterations,
            progress_span=(0.85, 1.0),
        )
        self._space.offer(response.pool.rows[:, 0])
        return reason

    def _solve_tones(self, multipliers: Multipliers) -> PoolResponse:
        space = self._space
        space.single.polish(*space.units.inward(multipliers), _SWEEPS)
        return space.respond(space.single, multipliers, heat=1.0)

    def _recover(self, response: PoolResponse) -> None:
        if self._space.demand.varies.any() and response.rate_error < TARGET_HEADROOM:
            self._space.offer(response.pool.rows[:, 0])

    def _remaining_error(self, multipliers: Multipliers, response: PoolResponse) -> float:
        moved_bps, self.dual_value_bps = (
            abs(response.dual_value_bps - self.dual_value_bps),
            response.dual_value_bps,
        )
        return max(
            2 * optimality_error(self._space.problem, multipliers, response),
            2 * response.rate_error / TARGET_HEADROOM,
            moved_bps / (_SETTLED * self._space.size_bps),
        )
