"""Exports of result files, of stored jobs, and of batches. Each gives the content and its warnings."""

import json
from collections.abc import Sequence
from pathlib import Path
from typing import TYPE_CHECKING, Any

from api_schemas.exports import ExportRequest
from cli.client.choosing import Choice
from cli.client.connection import Service, obstacles_listed, path
from cli.client.ids import ID_START, whole_id
from cli.errors import CommandError

if TYPE_CHECKING:
    from api_schemas.results import Result

Exported = tuple[bytes, Sequence[str]]

# Enough to tell a batch's jobs apart, and few enough for thousands of them to fit in an address.
_DIGITS_IN_ADDRESS = 12


def is_id(source: Path) -> bool:
    """A file of that name goes first."""
    return bool(ID_START.fullmatch(str(source))) and not source.exists()


def of_batch(
    service: Service, batch_id: str, request: ExportRequest, choice: Choice, active: bool
) -> Exported:
    if (job_ids := choice.job_ids(service, batch_id)) == []:
        raise CommandError("no job of the batch is chosen")
    starts = [job_id[:_DIGITS_IN_ADDRESS] for job_id in job_ids or ()]
    with obstacles_listed():
        return _download(service, path("batches", batch_id, "export"), request, job_id=starts, active=active)


def of_results(
    service: Service | None, sources: Sequence[Path], earlier: Sequence[Path], request: ExportRequest
) -> Exported:
    """The service exports a job by itself, since it knows which plans were applied before."""
    if service and len(sources) == 1 and all(map(is_id, [*sources, *earlier])):
        job_id, *replaced_ids = (whole_id(service, str(each), "job") for each in (*sources, *earlier))
        return _download(service, path("jobs", job_id, "export"), request, replaces=replaced_ids)
    # Imported here: they bring in the solver's libraries.
    from smc.planning.exports import export_results
    from smc.planning.port_configurations import OnNode

    results = [_result(service, each, "result") for each in sources]
    on_node = OnNode(
        earlier=[_result(service, each, "replaces") for each in earlier], is_certain=bool(earlier)
    )
    export = export_results(results, request, on_node)
    return export.content, export.warnings


def _result(service: Service | None, source: Path, field: str) -> "Result":
    from api_schemas.results import Result
    from cli.result_file import read_result

    if service is None or not is_id(source):
        return read_result(source, field)
    answer = service.call("GET", path("jobs", whole_id(service, str(source), "job"), "result"))
    return Result.model_validate_json(answer.content)


def _download(service: Service, target: str, request: ExportRequest, **more: Any) -> Exported:
    answer = service.call("GET", target, params=request.model_dump(exclude_defaults=True) | more)
    return answer.content, json.loads(answer.headers.get("Export-Warnings", "[]"))
