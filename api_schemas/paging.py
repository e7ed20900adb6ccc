"""How lists are paged."""

from typing import Generic, TypeVar

from pydantic import BaseModel, ConfigDict, Field

Item = TypeVar("Item")


class PageRequest(BaseModel):
    model_config = ConfigDict(extra="forbid")

    limit: int = Field(default=50, ge=1, le=1000, description="Most items on the page.")
    cursor: str | None = Field(default=None, description="`next_cursor` of the page before.")


class NewestFirstRequest(PageRequest):
    cursor: str | None = Field(
        default=None, pattern="^[0-9]{1,18}$", description="`next_cursor` of the page before."
    )


class Page(BaseModel, Generic[Item]):
    items: list[Item] = Field(description="The entries, in the list's order.")
    next_cursor: str | None = Field(description="Send as `cursor` for the next page; null on the last.")
