"""Uploads for many binders at once."""

from typing import Annotated

from fastapi import APIRouter, Query

from api_schemas.imports import InventoryTaken, NetworkReportsTaken
from dsm.plant.cables import find_cable
from dsm.plant.profiles import find_profile
from service import bodies
from service.dependencies import Context
from service.errors import documented
from service.uploads import MeasuredAt, Uploads, only_file, report_body
from smc.controller.inventory_import import import_inventory
from smc.inventory.merging import NewBinderDefaults
from smc.inventory.report_intake import take_network_reports

router = APIRouter(prefix="/v1")

_LINE_LIST = {
    "schema": {"type": "string"},
    "example": "binder,id,length_m\ncabinet-8,a,900\ncabinet-9,a,450\ncabinet-8,b,300\n",
}


@router.post(
    "/inventory",
    tags=["Binders"],
    responses=documented(409),
    openapi_extra=bodies.request_body({"text/csv": _LINE_LIST, "application/octet-stream": bodies.BINARY}),
)
def upload_inventory(
    context: Context,
    uploads: Uploads,
    profile: Annotated[
        str | None, Query(description="For new binders whose rows name none.", examples=["vdsl2-17a"])
    ] = None,
    cable: Annotated[str | None, Query(description="For new binders.")] = None,
    dry_run: Annotated[bool, Query(description="Only tell what would change.")] = False,
) -> InventoryTaken:
    """Create or update many binders from a line list with a `binder` column, all of them or none.

    A binder that the list names gets exactly the listed lines, and keeps all that the list has no column for.
    An empty cell puts its field back to the default. Other binders are left alone. One upload may hold
    200,000 lines of 20,000 binders.
    """
    defaults = NewBinderDefaults(
        profile=find_profile(profile).name if profile else None,
        cable=find_cable(cable).name if cable else None,
    )
    return import_inventory(context, only_file(uploads), defaults, dry_run=dry_run)


@router.post(
    "/reports",
    status_code=201,
    tags=["Reports"],
    responses=documented(404),
    openapi_extra=report_body(
        "binder,line,tone,hlog_db,qln_dbm_hz\ncabinet-7,a,100,-12.1,-131\ncabinet-7,a,101,-12.2,-131.5\n"
    ),
)
def upload_network_reports(
    context: Context,
    uploads: Uploads,
    measured_at: MeasuredAt = None,
    skip_unusable: Annotated[
        bool, Query(description="Leave out lines that are down, or not in exactly one binder.")
    ] = False,
) -> NetworkReportsTaken:
    """Store reports of many binders, all of them or none, and 5,000 at most.

    A report's binder is the one in its `binder` column or key. Otherwise it is the one that its folder,
    archive, file or part of the form is named after, or else the only one that has such a line.
    """
    return take_network_reports(context, uploads, measured_at, skip_unusable)
