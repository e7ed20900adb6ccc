"""`smc binders`."""

import sys
import time
from typing import Annotated, Any

import typer

from api_schemas.overview import BinderIds, BinderStanding, Overview, Ranking
from cli.client.connection import DEFAULT_URL, Service, Url, path
from cli.client.selecting import Having, Search
from cli.errors import CommandError
from cli.overview_text import print_csv, print_overview
from dsm.errors import InputError

_PAGE_SIZE, _SHOWN = 1000, 20
_POLL_S, _PATIENCE_S = 0.2, 60.0


def command(
    search: Search = None,
    having: Having = None,
    rank: Annotated[Ranking, typer.Option(help="The most first, or for id the lowest.")] = "gain",
    reverse: Annotated[bool, typer.Option("--reverse", help="The least first.")] = False,
    limit: Annotated[
        int | None,
        typer.Option(min=1, metavar="COUNT", help=f"How many; by default {_SHOWN} in the table, else all."),
    ] = None,
    wait: Annotated[
        bool, typer.Option("--wait", help="First wait until the latest reports and jobs are taken in.")
    ] = False,
    as_json: Annotated[bool, typer.Option("--json", help="Print the overview as JSON.")] = False,
    as_csv: Annotated[bool, typer.Option("--csv", help="Print a row for each binder as CSV.")] = False,
    ids: Annotated[bool, typer.Option("--ids", help="Print only the ids, one to a line.")] = False,
    url: Url = DEFAULT_URL,
) -> None:
    """List the service's binders, ranked by gain, lines under their tier, findings or age of reports."""
    if as_json + as_csv + ids > 1:
        raise InputError("--json, --csv, --ids", "give one of them at most")
    wanted = {"search": search, "having": having, "rank": rank, "reverse": reverse}
    with Service(url) as service:
        if wait:
            _wait_for_workers(service)
        if ids:
            answer = service.call("GET", path("overview", "ids"), params=wanted)
            sys.stdout.writelines(f"{own}\n" for own in BinderIds(**answer.json()).binder_ids[:limit])
            return
        overview = _load(service, wanted, limit or (sys.maxsize if as_json or as_csv else _SHOWN))
    if as_json:
        print(overview.model_dump_json(ensure_ascii=True))
    elif as_csv:
        print_csv(overview.items)
    else:
        print_overview(overview)


def _page(service: Service, **wanted: Any) -> Overview:
    return Overview.model_validate_json(service.call("GET", path("overview"), params=wanted).content)


def _load(service: Service, wanted: dict[str, Any], most: int) -> Overview:
    """As one page. A binder whose rank changes between two requests is still listed only once."""
    items: list[BinderStanding] = []
    while True:
        page = _page(service, **wanted, offset=len(items), limit=min(most - len(items), _PAGE_SIZE))
        items += page.items
        if len(items) == most or len(page.items) < _PAGE_SIZE:
            return page.model_copy(update={"items": list({item.id: item for item in items}.values())})


def _wait_for_workers(service: Service) -> None:
    fewest, since_s = sys.maxsize, time.monotonic()
    while pending := _page(service, limit=1).totals.pending_binder_count:
        if pending < fewest:
            fewest, since_s = pending, time.monotonic()
        elif time.monotonic() - since_s > _PATIENCE_S:
            raise CommandError(
                f"binders still pending after {_PATIENCE_S:g} s: {pending}; is a worker running?"
            )
        time.sleep(_POLL_S)
