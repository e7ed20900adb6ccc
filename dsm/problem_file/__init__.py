"""Problem files: a full channel matrix as NumPy `.npz` or MATLAB `.mat`."""

from dsm.problem_file.formats import is_problem_file, read_problem
from dsm.problem_file.limits import TooLargeError

__all__ = ["TooLargeError", "is_problem_file", "read_problem"]
