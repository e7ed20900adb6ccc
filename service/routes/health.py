"""Liveness, readiness and metrics."""

from fastapi import APIRouter, HTTPException, Request, Response
from prometheus_client import CONTENT_TYPE_LATEST, generate_latest
from pydantic import BaseModel, Field

from api_schemas.jobs import QueueName
from service.dependencies import Context
from service.errors import documented
from smc.runtime.broker import BROKER_ERRORS
from smc.store import jobs

router = APIRouter(tags=["Operations"])


class Liveness(BaseModel):
    alive: bool = Field(default=True, description="Always true.")


class Readiness(BaseModel):
    workers: dict[QueueName, int] = Field(description="Worker processes that serve each queue.")


@router.head("/healthz", include_in_schema=False)
@router.get("/healthz")
async def check_liveness() -> Liveness:
    """200 while this process answers, whatever the state of the database, the broker and the workers."""
    return Liveness()


@router.head("/readyz", include_in_schema=False)
@router.get("/readyz", responses=documented(503))
def check_readiness(context: Context) -> Readiness:
    """200 once a job can run: the database takes writes, the broker answers, and each queue has a worker."""
    with context.database.read() as connection:
        jobs.totals(connection)
    context.database.require_writable()
    try:
        workers = context.broker.worker_counts()
    except BROKER_ERRORS as error:
        is_distrusted = "CERTIFICATE_VERIFY_FAILED" in str(error)
        detail = "the broker's certificate is not trusted" if is_distrusted else "the broker does not answer"
        raise HTTPException(503, detail, {"Retry-After": "2"}) from None
    if unserved := [queue for queue, count in workers.items() if not count]:
        raise HTTPException(503, f"no worker is ready for {' or '.join(unserved)} jobs", {"Retry-After": "2"})
    return Readiness(workers=workers)


@router.get("/metrics", response_class=Response, responses={200: {"content": {"text/plain": {}}}})
def read_metrics(request: Request) -> Response:
    """Metrics in Prometheus's text format."""
    return Response(generate_latest(request.app.state.metrics.registry), media_type=CONTENT_TYPE_LATEST)
