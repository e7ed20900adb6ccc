"""The whole network: where it hurts, and what plans would gain."""

from typing import Annotated

from fastapi import APIRouter, Query

from api_schemas.jobs import Job
from api_schemas.overview import BinderIds, Overview, OverviewRequest, RankedJobsRequest, RankingRequest
from api_schemas.paging import CountedPage
from service.dependencies import Context
from smc.store import jobs, overview

router = APIRouter(prefix="/v1/overview", tags=["Binders"])


@router.get("")
def read_overview(context: Context, wanted: Annotated[OverviewRequest, Query()]) -> Overview:
    """A page of ranked binders, and the totals of all.

    A worker takes in new reports and jobs within seconds. Until then their binder `is_pending`.
    """
    with context.database.read() as connection:
        return overview.page(connection, wanted)


@router.get("/ids")
def list_binder_ids(context: Context, wanted: Annotated[RankingRequest, Query()]) -> BinderIds:
    """The ids of all binders that pass the filters, in one answer."""
    with context.database.read() as connection:
        return BinderIds(binder_ids=overview.ranked_ids(connection, wanted))


@router.get("/jobs")
def rank_jobs(context: Context, wanted: Annotated[RankedJobsRequest, Query()]) -> CountedPage[Job]:
    """Jobs in a chosen order, and counted. To walk through all of them, `GET /v1/jobs` is the cheaper way."""
    with context.database.read() as connection:
        return jobs.ranked(connection, wanted)
