"""`auto`: improved dual decomposition over a pool of candidates a tone. docs/solver.md has the method."""

import sys

from dsm.solver.auto import cooling, settling
from dsm.solver.auto.workspace import Workspace
from dsm.solver.run import Run, StoppedEarly
from dsm.solver.solution import StopReason

# Giving each tone to one candidate should cost next to nothing. Where it costs more than this share of the
# objective, the search goes on and the tones are dealt again, from another place in the band.
_ROUNDING_LOSS = 1e-4
_ROUNDING_STARTS = (0.0, 0.5, 0.25, 0.75)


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
    for start in _ROUNDING_STARTS:
        shared = search.run(min(cooling.MAX_ITERATIONS, max_iterations - run.iterations))
        stage = settling.Settling(space, shared, start)
        reasons.append(stage.run(min(settling.MAX_ITERATIONS, max_iterations - run.iterations)))
        lost = (shared.unsmoothed_bps - stage.dual_value_bps) / space.size_bps
        if (reasons[-1] == "converged" and lost < _ROUNDING_LOSS) or run.iterations >= max_iterations:
            break
    return "converged" if "converged" in reasons else reasons[-1]
