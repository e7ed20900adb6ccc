"""The first stage: minimise the smoothed dual over [N] prices and weights, as its temperature falls.

Each iteration polishes the pool and adds candidates at the present multipliers (column generation), takes one
`trust_region` step, and lowers the temperature (continuation, or deterministic annealing). The result is the
optimum of the time-sharing relaxation over the pool: multipliers, and each candidate's share of its tone.
"""

import numpy as np

from dsm.solver.auto.trust_region import PoolResponse
from dsm.solver.auto.workspace import Workspace
from dsm.solver.dual_loop import run_dual_loop
from dsm.solver.solution import Multipliers

# The temperature, as a share of a tone's contested value. A high one finds ties; a low one is more exact.
_FIRST_TEMPERATURE, _LAST_TEMPERATURE = 2e-2, 3e-4
# Its factor an iteration, and once little is left to gain. Faster cooling saves time, and may miss optima.
_COOLING, _FAST_COOLING = 0.6, 0.2

# The pool: more starts and wider margins find and keep more optima, and cost sweeps. A candidate is dropped
# when it trails its tone's best by this share of the contested value, or by this many temperatures.
_WIDEST_MARGIN, _MARGIN_IN_TEMPERATURES = 0.1, 30
_STARTS, _WARM_STARTS = 6, 4
# New starts wait for roughly right multipliers, and wait longer where they cost more.
_OPENING_ITERATIONS, _LINES_PER_OPENING_ITERATION = 2, 24

# Stopping: iterations against rate. New starts and the next step must each promise less than this share of
# the objective, this many times in a row; on many lines once fewer, since a single tone matters less.
_TOLERANCE, _PATIENCE, _MANY_LINES = 2e-5, 3, 32
# A short trust radius makes any step look small, so complementarity must hold within this share too.
_SLACKNESS = 2e-3
# A warm start makes starts only while they gain the first share, and is given up if they gain the second.
_WARM_TOLERANCE, _TOO_STALE, _WARM_RADIUS = 1e-4, 1e-3, 0.3
# More frequent offers cost time, and improve what an interrupted solve returns.
_ITERATIONS_PER_OFFER = 8
MAX_ITERATIONS = 80
# A weighted sum on fewer lines than this has few optima, and does with these starts, cooling and patience.
_FEW_LINES, _LIGHT_EFFORT = 16, (4, 0.45, 2)


class Continuation:
    """A trial offers no spectra, and ends once starts have gained `most_start_gain` of the objective."""

    def __init__(self, space: Workspace, most_start_gain: float = np.inf) -> None:
        self._space, self._most_start_gain = space, most_start_gain
        self._is_trial, self.total_start_gain = most_start_gain < np.inf, 0.0
        warm_start = space.warm_start
        self._earlier = None if warm_start is None else warm_start.multipliers
        self._is_warm = self._earlier is not None
        self._temperature = _LAST_TEMPERATURE if self._is_warm else _FIRST_TEMPERATURE
        self._opening = _OPENING_ITERATIONS + space.problem.line_count // _LINES_PER_OPENING_ITERATION
        lines = space.problem.line_count
        is_light = lines < _FEW_LINES and not space.rates.varies.any()
        full_effort = _STARTS, _COOLING, _PATIENCE - (lines > _MANY_LINES)
        self._starts, self._cooling, self._patience = _LIGHT_EFFORT if is_light else full_effort
        self._start_gain = np.inf
        self._without_gain = 0
        self._iteration = 0

    def run(self, max_iterations: int) -> PoolResponse:
        """The last response, whose shares say how the tones are divided. Another call goes on from there."""
        rule = self._space.rule
        if self._earlier is not None:
            rule.limit_radius(_WARM_RADIUS)
        self._start_gain, self._without_gain = np.inf, 0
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
            margin = space.contested * min(_MARGIN_IN_TEMPERATURES * self._temperature, _WIDEST_MARGIN)
            starts = (
                _WARM_STARTS * bool(self._start_gain > _WARM_TOLERANCE) if self._is_warm else self._starts
            )
            self._start_gain = space.many.explore(price, weight, space.size, margin, starts)
            self.total_start_gain += self._start_gain
        return space.respond(space.many, multipliers, self._temperature)

    def _recover(self, response: PoolResponse) -> None:
        if not self._is_trial and (self._iteration + 1) % _ITERATIONS_PER_OFFER == 0:
            self._space.offer(self._space.rounded(response))

    def _update(self, multipliers: Multipliers, response: PoolResponse) -> Multipliers:
        predicted_gain = self._start_gain + response.predicted_gain
        if self._is_warm and self._start_gain > _TOO_STALE:
            self._is_warm, self._temperature = False, min(self._start_gain, _FIRST_TEMPERATURE)
        elif not self._is_opening:
            # Cooling below what still moves would freeze ties before they are found.
            cooled = self._temperature * (_FAST_COOLING if predicted_gain < _TOLERANCE else self._cooling)
            self._temperature = max(cooled, min(self._temperature, predicted_gain), _LAST_TEMPERATURE)
        self._iteration += 1
        return response.proposal

    def _remaining_error(self, multipliers: Multipliers, response: PoolResponse) -> float:
        if self.total_start_gain > self._most_start_gain:
            return 0.0
        gain = max(self._start_gain, response.predicted_gain) / (
            _WARM_TOLERANCE if self._is_warm else _TOLERANCE
        )
        self._without_gain = self._without_gain + 1 if gain <= 1 else 0
        is_confirmed = self._is_warm or self._without_gain >= self._patience
        is_confirmed &= not response.is_held_back
        bias = response.smoothing_bps / (_TOLERANCE * self._space.size_bps)
        smoothing = min(self._temperature / _LAST_TEMPERATURE, bias)
        return max(gain, smoothing, response.slackness / _SLACKNESS, 1.0 if is_confirmed else 1.5)
