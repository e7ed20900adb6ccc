"""The dashboard and the API's reference. Every file that they load comes from here."""

from importlib.resources import files
from pathlib import Path
from typing import Annotated

from fastapi import APIRouter, Header, HTTPException, Response
from pydantic import BaseModel

from service import etags
from service.dependencies import Context
from service.etags import IfNoneMatch
from smc.store import api_keys
from smc.store.api_keys import Role

router = APIRouter(include_in_schema=False)

_DASHBOARD = Path(__file__).parents[1] / "dashboard"
_SWAGGER_UI = Path(str(files("fastapi_offline") / "static"))
_MEDIA_TYPES = {".html": "text/html", ".css": "text/css", ".js": "text/javascript", ".svg": "image/svg+xml"}
_FILES = {
    **{
        path.relative_to(_DASHBOARD).as_posix(): path
        for path in _DASHBOARD.rglob("*")
        if path.suffix in _MEDIA_TYPES
    },
    **{f"swagger/{name}": _SWAGGER_UI / name for name in ("swagger-ui-bundle.js", "swagger-ui.css")},
}
# The browser itself then refuses other hosts, inline scripts, and a frame around the page.
_CONTENT_POLICY = (
    "default-src 'self'; img-src 'self' data:; base-uri 'none'; form-action 'none'; frame-ancestors 'none'"
)


class Access(BaseModel):
    needs_key: bool
    key_name: str | None
    role: Role | None


@router.api_route("/", methods=["GET", "HEAD"])
def read_dashboard(if_none_match: IfNoneMatch = None) -> Response:
    return read_asset("index.html", if_none_match)


@router.api_route("/docs", methods=["GET", "HEAD"])
def read_reference(if_none_match: IfNoneMatch = None) -> Response:
    return read_asset("docs.html", if_none_match)


@router.get("/assets/{name:path}")
def read_asset(name: str, if_none_match: IfNoneMatch = None) -> Response:
    if name not in _FILES:
        raise HTTPException(404, "there is no such file")
    content = _FILES[name].read_bytes()
    etag = etags.tag_of(content)
    headers = etags.cache_headers(etag) | {"Content-Security-Policy": _CONTENT_POLICY}
    if etags.matches(if_none_match, etag):
        return Response(status_code=304, headers=headers)
    return Response(content, 200, headers, _MEDIA_TYPES[_FILES[name].suffix])


@router.get("/access")
def read_access(response: Response, context: Context, authorization: Annotated[str, Header()] = "") -> Access:
    """Tells the dashboard whether to ask for a key, and whether to offer changes."""
    response.headers["Cache-Control"] = "no-store"
    with context.database.read() as connection:
        if not api_keys.any_created(connection):
            return Access(needs_key=False, key_name=None, role="write")
        key = api_keys.find(connection, authorization.removeprefix("Bearer "))
    return Access(needs_key=True, key_name=key and key.name, role=key and key.role)
