"""A few bytes of a file can stand for much memory. Readers say so first, and a caller may set a bound."""

from collections.abc import Iterator
from contextlib import contextmanager
from contextvars import ContextVar
from dataclasses import dataclass

# What the readers of text hold at their peak, for each byte of it.
BYTES_PER_TEXT_BYTE = 24
# An array as it is unpacked, as float64, and a working copy.
BYTES_PER_ARRAY_BYTE = 3


class AllowanceError(MemoryError):
    """The input may be sound, but needs more than was allowed."""


@dataclass
class _Allowance:
    bytes_left: float


_allowance: ContextVar[_Allowance | None] = ContextVar("allowance", default=None)


@contextmanager
def allowing(memory_bytes: float) -> Iterator[None]:
    token = _allowance.set(_Allowance(memory_bytes))
    try:
        yield
    finally:
        _allowance.reset(token)


def spend(memory_bytes: int) -> None:
    """Call it before the memory is taken. Outside `allowing` it does nothing."""
    if allowance := _allowance.get():
        allowance.bytes_left -= memory_bytes
        if allowance.bytes_left < 0:
            raise AllowanceError
