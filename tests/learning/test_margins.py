from dataclasses import replace

import numpy as np
import pytest

from benchmarks.binders import modelled_binder
from dsm.learning.margins import is_out_of_reach
from dsm.plant.binder import CrosstalkModel
from dsm.solver.objective import Objective
from dsm.solver.solve import solve


@pytest.mark.parametrize(("share", "is_beyond"), [(0.95, False), (1.1, True)])
def test_a_failed_solve_tells_which_lower_targets_would_fail_too(share, is_beyond):
    problem = modelled_binder([(0, 400), (0, 800)], "vdsl-up", CrosstalkModel(), tones=np.r_[870:2783:20])
    fair = Objective("proportional_fair")
    edge_bps = solve(problem, objective=fair, threads=1).rate_bps

    def solved(target_bps):
        least_bps = dict(zip(problem.line_ids, target_bps.tolist(), strict=True))
        return solve(problem, objective=replace(fair, min_rate_bps=least_bps), threads=1)

    assert is_out_of_reach(share * edge_bps, 1.3 * edge_bps, solved(1.3 * edge_bps).rate_bps) == is_beyond
    assert solved(share * edge_bps).shortfall_bps.any() == is_beyond
