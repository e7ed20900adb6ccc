"""`smc plan`: the plan that a binder runs on."""

from typing import Annotated

import typer

from api_schemas.active_plans import ActivePlan, PlanChange, PlanPreview
from api_schemas.paging import Page
from cli.client.connection import DEFAULT_URL, Service, Url, path
from cli.client.ids import whole_id
from cli.errors import CommandError
from cli.plan_text import print_active, print_change, print_outcome, print_preview
from dsm.types import Direction

app = typer.Typer(help="Apply a result, see what it delivers, and roll back.", rich_markup_mode=None)

Binder = Annotated[str, typer.Argument(metavar="BINDER")]
Job = Annotated[str, typer.Argument(metavar="JOB")]
Note = Annotated[str | None, typer.Option(metavar="TEXT", help="Why, for the history.")]
Expected = Annotated[
    int | None, typer.Option(min=0, metavar="N", help="Change nothing unless this revision is the newest.")
]


@app.command()
def preview(job_id: Job, url: Url = DEFAULT_URL) -> None:
    """What applying a job would do to each line, on the newest reports."""
    with Service(url) as service:
        job_id = whole_id(service, job_id, "job")
        print_preview(_preview(service, _active_plan_of(service, job_id), job_id), with_table=True)


@app.command()
def apply(
    job_id: Job,
    note: Note = None,
    expected_revision: Expected = None,
    url: Url = DEFAULT_URL,
) -> None:
    """Make a job's plan the active plan of its binder. Nothing is pushed to equipment."""
    with Service(url) as service:
        job_id = whole_id(service, job_id, "job")
        target = _active_plan_of(service, job_id)
        compared = _preview(service, target, job_id)
        request = {"job_id": job_id, "note": note, "expected_revision": expected_revision}
        answer = service.call("PUT", target, json=request)
    print_outcome(ActivePlan.model_validate_json(answer.content))
    print_preview(compared, with_table=False)


@app.command()
def show(binder_id: Binder, direction: Annotated[Direction, typer.Option()], url: Url = DEFAULT_URL) -> None:
    """What the active plan promised each line, and what the newest reports say that it got."""
    with Service(url) as service:
        answer = service.call(
            "GET", path("binders", binder_id, "active-plan"), params={"direction": direction}
        )
    print_active(ActivePlan.model_validate_json(answer.content))


@app.command()
def rollback(
    binder_id: Binder,
    direction: Annotated[Direction, typer.Option()],
    to_revision: Annotated[
        int | None, typer.Option(min=0, metavar="N", help="0 for no plan.  [default: what the plan replaced]")
    ] = None,
    note: Note = None,
    expected_revision: Expected = None,
    url: Url = DEFAULT_URL,
) -> None:
    """Go back to an earlier plan. This switches off a policy that would undo it."""
    request = {
        "direction": direction,
        "to_revision": to_revision,
        "note": note,
        "expected_revision": expected_revision,
    }
    with Service(url) as service:
        answer = service.call("POST", path("binders", binder_id, "active-plan", "rollback"), json=request)
    print_outcome(ActivePlan.model_validate_json(answer.content))


@app.command()
def history(
    binder_id: Binder,
    limit: Annotated[int, typer.Option(min=1, max=1000, help="Most changes to show.")] = 20,
    url: Url = DEFAULT_URL,
) -> None:
    """Who changed a binder's plans, newest first."""
    with Service(url) as service:
        service.call("GET", path("binders", binder_id))
        answer = service.call("GET", path("plan-changes"), params={"binder_id": binder_id, "limit": limit})
    changes = Page[PlanChange].model_validate_json(answer.content).items
    for change in changes:
        print_change(change)
    if not changes:
        print("No plan has been applied.")


def _active_plan_of(service: Service, job_id: str) -> str:
    if (binder_id := service.call("GET", path("jobs", job_id)).json()["binder_id"]) is None:
        raise CommandError(f"job {job_id} solved a problem file, so it has no binder to apply to")
    return path("binders", binder_id, "active-plan")


def _preview(service: Service, target: str, job_id: str) -> PlanPreview:
    answer = service.call("GET", f"{target}/preview", params={"job_id": job_id})
    return PlanPreview.model_validate_json(answer.content)
