"""`smc jobs`."""

from typing import Annotated

import typer

from api_schemas.jobs import Job, JobStatus
from api_schemas.paging import Page
from cli.client.connection import DEFAULT_URL, Service, Url, path
from cli.errors import printable


def command(
    status: Annotated[JobStatus | None, typer.Option(help="Only jobs with this status.")] = None,
    binder: Annotated[str | None, typer.Option(metavar="ID", help="Only this binder's jobs.")] = None,
    batch: Annotated[str | None, typer.Option(metavar="ID", help="Only this batch's jobs.")] = None,
    limit: Annotated[int, typer.Option(metavar="COUNT", help="How many to show.")] = 20,
    as_json: Annotated[bool, typer.Option("--json", help="Print the page as JSON.")] = False,
    url: Url = DEFAULT_URL,
) -> None:
    """List the service's jobs, newest first."""
    with Service(url) as service:
        wanted = {"status": status, "binder_id": binder, "batch_id": batch, "limit": limit}
        response = service.call("GET", path("jobs"), params=wanted)
    if as_json:
        print(response.text)
        return
    rows = [("JOB", "STATUS", "SUBMITTED (UTC)", "BINDER", "DIRECTION", "ALGORITHM", "MBIT/S")]
    rows += map(_row, Page[Job].model_validate_json(response.content).items)
    widths = [max(map(len, column)) for column in zip(*rows, strict=True)]
    for row in rows:
        print("  ".join(map(str.ljust, row, widths)).rstrip())


def _row(job: Job) -> tuple[str, str, str, str, str, str, str]:
    binder = printable(job.binder_id or "(file)")
    rate = f"{job.summary.total_rate_bps / 1e6:.3f}" if job.summary else ""
    return (
        job.id,
        job.status,
        f"{job.created_at:%Y-%m-%d %H:%M:%S}",
        binder,
        job.direction,
        job.algorithm,
        rate,
    )
