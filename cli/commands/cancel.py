"""`smc cancel`."""

from typing import Annotated

import typer

from cli.client.connection import DEFAULT_URL, Service, Url, path


def command(
    job_id: Annotated[str, typer.Argument(metavar="ID", help="A job or a batch.")], url: Url = DEFAULT_URL
) -> None:
    """Cancel a job, or the unfinished jobs of a batch."""
    with Service(url) as service:
        service.call("POST", path(service.kind_of(job_id), job_id, "cancel"))
