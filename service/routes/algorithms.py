"""The algorithms that a job can name."""

from fastapi import APIRouter

from api_schemas.algorithms import AlgorithmInfo, algorithm_list

router = APIRouter(prefix="/v1/algorithms", tags=["Jobs"])


@router.get("")
def list_algorithms() -> list[AlgorithmInfo]:
    """Every algorithm, when to choose it, and the settings that it takes."""
    return algorithm_list()
