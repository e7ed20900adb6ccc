"""`auto`: improved dual decomposition over a pool of candidates a tone. docs/solver.md has the method."""

import sys

import numpy as np

from dsm.solver.auto import cooling, settling
from dsm.solver.auto.newton_rule import PoolResponse
from dsm.solver.auto.pool import NATS, group
from dsm.solver.auto.workspace import Workspace
from dsm.solver.run import Run, StoppedEarly
from dsm.solver.solution import StopReason
from dsm.types import FloatArray

# Giving each tone to one candidate should cost next to nothing. Where it costs more than this share of the
# objective, the search goes on and the tones are dealt again, from another place in the band.
_ROUNDING_LOSS = 1e-4
_ROUNDING_STARTS = (0.0, 0.5, 0.25, 0.75)
_SPARE_TONES = 0.6


def solve_auto(run: Run, max_iterations: int | None) -> StopReason:
    space = Workspace(run)
    try:
        return _cool_and_settle(space, max_iterations or sys.maxsize)
    except StoppedEarly:
        space.offer_latest()
        raise


def _cool_and_settle(space: Workspace, max_iterations: int) -> StopReason:
    run, search = space.run, cooling.Cooling(space)
    reasons: list[StopReason] = []
    spare_nats = np.zeros(run.problem.line_count)
    for start in _ROUNDING_STARTS:
        with space.demand.aiming_higher(spare_nats):
            shared = search.run(min(cooling.MAX_ITERATIONS, max_iterations - run.iterations))
        stage = settling.Settling(space, shared, start)
        reasons.append(stage.run(min(settling.MAX_ITERATIONS, max_iterations - run.iterations)))
        space.size = shared.size
        if not spare_nats.any():
            # Later stages bend the multipliers to one choice of candidates; these are the dual's own.
            multipliers = shared.proposal
        run.multipliers = multipliers
        lost = (shared.unsmoothed_bps - stage.dual_value_bps) / space.size_bps
        if stage.needs_room and space.demand.targets_hold(shared.proposal.weight / space.units.weight):
            # A line with few tones, or with all at the bit cap, gains rate by whole tones: leave room.
            spare_nats += _SPARE_TONES * _largest_tone_nats(shared)
            space.demand.widen_headroom()
        elif reasons[-1] == "converged" and lost < _ROUNDING_LOSS:
            break
        if run.iterations >= max_iterations:
            break
    return "converged" if "converged" in reasons else reasons[-1]


def _largest_tone_nats(shared: PoolResponse) -> FloatArray:
    """[N] the most that each line gets from a candidate that has a share of its tone."""
    is_used = np.arange(shared.share.shape[1]) < shared.pool.used[:, None]
    has_share = shared.share[is_used] > 1e-3
    nats: FloatArray = (group(shared.pool.rows, NATS)[is_used] * has_share[:, None]).max(axis=(0, 2))
    return nats
