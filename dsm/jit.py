"""How every numeric kernel is compiled.

Kernels are serial and release the GIL, so that a thread pool can run them. Numba's own `parallel=True`
would kill forked Celery children under GNU OpenMP. A kernel may call code in any file of its own folder.
With `NUMBA_DISABLE_JIT=1` kernels run as plain Python, for a debugger or a coverage tool.
"""

import zlib
from collections.abc import Callable
from functools import cache
from pathlib import Path
from typing import ParamSpec, TypeVar, cast

import numba

_Arguments = ParamSpec("_Arguments")
_Result = TypeVar("_Result")

# All of fastmath except the promises that no value is NaN or infinite.
_REORDERING = {"reassoc", "contract", "arcp", "nsz", "afn"}


def kernel(function: Callable[_Arguments, _Result]) -> Callable[_Arguments, _Result]:
    """Compile `function` on first use and keep the machine code on disk."""
    if numba.config.DISABLE_JIT:
        return function
    compiled = numba.njit(cache=True, nogil=True, error_model="numpy", fastmath=_REORDERING)(function)
    # Numba watches only the kernel's own file, and would go on using old code after a callee changed.
    compiled._cache._cache_file._source_stamp = _folder_stamp(Path(function.__code__.co_filename).parent)
    return cast(Callable[_Arguments, _Result], compiled)


def subroutine(function: Callable[_Arguments, _Result]) -> Callable[_Arguments, _Result]:
    """For code that only kernels call and that allocates nothing.

    It compiles faster, and skips the atomic reference counts on its array arguments, which can cost more than
    a short loop.
    """
    options = {"_nrt": False, "no_cpython_wrapper": True, "no_cfunc_wrapper": True}
    compiled = numba.njit(error_model="numpy", fastmath=_REORDERING, **options)(function)
    return cast(Callable[_Arguments, _Result], compiled)


@cache
def _folder_stamp(folder: Path) -> int:
    return zlib.crc32(b"".join(path.read_bytes() for path in [Path(__file__), *sorted(folder.glob("*.py"))]))
