"""`smc wait`."""

from typing import Annotated

import typer

from cli.client.connection import DEFAULT_URL, Service, Url
from cli.client.following import follow_batch, follow_job
from cli.client.ids import find


def command(
    job_id: Annotated[str, typer.Argument(metavar="ID", help="A job or a batch.")],
    as_json: Annotated[bool, typer.Option("--json", help="Print the result alone, as JSON.")] = False,
    url: Url = DEFAULT_URL,
) -> None:
    """Wait for a job and show its rates, or for a batch and show its summary."""
    with Service(url) as service:
        kind, whole_id = find(service, job_id)
        (follow_job if kind == "job" else follow_batch)(service, whole_id, as_json)
