"""Binders: the lines that share a cable."""

from functools import partial
from typing import Annotated
from urllib.parse import quote

from fastapi import APIRouter, Header, Path, Query, Response

from api_schemas.binders import BinderId, BinderSpec
from api_schemas.inventory import BinderFilter, BinderSummary, BinderTaken, StoredBinder
from api_schemas.paging import Page
from dsm.errors import InputError
from service import bodies, etags
from service.dependencies import BinderInPath, Context
from service.errors import documented
from service.etags import NOT_MODIFIED, IfMatch, IfNoneMatch
from service.uploads import Uploads, only_file
from smc.inventory.report_intake import most_unpacked_bytes
from smc.inventory.uploads import binder_from_upload
from smc.runtime.config import Config
from smc.store import binders

router = APIRouter(prefix="/v1/binders", tags=["Binders"])

_LINE_LIST = {"schema": {"type": "string"}, "example": "id,length_m\na,900\nb,300\n"}


@router.put(
    "/{binder_id}",
    responses={201: {"model": BinderTaken, "description": "The binder is new."}} | documented(412),
    openapi_extra=bodies.request_body(
        {
            "application/json": bodies.json_body(BinderSpec),
            "text/csv": _LINE_LIST,
            "application/octet-stream": bodies.BINARY,
        }
    ),
)
def put_binder(
    response: Response,
    context: Context,
    binder_id: Annotated[BinderId, Path(examples=["cabinet-7"])],
    uploads: Uploads,
    profile: Annotated[str | None, Query(description="For a line list.", examples=["vdsl2-17a"])] = None,
    cable: Annotated[str | None, Query(description="For a line list.")] = None,
    if_match: IfMatch = None,
    if_none_match: Annotated[str | None, Header(description="With `*`, only if it is new.")] = None,
) -> BinderTaken:
    """Create or replace a binder. Its reports stay, and jobs already submitted do not change."""
    spec, warnings = _read_binder(only_file(uploads), context.config, profile, cable)
    require = partial(etags.require, f"binder {binder_id!r}", if_match=if_match, if_none_match=if_none_match)
    with context.database.write() as connection:
        if binders.put(connection, binder_id, spec, require):
            response.status_code = 201
            response.headers["Location"] = f"{router.prefix}/{quote(binder_id)}"
        stored = binders.get(connection, binder_id)
    response.headers["ETag"] = etags.tag_of_model(stored)
    return BinderTaken.model_construct(**dict(stored), warnings=warnings)


@router.get("")
def list_binders(context: Context, wanted: Annotated[BinderFilter, Query()]) -> Page[BinderSummary]:
    """In the order of their ids."""
    with context.database.read() as connection:
        return binders.page(connection, wanted)


@router.get("/{binder_id}", response_model=StoredBinder, responses=NOT_MODIFIED | documented(404))
def read_binder(context: Context, binder_id: BinderInPath, if_none_match: IfNoneMatch = None) -> Response:
    """The binder, with every default filled in."""
    with context.database.read() as connection:
        return etags.tagged(binders.get(connection, binder_id), if_none_match)


@router.delete("/{binder_id}", status_code=204, responses=documented(404, 412))
def delete_binder(context: Context, binder_id: BinderInPath, if_match: IfMatch = None) -> None:
    """Delete the binder and its reports. Its jobs and their results stay."""
    with context.database.write() as connection:
        if if_match is not None:
            etags.require(
                f"binder {binder_id!r}", binders.get(connection, binder_id, lock=True), if_match, None
            )
        binders.remove(connection, binder_id)


def _read_binder(
    data: bytes, config: Config, profile: str | None, cable: str | None
) -> tuple[BinderSpec, list[str]]:
    """The query completes a line list. JSON must be complete, and the query may not contradict it."""
    warnings: list[str] = []
    with bodies.faults_refused():
        spec = binder_from_upload(
            data,
            profile=profile,
            cable=cable,
            warn=warnings.append,
            most_bytes=most_unpacked_bytes(config),
            most_lines=config.max_lines,
        )
        if (profile or cable) and bodies.is_json(data, "") and binder_from_upload(data) != spec:
            raise InputError("profile, cable", "differ between the query string and the JSON body")
    return spec, warnings
