"""An answer that has not changed is a 304 with no body, and a write on what has changed is a 412."""

from collections.abc import Mapping
from hashlib import blake2b
from typing import Annotated, Any

from fastapi import Header, Response
from pydantic import BaseModel

from smc.store.errors import StaleError

IfMatch = Annotated[
    str | None, Header(description="Only if this is still the `ETag`; with `*`, if it exists.")
]
IfNoneMatch = Annotated[str | None, Header(description="The `ETag` of the answer that the client holds.")]
NOT_MODIFIED: dict[int | str, dict[str, Any]] = {304: {"description": "Unchanged since that `ETag`."}}


def cache_headers(etag: str) -> dict[str, str]:
    return {"ETag": etag, "Cache-Control": "private, no-cache"}


def tag_of(body: bytes) -> str:
    return f'"{blake2b(body, digest_size=12).hexdigest()}"'


def matches(if_none_match: str | None, etag: str) -> bool:
    held = {tag.strip().removeprefix("W/") for tag in (if_none_match or "").split(",")}
    return "*" in held or etag.removeprefix("W/") in held


def tag_of_model(content: BaseModel) -> str:
    return tag_of(content.model_dump_json().encode())


def require(name: str, stored: BaseModel | None, if_match: str | None, if_none_match: str | None) -> None:
    """The conditions of a write, on what it would replace."""
    if if_match is None and if_none_match is None:
        return
    etag = None if stored is None else tag_of_model(stored)
    if if_match is not None and not (etag and matches(if_match, etag)):
        state = "has changed since it was read" if etag else "does not exist"
        raise StaleError(f"If-Match does not hold: {name} {state}")
    if etag and matches(if_none_match, etag):
        raise StaleError(f"If-None-Match does not hold: {name} exists")


def tagged(
    content: BaseModel, if_none_match: str | None, headers: Mapping[str, str] | None = None, status: int = 200
) -> Response:
    body = content.model_dump_json().encode()
    etag = tag_of(body)
    headers = {**cache_headers(etag), **(headers or {})}
    if matches(if_none_match, etag):
        return Response(status_code=304, headers=headers)
    return Response(body, status, headers, "application/json")
