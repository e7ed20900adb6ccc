from dataclasses import replace

import numpy as np
import pytest

from benchmarks.binders import cabinet
from dsm.masks.fit.schedule import Fitter
from dsm.masks.fit.touch_up import without_jitter
from dsm.masks.rules import standard_rules
from dsm.solver.objective import Objective
from tests.masks.test_fit import fitted


@pytest.mark.parametrize(
    "objective", [Objective(), Objective("proportional_fair"), Objective(no_line_loses=True)]
)
def test_smooth_spectra_get_close_masks_without_the_full_search(objective, monkeypatch):
    monkeypatch.setattr(Fitter, "optimise", lambda *_: pytest.fail("the full search ran"))
    problem = replace(cabinet(12), max_bits=15)
    solution, masks = fitted(problem, standard_rules("downstream"), objective)
    goal = objective.goal(problem)
    masked_bps, free_bps = (
        goal.utility(each.rate_bps, each.power_mw.sum(axis=0)) for each in (masks, solution)
    )
    assert not goal.shortfall_bps(masks.rate_bps).any()
    assert masked_bps >= 0.998 * free_bps


def test_jitter_goes_and_a_step_stays():
    step = np.repeat([1.0, 5.0], 40)[:, None]
    jittery = step.copy()
    jittery[[10, 12, 60]] = 9
    np.testing.assert_array_equal(without_jitter(jittery), step)
