"""`smc cancel`."""

from typing import Annotated

import typer

from cli.client.connection import DEFAULT_URL, Service, Url, path
from cli.client.ids import find


def command(
    job_id: Annotated[str, typer.Argument(metavar="ID", help="A job or a batch.")], url: Url = DEFAULT_URL
) -> None:
    """Cancel a job, or the unfinished jobs of a batch."""
    with Service(url) as service:
        kind, whole_id = find(service, job_id)
        service.call("POST", path("jobs" if kind == "job" else "batches", whole_id, "cancel"))
