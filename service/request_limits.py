"""Refuses, before any route sees it, a request that is too large or that no database could hold."""

import asyncio
from contextlib import nullcontext

from fastapi import HTTPException
from starlette.datastructures import Headers
from starlette.types import ASGIApp, Message, Receive, Scope, Send

from service.errors import error_response
from smc.runtime.config import Config

_LARGE_UPLOADS_AT_ONCE = 2
# A client that stalls must not keep its turn for good.
_LONGEST_SILENCE_S = 60


class RequestLimits:
    def __init__(self, app: ASGIApp, config: Config) -> None:
        self._app = app
        self._config = config
        self._large_uploads = asyncio.Semaphore(_LARGE_UPLOADS_AT_ONCE)

    async def __call__(self, scope: Scope, receive: Receive, send: Send) -> None:
        if scope["type"] != "http":
            return await self._app(scope, receive, send)
        if "\0" in scope["path"] or b"%00" in scope["query_string"]:
            return await error_response(422, "the URL holds a NUL character")(scope, receive, send)
        headers = Headers(scope=scope)
        may_be_problem_file = scope["path"] == "/v1/jobs" and "json" not in headers.get("content-type", "")
        setting = "max_problem_file_bytes" if may_be_problem_file else "max_body_bytes"
        most_bytes = getattr(self._config, setting)
        too_large = f"the body is larger than the limit of {most_bytes} bytes (SMC_{setting.upper()})"
        if int(headers.get("content-length", 0)) > most_bytes:
            return await error_response(413, too_large)(scope, receive, send)
        received_bytes, more_to_come = 0, True

        async def receive_within_limit() -> Message:
            nonlocal received_bytes, more_to_come
            try:
                async with asyncio.timeout(_LONGEST_SILENCE_S if more_to_come else None):
                    message = await receive()
            except TimeoutError:
                raise HTTPException(408, f"no more of the body came for {_LONGEST_SILENCE_S} s") from None
            more_to_come = message.get("more_body", False)
            received_bytes += len(message.get("body", b""))
            if received_bytes > most_bytes:
                raise HTTPException(413, too_large)
            return message

        # Large uploads take turns before they are read, so that their number does not decide the memory.
        length = headers.get("content-length", most_bytes if "transfer-encoding" in headers else 0)
        async with self._large_uploads if int(length) > self._config.max_body_bytes else nullcontext():
            await self._app(scope, receive_within_limit, send)
