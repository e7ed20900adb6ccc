"""`smc submit`."""

import json
import sys
from pathlib import Path
from typing import Annotated, Any

import typer

from api_schemas.plans import PlanRequest
from cli.client.connection import DEFAULT_URL, Service, Url, path
from cli.client.following import follow_batch, follow_job
from cli.client.ids import whole_id
from cli.plan_options import with_plan_options
from dsm.errors import InputError
from dsm.types import Direction


@with_plan_options
def command(
    binders: Annotated[
        list[str] | None, typer.Argument(metavar="[BINDER]...", help="Stored binders. Several make a batch.")
    ] = None,
    *,
    file: Annotated[
        Path | None, typer.Option("--file", metavar="FILE", help="A problem file, in place of binders.")
    ] = None,
    direction: Annotated[Direction | None, typer.Option(help="For binders.  [default: downstream]")] = None,
    request: PlanRequest,
    warm_start: Annotated[
        str | None, typer.Option(metavar="JOB", help="Start from that job's result.")
    ] = None,
    deadline: Annotated[
        float | None, typer.Option(metavar="SECONDS", help="Fail a job that has not ended by then.")
    ] = None,
    webhook: Annotated[str | None, typer.Option(metavar="URL", help="Announce each outcome there.")] = None,
    wait: Annotated[bool, typer.Option("--wait", help="Go on as `smc wait` does.")] = False,
    as_json: Annotated[
        bool, typer.Option("--json", help="Print the job, or with --wait its result.")
    ] = False,
    url: Url = DEFAULT_URL,
) -> None:
    """Submit a job to the service, and print its id."""
    if bool(binders) == (file is not None):
        raise InputError("BINDER", "name one or more stored binders, or give --file, but not both")
    if file is not None and direction is not None:
        raise InputError("--direction", "is for binders; a problem file states its own")
    with Service(url) as service:
        start_id = warm_start and whole_id(service, warm_start, "job")
        running = {"warm_start_job_id": start_id, "deadline_s": deadline, "webhook_url": webhook}
        options = request.model_dump(mode="json", exclude_defaults=True)
        options |= {name: value for name, value in running.items() if value is not None}
        jobs = [
            {"binder_id": binder, "direction": direction or "downstream", **options}
            for binder in binders or ()
        ]
        if file is not None:
            response = service.submit(path("jobs"), **_file_request(file, options))
        elif len(jobs) == 1:
            response = service.submit(path("jobs"), json=jobs[0])
        else:
            response = service.submit(path("batches"), json={"jobs": jobs})
        submitted_id = response.json()["id"]
        if not wait:
            print(response.text if as_json else submitted_id)
            return
        print(f"Submitted {submitted_id}", file=sys.stderr)
        (follow_batch if len(jobs) > 1 else follow_job)(service, submitted_id, as_json)


def _file_request(file: Path, options: dict[str, Any]) -> dict[str, Any]:
    data = file.read_bytes()
    if data[:256].lstrip().startswith(b"{"):
        raise InputError(
            "--file", "is JSON, not a problem file; store a binder with `smc upload binder` first"
        )
    query = {name: value if isinstance(value, str) else json.dumps(value) for name, value in options.items()}
    return {"content": data, "params": query, "headers": {"Content-Type": "application/octet-stream"}}
