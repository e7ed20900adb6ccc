"""`auto`: improved dual decomposition over a pool of candidates a tone. docs/solver.md has the method."""

import numpy as np

from dsm.solver.auto import cooling, settling
from dsm.solver.auto.workspace import Workspace
from dsm.solver.run import Run, StoppedEarly
from dsm.solver.solution import StopReason

# With few tones, giving each to one candidate can cost more than this share of the objective: try others.
_ROUNDING_LOSS = 1e-4
_ROUNDING_STARTS = (0.0, 0.5, 0.25, 0.75)


def solve_auto(run: Run, max_iterations: int | None) -> StopReason:
    space = Workspace(run)
    try:
        return _both_stages(space, np.inf if max_iterations is None else max_iterations)
    except StoppedEarly:
        space.offer_latest()
        raise


def _both_stages(space: Workspace, max_iterations: float) -> StopReason:
    run = space.run
    shared = cooling.Cooling(space).run(int(min(cooling.MAX_ITERATIONS, max_iterations)))
    reason: StopReason = "iteration_limit"
    for start in _ROUNDING_STARTS:
        stage = settling.Settling(space, shared, start)
        if stage.run(int(min(settling.MAX_ITERATIONS, max_iterations - run.iterations))) == "converged":
            reason = "converged"
            if shared.unsmoothed_bps - stage.dual_value_bps < _ROUNDING_LOSS * space.size_bps:
                break
        if run.iterations >= max_iterations:
            break
    return reason
