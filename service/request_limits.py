"""Refuses, before any route sees it, a request that is too large or that no database could hold."""

from fastapi import HTTPException
from starlette.datastructures import Headers
from starlette.types import ASGIApp, Message, Receive, Scope, Send

from service.errors import error_response
from worker.config import Config


class RequestLimits:
    def __init__(self, app: ASGIApp, config: Config) -> None:
        self._app = app
        self._config = config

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
        received_bytes = 0

        async def receive_within_limit() -> Message:
            nonlocal received_bytes
            message = await receive()
            received_bytes += len(message.get("body", b""))
            if received_bytes > most_bytes:
                raise HTTPException(413, too_large)
            return message

        await self._app(scope, receive_within_limit, send)
