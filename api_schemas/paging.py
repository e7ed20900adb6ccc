"""How lists are paged."""

from typing import Generic, TypeVar

from pydantic import BaseModel, ConfigDict, Field

Item = TypeVar("Item")
# Counting further would make a request slower as its list grows.
MOST_COUNTED = 1000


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


class OffsetRequest(BaseModel):
    model_config = ConfigDict(extra="forbid")

    limit: int = Field(default=50, ge=1, le=1000, description="Most items on the page.")
    offset: int = Field(default=0, ge=0, le=10**9, description="How many items come before the page.")


class CountedPage(BaseModel, Generic[Item]):
    items: list[Item] = Field(description="The entries, in the ranking's order.")
    total: int = Field(
        description="How many pass the filters. Of very many, only some past this page are counted."
    )
    total_is_exact: bool = Field(description="False if there are more than `total`.")
