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
    """A job's plan for an access node or a spreadsheet. 409 unless the job has succeeded.

    - A mask is written as peak PSD, above US0, and never in a direction that takes none.
    - Upstream back-off is (a, b) for each band: the tuned ones, (40, 0) for off, or the binder's if it is
      kept. Downstream back-off is `dpboesel` 0 for off, and nothing if it is kept. A stored result that has
      masks and no `settings` says nothing of back-off.
    - A carrier mask is the allowed bands of both directions in VDSL2, and the masked tones in ADSL and
      G.fast. It also closes what the binder narrowed from its profile.
    - A power cap is the plan's, or else the line's budget where a new profile would not give that.

    A profile is named after its line. YANG allows 64 printable ASCII characters and SNMP 32, so other
    characters and `%` are percent-encoded, and a longer name ends in a digest.

    In `csv`, `level_dbm_hz` is transmit PSD and `node_level_dbm_hz` has the headroom added. The other
    settings follow on each row, or on one row with no tone: back-off as `870..1205/47.3/21.14`, and silent
    tones as `900..950`. A name that could start a formula gets a `'`. In `spectra-csv`, a blank
    `psd_dbm_hz` is silence.
    """
    return _download(stored_exports.export_job(context.database, job_id, wanted), f"{job_id}-{wanted.format}")


@router.get(
    "/binders/{binder_id}/active-plan/export",
    response_class=Response,
    responses={200: _FILE} | documented(409),
)
def export_active_plans(context: Context, binder_id: BinderInPath, wanted: ExportInQuery) -> Response:
    """The active plans of both directions as one configuration. 409 if none was ever applied.

    A direction whose plan was rolled back returns to its baseline.
    """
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

    The body is plain JSON, a result or any export; its format is found from its content. YANG data may stand
    anywhere in a NETCONF or RESTCONF reply, and a profile belongs to the line that it is named after. CSV
    needs the columns `line`, `tone`, and `level_dbm_hz` for breakpoints or `psd_dbm_hz` for spectra.
    Levels are transmit PSD, except in YANG data and `octets`, which include the binder's `headroom_db`.

    With a warning, a line that is left out runs its baseline, an unknown name is ignored, a line over its
    budget is turned down, a spectrum over the limit is cut, and a mask that breaks the rules is evaluated
    as given. A mask that ends before the band does continues level, and none shapes US0.

    Back-off runs as it is given, except that downstream values are replaced by the binder's, with a warning.
    Under a mask alone, a binder's port keeps its back-off, and a problem file's has none. A result that has
    masks and no `settings` runs with none, as it was planned, and with a warning.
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
