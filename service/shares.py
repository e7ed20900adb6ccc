"""Requests take turns at a share of the memory."""

import asyncio
from collections import deque
from collections.abc import AsyncIterator
from contextlib import asynccontextmanager, suppress
from dataclasses import dataclass, field

from fastapi import HTTPException
from starlette.types import Receive

from service.hanging_up import unless_hung_up

SHORT_OF_MEMORY = "the service is short of memory"
_LONGEST_WAIT_S = 30
_RETRY_AFTER_S = 5


def busy(cause: str) -> HTTPException:
    return HTTPException(503, f"{cause}; repeat this request later", {"Retry-After": str(_RETRY_AFTER_S)})


@dataclass(eq=False)
class _Turn:
    memory_bytes: int
    has_come: asyncio.Event = field(default_factory=asyncio.Event)


class Share:
    """First come, first served, so none starves. One that needs more than all of it runs alone."""

    def __init__(self, memory_bytes: int, most_waiting: int) -> None:
        self.memory_bytes = self._free_bytes = memory_bytes
        self._most_waiting = most_waiting
        self._waiting: deque[_Turn] = deque()

    @asynccontextmanager
    async def turn(self, memory_bytes: float, receive: Receive) -> AsyncIterator[None]:
        """`receive` tells if the client hangs up in the meantime."""
        if len(self._waiting) >= self._most_waiting:
            raise busy("too many large requests are waiting")
        self._waiting.append(turn := _Turn(int(min(memory_bytes, self.memory_bytes))))
        try:
            self._admit()
            if not turn.has_come.is_set():
                with suppress(TimeoutError):
                    await unless_hung_up(asyncio.wait_for(turn.has_come.wait(), _LONGEST_WAIT_S), receive)
            if not turn.has_come.is_set():
                raise busy(f"other large requests have kept the service busy for {_LONGEST_WAIT_S} s")
            yield
        finally:
            if turn.has_come.is_set():
                self._free_bytes += turn.memory_bytes
            else:
                self._waiting.remove(turn)
            self._admit()

    def _admit(self) -> None:
        while self._waiting and self._waiting[0].memory_bytes <= self._free_bytes:
            turn = self._waiting.popleft()
            self._free_bytes -= turn.memory_bytes
            turn.has_come.set()
