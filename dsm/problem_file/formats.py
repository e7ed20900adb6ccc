"""Finds a problem file's format from its content."""

from dsm.errors import InputError
from dsm.problem_file.fields import problem_from
from dsm.problem_file.limits import Limits
from dsm.problem_file.npz import is_npz, read_npz
from dsm.solver.problem import Problem


def is_problem_file(data: bytes) -> bool:
    return is_npz(data)


def read_problem(
    data: bytes, *, max_unpacked_bytes: int = 2**32, max_lines: int = 1000, max_tones: int = 65536
) -> Problem:
    """Raises `TooLargeError` past a limit, and `InputError` for any other fault."""
    limits = Limits(max_unpacked_bytes, max_lines, max_tones)
    if is_npz(data):
        return problem_from(read_npz(data, limits))
    raise InputError("file", "is not a problem file: expected NumPy .npz, MATLAB .mat or Touchstone")
