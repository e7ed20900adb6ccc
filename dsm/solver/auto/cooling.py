"""The first stage: find each tone's candidates while the smoothed dual over them is minimised and cooled."""

import numpy as np

from dsm.solver.auto.newton_rule import PoolResponse
from dsm.solver.auto.workspace import Workspace
from dsm.solver.dual_loop import run_dual_loop
from dsm.solver.solution import Multipliers

# Heat is the weight of the entropy prox-term, as a share of a tone's contested value.
_FIRST_HEAT = 2e-2
_LAST_HEAT = 3e-4
_COOLING = 0.6
_FAST_COOLING = 0.2
# A candidate is dropped when it is further behind its tone's best than either of these.
_WIDEST_MARGIN = 0.1
_MARGIN_IN_HEATS = 30
# New starts wait for roughly right multipliers, and wait longer where they cost more.
_OPENING_ITERATIONS = 2
_LINES_PER_OPENING_ITERATION = 24
_STARTS = 6
# The stage ends when new starts and the next step each promise less than this share of the objective.
_QUIET = 2e-5
_QUIET_ITERATIONS = 3
# With more lines than this, one fewer: a single tone matters less, and a start costs more.
_MANY_LINES = 32
# A short trust region makes any step look quiet, so the budgets must be nearly met too.
_SLACKNESS = 2e-3
# A warm start makes fewer starts, and only while they gain. It is given up if they gain much.
_WARM_STARTS = 4
_WARM_QUIET = 1e-4
_TOO_STALE = 1e-3
_WARM_REACH = 0.3
_ITERATIONS_PER_OFFER = 4
MAX_ITERATIONS = 80


class Cooling:
    def __init__(self, space: Workspace) -> None:
        self._space = space
        warm_start = space.run.warm_start
        self._earlier = None if warm_start is None else warm_start.multipliers
        self._is_warm = self._earlier is not None
        self._heat = _LAST_HEAT if self._is_warm else _FIRST_HEAT
        self._opening = _OPENING_ITERATIONS + space.problem.line_count // _LINES_PER_OPENING_ITERATION
        self._found = np.inf
        self._quiet_iterations = 0
        self._iteration = 0

    def run(self, max_iterations: int) -> PoolResponse:
        """The last response, whose shares say how the tones are divided. Another call goes on from there."""
        rule = self._space.rule
        if self._earlier is not None:
            rule.limit_reach(_WARM_REACH)
        self._found, self._quiet_iterations = np.inf, 0
        _, _, response = run_dual_loop(
            self._space.run,
            rule.first_multipliers() if self._earlier is None else rule.allowed(self._earlier),
            solve_tones=self._solve_tones,
            recover=self._recover,
            update=self._update,
            remaining_error=self._remaining_error,
            max_iterations=max_iterations,
            progress_span=(0.0, 0.85),
        )
        self._earlier = response.proposal
        return response

    @property
    def _is_opening(self) -> bool:
        return self._earlier is None and self._iteration < self._opening

    def _solve_tones(self, multipliers: Multipliers) -> PoolResponse:
        space = self._space
        price, weight = space.units.inward(multipliers)
        if self._is_opening:
            space.many.polish(price, weight)
        else:
            margin = space.contested * min(_MARGIN_IN_HEATS * self._heat, _WIDEST_MARGIN)
            starts = _WARM_STARTS * bool(self._found > _WARM_QUIET) if self._is_warm else _STARTS
            self._found = space.many.explore(price, weight, space.size, margin, starts)
        return space.respond(space.many, multipliers, self._heat)

    def _recover(self, response: PoolResponse) -> None:
        if (self._iteration + 1) % _ITERATIONS_PER_OFFER == 0:
            self._space.offer(self._space.rounded(response))

    def _update(self, multipliers: Multipliers, response: PoolResponse) -> Multipliers:
        restless = self._found + response.unsettled
        if self._is_warm and self._found > _TOO_STALE:
            self._is_warm, self._heat = False, min(self._found, _FIRST_HEAT)
        elif not self._is_opening:
            # Cooling below what still moves would freeze ties before they are found.
            cooled = self._heat * (_FAST_COOLING if restless < _QUIET else _COOLING)
            self._heat = max(cooled, min(self._heat, restless), _LAST_HEAT)
        self._iteration += 1
        return response.proposal

    def _remaining_error(self, multipliers: Multipliers, response: PoolResponse) -> float:
        restless = max(self._found, response.unsettled) / (_WARM_QUIET if self._is_warm else _QUIET)
        self._quiet_iterations = self._quiet_iterations + 1 if restless <= 1 else 0
        needed = _QUIET_ITERATIONS - (self._space.problem.line_count > _MANY_LINES)
        is_confirmed = self._is_warm or self._quiet_iterations >= needed
        is_confirmed &= not response.is_held_back
        too_hot = min(self._heat / _LAST_HEAT, response.smoothing_bps / (_QUIET * self._space.size_bps))
        return max(restless, too_hot, response.slackness / _SLACKNESS, 1.0 if is_confirmed else 1.5)
