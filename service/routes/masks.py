"""Masks on their way to an access node, and from it."""

import json
from typing import Annotated

from fastapi import APIRouter, Query, Response

from api_schemas.evaluations import EvaluationResult, GivenLines, Prefer
from api_schemas.exports import StoredExportRequest
from dsm.types import Direction
from service import bodies
from service.dependencies import BinderInPath, Context
from service.errors import documented
from service.uploads import Uploads, only_file
from smc.controller import stored_exports
from smc.jobs import admission, stored_jobs
from smc.jobs.current import prepare_current
from smc.planning.evaluation import evaluate_file
from smc.planning.exports import MEDIA_TYPES, Export
from smc.store import binders, jobs

router = APIRouter(prefix="/v1", tags=["Masks"], responses=documented(404))

PreferInQuery = Annotated[
    Prefer, Query(description="Which to take of a line that has a mask and a spectrum.")
]

_FLAT_MASK = [{"tone": 33, "level_dbm_hz": -60}, {"tone": 4095, "level_dbm_hz": -60}]
_GIVEN = bodies.request_body(
    {
        "application/json": bodies.json_body(GivenLines)
        | {"example": {"lines": [{"id": "a", "breakpoints": _FLAT_MASK}]}},
        "application/octet-stream": bodies.BINARY,
    }
)
_WARNINGS = "Export-Warnings"
# Proxies refuse an answer whose headers pass 4 KiB.
_MOST_WARNING_CHARACTERS = 3000
_FILE = {
    "description": "The file",
    "content": {media_type: {} for media_type in MEDIA_TYPES.values()},
    "headers": {_WARNINGS: {"description": "A JSON list, if there are any.", "schema": {"type": "string"}}},
}
ExportInQuery = Annotated[StoredExportRequest, Query()]


@router.get("/jobs/{job_id}/export", response_class=Response, responses={200: _FILE} | documented(409))
def export_masks(context: Context, job_id: str, wanted: ExportInQuery) -> Response:
    """A job's plan for an access node or a spreadsheet. 409 unless the job has succeeded."""
    return _download(stored_exports.export_job(context.database, job_id, wanted), f"{job_id}-{wanted.format}")


@router.get(
    "/binders/{binder_id}/active-plan/export",
    response_class=Response,
    responses={200: _FILE} | documented(409),
)
def export_active_plans(context: Context, binder_id: BinderInPath, wanted: ExportInQuery) -> Response:
    """The active plans of both directions as one configuration. 409 if none was ever applied."""
    export = stored_exports.export_active_plans(context.database, binder_id, wanted)
    return _download(export, f"active-plan-{wanted.format}")


def _download(export: Export, name: str) -> Response:
    headers = {"Content-Disposition": f'attachment; filename="{name}.{export.suffix}"'}
    if warnings := list(export.warnings):
        while len(json.dumps(warnings)) > _MOST_WARNING_CHARACTERS:
            longest = max(warnings, key=len)
            warnings[warnings.index(longest)] = f"{longest[: len(longest) // 2]}..."
        headers[_WARNINGS] = json.dumps(warnings).replace("\x7f", "\\u007f")
    return Response(export.content, 200, headers, MEDIA_TYPES[export.suffix])


@router.post("/binders/{binder_id}/evaluate", openapi_extra=_GIVEN)
def evaluate_on_binder(
    context: Context,
    binder_id: BinderInPath,
    direction: Direction,
    uploads: Uploads,
    prefer: PreferInQuery = "masks",
) -> EvaluationResult:
    """The rates of given settings or spectra, by the lines' newest reports. Nothing is optimised or stored.

    The body is plain JSON, a result or any export; its format is found from its content.
    """
    with context.database.read() as connection:
        binder = binders.get(connection, binder_id)
    admission.check_size(context.config, len(binder.lines), len(binder.to_binder().tones(direction)))
    prepared = prepare_current(context.database, binder, direction, estimate=False)
    return evaluate_file(prepared, only_file(uploads), prefer)


@router.post("/jobs/{job_id}/evaluate", openapi_extra=_GIVEN)
def evaluate_on_job(
    context: Context, job_id: str, uploads: Uploads, prefer: PreferInQuery = "masks"
) -> EvaluationResult:
    """The same on the problem that a job was given, so that the rates compare with the job's own."""
    with context.database.read() as connection:
        job = jobs.get(connection, job_id)
    return evaluate_file(stored_jobs.load_prepared(context.database, job), only_file(uploads), prefer)
