import numpy as np
import pytest

from dsm.packing import pack_floats, unpack_floats

RANDOM = np.random.default_rng(0)
IN_GROUPS = (RANDOM.integers(-2, 3, 5000).cumsum() / 10).repeat(8)


@pytest.mark.parametrize(
    "values",
    [
        [],
        [1.5],
        [0.0, -0.0, np.nan, np.nan, np.inf, -np.inf, 5e-324, -1e308, 1e308],
        IN_GROUPS,
        RANDOM.standard_normal((3, 30_000)),
    ],
)
def test_every_bit_comes_back(values):
    assert unpack_floats(pack_floats(values)).tobytes() == np.array(values, float).tobytes()


def test_a_table_in_groups_takes_under_a_byte_a_group():
    assert len(pack_floats(IN_GROUPS)) < len(IN_GROUPS) / 8
