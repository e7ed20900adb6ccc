"""Reviewing a batch, and applying, exporting or rolling back its plans together."""

import json
from collections.abc import Callable
from typing import Annotated, TypeVar

from fastapi import APIRouter, Query, Response

from api_schemas.ids import short_id
from api_schemas.rollouts import (
    BatchApplyRequest,
    BatchChange,
    BatchExportRequest,
    BatchReview,
    BatchRollbackRequest,
    ReviewFilter,
)
from service import bodies, etags
from service.dependencies import Caller, Context, RawBody
from service.errors import documented, error_response
from service.etags import NOT_MODIFIED, IfNoneMatch
from smc.controller import batch_review, rollouts
from smc.controller.batch_exports import export_batch

router = APIRouter(prefix="/v1/batches/{batch_id}", tags=["Batches"], responses=documented(404))

_Answer = TypeVar("_Answer")
# Generated clients know no ZIP, and read it as bytes.
_ARCHIVE = {
    "description": "The archive",
    "content": dict.fromkeys(("application/octet-stream", "application/zip"), bodies.BINARY),
}


@router.get("/review", response_model=BatchReview, responses=NOT_MODIFIED)
def review_batch(
    context: Context,
    batch_id: str,
    wanted: Annotated[ReviewFilter, Query()],
    if_none_match: IfNoneMatch = None,
) -> Response:
    """Each job's gain and losers against what ran, whether it can be applied, and what its plan delivered."""
    with context.database.read() as connection:
        return etags.tagged(batch_review.page(connection, batch_id, wanted), if_none_match)


@router.post(
    "/apply",
    response_model=BatchChange,
    responses=documented(409),
    openapi_extra=bodies.json_request(BatchApplyRequest),
)
def apply_batch(context: Context, caller: Caller, batch_id: str, body: RawBody) -> BatchChange | Response:
    """Make the chosen plans active. One that is active already is left alone. Nothing is pushed to equipment.

    409, with each in `errors`, if binders or their plans have changed since they were planned.
    """
    request = bodies.parse(BatchApplyRequest, body)
    return _naming_obstacles(lambda: rollouts.apply(context.database, batch_id, request, caller))


@router.post(
    "/rollback",
    response_model=BatchChange,
    responses=documented(409),
    openapi_extra=bodies.json_request(BatchRollbackRequest),
)
def roll_back_batch(context: Context, caller: Caller, batch_id: str, body: RawBody) -> BatchChange | Response:
    """Put back what the chosen plans replaced. One that was never applied, or is rolled back, is left alone.

    409, with each in `errors`, if a newer plan has replaced one, or a binder has outgrown its earlier plan.
    """
    request = bodies.parse(BatchRollbackRequest, body)
    return _naming_obstacles(lambda: rollouts.roll_back(context.database, batch_id, request, caller))


@router.get("/export", response_class=Response, responses={200: _ARCHIVE} | documented(409))
def export_batch_plans(
    context: Context, batch_id: str, wanted: Annotated[BatchExportRequest, Query()]
) -> Response:
    """A ZIP archive with a file for each binder, and `index.csv`, which names their binders and warnings."""

    def download() -> Response:
        archive, warnings = export_batch(context, batch_id, wanted)
        name = f"batch-{short_id(batch_id)}-{wanted.format}.zip"
        headers = {"Content-Disposition": f'attachment; filename="{name}"'}
        if warnings:
            headers["Export-Warnings"] = json.dumps(warnings)
        return Response(archive, 200, headers, "application/zip")

    return _naming_obstacles(download)


def _naming_obstacles(action: Callable[[], _Answer]) -> _Answer | Response:
    try:
        return action()
    except rollouts.InTheWayError as error:
        return error_response(409, str(error), error.obstacles)
