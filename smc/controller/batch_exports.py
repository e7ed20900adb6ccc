"""The chosen plans of a batch as one ZIP archive: a file for each binder, and an index."""

import io
import re
import zipfile
from collections.abc import Iterator

from sqlalchemy import Connection

from api_schemas.exports import ExportRequest, StoredExportRequest
from api_schemas.rollouts import BatchExportRequest
from dsm.errors import InputError
from dsm.masks.formats.spreadsheet import write_csv
from smc.backend import Backend
from smc.controller.batch_review import rollout_state
from smc.controller.rollouts import InTheWayError, chosen, named
from smc.controller.stored_exports import export_active_plans, export_jobs
from smc.store import rollouts
from smc.store.errors import ConflictError, NotFoundError
from smc.store.rollouts import Member

_INDEX = "index.csv"
_INDEX_COLUMNS = ("file", "binder", "jobs", "warnings")
_LONGEST_NAME = 64


def export_batch(backend: Backend, batch_id: str, request: BatchExportRequest) -> tuple[bytes, list[str]]:
    """The archive, and what to warn of. A binder's two directions make one configuration."""
    database, room_bytes = backend.database, backend.config.max_unpacked_bytes
    with database.read() as connection:
        by_binder = _by_binder(rollouts.members(connection, batch_id), request)
    options = StoredExportRequest(**request.model_dump(include=set(ExportRequest.model_fields)))
    index, causes = [], []
    with zipfile.ZipFile(data := io.BytesIO(), "w", zipfile.ZIP_DEFLATED) as archive:
        for number, (binder_id, members) in enumerate(sorted(by_binder.items()), 1):
            job_ids = [] if request.active else [member.job.id for member in members]
            try:
                export = (
                    export_jobs(database, job_ids, options)
                    if job_ids
                    else export_active_plans(database, binder_id, options)
                )
            except (InputError, ConflictError, NotFoundError) as error:
                causes.append((members[0], str(error)))
                continue
            if (room_bytes := room_bytes - len(export.content)) < 0:
                cause = (
                    f"the first {number} binders' files are past SMC_MAX_UNPACKED_BYTES; export fewer at once"
                )
                raise InputError("job_id", cause)
            archive.writestr(name := file_name(number, binder_id, export.suffix), export.content)
            with database.read() as connection:
                warnings = [*_cautions(connection, members if job_ids else []), *export.warnings]
            index.append((name, binder_id, " ".join(job_ids), " ".join(warnings)))
        if causes:
            raise InTheWayError("exported", causes)
        archive.writestr(_INDEX, write_csv(_INDEX_COLUMNS, index))
    warned_count = sum(bool(warnings) for *_, warnings in index)
    warning = f"The archive's {_INDEX} has warnings for {warned_count} of the {len(index)} binders."
    return data.getvalue(), [warning] if warned_count else []


def file_name(number: int, binder_id: str, suffix: str) -> str:
    """Safe on any file system. The number keeps ids apart that differ only in case or in other characters."""
    return f"{number:04}-{re.sub('[^A-Za-z0-9_-]+', '_', binder_id)[:_LONGEST_NAME]}.{suffix}"


def _by_binder(members: list[Member], request: BatchExportRequest) -> dict[str, list[Member]]:
    left_out = named(members, "except_job_id", request.except_job_id)
    by_binder: dict[str, list[Member]] = {}
    for member in chosen([each for each in members if each.job.id not in left_out], "job_id", request.job_id):
        by_binder.setdefault(member.binder_id, []).append(member)
    return by_binder


def _cautions(connection: Connection, members: list[Member]) -> Iterator[str]:
    for member in members:
        state, obstacle = rollout_state(connection, member)
        if state == "rolled_back":
            yield f"The {member.job.direction} plan was rolled back."
        if obstacle:
            yield f"The {member.job.direction} plan cannot be applied: {obstacle.rstrip('.')}."
