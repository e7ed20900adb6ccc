"""Submitting, following and ending jobs."""

import gzip
import io
import json
import re
from functools import partial
from typing import Annotated, Any

from fastapi import APIRouter, Depends, Header, Query, Request, Response
from fastapi.responses import StreamingResponse
from sse_starlette import EventSourceResponse
from starlette.concurrency import run_in_threadpool

from api_schemas.jobs import Job, JobFilter, JobOptions, JobRequest
from api_schemas.paging import Page
from api_schemas.results import Result
from api_schemas.webhooks import WebhookDelivery
from dsm.errors import InputError
from dsm.parsing.counts import REQUEST_JSON, check_json
from dsm.problem_file import TooLargeError
from service import bodies, etags
from service.dependencies import Context, RawBody
from service.errors import documented
from service.etags import NOT_MODIFIED, IfNoneMatch
from service.spool import CHUNK_BYTES
from service.submitting import Submit
from service.waiting import EVENT_STREAM, MAY_WAIT, Followed, WaitSeconds, follow_job, preference_applied
from smc.jobs import admission, stored_jobs
from smc.store import job_states, jobs, webhooks
from smc.store.job_states import NewJob

router = APIRouter(prefix="/v1/jobs", tags=["Jobs"])

FollowedJob = Annotated[Followed[Job], Depends(follow_job)]

# In a query string these options are JSON objects.
_NESTED_OPTIONS = ("objective", "rate_region", "mask_rules", "settings")
_DEFAULTS_IN_QUERY = {"algorithm": "auto", "certify": "false", "knobs": "psd_mask"}
_TAKES_GZIP = re.compile(r"\bgzip\b(?!\s*;\s*q=0(\.0*)?\s*(,|$))", re.IGNORECASE)


def _query_parameters() -> list[dict[str, Any]]:
    properties = JobOptions.model_json_schema()["properties"]
    return [
        {
            "name": name,
            "in": "query",
            "description": f"With a problem file: `{name}`{', as JSON' if name in _NESTED_OPTIONS else ''}.",
            "schema": {"type": "string"} if name in _NESTED_OPTIONS else schema.get("anyOf", [schema])[0],
        }
        for name, schema in properties.items()
    ]


@router.post(
    "",
    status_code=202,
    response_model=Job,
    responses=documented(429),
    dependencies=[MAY_WAIT],
    openapi_extra={
        "parameters": _query_parameters(),
        **bodies.request_body(
            {"application/json": bodies.json_body(JobRequest), "application/octet-stream": bodies.BINARY}
        ),
    },
)
async def submit_job(request: Request, body: RawBody, context: Context, submitter: Submit) -> Response:
    """Plan a stored binder (JSON), or a problem file (`.npz`, `.mat`) with its options in the query string.

    Beside JSON, a query parameter is ignored if it has its default value, and refused otherwise.
    Once this has answered, the job will get exactly one outcome, whatever crashes.
    """

    def admit() -> NewJob:
        if not body:
            raise InputError("body", "is empty; send JSON with binder_id and direction, or a problem file")
        if not bodies.is_json(body, request.headers.get("content-type", "")):
            return admission.problem_job(context, body, _options_in_query(request))
        if len(body) > (most_bytes := context.config.max_body_bytes):
            raise TooLargeError("body", f"is JSON of more than {most_bytes} bytes (SMC_MAX_BODY_BYTES)")
        for name, value in request.query_params.multi_items():
            # Generated clients send the documented defaults, whatever the body is.
            if value != _DEFAULTS_IN_QUERY.get(name):
                raise InputError(
                    name, "is in the query string; with a JSON body, every option goes in the body"
                )
        return admission.binder_job(context, bodies.parse(JobRequest, body))

    job_id = await run_in_threadpool(submitter.submit, admit)
    job = await (await follow_job(request, job_id)).after(0)
    return etags.tagged(job, None, {"Location": f"{router.prefix}/{job_id}"}, status=202)


