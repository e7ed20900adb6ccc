"""What the routes that submit jobs share: who submits, under which `Idempotency-Key`, and waiting."""

from hashlib import sha256
from typing import Annotated

from fastapi import Depends, Header, Request
from starlette.concurrency import run_in_threadpool
from starlette.datastructures import Headers
from starlette.types import ASGIApp, Message, Receive, Scope, Send

from service.dependencies import Caller, Context
from service.waiting import seconds_to_wait
from smc.jobs.submission import Submitter
from smc.store.idempotency import Idempotency


async def _submitter(
    request: Request,
    context: Context,
    caller: Caller,
    idempotency_key: Annotated[
        str | None,
        Header(
            pattern="^[ -~]{1,255}$",
            description="The same request with the same key creates nothing new, and answers with the first.",
        ),
    ] = None,
) -> Submitter:
    if idempotency_key is None:
        return Submitter(context, caller)
    digest = sha256(repr((request.url.path, sorted(request.query_params.multi_items()))).encode())
    await run_in_threadpool(digest.update, await request.body())
    return Submitter(context, caller, Idempotency(idempotency_key.strip('"'), digest.hexdigest()))


Submit = Annotated[Submitter, Depends(_submitter)]


class WaitAfterSubmitting:
    """Answers a submission with `Prefer: wait` by reading its `Location`, once its turn and body are gone."""

    def __init__(self, app: ASGIApp) -> None:
        self._app = app

    async def __call__(self, scope: Scope, receive: Receive, send: Send) -> None:
        if scope.get("method") != "POST" or not seconds_to_wait(
            prefer := Headers(scope=scope).get("prefer", "")
        ):
            return await self._app(scope, receive, send)
        location = None

        async def send_unless_accepted(message: Message) -> None:
            nonlocal location
            if message.get("status") == 202:
                location = Headers(raw=message["headers"])["location"]
            if location is None:
                await send(message)

        async def send_as_accepted(message: Message) -> None:
            if message.get("status") == 200:
                message.update(
                    status=202, headers=[*message["headers"], (b"location", str(location).encode())]
                )
            await send(message)

        # Routing leaves its marks on a scope.
        reading = {
            **scope,
            "method": "GET",
            "query_string": b"",
            "headers": [(b"prefer", prefer.encode("latin-1"))],
        }
        await self._app(scope, receive, send_unless_accepted)
        if location is not None:
            await self._app(
                {**reading, "path": location, "raw_path": location.encode()}, receive, send_as_accepted
            )
