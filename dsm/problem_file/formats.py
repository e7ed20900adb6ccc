"""Finds a problem file's format from its content."""

from dsm.errors import InputError
from dsm.parsing.archive import is_zip
from dsm.problem_file.fields import problem_from
from dsm.problem_file.limits import Limits
from dsm.problem_file.mat import is_mat, read_mat
from dsm.problem_file.npz import read_npz
from dsm.solver.problem import Problem


def is_problem_file(data: bytes) -> bool:
    return is_zip(data) or is_mat(data)


def read_problem(
    data: bytes, *, max_unpacked_bytes: int = 2**32, max_lines: int = 1000, max_tones: int = 65536
) -> Problem:
    """Raises `TooLargeError` past a limit, and `InputError` for any other fault."""
    if not is_problem_file(data):
        cause = "is not a problem file (NumPy .npz or MATLAB .mat); reports and Touchstone go to a binder"
        raise InputError("file", cause)
    read_arrays = read_npz if is_zip(data) else read_mat
    return problem_from(read_arrays(data, Limits(max_unpacked_bytes, max_lines, max_tones)))
