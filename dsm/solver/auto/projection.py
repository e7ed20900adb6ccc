"""For rate targets and fair objectives: move the [K, N] powers s themselves on to the constraints.

Lines that disturb each other trade rate at a nearly constant ratio, so a tiny error in the weights is a
large one in the rates. Each iteration therefore applies the multipliers' Newton step to the powers, as in
sequential quadratic programming. With H the curvature of `sensitivity`, the move Δ solves

    minimise ½ Δ·H·Δ   subject to the [N] budgets and [N] wanted rates, linearised at s,

which costs the objective only the square of the distance moved.
"""

from dsm.jit import kernel
from dsm.solver.auto.channel import Channel, aligned_empty
from dsm.solver.auto.lanes import any_lane, load, maximum, minimum, store, where
from dsm.solver.auto.pool import CAP_COST, INTERFERENCE, POWER, UNCAPPED, group
from dsm.solver.auto.sensitivity import take_step
from dsm.solver.auto.sweep import measure, new_work
from dsm.solver.auto.trust_region import PoolResponse
from dsm.solver.auto.workspace import Workspace
from dsm.solver.dual_loop import run_dual_loop
from dsm.solver.run import Run
from dsm.solver.solution import Multipliers, StopReason
from dsm.types import Float32Array

# A longer step needs fewer iterations, until the first-order model fails.
_TRUST_RADIUS = 0.5
# A line this far past the bit cap loses nothing to a small step.
_SAFELY_CAPPED = 1.003
# Passes that put capped lines back on the cap: time against bits lost to each other's crosstalk.
_FOLLOWING_PASSES = 12
# Budgets and rates are met this many times closer than needed, so that the last scaling breaks no target.
_BUDGET_PRECISION, _RATE_PRECISION = 50, 3
MAX_ITERATIONS = 30


class Projection:
    """Starts from `rows`, one candidate a tone.

    With `follow`, a line at the bit cap stays on it, which is right unless its crosstalk comes back to it
    strongly. Without, it is a line like any other, whose rate the model overrates.
    """

    def __init__(self, space: Workspace, rows: Float32Array, *, follow: bool) -> None:
        self._space, self._channel, self._follow = space, space.channel, follow
        self._power = aligned_empty(*space.channel.noise.shape[:2])
        self._power[:] = group(rows, POWER)
        self._following = aligned_empty(*space.channel.noise.shape[:2])
        self._following[:] = (group(rows, CAP_COST) != UNCAPPED) & follow
        self.was_stationary = False

    def run(self, start: Multipliers, max_iterations: int) -> tuple[StopReason, PoolResponse]:
        self._space.rule.reset_radius(_TRUST_RADIUS)
        reason, _, response = run_dual_loop(
            self._space.run,
            start,
            solve_tones=self._measure,
            recover=self._recover,
            update=self._step,
            remaining_error=self._remaining_error,
            max_iterations=max_iterations,
            progress_span=(0.95, 1.0),
        )
        return reason, response

    def _measure(self, multipliers: Multipliers) -> PoolResponse:
        single = self._space.single
        if self._channel.cap and self._follow:
            _keep_on_the_cap(self._channel, self._power, self._following)
        single.seed(self._power)
        if self._channel.cap:
            rows = single.pool.rows[:, 0]
            is_safe = self._power > _SAFELY_CAPPED * self._channel.cap * group(rows, INTERFERENCE)
            group(rows, CAP_COST)[is_safe | (self._following > 0)] = 0.0
        return self._space.respond(single, multipliers)

    def _recover(self, response: PoolResponse) -> None:
        self._space.offer(response.pool.rows[:, 0])
        self.was_stationary |= response.is_stationary

    def _step(self, multipliers: Multipliers, response: PoolResponse) -> Multipliers:
        weight = self._space.units.inward(multipliers)[1]
        take_step(self._channel, response.pool.rows[:, 0], weight, response.step, self._power)
        return response.proposal

    def _remaining_error(self, multipliers: Multipliers, response: PoolResponse) -> float:
        rate_error = response.rate_error / self._space.rates.headroom
        return max(_BUDGET_PRECISION * response.budget_error, _RATE_PRECISION * rate_error)


def warm_up_projection(run: Run) -> None:
    """One whole iteration, which a small problem may never need. `run` has targets and a bit cap."""
    space = Workspace(run)
    stage, start = Projection(space, space.many.pool.rows[:, 0], follow=True), space.rule.first_multipliers()
    stage._step(start, stage._measure(start))


@kernel
def _keep_on_the_cap(channel: Channel, power: Float32Array, following: Float32Array) -> None:
    """Both are [block, line, lane]. `following` is 1 where a line stays on the cap, and else 0."""
    lines = power.shape[1]
    work = new_work(lines)
    for block in range(len(power)):
        for _ in range(_FOLLOWING_PASSES):
            for line in range(lines):
                store(work, POWER * lines + line, load(power, (block, line)))
            measure(channel, block, work)
            has_moved = False
            for line in range(lines):
                now, highest = load(power, (block, line)), load(channel.highest, (block, line))
                at_cap = (channel.cap - 1) * load(work, INTERFERENCE * lines + line)
                at_cap = maximum(minimum(at_cap, highest), load(channel.lowest, (block, line)))
                follows = where(now < at_cap, load(following, (block, line)), 1.0)
                follows = where(at_cap < highest, follows, 0.0)
                store(following, (block, line), follows)
                store(power, (block, line), where(follows > 0.0, at_cap, now))
                has_moved |= any_lane(follows * maximum(at_cap - now, now - at_cap) > 1e-5 * now)
            if not has_moved:
                break
