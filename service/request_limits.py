"""Refuses, before any route sees it, a request that is too large or that no database could hold.

The body is read here, into `request.state.body`. One with `Content-Encoding: gzip` is unpacked, and has the
same limit after that.
"""

import asyncio
import zlib
from collections.abc import AsyncIterator, Iterator

from fastapi import HTTPException, Request
from starlette.requests import ClientDisconnect
from starlette.types import ASGIApp, Receive, Scope, Send

from service.errors import error_response
from service.shares import SHORT_OF_MEMORY, busy
from service.spool import CHUNK_BYTES, Spool, Spools
from smc.runtime.config import Config

# An export may name each of 1,000 lines, and the port of each.
_MOST_PARAMETERS = 2100
# Reading a query takes time by its names times its parameters.
_MOST_PARAMETER_NAMES = 50
# A client that stalls must not keep its room for good.
_LONGEST_SILENCE_S = 60
_GZIP_CODINGS = ("gzip", "x-gzip")
_OTHER_CODINGS = ("br", "compress", "deflate", "zstd")


def may_be_problem_file(request: Request) -> bool:
    return request.scope["path"] == "/v1/jobs" and "json" not in request.headers.get("content-type", "")


class _Gunzip:
    """Unpacks a body as its parts come."""

    def __init__(self) -> None:
        self._stream = zlib.decompressobj(wbits=31)
        self._has_begun = False

    def unpack(self, packed: bytes) -> Iterator[bytes]:
        may_hold_more = False
        while packed or may_hold_more:
            # gzip files that were joined are one body.
            if self._stream.eof:
                self._stream = zlib.decompressobj(wbits=31)
            try:
                chunk = self._stream.decompress(packed, CHUNK_BYTES)
            except zlib.error as error:
                raise HTTPException(
                    400, f"Content-Encoding says gzip, but the body is not: {error}"
                ) from None
            packed = self._stream.unused_data if self._stream.eof else self._stream.unconsumed_tail
            may_hold_more, self._has_begun = len(chunk) == CHUNK_BYTES and not self._stream.eof, True
            if chunk:
                yield chunk

    def finish(self) -> None:
        if self._has_begun and not self._stream.eof:
            raise HTTPException(400, "the body is gzip that is cut off")


class RequestLimits:
    """Also answers for the refusals of the middleware inside it."""

    def __init__(self, app: ASGIApp, config: Config, spools: Spools) -> None:
        self._app = app
        self._config = config
        self._spools = spools

    async def __call__(self, scope: Scope, receive: Receive, send: Send) -> None:
        if scope["type"] != "http":
            return await self._app(scope, receive, send)

        async def refuse(error: HTTPException) -> None:
            await error_response(error.status_code, error.detail, headers=error.headers)(scope, receive, send)

        request = Request(scope, receive)
        try:
            _check_url(scope["path"], scope["query_string"])
            with self._spools.new() as request.state.body:
                await self._read_body(request, request.state.body)
                await self._app(scope, receive, send)
        except HTTPException as error:
            await refuse(error)
        except MemoryError:
            await refuse(busy(SHORT_OF_MEMORY))
        except ClientDisconnect:
            await refuse(HTTPException(400, "the client has hung up"))

    async def _read_body(self, request: Request, body: Spool) -> None:
        setting = "max_problem_file_bytes" if may_be_problem_file(request) else "max_body_bytes"
        most_bytes = getattr(self._config, setting)

        def check_size(size_bytes: int) -> None:
            if size_bytes > most_bytes:
                cause = f"the body is larger than the limit of {most_bytes} bytes (SMC_{setting.upper()})"
                raise HTTPException(413, cause)

        check_size(int(request.headers.get("content-length", 0)))
        coding = request.headers.get("content-encoding", "").strip().lower()
        if coding in _OTHER_CODINGS:
            raise HTTPException(415, f"Content-Encoding may be gzip, not {coding}")
        gunzip, received_bytes = _Gunzip(), 0
        async for part in _parts(request):
            check_size(received_bytes := received_bytes + len(part))
            if coding not in _GZIP_CODINGS:
                await body.write_soon(part)
                continue
            chunks = gunzip.unpack(part)
            while chunk := await asyncio.to_thread(next, chunks, b""):
                check_size(body.size_bytes + len(chunk))
                await body.write_soon(chunk)
        gunzip.finish()


def _check_url(path: str, query: bytes) -> None:
    if "\0" in path or b"%00" in query:
        raise HTTPException(422, "the URL holds a NUL character")
    if query.count(b"&") >= _MOST_PARAMETERS:
        raise HTTPException(422, f"the query has more parameters than the limit of {_MOST_PARAMETERS:,}")
    if len({pair.partition(b"=")[0] for pair in query.split(b"&")}) > _MOST_PARAMETER_NAMES:
        raise HTTPException(422, f"the query has more names than the limit of {_MOST_PARAMETER_NAMES}")


async def _parts(request: Request) -> AsyncIterator[bytes]:
    stream = request.stream()
    while True:
        try:
            async with asyncio.timeout(_LONGEST_SILENCE_S):
                part = await anext(stream, None)
        except TimeoutError:
            raise HTTPException(408, f"no more of the body came for {_LONGEST_SILENCE_S} s") from None
        if part is None:
            return
        yield part
