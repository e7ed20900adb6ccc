"""The stages of `auto`: `continuation` minimises the dual, and `primal_recovery` turns that into spectra.

The gap between their dual values is what rounding lost. While it is too large, both run again.
"""

import sys

import numpy as np

from dsm.solver.auto import continuation, primal_recovery
from dsm.solver.auto.coarse import coarse_start
from dsm.solver.auto.pool import NATS, group
from dsm.solver.auto.trust_region import PoolResponse
from dsm.solver.auto.workspace import Workspace
from dsm.solver.guidance import screen
from dsm.solver.run import Run, StoppedEarly
from dsm.solver.settings import Settings
from dsm.solver.solution import StopReason
from dsm.types import FloatArray

# Giving each tone to one candidate should cost next to nothing. Where it costs more than this share of the
# objective, the search goes on and the tones are dealt again, from another place in the band.
_ROUNDING_LOSS = 1e-4
_ROUNDING_STARTS = (0.0, 0.5, 0.25, 0.75)
# After a missed target, aim this share of a line's best tone higher: fewer rounds, against the others' rate.
_SPARE_TONES = 0.6


def solve_auto(run: Run, settings: Settings) -> StopReason:
    # The iterations on a sample would not count towards a limit.
    space = Workspace(run, run.warm_start or (None if settings.max_iterations else coarse_start(run)))
    try:
        return _search_and_recover(space, settings.max_iterations or sys.maxsize)
    except StoppedEarly:
        space.offer_latest()
        raise


def _search_and_recover(space: Workspace, max_iterations: int) -> StopReason:
    run, search = space.run, continuation.Continuation(space)
    reasons: list[StopReason] = []
    spare_nats = np.zeros(run.problem.line_count)
    for start in _ROUNDING_STARTS:
        with space.rates.aiming_higher(spare_nats):
            shared = search.run(min(continuation.MAX_ITERATIONS, max_iterations - run.iterations))
        if not reasons:
            screen(run.goal, shared.rate_bps, shared.spent_mw)
        stage = primal_recovery.PrimalRecovery(space, shared, start)
        reasons.append(stage.run(min(primal_recovery.MAX_ITERATIONS, max_iterations - run.iterations)))
        space.size = shared.size
        if not spare_nats.any():
            # Later stages fit the multipliers to one choice of candidates; these are the dual's own.
            multipliers = shared.proposal
        run.multipliers = multipliers
        lost = (shared.unsmoothed_bps - stage.dual_value_bps) / space.size_bps
        if stage.needs_room and space.rates.targets_hold(shared.proposal.weight / space.units.weight):
            # A line with few tones, or with all at the bit cap, gains rate by whole tones: leave room.
            spare_nats += _SPARE_TONES * _largest_tone_nats(shared)
            space.rates.widen_headroom()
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
