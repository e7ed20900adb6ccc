"""Cuts the fixed cost of a command that solves once and exits."""

import gc
import sys
from collections.abc import Iterator
from contextlib import contextmanager

_BLAS = "scipy.linalg.cython_blas"


@contextmanager
def quick_imports() -> Iterator[None]:
    """Wrap the imports of the solver. What they create stays until exit, so no collection looks at it."""
    gc.disable()
    try:
        _load_numba()
        yield
    finally:
        gc.freeze()
        gc.enable()


def _load_numba() -> None:
    from numba.core.registry import cpu_target

    # Numba imports all of scipy.linalg just to learn whether np.convolve can use BLAS. No kernel convolves.
    is_hidden = sys.modules.setdefault(_BLAS, None) is None  # type: ignore[arg-type]
    try:
        cpu_target.target_context.refresh()
    finally:
        if is_hidden:
            del sys.modules[_BLAS]
