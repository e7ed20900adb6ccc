import numpy as np
import pytest

from dsm.errors import InputError
from dsm.solver.problem import Problem


def arrays(**changes):
    return {
        "tones": np.array([40, 41, 50]),
        "direction": "downstream",
        "gain": np.tile([[1e-2, 1e-5], [2e-5, 1e-3]], (3, 1, 1)),
        "noise_mw": np.full((3, 2), 1e-8),
        "limit_mw": np.full((3, 2), 2.0),
        "budget_mw": np.array([3.0, 3.0]),
        "weight": np.ones(2),
        "gap_db": 10.0,
        "tone_spacing_hz": 4312.5,
        "symbol_rate_hz": 4000.0,
    } | changes


def test_rates_follow_equations_1_and_2():
    rates_bps = Problem(**arrays()).rates_bps(np.ones((3, 2)))
    snr = np.array([1e-2 / (1e-5 + 1e-8), 1e-3 / (2e-5 + 1e-8)])
    assert rates_bps == pytest.approx(4000 * 3 * np.log2(1 + snr / 10))


def test_whole_bits_cap_and_margin():
    power_mw = np.ones((3, 2))
    assert Problem(**arrays(integer_bits=True, max_bits=5)).bits(power_mw)[0].tolist() == [5, 2]
    with_margin = Problem(**arrays(extra_margin_db=np.array([3.0, 0.0]))).rates_bps(power_mw)
    assert with_margin[0] == pytest.approx(Problem(**arrays(gap_db=13.0)).rates_bps(power_mw)[0])


def test_within_limits_keeps_floor_budget_and_unmanaged_lines():
    problem = Problem(**arrays(floor_mw=np.full((3, 2), 0.5), unmanaged=np.array([False, True])))
    power_mw = problem.within_limits(np.array([[9.0, 0], [9, 0], [0, 0]]))
    assert power_mw.T.tolist() == [[1.25, 1.25, 0.5], [2, 2, 2]]


@pytest.mark.parametrize(
    ("field", "value", "cause"),
    [
        ("gain", np.ones((2, 2, 3)), r"expected shape \(3, N, N\)"),
        ("gain", np.full((3, 2, 2), -20.0), "not dB"),
        ("gain", np.full((3, 2, 2), 20.0), "not dB"),
        ("gain", np.full((3, 2, 2), 0.1j), "complex"),
        ("noise_mw", np.full((3, 2), np.nan), r"NaN at \[0, 0\]"),
        ("noise_mw", np.zeros((3, 2)), "is 0"),
        ("limit_mw", np.full((3, 2), np.inf), "infinite"),
        ("limit_mw", np.ones((2, 3)), "expected shape"),
        ("budget_mw", np.array([1.0, -1.0]), r"negative at \[1\]"),
        ("weight", np.zeros(2), "all weights are 0"),
        ("weight", np.array(["a", "b"]), "numbers"),
        ("tones", np.array([3, 2, 1]), "ascend"),
        ("tones", np.array([1.5, 2, 3]), "whole"),
        ("direction", "sideways", "upstream"),
        ("gap_db", np.nan, "between"),
        ("max_bits", 0, "whole number"),
        ("line_ids", ("a", "a"), "different names"),
    ],
)
def test_bad_input_names_field_and_cause(field, value, cause):
    with pytest.raises(InputError, match=cause) as refusal:
        Problem(**arrays(**{field: value}))
    assert refusal.value.field == field
