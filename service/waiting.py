"""Following a job or a batch until it ends, for `Prefer: wait` and for event streams."""

import asyncio
import re
import threading
import time
from collections.abc import AsyncGenerator, Callable, Iterator
from contextlib import contextmanager, suppress
from dataclasses import dataclass
from typing import Annotated, Any, Generic, TypeVar

from fastapi import Depends, Header, Request
from sqlalchemy import Connection
from sse_starlette import EventSourceResponse
from starlette.concurrency import run_in_threadpool
from starlette.types import Receive

from api_schemas.batches import Batch
from api_schemas.jobs import Job
from service.hanging_up import unless_hung_up
from smc.backend import Backend
from smc.runtime.broker import BROKER_ERRORS
from smc.store import batches, jobs
from smc.store.database import UNAVAILABLE
from smc.store.errors import NotFoundError

LONGEST_WAIT_S = 60
EVENT_STREAM: dict[int | str, dict[str, Any]] = {200: {"content": {"text/event-stream": {}}}}

# The broker announces outcomes at once. Polling brings progress, and outcomes when the broker is away.
_POLL_S = 0.25
# A large batch is slow to read, and is polled less often.
_PAUSE_PER_READ_S = 10
_LONGEST_PAUSE_S = 2.0
_WAIT_PREFERENCE = re.compile(r'(?:^|,)\s*wait\s*=\s*"?(\d{1,9})"?\s*(?:$|[,;])', re.IGNORECASE | re.ASCII)
_State = TypeVar("_State", Job, Batch)


class _Feed(Generic[_State]):
    """Reads one job or batch for all who follow it: one query at a time, however many they are."""

    def __init__(self, read: Callable[[], _State]) -> None:
        self.follower_count = 0
        self._read: Callable[[], _State] = read
        self._is_due = asyncio.Event()
        self._next: asyncio.Future[_State | Exception] = asyncio.Future()
        self._polling = asyncio.create_task(self._poll())

    async def next_state(self, *, at_once: bool) -> _State:
        """From a query that begins after this call, so that no caller sees a state from before it asked."""
        if at_once:
            self.wake()
        outcome = await asyncio.shield(self._next)
        if isinstance(outcome, Exception):
            raise outcome
        return outcome

    def wake(self) -> None:
        self._is_due.set()

    def close(self) -> None:
        self._polling.cancel()

    async def _poll(self) -> None:
        while True:
            self._is_due.clear()
            awaited, self._next = self._next, asyncio.Future()
            started_s = time.monotonic()
            try:
                awaited.set_result(await run_in_threadpool(self._read))
            except Exception as error:
                awaited.set_result(error)
            pause_s = min(max(_POLL_S, _PAUSE_PER_READ_S * (time.monotonic() - started_s)), _LONGEST_PAUSE_S)
            with suppress(TimeoutError):
                async with asyncio.timeout(pause_s):
                    await self._is_due.wait()


class Watcher:
    """One subscription to the broker's announcements, shared by all who wait in this process."""

    def __init__(self, backend: Backend) -> None:
        self.backend = backend
        self.closing = threading.Event()
        self._feeds: dict[tuple[str, str], _Feed[Any]] = {}

    def start(self) -> None:
        threading.Thread(target=self._listen, args=(asyncio.get_running_loop(),), daemon=True).start()

    @contextmanager
    def feed(self, kind: str, subject_id: str, read: Callable[[], _State]) -> Iterator[_Feed[_State]]:
        if (key := (kind, subject_id)) not in self._feeds:
            self._feeds[key] = _Feed(read)
        feed = self._feeds[key]
        feed.follower_count += 1
        try:
            yield feed
        finally:
            feed.follower_count -= 1
            if not feed.follower_count:
                self._feeds.pop(key).close()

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
            if feed := self._feeds.get(("job", job_id)):
                feed.wake()


@dataclass(frozen=True)
class Followed(Generic[_State]):
    """A job or a batch, as its state changes."""

    watcher: Watcher
    receive: Receive
    id: str
    kind: str
    getter: Callable[[Connection, str], _State]

    async def after(self, wait_s: float) -> _State:
        """The state once it is final, or after `wait_s`."""
        if not wait_s:
            return await run_in_threadpool(self._read)
        return await unless_hung_up(self._outcome(wait_s), self.receive)

    async def stream(self) -> EventSourceResponse:
        """Each event holds the whole state, so a client that reconnects has missed nothing."""
        with self.watcher.feed(self.kind, self.id, self._read) as feed:
            await feed.next_state(at_once=True)

        async def events() -> AsyncGenerator[dict[str, str]]:
            last = None
            with (
                suppress(NotFoundError, *UNAVAILABLE),
                self.watcher.feed(self.kind, self.id, self._read) as feed,
            ):
                while not (self.watcher.closing.is_set() or (last and last.finished)):
                    if (state := await feed.next_state(at_once=last is None)) != last:
                        yield {"event": self.kind, "data": (last := state).model_dump_json()}

        return EventSourceResponse(events(), sep="\n")

    def _read(self) -> _State:
        with self.watcher.backend.database.read() as connection:
            return self.getter(connection, self.id)

    async def _outcome(self, wait_s: float) -> _State:
        with self.watcher.feed(self.kind, self.id, self._read) as feed:
            with suppress(TimeoutError):
                async with asyncio.timeout(wait_s):
                    # A client that joins others causes no query of its own.
                    while not self.watcher.closing.is_set():
                        if (state := await feed.next_state(at_once=False)).finished:
                            return state
            return await feed.next_state(at_once=True)


async def follow_job(request: Request, job_id: str) -> Followed[Job]:
    return Followed(request.app.state.watcher, request.receive, job_id, "job", jobs.get)


async def follow_batch(request: Request, batch_id: str) -> Followed[Batch]:
    return Followed(request.app.state.watcher, request.receive, batch_id, "batch", batches.get)


def seconds_to_wait(prefer: str) -> int:
    # RFC 7240: a preference that is not understood is ignored.
    asked = _WAIT_PREFERENCE.search(prefer)
    return min(int(asked[1]), LONGEST_WAIT_S) if asked else 0


async def _wait_s(
    prefer: Annotated[
        str | None,
        Header(description=f"`wait=N` waits up to N seconds for the outcome, {LONGEST_WAIT_S} at most."),
    ] = None,
) -> int:
    return seconds_to_wait(prefer or "")


WaitSeconds = Annotated[int, Depends(_wait_s)]
# Puts the header in a submitting route's description. service.submitting does the waiting.
MAY_WAIT = Depends(_wait_s)


def preference_applied(wait_s: int) -> dict[str, str]:
    return {"Preference-Applied": f"wait={wait_s}"} if wait_s else {}
