"""`smc batch`: plan many binders, review the plans, and apply or roll them back together."""

import sys
from typing import Annotated, Any

import typer

from api_schemas.batches import BatchList
from api_schemas.plans import PlanRequest
from api_schemas.rollouts import BatchChange, BatchReview, ReviewSort
from cli.batch_text import print_batch_change, print_batches, print_review
from cli.client.choosing import Binders, Choice, Jobs, States
from cli.client.connection import DEFAULT_URL, Service, Url, obstacles_listed, path
from cli.client.following import batch_outcome, require_success
from cli.client.ids import whole_id
from cli.client.selecting import Every, First, Having, Named, Rank, Search, cut_to_first, selection_of
from cli.plan_options import with_plan_options
from dsm.errors import InputError
from dsm.types import Direction

app = typer.Typer(
    help="Plan many binders, review the plans, and apply or roll them back together. "
    "`smc export`, `smc wait` and `smc cancel` take a batch too.",
    rich_markup_mode=None,
)

BatchId = Annotated[str, typer.Argument(metavar="BATCH")]
AsJson = Annotated[bool, typer.Option("--json", help="Print the answer as JSON.")]
Note = Annotated[str | None, typer.Option(metavar="TEXT", help="Why, for each binder's history.")]
PageNumber = Annotated[int, typer.Option("--page", min=1, metavar="N", help="Which page to show.")]
Limit = Annotated[int, typer.Option(min=1, metavar="COUNT", help="How many a page has.")]


@app.command()
@with_plan_options
def plan(
    binders: Named = None,
    *,
    every: Every = False,
    search: Search = None,
    having: Having = None,
    first: First = None,
    rank: Rank = "gain",
    direction: Annotated[Direction | None, typer.Option(help="Only this one.  [default: both]")] = None,
    request: PlanRequest,
    with_tables: Annotated[bool, typer.Option("--with-tables", help="Keep the per-tone tables too.")] = False,
    cold: Annotated[bool, typer.Option("--cold", help="Do not start from the active plans.")] = False,
    wait: Annotated[bool, typer.Option("--wait", help="Wait for the jobs, then show the review.")] = False,
    as_json: AsJson = False,
    url: Url = DEFAULT_URL,
) -> None:
    """Plan a selection of binders as one batch, and print its id.

    Every line keeps its baseline rate unless --min-share-of-baseline says less, and the knobs are psd_mask
    and upstream_backoff unless --knob names others.
    """
    selection = selection_of(binders, every, search, having)
    if with_tables and request.settings_only:
        raise InputError("--with-tables", "is the opposite of --settings-only")
    options = request.model_dump(mode="json", exclude_unset=True) | {"settings_only": not with_tables}
    with Service(url) as service:
        if first is not None:
            selection = cut_to_first(service, selection, first, rank)
        body = {"selection": selection.model_dump(), "options": options, "warm_start": not cold}
        answer = service.submit(
            path("batches", "from-selection"), json=body | ({"directions": [direction]} if direction else {})
        )
        batch_id = answer.json()["id"]
        if not wait:
            return print(answer.text if as_json else batch_id)
        print(f"Submitted {batch_id}", file=sys.stderr)
        batch = batch_outcome(service, batch_id)
        _show(service, batch_id, {}, as_json)
    require_success(batch)


@app.command("list")
def list_batches(
    limit: Limit = 20, page: PageNumber = 1, as_json: AsJson = False, url: Url = DEFAULT_URL
) -> None:
    """List the batches, newest first."""
    with Service(url) as service:
        answer = service.call("GET", path("batches"), params={"limit": limit, "offset": (page - 1) * limit})
    if as_json:
        return print(answer.text)
    print_batches(BatchList.model_validate_json(answer.content))


@app.command()
def show(
    batch_id: BatchId,
    sort: Annotated[ReviewSort, typer.Option(help="The order of the jobs.")] = "gain",
    reverse: Annotated[bool, typer.Option("--reverse", help="The other way round.")] = False,
    states: States = None,
    search: Annotated[
        str | None, typer.Option(metavar="TEXT", help="Only binders with this in their id.")
    ] = None,
    limit: Limit = 50,
    page: PageNumber = 1,
    as_json: AsJson = False,
    url: Url = DEFAULT_URL,
) -> None:
    """Each job's gain and losers against what ran, what stands in its way, and what its plan delivered.

    In the rates, each line counts up to its tier.
    """
    wanted = {"sort": sort, "reverse": reverse, "state": states, "search": search}
    with Service(url) as service:
        paging = {"limit": limit, "offset": (page - 1) * limit}
        _show(service, whole_id(service, batch_id, "batch"), wanted | paging, as_json)


@app.command()
def apply(
    batch_id: BatchId,
    jobs: Jobs = None,
    binders: Binders = None,
    states: States = None,
    min_gain: Annotated[
        float | None, typer.Option(metavar="PERCENT", help="Only plans that gain more.")
    ] = None,
    no_losers: Annotated[
        bool, typer.Option("--no-losers", help="Only plans under which no line loses.")
    ] = False,
    reapply: Annotated[bool, typer.Option("--reapply", help="Also plans that were rolled back.")] = False,
    note: Note = None,
    as_json: AsJson = False,
    url: Url = DEFAULT_URL,
) -> None:
    """Make the batch's plans active: all that are chosen, or none. Nothing is pushed to equipment."""
    choice = Choice(jobs, binders, states, min_gain, no_losers)
    change = _change(url, batch_id, "apply", choice, {"note": note, "reapply": reapply})
    print_batch_change(change, "Applied", as_json)


@app.command()
def rollback(
    batch_id: BatchId,
    jobs: Jobs = None,
    binders: Binders = None,
    states: States = None,
    note: Note = None,
    as_json: AsJson = False,
    url: Url = DEFAULT_URL,
) -> None:
    """Put back what the batch's plans replaced: all that are chosen, or none. This pauses their policies."""
    change = _change(url, batch_id, "rollback", Choice(jobs, binders, states), {"note": note})
    print_batch_change(change, "Rolled back", as_json)


def _show(service: Service, batch_id: str, wanted: dict[str, Any], as_json: bool) -> None:
    answer = service.call("GET", path("batches", batch_id, "review"), params=wanted)
    if as_json:
        return print(answer.text)
    print_review(BatchReview.model_validate_json(answer.content))


def _change(url: str, batch_id: str, action: str, choice: Choice, body: dict[str, Any]) -> BatchChange:
    with Service(url) as service, obstacles_listed():
        batch_id = whole_id(service, batch_id, "batch")
        if (job_ids := choice.job_ids(service, batch_id)) == []:
            # As when the same command has run before.
            return BatchChange(
                changed_job_ids=[], unchanged_job_ids=[], changed_line_count=0, paused_policy_count=0
            )
        answer = service.call("POST", path("batches", batch_id, action), json=body | {"job_ids": job_ids})
    return BatchChange.model_validate_json(answer.content)
