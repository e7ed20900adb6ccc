"""`smc plan`: the plan that a binder runs on."""

from typing import Annotated, Any

import typer

from cli.client.connection import DEFAULT_URL, Service, Url, path
from cli.errors import CommandError, printable
from dsm.types import Direction

app = typer.Typer(help="Apply a result, roll back, and list the changes of plan.", rich_markup_mode=None)

Binder = Annotated[str, typer.Argument(metavar="BINDER")]
Note = Annotated[str | None, typer.Option(metavar="TEXT", help="Why, for the history.")]
Expected = Annotated[
    int | None, typer.Option(min=0, metavar="N", help="Change nothing unless this revision is the newest.")
]


@app.command()
def apply(
    job_id: Annotated[str, typer.Argument(metavar="JOB")],
    note: Note = None,
    expected_revision: Expected = None,
    url: Url = DEFAULT_URL,
) -> None:
    """Make a job's masks the active plan of its binder. Nothing is pushed to equipment."""
    with Service(url) as service:
        if (binder_id := service.call("GET", path("jobs", job_id)).json()["binder_id"]) is None:
            raise CommandError(f"job {job_id} solved a problem file, so it has no binder to apply to")
        request = {"job_id": job_id, "note": note, "expected_revision": expected_revision}
        active = service.call("PUT", path("binders", binder_id, "active-plan"), json=request).json()
    _print_change(active["last_change"])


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
    """Go back to earlier masks. This switches off a policy that would undo it."""
    request = {
        "direction": direction,
        "to_revision": to_revision,
        "note": note,
        "expected_revision": expected_revision,
    }
    with Service(url) as service:
        active = service.call(
            "POST", path("binders", binder_id, "active-plan", "rollback"), json=request
        ).json()
    _print_change(active["last_change"])


@app.command()
def history(
    binder_id: Binder,
    limit: Annotated[int, typer.Option(min=1, max=1000, help="Most changes to show.")] = 20,
    url: Url = DEFAULT_URL,
) -> None:
    """Who changed a binder's plans, newest first."""
    with Service(url) as service:
        service.call("GET", path("binders", binder_id))
        page = service.call(
            "GET", path("plan-changes"), params={"binder_id": binder_id, "limit": limit}
        ).json()
    for change in page["items"]:
        _print_change(change)
    if not page["items"]:
        print("No plan has been applied.")


def _print_change(change: dict[str, Any]) -> None:
    what = f"job {change['job_id']}" if change["job_id"] else "no plan"
    verb = "applied" if change["action"] == "apply" else "rolled back to"
    who = "the policy" if change["by_policy"] else change["changed_by"] or "a local user"
    when, note = change["changed_at"][:19].replace("T", " "), f" ({change['note']})" if change["note"] else ""
    print(
        printable(
            f"{when} UTC  {change['direction']} revision {change['revision']}: {who} {verb} {what}{note}"
        )
    )
