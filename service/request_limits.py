"""Refuses, before any route sees it, a request that is too large or that no database could hold.

A body with `Content-Encoding: gzip` is unpacked here, and has the same limit after that.
"""

import asyncio
import zlib
from contextlib import nullcontext

from fastapi import HTTPException
from starlette.datastructures import Headers
from starlette.types import ASGIApp, Message, Receive, Scope, Send

from service.errors import error_response
from smc.runtime.config import Config

_LARGE_UPLOADS_AT_ONCE = 2
# A client that stalls must not keep its turn for good.
_LONGEST_SILENCE_S = 60
_GZIP_CODINGS = ("gzip", "x-gzip")
_OTHER_CODINGS = ("br", "compress", "deflate", "zstd")


class _Gunzip:
    """Unpacks a body as its parts come."""

    def __init__(self) -> None:
        self._stream = zlib.decompressobj(wbits=31)
        self._has_begun = False

    def unpack(self, packed: bytes, is_last: bool, most_bytes: int) -> bytes:
        """Stops one byte beyond `most_bytes`."""
        body = bytearray()
        try:
            while packed and len(body) <= most_bytes:
                # gzip files that were joined are one body.
                if self._stream.eof:
                    self._stream = zlib.decompressobj(wbits=31)
                body += self._stream.decompress(packed, most_bytes + 1 - len(body))
                packed, self._has_begun = self._stream.unused_data, True
        except zlib.error as error:
            raise HTTPException(400, f"Content-Encoding says gzip, but the body is not: {error}") from None
        if is_last and self._has_begun and not self._stream.eof and len(body) <= most_bytes:
            raise HTTPException(400, "the body is gzip that is cut off")
        return bytes(body)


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
        coding = headers.get("content-encoding", "").strip().lower()
        if coding in _OTHER_CODINGS:
            return await error_response(415, f"Content-Encoding may be gzip, not {coding}")(
                scope, receive, send
            )
        gunzip = _Gunzip() if coding in _GZIP_CODINGS else None
        received_bytes, unpacked_bytes, more_to_come = 0, 0, True

        async def receive_within_limit() -> Message:
            nonlocal received_bytes, unpacked_bytes, more_to_come
            try:
                async with asyncio.timeout(_LONGEST_SILENCE_S if more_to_come else None):
                    message = await receive()
            except TimeoutError:
                raise HTTPException(408, f"no more of the body came for {_LONGEST_SILENCE_S} s") from None
            more_to_come = message.get("more_body", False)
            received_bytes += len(message.get("body", b""))
            if gunzip and message["type"] == "http.request":
                arguments = message.get("body", b""), not more_to_come, most_bytes - unpacked_bytes
                message = {**message, "body": await asyncio.to_thread(gunzip.unpack, *arguments)}
                unpacked_bytes += len(message["body"])
            if max(received_bytes, unpacked_bytes) > most_bytes:
                raise HTTPException(413, too_large)
            return message

        # Large uploads take turns before they are read, so that their number does not decide the memory.
        length = headers.get("content-length", most_bytes if "transfer-encoding" in headers else 0)
        length = most_bytes if gunzip else length
        async with self._large_uploads if int(length) > self._config.max_body_bytes else nullcontext():
            await self._app(scope, receive_within_limit, send)
