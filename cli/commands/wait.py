"""`smc wait`."""

from typing import Annotated

import typer

from cli.client.connection import DEFAULT_URL, Service, Url
from cli.client.following import follow_batch, follow_job


def command(
    job_id: Annotated[str, typer.Argument(metavar="ID", help="A job or a batch.")],
    as_json: Annotated[bool, typer.Option("--json", help="Print the result alone, as JSON.")] = False,
    url: Url = DEFAULT_URL,
) -> None:
    """Wait for a job and show its rates, or for a batch and show its summary."""
    with Service(url) as service:
        follow = follow_job if service.kind_of(job_id) == "jobs" else follow_batch
        follow(service, job_id, as_json)
