"""Gives each request an id, a line in the log and a place in the metrics."""

import logging
import re
import time
from http import HTTPMethod
from uuid import uuid4

from prometheus_client import Histogram
from starlette.datastructures import Headers, MutableHeaders
from starlette.types import ASGIApp, Message, Receive, Scope, Send

from service.errors import error_response
from smc.runtime.logs import fields, logged_with

_USABLE_ID = re.compile(r"[A-Za-z0-9_.:-]{1,128}")
_log = logging.getLogger(__name__)


class RequestLog:
    def __init__(self, app: ASGIApp, durations: Histogram) -> None:
        self._app = app
        self._durations = durations

    async def __call__(self, scope: Scope, receive: Receive, send: Send) -> None:
        if scope["type"] != "http":
            return await self._app(scope, receive, send)
        offered_id = Headers(scope=scope).get("x-request-id", "")
        request_id = offered_id if _USABLE_ID.fullmatch(offered_id) else uuid4().hex
        started_s, status = time.perf_counter(), None

        async def send_with_id(message: Message) -> None:
            nonlocal status
            if message["type"] == "http.response.start":
                status = message["status"]
                MutableHeaders(scope=message).update(
                    {"X-Request-ID": request_id, "X-Content-Type-Options": "nosniff"}
                )
            await send(message)

        with logged_with(request_id=request_id):
            try:
                await self._app(scope, receive, send_with_id)
            except Exception:
                _log.exception("request raised an error")
                if status is None:
                    detail = f"a fault in the service; its log has the details under request {request_id}"
                    await error_response(500, detail)(scope, receive, send_with_id)
            self._record(scope, status, time.perf_counter() - started_s)

    def _record(self, scope: Scope, status: int | None, duration_s: float) -> None:
        # Labels come from closed sets, so that a stranger cannot make the metrics grow.
        route = getattr(scope.get("route"), "path", "other")
        method = scope["method"] if scope["method"] in HTTPMethod.__members__ else "other"
        self._durations.labels(method, route, status).observe(duration_s)
        line = {
            "method": scope["method"],
            "path": scope["path"],
            "status": status,
            "duration_ms": round(1e3 * duration_s, 1),
            "caller": scope.get("state", {}).get("caller"),
        }
        if job_id := scope.get("path_params", {}).get("job_id"):
            line["job_id"] = job_id
        is_routine = route in ("/healthz", "/readyz", "/metrics") or status == 304
        _log.log(logging.DEBUG if is_routine else logging.INFO, "request", extra=fields(**line))
