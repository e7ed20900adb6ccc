"""The ids that the service makes, and the starts that stand for them."""

from typing import Annotated, Literal

from pydantic import BaseModel, Field

ID_LENGTH = 32
IdPrefix = Annotated[str, Field(pattern=f"^[0-9a-f]{{4,{ID_LENGTH}}}$")]


class StoredId(BaseModel):
    id: str = Field(description="The whole id.")
    kind: Literal["job", "batch"] = Field(description="What it names.")


def short_id(whole_id: str) -> str:
    """As the dashboard shows it."""
    return whole_id[:8]
