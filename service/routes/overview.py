"""The whole network: where it hurts, and what plans would gain."""

from typing import Annotated

from fastapi import APIRouter, Query

from api_schemas.overview import BinderIds, Overview, OverviewRequest, RankingRequest
from service.dependencies import Context
from smc.store import overview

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
