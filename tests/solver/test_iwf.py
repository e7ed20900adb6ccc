import numpy as np
import pytest
from scipy.optimize import brentq

from dsm.solver.iwf import water_fill
from dsm.solver.solve import solve
from tests.shared import reference_problem


@pytest.mark.parametrize("seed", range(5))
def test_water_fill_matches_a_root_search(seed):
    random = np.random.default_rng(seed)
    bottom = 10 ** random.uniform(-4, 1, 50)
    lowest = random.uniform(0, 0.1, 50)
    highest = lowest + random.uniform(0, 2, 50) * (random.random(50) > 0.2)
    level = brentq(lambda level: np.clip(level - bottom, lowest, highest).sum() - 15, 0, 100)
    power, found_level = water_fill(bottom, lowest, highest, 15)
    assert found_level == pytest.approx(level)
    assert power == pytest.approx(np.clip(level - bottom, lowest, highest))


def test_selfish_near_lines_starve_the_far_ones():
    solution = solve(reference_problem("vdsl-4"), "iwf")
    assert solution.converged
    assert solution.rate_bps[:2].max() < 0.3e6


def test_no_power_is_spent_above_the_bit_cap():
    capped = solve(reference_problem("adsl-near-far", max_bits=8), "iwf")
    assert reference_problem("adsl-near-far").bits(capped.power_mw).max() == pytest.approx(8, abs=1e-3)
