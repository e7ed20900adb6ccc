"""`smc worker`: a Celery worker alone."""

import socket
from contextlib import closing
from typing import Annotated, Literal

import typer

from cli.errors import CommandError
from cli.stack.options import DataDir, opened_database
from cli.stack.platforms import require_posix
from dsm.solver.threads import available_threads
from smc.runtime.broker import BROKER_ERRORS, QUEUES, Broker
from smc.runtime.config import Config, load_config
from smc.runtime.logs import start_logging
from smc.store import schema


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
    check: Annotated[
        bool,
        typer.Option("--check", help="Only tell, by the exit code, whether a worker on this host is ready."),
    ] = False,
) -> None:
    """Run jobs, against SMC_DATABASE_URL and SMC_BROKER_URL."""
    config = load_config(data_dir)
    if check:
        return _require_worker_here(config)
    require_posix("worker")
    # Imported here, since `smc --help` loads every command.
    from worker.celery_app import run_worker

    start_logging(config.log_level)
    with opened_database(config) as database:
        schema.require_current(database)
    processes = processes or max(available_threads() // (threads or 1), 1)
    threads = threads or max(available_threads() // processes, 1)
    raise typer.Exit(run_worker(config, QUEUES if queue == "both" else [queue], processes, threads))


def _require_worker_here(config: Config) -> None:
    try:
        with closing(Broker(config.broker_url)) as broker:
            present = broker.present_workers()
    except BROKER_ERRORS as error:
        raise CommandError(f"the broker does not answer: {error}") from error
    if socket.gethostname() not in (name.rpartition(":")[0] for names in present.values() for name in names):
        raise CommandError("no worker on this host is ready")
