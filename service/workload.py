"""Decides where and when each request is answered.

A light one runs on a thread. A heavy one gets a process of its own, since a thread shares the interpreter's
lock with the event loop, cannot be stopped, and does not give its memory back. `costs.py` tells
the two apart. Heavy are about 340 kB of text, 2.7 MB of a problem file, reports of more than 12 lines, more
than about 30 jobs (250 in a review), a batch's export, and any work on a plan of over about 15 VDSL2 lines.

Each kind takes turns, in the order of arrival, at its share of the memory; a request that is larger than the
share runs alone. None holds a turn while its body arrives or while it waits for an outcome. If its client
hangs up it leaves the queue, and a preview, export or evaluation is stopped.
"""

import math
from contextlib import suppress

from fastapi import Request
from starlette.types import ASGIApp, Message, Receive, Scope, Send

from dsm.parsing.allowance import AllowanceError, allowing
from service.costs import LIGHT_BODY_BYTES, cost_of
from service.hanging_up import unless_hung_up
from service.shares import Share
from service.side_process import SideRequest
from service.spool import Spool, Spools
from smc.backend import Backend

_LIGHT_SHARE_BYTES = 96 * 2**20
_HEAVY_SHARE_BYTES = 512 * 2**20
_HEAVY_AT_ONCE = 2
_MOST_LIGHT_WAITING = 1000
_MOST_HEAVY_WAITING = 32


class Workload:
    """A request that outgrows its allowance starts again with a larger one. Readers store nothing before."""

    def __init__(self, app: ASGIApp, backend: Backend, spools: Spools) -> None:
        self._app = app
        self._backend = backend
        self._spools = spools
        self._light = Share(_LIGHT_SHARE_BYTES, _MOST_LIGHT_WAITING)
        self._heavy = Share(_HEAVY_SHARE_BYTES, _MOST_HEAVY_WAITING)

    async def __call__(self, scope: Scope, receive: Receive, send: Send) -> None:
        if scope["type"] != "http":
            return await self._app(scope, receive, send)
        request = Request(scope)
        body: Spool = request.state.body
        stores_nothing = request.method == "GET" or scope["path"].endswith("/evaluate")
        if request.method not in ("POST", "PUT"):
            # No route reads such a body, and it must not make a request that waits take a turn.
            body.empty()
        cost = await cost_of(request, body, self._backend.database)
        if not cost.memory_bytes:
            return await self._app(scope, _replaying(b"", receive), send)
        if cost.is_light:
            with suppress(AllowanceError), allowing(LIGHT_BODY_BYTES):
                async with self._light.turn(cost.memory_bytes, receive):
                    return await self._app(scope, _replaying(await body.read(), receive), send)
        first_bytes = max(cost.memory_bytes, _HEAVY_SHARE_BYTES // _HEAVY_AT_ONCE)
        for memory_bytes in [first_bytes] * (first_bytes < _HEAVY_SHARE_BYTES) + [math.inf]:
            with suppress(AllowanceError), self._spools.new() as content:
                side = SideRequest.of(scope, self._backend.config, memory_bytes)
                async with self._heavy.turn(memory_bytes, receive):
                    work = side.answer(body, content)
                    head = await (unless_hung_up(work, receive) if stores_nothing else work)
                body.empty()
                return await head.send_with(content, scope, send)


def _replaying(body: bytes, receive: Receive) -> Receive:
    unread: list[Message] = [{"type": "http.request", "body": body}]

    async def replay() -> Message:
        return unread.pop() if unread else await receive()

    return replay
