"""Turns every error into an RFC 9457 response."""

import json
import logging
import time
from collections.abc import Mapping, Sequence
from functools import lru_cache
from http import HTTPStatus
from typing import Any

from fastapi import FastAPI, Request, Response
from fastapi.exceptions import RequestValidationError
from starlette.exceptions import HTTPException
from starlette.requests import ClientDisconnect
from starlette.routing import Match

from api_schemas.errors import MEDIA_TYPE, FieldError, ProblemDetails
from api_schemas.field_errors import field_errors
from dsm.errors import InputError
from dsm.problem_file import TooLargeError
from smc.store.database import UNAVAILABLE, outage_cause
from smc.store.errors import ConflictError, NotFoundError, QueueFullError, StaleError, UnavailableError

_MOST_FIELD_ERRORS = 20
_OUTAGE_LOG_S = 5
_log = logging.getLogger(__name__)


def error_response(
    status: int, detail: str, errors: Sequence[InputError] = (), headers: Mapping[str, str] | None = None
) -> Response:
    body = ProblemDetails(
        title=HTTPStatus(status).phrase,
        status=status,
        detail=detail,
        errors=[FieldError(field=error.field, cause=error.cause) for error in errors],
    )
    # json.dumps escapes the lone surrogates that a quoted input may hold.
    return Response(json.dumps(body.model_dump()), status, headers, MEDIA_TYPE)


def outage_response(error: Exception) -> Response:
    _log_outage(outage_cause(error), time.monotonic() // _OUTAGE_LOG_S)
    # The driver's words may name hosts and users, so they are for the log alone.
    detail = str(error) if isinstance(error, UnavailableError) else "the database does not answer"
    return error_response(503, detail, headers={"Retry-After": "2"})


@lru_cache(maxsize=8)
def _log_outage(cause: str, _period: float) -> None:
    """Once a period, since the log may share a full disk with the database."""
    _log.warning("the database is unavailable: %s", cause)


def documented(*statuses: int) -> dict[int | str, dict[str, Any]]:
    """The `responses` of a route that can answer with these errors."""
    content = {MEDIA_TYPE: {"schema": {"$ref": f"#/components/schemas/{ProblemDetails.__name__}"}}}
    return {status: {"description": HTTPStatus(status).phrase, "content": content} for status in statuses}


def add_error_handlers(app: FastAPI) -> None:
    for kind in (
        InputError,
        RequestValidationError,
        HTTPException,
        NotFoundError,
        ConflictError,
        StaleError,
        QueueFullError,
        ClientDisconnect,
        *UNAVAILABLE,
    ):
        app.add_exception_handler(kind, _respond)


async def _respond(request: Request, error: Exception) -> Response:
    match error:
        case InputError():
            return error_response(413 if isinstance(error, TooLargeError) else 422, str(error), [error])
        case RequestValidationError():
            errors = field_errors(error.errors()[:_MOST_FIELD_ERRORS])
            return error_response(422, "; ".join(map(str, errors)), errors)
        case HTTPException(status_code=405):
            allowed = ", ".join(_allowed_methods(request))
            return error_response(405, f"this path takes {allowed}", headers={"Allow": allowed})
        case HTTPException():
            return error_response(error.status_code, error.detail, headers=error.headers)
        case NotFoundError():
            return error_response(404, str(error))
        case ConflictError():
            return error_response(409, str(error))
        case StaleError():
            return error_response(412, str(error))
        case QueueFullError():
            return error_response(429, str(error), headers={"Retry-After": "10"})
        case ClientDisconnect():
            return error_response(400, "the body was cut off")
    return outage_response(error)


def _allowed_methods(request: Request) -> list[str]:
    """Starlette names only those of the first route that has the path."""
    path = {"type": "http", "path": request.scope["path"], "root_path": "", "headers": []}
    return [
        method
        for method in ("GET", "POST", "PUT", "DELETE")
        if any(route.matches(path | {"method": method})[0] is Match.FULL for route in request.app.routes)
    ]
