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
