import re

import numba
import numpy as np
import pytest

from dsm.jit import subroutine
from dsm.solver.auto import lanes
from dsm.solver.auto import sweep as sweep_module
from dsm.solver.auto.channel import Channel, from_blocks, to_blocks


@pytest.mark.parametrize(
    ("name", "exact", "values", "tolerance"),
    [
        ("log1p", np.log1p, np.r_[0, np.geomspace(1e-20, 1e30, 1599)], 1e-6),
        ("exp", np.exp, np.linspace(-29.9, 0, 1600), 1e-5),
        ("reciprocal", np.reciprocal, np.geomspace(1e-30, 1e30, 1600), 2e-4),
    ],
)
def test_lane_functions_match_numpy(name, exact, values, tolerance):
    function, rows = getattr(lanes, name), values.astype(np.float32).reshape(-1, lanes.WIDTH)
    expected = exact(rows.astype(float))

    @numba.njit
    def apply(rows):
        for row in range(len(rows)):
            lanes.store(rows, row, function(lanes.load(rows, row)))

    apply(rows)
    np.testing.assert_allclose(rows, expected, rtol=tolerance)


def test_blocks_round_trip_and_start_on_cache_lines():
    values = np.arange(37 * 3.0).reshape(37, 3)
    blocks = to_blocks(values)
    assert blocks.shape == (3, 3, lanes.WIDTH) and blocks.ctypes.data % 64 == 0
    assert np.array_equal(from_blocks(blocks, 37), values)


def test_the_sweep_computes_in_vectors_only():
    sweep = subroutine(sweep_module.sweep.py_func)
    rows = to_blocks(np.ones((16, 1)))
    channel, vector = Channel(rows[None], rows, rows, rows, 0.0), np.ones(1)
    signature = tuple(map(numba.typeof, (channel, 0, rows[0], vector, vector, 1)))
    sweep.compile(signature)
    operands = re.findall(
        r"= f(?:mul|add|sub|div) [a-z ]*?(<16 x float>|float)", sweep.inspect_llvm(signature)
    )
    assert len(operands) > 20 and set(operands) == {"<16 x float>"}
