"""Following a job or a batch until it ends, for `Prefer: wait` and for event streams."""

import asyncio
import re
import threading
from collections import defaultdict
from collections.abc import AsyncGenerator, Callable, Iterator
from contextlib import aclosing, contextmanager, suppress
from dataclasses import dataclass
from typing import Annotated, Any, Generic, TypeVar

from fastapi import Depends, Header, Request
from sqlalchemy import Connection
from sse_starlette import EventSourceResponse
from starlette.concurrency import run_in_threadpool

from api_schemas.batches import Batch
from api_schemas.jobs import Job
from smc.backend import Backend
from smc.runtime.broker import BROKER_ERRORS
from smc.store import batches, jobs
from smc.store.database import UNAVAILABLE
from smc.store.errors import NotFoundError

LONGEST_WAIT_S = 60
EVENT_STREAM: dict[int | str, dict[str, Any]] = {200: {"content": {"text/event-stream": {}}}}

# The broker announces outcomes at once. Polling brings progress, and outcomes when the broker is away.
_POLL_S = 0.25
_WAIT_PREFERENCE = re.compile(r'(?:^|,)\s*wait\s*=\s*"?(\d{1,9})"?\s*(?:$|[,;])', re.IGNORECASE | re.ASCII)
_State = TypeVar("_State", Job, Batch)


class Watcher:
    """One subscription to the broker's announcements, shared by all who wait in this process."""

    def __init__(self, backend: Backend) -> None:
        self.backend = backend
        self.closing = threading.Event()
        self._waiters: defaultdict[str, set[asyncio.Event]] = defaultdict(set)

    def start(self) -> None:
        threading.Thread(target=self._listen, args=(asyncio.get_running_loop(),), daemon=True).start()

    @contextmanager
    def announcement(self, subject_id: str) -> Iterator[asyncio.Event]:
        event = asyncio.Event()
        self._waiters[subject_id].add(event)
        try:
            yield event
        finally:
            self._waiters[subject_id].discard(event)
            if not self._waiters[subject_id]:
                del self._waiters[subject_id]

    def _listen(self, loop: asyncio.AbstractEventLoop) -> None:
        while not self.closing.is_set():
            with suppress(*BROKER_ERRORS):
                for job_ids in self.backend.broker.finished_job_ids():
                    if self.closing.is_set():
                        return
                    loop.call_soon_threadsafe(self._wake, job_ids)
            self.closing.wait(1.0)

    def _wake(self, job_ids: list[str]) -> None:
        for job_id in job_ids:
            for event in self._waiters.get(job_id, ()):
                event.set()


@dataclass(frozen=True)
class Followed(Generic[_State]):
    """A job or a batch, as its state changes."""

    watcher: Watcher
    id: str
    event_name: str
    getter: Callable[[Connection, str], _State]

    async def after(self, wait_s: float) -> _State:
        """The state once it is final, or after `wait_s`."""
        if not wait_s:
            return await run_in_threadpool(self._read)
        with suppress(TimeoutError):
            async with asyncio.timeout(wait_s), aclosing(self._changes()) as changes:
                async for state in changes:
                    if state.finished:
                        return state
        return await run_in_threadpool(self._read)

    async def stream(self) -> EventSourceResponse:
        """Each event holds the whole state, so a client that reconnects has missed nothing."""
        await run_in_threadpool(self._read)

        async def events() -> AsyncGenerator[dict[str, str]]:
            with suppress(NotFoundError, *UNAVAILABLE):
                async with aclosing(self._changes()) as changes:
                    async for state in changes:
                        yield {"event": self.event_name, "data": state.model_dump_json()}

        return EventSourceResponse(events(), sep="\n")

    def _read(self) -> _State:
        with self.watcher.backend.database.read() as connection:
            return self.getter(connection, self.id)

    async def _changes(self) -> AsyncGenerator[_State]:
        last = None
        with self.watcher.announcement(self.id) as announced:
            while not self.watcher.closing.is_set():
                announced.clear()
                state = await run_in_threadpool(self._read)
                if state != last:
                    yield (last := state)
                if state.finished:
                    return
                with suppress(TimeoutError):
                    await asyncio.wait_for(announced.wait(), _POLL_S)


async def follow_job(request: Request, job_id: str) -> Followed[Job]:
    return Followed(request.app.state.watcher, job_id, "job", jobs.get)


async def follow_batch(request: Request, batch_id: str) -> Followed[Batch]:
    return Followed(request.app.state.watcher, batch_id, "batch", batches.get)


async def _wait_s(
    prefer: Annotated[
        str | None,
        Header(description=f"`wait=N` waits up to N seconds for the outcome, {LONGEST_WAIT_S} at most."),
    ] = None,
) -> int:
    # RFC 7240: a preference that is not understood is ignored.
    asked = _WAIT_PREFERENCE.search(prefer or "")
    return min(int(asked[1]), LONGEST_WAIT_S) if asked else 0


WaitSeconds = Annotated[int, Depends(_wait_s)]


def preference_applied(wait_s: int) -> dict[str, str]:
    return {"Preference-Applied": f"wait={wait_s}"} if wait_s else {}
