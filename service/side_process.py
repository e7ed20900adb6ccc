"""Answers one request in a process of its own, by the same routes, under a cap on memory and processor time.

Such processes are forked from a server that has the routes loaded. It starts with the first of them.
"""

import asyncio
import logging
import math
import multiprocessing
import os
import signal
import sys
import threading
from collections import deque
from contextlib import closing, suppress
from dataclasses import dataclass
from multiprocessing.connection import Connection
from pathlib import Path
from types import SimpleNamespace
from typing import Any, Self

from fastapi import HTTPException
from starlette.types import Message, Scope, Send

from dsm.parsing.allowance import AllowanceError, allowing
from service.routing import serve_with, side_app
from service.shares import SHORT_OF_MEMORY, busy
from service.spool import CHUNK_BYTES, Spool
from smc.backend import Backend
from smc.runtime.config import Config
from smc.runtime.logs import current_request_id, logged_with, start_logging

_MOST_PROCESSOR_S = 300
_LONGEST_S = 900
# However small jobs are kept, uploads of the allowed size must be read.
_LEAST_MEMORY_CAP_BYTES = 2**31
_SCOPE_KEYS = ("type", "method", "scheme", "path", "root_path", "query_string", "headers", "server")
_log = logging.getLogger(__name__)


@dataclass(frozen=True)
class Head:
    """An answer less its content, and the route that gave it."""

    start: Message
    route_path: str
    path_params: dict[str, Any]

    async def send_with(self, content: Spool, scope: Scope, send: Send) -> None:
        scope.update(route=SimpleNamespace(path=self.route_path), path_params=self.path_params)
        await send(self.start)
        async for chunk in content.stream():
            await send({"type": "http.response.body", "body": chunk, "more_body": True})
        await send({"type": "http.response.body"})


@dataclass(frozen=True)
class SideRequest:
    """Over the pipe go the body's chunks and an empty one. Back come the content's, and a head or a fault."""

    scope: Scope
    config: Config
    allowance_bytes: float
    request_id: str | None

    @classmethod
    def of(cls, scope: Scope, config: Config, allowance_bytes: float) -> Self:
        state = {"state": {"caller": scope["state"]["caller"]}}
        own = {key: scope[key] for key in _SCOPE_KEYS} | state
        return cls(own, config, allowance_bytes, current_request_id())

    async def answer(self, body: Spool, content: Spool) -> Head:
        """The process has ended when this does, also if it is cancelled."""
        context = _process_context()
        ours, theirs = context.Pipe()
        process = context.Process(target=self._run, args=(theirs,), daemon=True)
        is_abandoned = False

        def attend() -> Head:
            # A process that dies closes the pipe.
            with ours, suppress(EOFError, OSError):
                with theirs:
                    process.start()
                try:
                    if not is_abandoned:
                        return _exchange(ours, body, content)
                finally:
                    process.kill()
                    process.join()
            raise busy("the request's process was ended, for want of memory or of processor time")

        attending = asyncio.create_task(asyncio.to_thread(attend))
        try:
            return await asyncio.wait_for(asyncio.shield(attending), _LONGEST_S)
        except TimeoutError:
            raise busy(f"the request was ended after {_LONGEST_S} s") from None
        finally:
            is_abandoned = True
            if process.pid is not None:
                process.kill()
            await asyncio.gather(attending, return_exceptions=True)

    def _run(self, pipe: Connection) -> None:
        # Ctrl-C reaches the whole group, and the API lets its requests finish.
        signal.signal(signal.SIGINT, signal.SIG_IGN)
        threading.Thread(target=_end_with_parent, daemon=True).start()
        start_logging(self.config.log_level)
        cap_bytes = max(self.config.max_job_memory_bytes, _LEAST_MEMORY_CAP_BYTES)
        is_own_cap = _cap(cap_bytes)
        outcome: object
        with logged_with(request_id=self.request_id), allowing(self.allowance_bytes):
            try:
                outcome = asyncio.run(self._respond(pipe))
            except AllowanceError:
                outcome = AllowanceError()
            except MemoryError:
                cause = f"the request needs more than {cap_bytes >> 20} MiB (SMC_MAX_JOB_MEMORY_BYTES)"
                outcome = (413, cause) if is_own_cap else (503, SHORT_OF_MEMORY)
            except Exception as error:
                _log.exception("request raised an error in its own process")
                outcome = RuntimeError(type(error).__name__)
        pipe.send(outcome)

    async def _respond(self, pipe: Connection) -> Head:
        start: Message = {}

        async def send(message: Message) -> None:
            if message["type"] == "http.response.start":
                start.update(message)
            content = message.get("body", b"")
            for at in range(0, len(content), CHUNK_BYTES):
                pipe.send(content[at : at + CHUNK_BYTES])

        # The whole body is taken first: a route may answer without it, while the API is still sending.
        unread = deque(iter(pipe.recv_bytes, b""))

        async def receive() -> Message:
            return {
                "type": "http.request",
                "body": unread.popleft() if unread else b"",
                "more_body": bool(unread),
            }

        with closing(Backend.open(self.config)) as backend:
            await serve_with(side_app(), backend)(self.scope, receive, send)
        return Head(
            start, getattr(self.scope.get("route"), "path", "other"), self.scope.get("path_params", {})
        )


def _exchange(pipe: Connection, body: Spool, content: Spool) -> Head:
    for chunk in body.chunks():
        pipe.send_bytes(chunk)
    pipe.send_bytes(b"")
    while True:
        match pipe.recv():
            case bytes(chunk):
                content.write(chunk)
            case Head() as head:
                return head
            case (int(status), str(cause)):
                raise busy(cause) if status == 503 else HTTPException(status, cause)
            case error:
                raise error


def _process_context() -> Any:
    if sys.platform == "win32":
        return multiprocessing.get_context("spawn")
    # A folder named `service` in the working directory must not stand in for ours.
    os.environ["PYTHONSAFEPATH"] = "1"
    multiprocessing.set_forkserver_preload(["service.side_preload"])
    return multiprocessing.get_context("forkserver")


def _end_with_parent() -> None:
    if parent := multiprocessing.parent_process():
        parent.join()
        os._exit(1)


def _cap(memory_bytes: int) -> bool:
    """Whether memory is now capped at that much more, and not lower by whoever started the service."""
    if sys.platform != "linux":
        return False
    import resource

    mapped_bytes = int(Path("/proc/self/statm").read_text().split()[0]) * resource.getpagesize()
    is_own = False
    for kind, most in (
        (resource.RLIMIT_CPU, _MOST_PROCESSOR_S),
        (resource.RLIMIT_AS, mapped_bytes + memory_bytes),
    ):
        inherited, _ = resource.getrlimit(kind)
        if is_own := most < (math.inf if inherited == resource.RLIM_INFINITY else inherited):
            resource.setrlimit(kind, (most, most))
    return is_own
