"""What a binder can be made of."""

from fastapi import APIRouter

from api_schemas.profiles import CableInfo, ProfileInfo, cable_list, profile_list

router = APIRouter(prefix="/v1", tags=["Binders"])


@router.get("/profiles")
async def list_profiles() -> list[ProfileInfo]:
    """Band plans and limits, each with its source."""
    return profile_list()


@router.get("/cables")
async def list_cables() -> list[CableInfo]:
    """The cable types that a line can have."""
    return cable_list()
