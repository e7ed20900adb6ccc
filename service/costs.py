"""About how much memory a request takes, from its body's size and the binder, jobs or batch that it names."""

import json
import re
from contextlib import suppress
from dataclasses import dataclass

from fastapi import Request
from sqlalchemy import Connection
from starlette.concurrency import run_in_threadpool

from dsm.parsing.allowance import BYTES_PER_ARRAY_BYTE, BYTES_PER_TEXT_BYTE
from dsm.reports.report import DIRECTIONS
from service import bodies
from service.request_limits import may_be_problem_file
from service.spool import Spool
from smc.jobs.admission import estimated_memory_bytes
from smc.jobs.selection import BYTES_PER_JOB, rollout_bytes
from smc.store import batches, binders, jobs
from smc.store.database import UNAVAILABLE, Database
from smc.store.errors import NotFoundError

# About 340 kB of text or 2.7 MB of a problem file. Neither holds the interpreter for long.
LIGHT_BODY_BYTES = 8 * 2**20
# About 15 lines of VDSL2.
_LIGHT_PROBLEM_BYTES = 48 * 2**20
# A review reads each job's row, and no plan.
_REVIEW_SHARE = 1 / 8

_ON_JOB = re.compile(r"/v1/jobs/([^/]+)/(?:evaluate|export)")
_ON_BINDER = re.compile(r"/v1/binders/([^/]+)/(?:evaluate|active-plan/export)")
_ON_BATCH = re.compile(r"/v1/batches/([^/]+)/(review|apply|rollback|export)")
_NAMES_JOBS = re.compile(r"/v1/(?:jobs|batches|binders/[^/]+/active-plan(?:/preview)?)")
_JOB_KEYS = ("job_id", "warm_start_job_id", "replaces")
_JOB_ID = re.compile("[0-9a-f]{32}")


@dataclass(frozen=True)
class Cost:
    body_bytes: int
    problem_bytes: int = 0

    @property
    def memory_bytes(self) -> int:
        return self.body_bytes + self.problem_bytes

    @property
    def is_light(self) -> bool:
        return self.body_bytes <= LIGHT_BODY_BYTES and self.problem_bytes <= _LIGHT_PROBLEM_BYTES


async def cost_of(request: Request, body: Spool, database: Database) -> Cost:
    path = request.scope["path"]
    is_arrays = may_be_problem_file(request) and not bodies.is_json(await anext(body.stream(), b""), "")
    body_bytes = body.size_bytes * (BYTES_PER_ARRAY_BYTE if is_arrays else BYTES_PER_TEXT_BYTE)
    if body_bytes and path.endswith("/reports"):
        # However short, a report becomes tables of every tone.
        body_bytes = max(body_bytes, LIGHT_BODY_BYTES)
    if on_batch := _ON_BATCH.fullmatch(path):
        return Cost(body_bytes + await run_in_threadpool(_batch_bytes, database, *on_batch.groups()))
    on_job, on_binder = _ON_JOB.fullmatch(path), _ON_BINDER.fullmatch(path)
    if not (on_job or on_binder or _NAMES_JOBS.fullmatch(path)):
        return Cost(body_bytes)
    is_readable = 0 < body_bytes <= LIGHT_BODY_BYTES and not (is_arrays or on_job or on_binder)
    requests = _requests_in(await body.read()) if is_readable else []
    body_bytes += len(requests[1:]) * BYTES_PER_JOB
    named = [
        *(on_job.groups() if on_job else ()),
        *(job_id for key in _JOB_KEYS for job_id in request.query_params.getlist(key)),
        *(each.get(key) for each in requests for key in _JOB_KEYS),
    ]
    job_ids = {name for name in named if isinstance(name, str) and _JOB_ID.fullmatch(name)}
    if not (job_ids or on_binder):
        return Cost(body_bytes)

    def problem_bytes() -> int:
        total_bytes = 0
        # The route says what is missing or away, in its own words.
        with suppress(NotFoundError, *UNAVAILABLE), database.read() as connection:
            if on_binder:
                total_bytes += _binder_bytes(connection, on_binder[1], request.query_params.get("direction"))
            for job_id in job_ids:
                with suppress(NotFoundError):
                    job = jobs.get(connection, job_id)
                    total_bytes += estimated_memory_bytes(job.line_count, job.tone_count)
        return total_bytes

    return Cost(body_bytes, await run_in_threadpool(problem_bytes))


def _requests_in(body: bytes) -> list[dict[str, object]]:
    """The body's object, or those of a batch's jobs."""
    try:
        tree = json.loads(body)
    except (ValueError, RecursionError):
        return []
    members = tree.get("jobs") if isinstance(tree, dict) else None
    return [each for each in (members if isinstance(members, list) else [tree]) if isinstance(each, dict)]


def _batch_bytes(database: Database, batch_id: str, action: str) -> int:
    whole_bytes = 0
    with suppress(*UNAVAILABLE), database.read() as connection:
        whole_bytes = rollout_bytes(*batches.size(connection, batch_id))
    if action == "export":
        # However few the jobs, each may become a table of every tone.
        return whole_bytes and whole_bytes + LIGHT_BODY_BYTES
    return round(whole_bytes * _REVIEW_SHARE) if action == "review" else whole_bytes


def _binder_bytes(connection: Connection, binder_id: str, direction: str | None) -> int:
    binder = binders.get(connection, binder_id).to_binder()
    sides = [side for side in DIRECTIONS if side == direction] or DIRECTIONS
    return sum(estimated_memory_bytes(len(binder.lines), len(binder.tones(side))) for side in sides)