@router.get("", response_model=Page[Job], responses=NOT_MODIFIED)
def list_jobs(
    context: Context, wanted: Annotated[JobFilter, Query()], if_none_match: IfNoneMatch = None
) -> Response:
    """Newest first."""
    with context.database.read() as connection:
        return etags.tagged(jobs.page(connection, wanted), if_none_match)


@router.get("/{job_id}", response_model=Job, responses=NOT_MODIFIED | documented(404))
async def read_job(job: FollowedJob, wait_s: WaitSeconds, if_none_match: IfNoneMatch = None) -> Response:
    """The job's status and progress."""
    return etags.tagged(await job.after(wait_s), if_none_match, preference_applied(wait_s))


@router.get("/{job_id}/result", response_model=Result, responses=NOT_MODIFIED | documented(404, 409))
async def read_result(
    context: Context,
    job: FollowedJob,
    wait_s: WaitSeconds,
    if_none_match: IfNoneMatch = None,
    accept_encoding: Annotated[str, Header(include_in_schema=False)] = "",
) -> Response:
    """Spectra, masks and rates. 409 unless the job has succeeded."""
    stored_jobs.require_result(await job.after(wait_s))
    # A result never changes, so the job's id will do as its tag.
    etag = f'W/"{job.id}"'
    headers = {**etags.cache_headers(etag), **preference_applied(wait_s), "Vary": "Accept-Encoding"}
    if etags.matches(if_none_match, etag):
        return Response(status_code=304, headers=headers)

    def read() -> Response:
        with context.database.read() as connection:
            packed = stored_jobs.packed_result(connection, job.id)
        if _TAKES_GZIP.search(accept_encoding):
            return Response(packed, 200, headers | {"Content-Encoding": "gzip"}, "application/json")
        # A large result is never held unpacked. gzip ends with the length of its content.
        length = {"Content-Length": str(int.from_bytes(packed[-4:], "little"))}
        chunks = iter(partial(gzip.GzipFile(fileobj=io.BytesIO(packed)).read, CHUNK_BYTES), b"")
        return StreamingResponse(chunks, 200, headers | length, "application/json")

    return await run_in_threadpool(read)


@router.get("/{job_id}/events", response_class=Response, responses=EVENT_STREAM | documented(404))
async def stream_job(job: FollowedJob) -> EventSourceResponse:
    """Server-sent events named `job`: the job now, and after each change. The stream ends with the job."""
    return await job.stream()


@router.post("/{job_id}/cancel", responses=documented(404, 409))
def cancel_job(context: Context, job_id: str) -> Job:
    """The job is cancelled when this answers. 409 if it has already succeeded or failed."""
    with context.database.write() as connection:
        job = job_states.cancel(connection, job_id)
    context.broker.announce_finished([job])
    return job


@router.get("/{job_id}/webhook", responses=documented(404))
def read_webhook_delivery(context: Context, job_id: str) -> WebhookDelivery:
    """How the announcement of a finished job stands."""
    with context.database.read() as connection:
        return webhooks.get(connection, job_id)


@router.delete("/{job_id}", status_code=204, responses=documented(404, 409))
def delete_job(context: Context, job_id: str) -> None:
    """Delete a finished job with its input and its result."""
    with context.database.write() as connection:
        jobs.remove(connection, job_id)


def _options_in_query(request: Request) -> JobOptions:
    given: dict[str, Any] = dict(request.query_params)
    if "knobs" in given:
        given["knobs"] = ",".join(request.query_params.getlist("knobs"))
    for name in given.keys() & _NESTED_OPTIONS:
        check_json(given[name], name, REQUEST_JSON)
        try:
            given[name] = json.loads(given[name])
        except (ValueError, RecursionError) as error:
            raise InputError(name, f"is not valid JSON: {error}") from None
    with bodies.faults_refused():
        return JobOptions.model_validate(given)
