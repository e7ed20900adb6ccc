"""Cheap polling: an answer that has not changed is a 304 with no body."""

from collections.abc import Mapping
from hashlib import blake2b
from typing import Annotated, Any

from fastapi import Header, Response
from pydantic import BaseModel

IfNoneMatch = Annotated[str | None, Header(description="The `ETag` of the answer that the client holds.")]
NOT_MODIFIED: dict[int | str, dict[str, Any]] = {304: {"description": "Unchanged since that `ETag`."}}


def cache_headers(etag: str) -> dict[str, str]:
    return {"ETag": etag, "Cache-Control": "private, no-cache"}


def tag_of(body: bytes) -> str:
    return f'"{blake2b(body, digest_size=12).hexdigest()}"'


def matches(if_none_match: str | None, etag: str) -> bool:
    held = {tag.strip().removeprefix("W/") for tag in (if_none_match or "").split(",")}
    return "*" in held or etag.removeprefix("W/") in held


def tagged(
    content: BaseModel, if_none_match: str | None, headers: Mapping[str, str] | None = None, status: int = 200
) -> Response:
    body = content.model_dump_json().encode()
    etag = tag_of(body)
    headers = {**cache_headers(etag), **(headers or {})}
    if matches(if_none_match, etag):
        return Response(status_code=304, headers=headers)
    return Response(body, status, headers, "application/json")
