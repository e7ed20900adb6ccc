from functools import cache

import numpy as np
import pytest

from dsm.masks.planner import shapeable_problem
from dsm.solver.guidance import Unpromising, guided, is_in_reach
from dsm.solver.objective import Objective
from dsm.solver.solve import solve
from tests.masks.plans import prepared_binder
from tests.solver.test_coarse import EVERY_TONE


@cache
def street(line_count):
    """Upstream, where the few tones of US0 make a sample misjudge the long lines."""
    lengths_m = np.random.default_rng(line_count).integers(150, 1200, line_count).tolist()
    lines = [{"id": str(port), "length_m": length_m} for port, length_m in enumerate(lengths_m)]
    node = prepared_binder("vdsl2-17a", "upstream", lines).node
    return shapeable_problem(node), node.baseline


def holding(problem, target_bps):
    return Objective(min_rate_bps=dict(zip(problem.line_ids, target_bps.tolist(), strict=True)))


@pytest.mark.parametrize("line_count", [5, 16])
def test_a_guided_solve_knows_early_the_rates_that_it_will_reach(line_count):
    problem, baseline = street(line_count)
    objective, heard = holding(problem, baseline.rate_bps), []

    def note(rate_bps, spent_mw):
        heard.append(rate_bps)
        return is_in_reach(baseline.rate_bps, rate_bps)

    found = solve(problem, objective=guided(objective, baseline.power_mw, note))
    full = solve(problem, objective=objective, settings=EVERY_TONE)
    assert not found.shortfall_bps.any()
    assert found.weighted_rate_bps >= 0.9995 * full.weighted_rate_bps
    assert heard[0].sum() == pytest.approx(full.weighted_rate_bps, rel=2e-3)


@pytest.mark.parametrize("line_count", [5, 16])
def test_it_gives_up_minimums_that_are_out_of_reach(line_count):
    problem, baseline = street(line_count)
    target_bps = 1.5 * baseline.rate_bps
    objective = holding(problem, target_bps)
    with pytest.raises(Unpromising) as given_up:
        solve(
            problem,
            objective=guided(
                objective, baseline.power_mw, lambda rate_bps, _: is_in_reach(target_bps, rate_bps)
            ),
        )
    np.testing.assert_allclose(
        given_up.value.rate_bps, solve(problem, objective=objective).rate_bps, rtol=0.03
    )
