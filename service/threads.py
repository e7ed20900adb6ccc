"""Routes share one pool of threads. A thread that only waits must not count against it."""

import asyncio
from collections.abc import Iterator
from contextlib import contextmanager, suppress

from anyio.to_thread import current_default_thread_limiter


class RouteThreads:
    """Make it on the event loop."""

    def __init__(self) -> None:
        self._loop = asyncio.get_running_loop()
        self._limiter = current_default_thread_limiter()

    @contextmanager
    def one_more(self) -> Iterator[None]:
        """Enter it on any thread."""
        self._add_soon(1)
        try:
            yield
        finally:
            self._add_soon(-1)

    def _add_soon(self, count: int) -> None:
        def add() -> None:
            self._limiter.total_tokens += count

        # The loop is closed while the process ends.
        with suppress(RuntimeError):
            self._loop.call_soon_threadsafe(add)
