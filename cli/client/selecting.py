"""The flags that select stored binders."""

from typing import Annotated, Any

import typer

from api_schemas.overview import BinderSelection, Ranking, Trait
from cli.client.connection import Service, path
from dsm.errors import InputError

Named = Annotated[list[str] | None, typer.Argument(metavar="[BINDER]...", help="Stored binders.")]
Every = Annotated[bool, typer.Option("--all", help="Every binder.")]
Search = Annotated[
    str | None, typer.Option(metavar="TEXT", help="Binders with this in their id or a line's.")
]
Having = Annotated[Trait | None, typer.Option(help="Binders that have this.")]
First = Annotated[int | None, typer.Option(min=1, metavar="COUNT", help="Only so many of them, by --rank.")]
Rank = Annotated[Ranking, typer.Option(help="For --first: the most first.")]


def selection_of(
    binders: list[str] | None, every: bool, search: str | None, having: Trait | None
) -> BinderSelection:
    """An empty list in a script must not stand for the whole network, so that takes --all."""
    if sum(map(bool, (binders, every, search or having))) != 1:
        raise InputError("BINDER", "name binders, or give --search or --having, or give --all")
    return BinderSelection(binder_ids=binders or None, search=search, having=having)


def cut_to_first(service: Service, selection: BinderSelection, count: int, rank: Ranking) -> BinderSelection:
    if selection.binder_ids is not None:
        raise InputError("--first", "applies with --all, --search or --having")
    wanted: dict[str, Any] = selection.model_dump(exclude_none=True) | {"rank": rank}
    ranked = service.call("GET", path("overview", "ids"), params=wanted).json()["binder_ids"]
    return BinderSelection(binder_ids=ranked[:count]) if ranked else selection
