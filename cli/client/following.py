"""Waits for a job or a batch behind a progress bar, and prints how it ended."""

import sys

from rich.console import Console
from rich.progress import BarColumn, Progress, TaskProgressColumn, TextColumn, TimeElapsedColumn

from api_schemas.batches import Batch
from api_schemas.jobs import Job
from cli.client.connection import Service, path
from cli.errors import CommandError, printable


def follow_job(service: Service, job_id: str, as_json: bool) -> None:
    """Raises `CommandError` unless the job succeeds."""
    with _progress_bar() as bar:
        task = bar.add_task("queued", total=1)
        for event in service.events(path("jobs", job_id, "events")):
            job = Job.model_validate_json(event)
            if job.finished:
                break
            bar.update(
                task, description=_activity(job), completed=job.progress.fraction if job.progress else 0
            )
    if job.status != "succeeded":
        raise CommandError(
            f"job {job.id} " + (f"failed: {job.error.detail}" if job.error else "was cancelled")
        )
    result = service.call("GET", path("jobs", job_id, "result")).content
    if as_json:
        sys.stdout.buffer.write(result + b"\n")
        return
    # Imported here: the result's model brings in the solver's libraries.
    from api_schemas.results import Result
    from cli.rate_table import print_result

    print_result(Result.model_validate_json(result))


def batch_outcome(service: Service, batch_id: str) -> Batch:
    with _progress_bar() as bar:
        task = bar.add_task("queued")
        for event in service.events(path("batches", batch_id, "events")):
            batch = Batch.model_validate_json(event)
            if batch.finished:
                break
            counts, total = batch.counts, len(batch.job_ids)
            done = total - counts.queued - counts.running
            bar.update(task, description=f"{done} of {total} jobs", completed=done, total=total)
    return batch


def follow_batch(service: Service, batch_id: str, as_json: bool) -> None:
    """Raises `CommandError` unless every job succeeds."""
    batch = batch_outcome(service, batch_id)
    if as_json:
        print(batch.model_dump_json())
    else:
        # Imported here, as for a job.
        from cli.rate_table import print_batch

        print_batch(batch)
    require_success(batch)


def require_success(batch: Batch) -> None:
    if unsuccessful := batch.counts.failed + batch.counts.cancelled:
        raise CommandError(f"{unsuccessful} of {len(batch.job_ids)} jobs did not succeed")


def _progress_bar() -> Progress:
    console = Console(stderr=True)
    columns = (
        TextColumn("{task.description}", markup=False),
        BarColumn(),
        TaskProgressColumn(),
        TimeElapsedColumn(),
    )
    return Progress(*columns, console=console, transient=True, disable=not console.is_terminal)


def _activity(job: Job) -> str:
    if job.progress is None:
        return job.status
    rate_bps = job.progress.weighted_rate_bps
    stage = printable(job.progress.stage).replace("_", " ")
    return f"{stage}, {rate_bps / 1e6:.2f} Mbit/s" if rate_bps else stage
