"""The stored forms of a job's input and of its result.

The input is a snapshot, so that nothing that happens to the binder later can change the job.
"""

from collections.abc import Iterable, Mapping
from dataclasses import replace

from sqlalchemy import Connection

from api_schemas.binders import BinderSpec
from api_schemas.jobs import Job
from api_schemas.results import Result
from dsm.learning.binder import Earlier
from dsm.problem_file import read_problem
from dsm.types import Direction
from smc.jobs import result_files
from smc.jobs.current import last_estimate
from smc.jobs.evidence import Evidence, Learned
from smc.planning.problems import PreparedProblem, prepare_problem
from smc.store import estimates, job_files, jobs
from smc.store.database import Database
from smc.store.errors import ConflictError, NotFoundError

BINDER = "binder.zip"
PROBLEM = "problem"
# Until it has succeeded, a job keeps a copy of its warm start's files, under these names.
_WARM_START = {
    result_files.SETTINGS: "warm-start-settings.gz",
    result_files.TABLES: "warm-start-tables.zip",
    result_files.WHOLE: "warm-start.json.gz",
}
# A job on reports has one of these two. A worker replaces the first by what it learns from them.
_OLDER_REPORTS = "older-reports.zip"
_LEARNED = "learned.zip"
# Reports with a table for each disturber are left as they are: opened all at once, they take gigabytes.
_LARGEST_TIGHTENED_BYTES = 2 << 20
_NOT_YET_LEARNED = "The job has not learned its binder's crosstalk yet, so these rates rest on the model."


def snapshot(
    connection: Connection, evidence: Evidence, binder_id: str, direction: Direction
) -> dict[str, bytes]:
    """The files of a job on a binder."""
    files = {BINDER: evidence.pack()}
    if not evidence.may_teach:
        return files
    stored, is_current = last_estimate(connection, evidence, binder_id, direction)
    if stored is not None and is_current:
        return files | {_LEARNED: stored.data}
    return files | {_OLDER_REPORTS: evidence.pack_older(connection)}


def load_prepared(database: Database, job: Job, *, estimate: bool = False) -> PreparedProblem:
    """The problem that the job was given. Only the worker that holds the job may `estimate`."""
    with database.read() as connection:
        data = _file(connection, job.id, PROBLEM if job.binder_id is None else BINDER)
        # In this order, a worker that replaces one by the other cannot leave us with neither.
        older = job_files.read(connection, job.id, _OLDER_REPORTS) if estimate else None
        learned = job_files.read(connection, job.id, _LEARNED)
    if job.binder_id is None:
        # The limits were checked at submission; an accepted job is not refused for its size.
        return prepare_problem(read_problem(data, max_unpacked_bytes=2**62, max_lines=2**31))
    evidence = Evidence.unpack(data)
    if learned is not None:
        return evidence.prepare(job.direction, Learned(learned).earlier())
    if older is not None:
        return _learn(database, job, job.binder_id, evidence, older)
    prepared = evidence.prepare(job.direction, Earlier(None))
    return replace(prepared, warnings=[_NOT_YET_LEARNED] * evidence.may_teach + prepared.warnings)


def _learn(database: Database, job: Job, binder_id: str, evidence: Evidence, older: bytes) -> PreparedProblem:
    with database.read() as connection:
        stored, is_current = last_estimate(connection, evidence, binder_id, job.direction)
    # Another job may have learned from the same reports while this one waited.
    learned = Learned(stored.data) if stored is not None and is_current else None
    prepared = evidence.prepare(job.direction, older if learned is None else learned.earlier())
    learned = learned or Learned.of(prepared)
    with database.write() as connection:
        if not is_current:
            estimates.put(connection, binder_id, job.direction, evidence.manifest.digest, learned.data)
        job_files.replace(connection, job.id, _OLDER_REPORTS, _LEARNED, learned.data)
    return prepared


def binder_of(connection: Connection, job_id: str) -> BinderSpec:
    """The binder as it was when the job was submitted."""
    return Evidence.binder_in(_file(connection, job_id, BINDER))


def as_warm_start(files: Mapping[str, bytes]) -> dict[str, bytes]:
    """A result's files, as those of a job that starts from it."""
    return {_WARM_START[name]: data for name, data in files.items()}


def load_warm_start(database: Database, job: Job) -> Result | None:
    """Of the per-tone tables it has only the spectra."""
    if job.options.warm_start_job_id is None:
        return None
    with database.read() as connection:
        files = _found(connection, job.id, _WARM_START)
    return result_files.unpack(files, tables=["psd_dbm_hz"])


def tight_input(database: Database, job: Job) -> dict[str, bytes]:
    """What takes the place of a job's input files once it has succeeded. It gives the very same problem.

    An empty file stands for none.
    """
    files = dict.fromkeys(_WARM_START.values(), b"") if job.options.warm_start_job_id else {}
    if job.binder_id is None:
        return files
    with database.read() as connection:
        data, learned = _file(connection, job.id, BINDER), job_files.read(connection, job.id, _LEARNED)
    if len(data) <= _LARGEST_TIGHTENED_BYTES and (evidence := Evidence.unpack(data)).newest:
        files[BINDER] = evidence.pack_tightly()
    return files if learned is None else files | {_LEARNED: Learned(learned).means_only().data}


def replace_input(connection: Connection, job_id: str, files: Mapping[str, bytes]) -> None:
    for name, data in files.items():
        job_files.replace(connection, job_id, name, name, data)


def load_result(database: Database, job_id: str) -> Result:
    """Raises `NotFoundError`, or `ConflictError` unless the job has succeeded."""
    with database.read() as connection:
        files = result_files_of(connection, job_id)
    return result_files.unpack(files)


def load_settings(database: Database, job_id: str) -> Result:
    """Like `load_result`, for whoever needs no per-tone table."""
    with database.read() as connection:
        return settings_of(connection, job_id)


def settings_of(connection: Connection, job_id: str) -> Result:
    files = result_files_of(connection, job_id, (result_files.SETTINGS, result_files.WHOLE))
    return result_files.unpack(files, tables=())


def packed_result(connection: Connection, job_id: str) -> bytes:
    """The result as gzipped JSON."""
    return result_files.as_gzipped_json(result_files_of(connection, job_id))


def result_files_of(
    connection: Connection, job_id: str, names: Iterable[str] = result_files.NAMES
) -> dict[str, bytes]:
    require_result(jobs.get(connection, job_id))
    return _found(connection, job_id, {name: name for name in names})


def require_result(job: Job) -> None:
    if job.status != "succeeded":
        why = f": {job.error.detail}" if job.error else ""
        raise ConflictError(f"job {job.id} has no result; its status is {job.status}{why}")


def _found(connection: Connection, job_id: str, stored_as: Mapping[str, str]) -> dict[str, bytes]:
    """Those of the files that the job has."""
    files = {
        name: data for name, own in stored_as.items() if (data := job_files.read(connection, job_id, own))
    }
    if result_files.SETTINGS not in files and result_files.WHOLE not in files:
        raise NotFoundError("job", job_id)
    return files


def _file(connection: Connection, job_id: str, name: str) -> bytes:
    if (data := job_files.read(connection, job_id, name)) is None:
        raise NotFoundError("job", job_id)
    return data
