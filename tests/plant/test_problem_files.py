import io
import random

import numpy as np
import pytest
import scipy.io

from dsm.errors import InputError
from dsm.problem_file import TooLargeError, read_problem


def arrays(tones=5, lines=2, **changes):
    fields = {
        "tones": np.arange(40, 40 + tones),
        "direction": "upstream",
        "gain": np.random.default_rng(1).uniform(1e-6, 1e-3, (tones, lines, lines)),
        "noise_mw": np.full((tones, lines), 1e-10),
        "limit_mw": np.full((tones, lines), 0.1),
        "budget_mw": np.full(lines, 10.0),
        "weight": np.arange(1.0, lines + 1),
        "gap_db": 12.9,
        "tone_spacing_hz": 4312.5,
        "symbol_rate_hz": 4000,
    }
    return {key: value for key, value in (fields | changes).items() if value is not None}


def saved(save):
    file = io.BytesIO()
    save(file)
    return file.getvalue()


SAVERS = {
    "npz": lambda fields: saved(lambda file: np.savez(file, **fields)),
    "npz compressed": lambda fields: saved(lambda file: np.savez_compressed(file, **fields)),
    "mat": lambda fields: saved(lambda file: scipy.io.savemat(file, fields)),
    "mat columns": lambda fields: saved(
        lambda f: scipy.io.savemat(f, fields, do_compression=True, oned_as="column")
    ),
    "npz from mat": lambda fields: SAVERS["npz"](scipy.io.loadmat(io.BytesIO(SAVERS["mat columns"](fields)))),
    "mat struct": lambda fields: saved(lambda file: scipy.io.savemat(file, {"problem": fields})),
}

in_each_format = pytest.mark.parametrize("save", SAVERS.values(), ids=SAVERS)


@in_each_format
@pytest.mark.parametrize(("tones", "lines"), [(5, 2), (3, 3), (5, 1), (1, 2)])
def test_arrays_come_back_in_their_order(save, tones, lines):
    fields = arrays(tones, lines, max_bits=15, integer_bits=True)
    problem = read_problem(save(fields | {"note": "my own"}))
    for key, value in fields.items():
        np.testing.assert_array_equal(getattr(problem, key), value)


def test_matlab_drops_the_last_dimensions_of_one_line():
    assert read_problem(SAVERS["mat"](arrays(5, 1, gain=np.full((5, 1), 1e-3)))).gain.shape == (5, 1, 1)


@in_each_format
@pytest.mark.parametrize(
    ("changes", "message"),
    [
        ({"gain": np.full((5, 2, 2), -30.0)}, "gain: is negative.*not dB"),
        ({"gain": np.full((2, 2, 5), 1e-3)}, "gain: expected shape"),
        ({"gain": np.full((5, 2, 2), 1e-3j)}, "gain: holds complex"),
        ({"noise_mw": np.full((5, 2), np.nan)}, "noise_mw: is NaN"),
        ({"noise_mw": np.full((5, 2), 1e-320)}, "noise_mw: is 1e-320"),
        ({"budget_mw": np.array([1.0, -1])}, "budget_mw: is negative"),
        ({"direction": "sideways"}, "direction: must be"),
        ({"gap_db": np.ones(2)}, "gap_db: expected one value"),
        ({"weight": None, "weights": np.ones(2)}, "weight: missing.*'weights'"),
        ({"maxbits": 15}, "meant to be max_bits"),
        ({"weight": np.array([1, "a"], object)}, "weight: (holds Python objects|must be a full numeric)"),
    ],
)
def test_refusals_name_the_field(save, changes, message):
    with pytest.raises(InputError, match=message):
        read_problem(save(arrays(**changes)))


@in_each_format
@pytest.mark.parametrize("limit", [{"max_lines": 1}, {"max_tones": 4}, {"max_unpacked_bytes": 100}])
def test_limits(save, limit):
    with pytest.raises(TooLargeError):
        read_problem(save(arrays()), **limit)


def test_matlab_7_3_is_refused_with_the_remedy():
    with pytest.raises(InputError, match="-v7"):
        read_problem(b"MATLAB 7.3 MAT-file".ljust(124) + b"\x00\x02IM")


@in_each_format
def test_a_cut_file_is_refused(save):
    data = save(arrays())
    for size in range(0, len(data) - 8, 37):
        with pytest.raises(InputError):
            read_problem(data[:size])


@in_each_format
def test_a_garbled_file_gives_a_problem_or_a_refusal(save):
    data, seeded, refused = save(arrays()), random.Random(3), 0
    for _ in range(300):
        damaged = bytearray(data)
        for _ in range(2):
            damaged[seeded.randrange(len(data))] = seeded.randrange(256)
        try:
            assert np.isfinite(read_problem(bytes(damaged)).gain).all()
        except InputError:
            refused += 1
    assert refused > 30
