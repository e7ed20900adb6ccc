"""What was learned of a binder from its reports."""

from fastapi import APIRouter, Response

from api_schemas.crosstalk import BinderCrosstalk
from dsm.types import Direction
from service import etags
from service.dependencies import BinderInPath, Context
from service.errors import documented
from service.etags import NOT_MODIFIED, IfNoneMatch
from smc.jobs.current import describe_crosstalk
from smc.store import binders

router = APIRouter(prefix="/v1", tags=["Binders"])


@router.get(
    "/binders/{binder_id}/crosstalk", response_model=BinderCrosstalk, responses=NOT_MODIFIED | documented(404)
)
def read_crosstalk(
    context: Context, binder_id: BinderInPath, direction: Direction, if_none_match: IfNoneMatch = None
) -> Response:
    """Who disturbs whom, and how sure that is. A worker estimates it with each job that has new reports."""
    with context.database.read() as connection:
        found = describe_crosstalk(connection, binders.get(connection, binder_id), direction)
    return etags.tagged(found, if_none_match)
