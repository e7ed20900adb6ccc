"""The last stage, for rate targets and fair objectives: move the powers themselves on to the constraints.

Lines that disturb each other trade rate at a nearly constant ratio, so a tiny error in the weights is a
large one in the rates. Applying each Newton step to the powers directly makes the step's model exact, and
costs the objective only the square of the distance moved.
"""

import numpy as np

from dsm.solver.auto.bending import bent_power
from dsm.solver.auto.channel import aligned_empty
from dsm.solver.auto.demand import TARGET_HEADROOM
from dsm.solver.auto.newton_rule import PoolResponse
from dsm.solver.auto.pool import CAP_COST, INTERFERENCE, POWER, group
from dsm.solver.auto.workspace import Workspace
from dsm.solver.dual_loop import run_dual_loop
from dsm.solver.solution import Multipliers, StopReason
from dsm.types import Float32Array

_REACH = 0.5
# Here no power follows its interference, so only a line this far past the bit cap is safe from it.
_PAST_THE_CAP = 1.003
# Budgets are met this much closer than convergence needs, so that the last scaling moves no rate.
_BUDGET_PRECISION = 50
MAX_ITERATIONS = 30


def project(
    space: Workspace, rows: Float32Array, start: Multipliers, max_iterations: int
) -> tuple[StopReason, PoolResponse]:
    """From one candidate a tone, found at the multipliers `start`."""
    channel, single = space.channel, space.single
    power = aligned_empty(*channel.noise.shape[:2])
    power[:] = group(rows, POWER)

    def solve_tones(multipliers: Multipliers) -> PoolResponse:
        single.seed(power)
        if channel.cap:
            current = single.pool.rows[:, 0]
            group(current, CAP_COST)[power > _PAST_THE_CAP * channel.cap * group(current, INTERFERENCE)] = 0.0
        return space.respond(single, multipliers, heat=1.0)

    def update(multipliers: Multipliers, response: PoolResponse) -> Multipliers:
        weight = space.units.inward(multipliers)[1]
        power[:] = bent_power(channel, single.pool.rows[:, 0], weight, response.step)
        return response.proposal

    def recover(response: PoolResponse) -> None:
        space.offer(response.pool.rows[:, 0])

    def remaining_error(multipliers: Multipliers, response: PoolResponse) -> float:
        errors = _BUDGET_PRECISION * response.budget_error, 4 * response.rate_error / TARGET_HEADROOM
        return float(np.max(errors))

    space.rule.reset_reach(_REACH)
    reason, _, response = run_dual_loop(
        space.run,
        start,
        solve_tones=solve_tones,
        recover=recover,
        update=update,
        remaining_error=remaining_error,
        max_iterations=max_iterations,
        progress_span=(0.95, 1.0),
    )
    return reason, response
