"""How every numeric kernel is compiled.

Kernels are serial and release the GIL, so that a thread pool can run them. Numba's own `parallel=True`
would kill forked Celery children under GNU OpenMP. Numba does not rebuild a cached kernel when a callee in
another file changes: keep kernels that call each other in one file.
"""

from collections.abc import Callable
from typing import ParamSpec, TypeVar, cast

import numba

_Arguments = ParamSpec("_Arguments")
_Result = TypeVar("_Result")

# All of fastmath except the promises that no value is NaN or infinite.
_REORDERING = {"reassoc", "contract", "arcp", "nsz", "afn"}


def kernel(function: Callable[_Arguments, _Result]) -> Callable[_Arguments, _Result]:
    """Compile `function` on first use and keep the machine code on disk."""
    compiled = numba.njit(cache=True, nogil=True, error_model="numpy", fastmath=_REORDERING)(function)
    return cast(Callable[_Arguments, _Result], compiled)


def subroutine(function: Callable[_Arguments, _Result]) -> Callable[_Arguments, _Result]:
    """For code that only kernels call and that allocates nothing.

    It compiles faster, and skips the atomic reference counts on its array arguments, which can cost more than
    a short loop.
    """
    options = {"_nrt": False, "no_cpython_wrapper": True, "no_cfunc_wrapper": True}
    compiled = numba.njit(error_model="numpy", fastmath=_REORDERING, **options)(function)
    return cast(Callable[_Arguments, _Result], compiled)
