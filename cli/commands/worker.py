"""`smc worker`: a Celery worker alone."""

from typing import Annotated, Literal

import typer

from cli.stack.options import DataDir, opened_database
from dsm.solver.threads import available_threads
from store import schema
from worker.broker import QUEUES
from worker.config import load_config
from worker.logs import start_logging


def command(
    queue: Annotated[Literal["short", "long", "both"], typer.Option(help="Which jobs to take.")] = "both",
    processes: Annotated[
        int | None, typer.Option(min=1, metavar="COUNT", help="Jobs at a time.  [default: one a core]")
    ] = None,
    threads: Annotated[
        int | None,
        typer.Option(min=1, metavar="COUNT", help="Threads of each job.  [default: cores / processes]"),
    ] = None,
    data_dir: DataDir = None,
) -> None:
    """Run jobs, against SMC_DATABASE_URL and SMC_BROKER_URL."""
    # Imported here, since `smc --help` loads every command.
    from worker.celery_app import run_worker

    config = load_config(data_dir)
    start_logging(config.log_level)
    with opened_database(config) as database:
        schema.require_current(database)
    processes = processes or max(available_threads() // (threads or 1), 1)
    threads = threads or max(available_threads() // processes, 1)
    raise typer.Exit(run_worker(config, QUEUES if queue == "both" else [queue], processes, threads))
