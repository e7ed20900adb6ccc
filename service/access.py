"""Who may call. Decided before a body is read.

Once an API key has been created, data needs a key. Until then the service answers only this machine, and
only requests that no foreign web page can have caused.
"""

from urllib.parse import urlsplit

from fastapi import Request, Response
from starlette.concurrency import run_in_threadpool
from starlette.types import ASGIApp, Receive, Scope, Send

from service.errors import error_response, outage_response
from service.listener import is_loopback
from smc.store import api_keys
from smc.store.database import UNAVAILABLE, Database

READ_METHODS = ("GET", "HEAD", "OPTIONS")
_HOW_TO_OPEN = "the service has no API key yet (see `smc keys create`)"


def holds_data(path: str) -> bool:
    """The other paths are probes, the API's description and static pages."""
    return path.startswith(("/v1/", "/metrics"))


class AccessControl:
    def __init__(self, app: ASGIApp, database: Database) -> None:
        self._app = app
        self._database = database
        self._has_keys = False

    async def __call__(self, scope: Scope, receive: Receive, send: Send) -> None:
        refusal = None
        if scope["type"] == "http":
            request = Request(scope)
            request.state.caller = None
            # Probes must answer without the database, and without waiting for a thread.
            if holds_data(scope["path"]) or not (self._has_keys or _why_foreign(request) is None):
                refusal = await run_in_threadpool(self._refusal, request)
        await (refusal or self._app)(scope, receive, send)

    def _refusal(self, request: Request) -> Response | None:
        scheme, _, secret = request.headers.get("authorization", "").partition(" ")
        try:
            with self._database.read() as connection:
                self._has_keys = self._has_keys or api_keys.any_created(connection)
                sent_key = self._has_keys and scheme.lower() == "bearer"
                key = api_keys.find(connection, secret.strip()) if sent_key else None
        except UNAVAILABLE as error:
            return outage_response(error)
        if not self._has_keys:
            why = _why_foreign(request)
            return None if why is None else error_response(403, f"{why}, and {_HOW_TO_OPEN}")
        if not holds_data(request.scope["path"]):
            return None
        if key is None:
            detail = (
                "the API key is unknown or revoked"
                if sent_key
                else "send an API key: Authorization: Bearer KEY"
            )
            return error_response(401, detail, headers={"WWW-Authenticate": "Bearer"})
        if key.role != "write" and request.method not in READ_METHODS:
            return error_response(403, f"the key {key.name!r} may only read")
        request.state.caller = key.name
        return None


def _why_foreign(request: Request) -> str | None:
    host, origin = request.headers.get("host", ""), request.headers.get("origin")
    if request.client is None or not is_loopback(request.client.host):
        return "the request comes from another machine"
    try:
        # A page can have its own name resolve to this machine, but cannot change the Host that it sends.
        names_loopback = "@" not in host and is_loopback(urlsplit(f"//{host}").hostname)
    except ValueError:
        names_loopback = False
    if not names_loopback:
        return "the Host header is not localhost or a loopback address"
    if origin not in (None, f"http://{host}"):
        return "the request comes from a page of another origin"
    return None
