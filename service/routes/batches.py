"""Many jobs in one call."""

from typing import Annotated

from fastapi import APIRouter, Depends, Query, Request, Response
from sse_starlette import EventSourceResponse
from starlette.concurrency import run_in_threadpool

from api_schemas.batches import Batch, BatchList, BatchListRequest, BatchRequest, SelectionBatchRequest
from dsm.parsing.counts import LIST_JSON
from service import bodies, etags
from service.dependencies import Context, RawBody
from service.errors import documented
from service.etags import NOT_MODIFIED, IfNoneMatch
from service.submitting import Submit
from service.waiting import EVENT_STREAM, MAY_WAIT, Followed, WaitSeconds, follow_batch, preference_applied
from smc.jobs.selection import submit_selection
from smc.store import batches, job_states

router = APIRouter(prefix="/v1/batches", tags=["Batches"])

FollowedBatch = Annotated[Followed[Batch], Depends(follow_batch)]


@router.post(
    "",
    status_code=202,
    response_model=Batch,
    responses=documented(429),
    dependencies=[MAY_WAIT],
    openapi_extra=bodies.json_request(BatchRequest),
)
async def submit_batch(request: Request, body: RawBody, submitter: Submit) -> Response:
    """Submit jobs on many binders. If one is refused, none is stored."""
    batch_id = await run_in_threadpool(
        lambda: submitter.submit_batch(bodies.parse(BatchRequest, body, LIST_JSON).jobs)
    )
    return await _accepted(request, batch_id)


@router.post(
    "/from-selection",
    status_code=202,
    response_model=Batch,
    dependencies=[MAY_WAIT],
    responses=documented(429),
    openapi_extra=bodies.json_request(SelectionBatchRequest),
)
async def plan_selection(request: Request, body: RawBody, submitter: Submit) -> Response:
    """Plan a selection of binders, by default in both directions and so that no line loses its baseline."""
    batch_id = await run_in_threadpool(
        lambda: submit_selection(submitter, bodies.parse(SelectionBatchRequest, body, LIST_JSON))
    )
    return await _accepted(request, batch_id)


@router.get("", response_model=BatchList, responses=NOT_MODIFIED)
def list_batches(
    context: Context, wanted: Annotated[BatchListRequest, Query()], if_none_match: IfNoneMatch = None
) -> Response:
    """Newest first."""
    with context.database.read() as connection:
        return etags.tagged(batches.page(connection, wanted), if_none_match)


@router.get("/{batch_id}", response_model=Batch, responses=NOT_MODIFIED | documented(404))
async def read_batch(
    batch: FollowedBatch, wait_s: WaitSeconds, if_none_match: IfNoneMatch = None
) -> Response:
    """Counts, who loses, totals beside the baseline, and failures. `GET /v1/jobs?batch_id=` lists jobs."""
    return etags.tagged(await batch.after(wait_s), if_none_match, preference_applied(wait_s))


@router.get("/{batch_id}/events", response_class=Response, responses=EVENT_STREAM | documented(404))
async def stream_batch(batch: FollowedBatch) -> EventSourceResponse:
    """Server-sent events named `batch`, until every job has its outcome."""
    return await batch.stream()


@router.post("/{batch_id}/cancel", responses=documented(404))
def cancel_batch(context: Context, batch_id: str) -> Batch:
    """Cancel those of its jobs that have no outcome yet."""
    with context.database.write() as connection:
        cancelled = job_states.cancel_batch(connection, batch_id)
        batch = batches.get(connection, batch_id)
    context.broker.announce_finished(cancelled)
    return batch


async def _accepted(request: Request, batch_id: str) -> Response:
    batch = await (await follow_batch(request, batch_id)).after(0)
    return etags.tagged(batch, None, {"Location": f"{router.prefix}/{batch_id}"}, status=202)
