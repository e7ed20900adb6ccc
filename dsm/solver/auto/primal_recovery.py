"""The second stage: keep one candidate a tone, and move the multipliers until budgets and targets are met.

With one candidate a tone the dual is smooth near its minimum. Newton steps on it solve the KKT conditions

    λ·(Σ_k s[k] − P) = 0,   Σ_k s[k] ≤ P,   Σ_k r[k] ≥ the rates that w asks for,

each for [N] lines, while sweeps keep the [K, N] powers s at their per-tone optima. Where weights vary,
`projection` and `repair` finish the work.
"""

import numpy as np

from dsm.solver.auto import projection
from dsm.solver.auto.pool import CAP_COST, UNCAPPED, group
from dsm.solver.auto.repair import repair
from dsm.solver.auto.trust_region import PoolResponse
from dsm.solver.auto.workspace import Workspace
from dsm.solver.dual_loop import run_dual_loop
from dsm.solver.solution import Multipliers, StopReason

# Sweeps an iteration: time against powers that lag behind their prices, which makes both oscillate. Their
# number grows as the stage drags on.
_FIRST_SWEEPS, _MOST_SWEEPS = 4, 32
# Lines at the bit cap converge more slowly. A large binder pays for fewer sweeps.
_SWEEPS_TIMES_LINES_AT_THE_CAP = 400
# The multipliers start near their optimum, so long steps would only overshoot.
_TRUST_RADIUS = 0.3

# Stopping: iterations against rate. The last one moves the dual by less than this share of the objective.
_TOLERANCE, _WARM_TOLERANCE = 1e-5, 5e-5
# Iterations with no better plan before the stage has stalled, and iterations before the projection.
_PATIENCE, _BEFORE_PROJECTION = 16, 8
# With no floor to hold, an error in the rates costs half its square, so this much needs no projection.
_CLOSE_RATES = 3e-3
# A projection that loses this share of the objective is worth another search with more headroom.
_COSTLY = 2e-3
MAX_ITERATIONS = 120


class PrimalRecovery:
    """Starts from `shared`, rounded from the share `start` of the band onwards."""

    def __init__(self, space: Workspace, shared: PoolResponse, start: float) -> None:
        self._space, self._shared = space, shared
        space.single.adopt(space.rounded(shared, start))
        any_capped = (group(space.single.pool.rows, CAP_COST) != UNCAPPED).any()
        at_the_cap = int(any_capped) * _SWEEPS_TIMES_LINES_AT_THE_CAP // space.problem.line_count
        self._first_sweeps = max(_FIRST_SWEEPS, at_the_cap)
        self.dual_value_bps = shared.unsmoothed_bps
        self._iteration = self._last_gain_at = 0
        self.needs_room = False  # whether the targets were missed, or met at a high cost
        self._has_converged = self._is_close = False
        self._tolerance = _TOLERANCE if space.warm_start is None else _WARM_TOLERANCE
        self._least_gain = np.inf
        self._closest = space.single.pool.rows[:, 0].copy(), shared.proposal

    def run(self, max_iterations: int) -> StopReason:
        last_iteration = self._space.run.iterations + max_iterations
        self._space.rule.limit_radius(_TRUST_RADIUS)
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
        if self._space.rates.varies.any() and not self._is_close:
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
            is_met = repair(space.run, space.feasible_mw(response.pool.rows[:, 0]))
            self.needs_room = not is_met or lost_bps > _COSTLY * self._shared.size * space.units.value_bps
            if reason == "converged" and not self.needs_room:
                return
        repair(space.run, space.feasible_mw(rows))

    def _solve_tones(self, multipliers: Multipliers) -> PoolResponse:
        space = self._space
        sweeps = min(max(self._first_sweeps, 2 * self._iteration), _MOST_SWEEPS)
        space.single.polish(*space.units.inward(multipliers), sweeps)
        self._iteration += 1
        return space.respond(space.single, multipliers)

    def _recover(self, response: PoolResponse) -> None:
        if self._space.offer(response.pool.rows[:, 0]) > self._tolerance:
            self._last_gain_at = self._iteration

    def _remaining_error(self, multipliers: Multipliers, response: PoolResponse) -> float:
        moved_bps = abs(response.dual_value_bps - self.dual_value_bps)
        self.dual_value_bps = response.dual_value_bps
        change = moved_bps / (self._tolerance * self._space.size_bps)
        self._has_converged |= response.is_stationary
        if not self._space.rates.varies.any():
            is_stalled = self._iteration - self._last_gain_at >= (1 if self._has_converged else _PATIENCE)
            return 1.0 if is_stalled else max(response.budget_error, change)
        if response.predicted_gain < self._least_gain:
            self._least_gain = response.predicted_gain
            self._closest = response.pool.rows[:, 0].copy(), multipliers
        if not self._space.rates.has_floors:
            self._is_close = response.is_stationary and response.rate_error < _CLOSE_RATES
        is_due = self._iteration >= _BEFORE_PROJECTION
        return 1.0 if is_due else max(response.predicted_gain / self._tolerance, change)
