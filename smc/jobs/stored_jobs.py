"""The stored forms of a job's input and of its result.

The input is a snapshot, so that nothing that happens to the binder later can change the job.
"""

import gzip
import io
import zipfile
from collections.abc import Iterable, Mapping
from dataclasses import asdict
from typing import Any

from pydantic import BaseModel
from sqlalchemy import Connection

from api_schemas.binders import BinderSpec
from api_schemas.inventory import ReportSummary
from api_schemas.jobs import Job
from api_schemas.results import Result
from dsm.plant.profiles import find_profile, pinned_profiles, profile_from_values
from dsm.problem_file import read_problem
from dsm.reports import Report
from smc.inventory.binder_file import ChosenReport
from smc.planning.problems import PreparedProblem, prepare_binder, prepare_problem
from smc.store import job_files, jobs
from smc.store.as_stored import as_stored
from smc.store.database import Database
from smc.store.errors import ConflictError, NotFoundError
from smc.store.reports import PackedReport

BINDER = "binder.zip"
PROBLEM = "problem"
WARM_START = "warm-start.json.gz"
RESULT = "result.json.gz"

_MANIFEST = "binder.json"


class _Manifest(BaseModel):
    binder: BinderSpec
    reports: list[ReportSummary]
    # By name, so that correcting a profile changes no job. The first snapshots have none.
    profiles: dict[str, dict[str, Any]] | None = None


def pack_binder(binder: BinderSpec, reports: list[PackedReport]) -> bytes:
    profiles = {binder.profile: asdict(find_profile(binder.profile))}
    manifest = _Manifest(binder=binder, reports=[report.summary for report in reports], profiles=profiles)
    with zipfile.ZipFile(packed := io.BytesIO(), "w") as archive:
        archive.writestr(_MANIFEST, manifest.model_dump_json(), zipfile.ZIP_DEFLATED)
        for report in reports:
            archive.writestr(report.summary.id, report.data)
    return packed.getvalue()


def chosen_reports(reports: Iterable[PackedReport]) -> dict[str, ChosenReport]:
    return {
        packed.summary.line_id: ChosenReport(
            Report.from_bytes(packed.data), packed.summary.id, packed.summary.measured_at
        )
        for packed in reports
    }


def load_prepared(database: Database, job: Job) -> PreparedProblem:
    """The problem that the job was given."""
    with database.read() as connection:
        data = _file(connection, job.id, PROBLEM if job.binder_id is None else BINDER)
    if job.binder_id is None:
        # The limits were checked at submission; an accepted job is not refused for its size.
        return prepare_problem(read_problem(data, max_unpacked_bytes=2**62, max_lines=2**31))
    with zipfile.ZipFile(io.BytesIO(data)) as archive:
        manifest = _manifest(archive)
        reports = chosen_reports(PackedReport(report, archive.read(report.id)) for report in manifest.reports)
    profiles = {name: profile_from_values(values) for name, values in (manifest.profiles or {}).items()}
    return prepare_binder(manifest.binder, job.direction, reports, profiles or pinned_profiles())


def load_binder(database: Database, job: Job) -> BinderSpec:
    """The binder as it was when the job was submitted."""
    with (
        database.read() as connection,
        zipfile.ZipFile(io.BytesIO(_file(connection, job.id, BINDER))) as archive,
    ):
        return _manifest(archive).binder


def load_warm_start(database: Database, job: Job) -> Result | None:
    if job.options.warm_start_job_id is None:
        return None
    with database.read() as connection:
        return unpack_result(_file(connection, job.id, WARM_START))


def load_result(database: Database, job_id: str) -> Result:
    """Raises `NotFoundError`, or `ConflictError` unless the job has succeeded."""
    with database.read() as connection:
        return unpack_result(packed_result(connection, job_id))


def packed_result(connection: Connection, job_id: str) -> bytes:
    """The result as gzipped JSON."""
    require_result(jobs.get(connection, job_id))
    return _file(connection, job_id, RESULT)


def require_result(job: Job) -> None:
    if job.status != "succeeded":
        why = f": {job.error.detail}" if job.error else ""
        raise ConflictError(f"job {job.id} has no result; its status is {job.status}{why}")


def unpack_result(packed: bytes) -> Result:
    return Result.model_validate_json(gzip.decompress(packed))


def result_files(result: Result) -> Mapping[str, bytes]:
    return {RESULT: gzip.compress(result.model_dump_json().encode(), compresslevel=1, mtime=0)}


def _manifest(archive: zipfile.ZipFile) -> _Manifest:
    return as_stored(_Manifest, archive.read(_MANIFEST))


def _file(connection: Connection, job_id: str, name: str) -> bytes:
    if (data := job_files.read(connection, job_id, name)) is None:
        raise NotFoundError("job", job_id)
    return data
