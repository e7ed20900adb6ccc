"""The whole id behind a short one."""

from typing import Annotated

from fastapi import APIRouter, Query

from api_schemas.ids import IdPrefix, StoredId
from service.dependencies import Context
from smc.store import ids

router = APIRouter(prefix="/v1/ids", tags=["Jobs"])


@router.get("")
def find_ids(
    context: Context, prefix: Annotated[IdPrefix, Query(description="Four or more of an id's first digits.")]
) -> list[StoredId]:
    """The batches and the jobs whose id begins so, ten of each at most."""
    with context.database.read() as connection:
        return ids.starting_with(connection, prefix)
