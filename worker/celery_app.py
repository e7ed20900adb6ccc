"""The Celery worker behind `smc worker`.

The main process compiles the kernels and then only takes messages. It never holds a database connection or
starts a thread, since it forks whenever a pool process needs replacing. The first pool process also runs
the timers.
"""

import gc
import logging
import multiprocessing
import os
import socket
import time
import warnings
from collections.abc import Sequence
from contextlib import suppress
from typing import Any

from celery import bootsteps, signals
from celery.exceptions import SecurityWarning
from celery.utils.log import current_process_index  # type: ignore[attr-defined]

from api_schemas.jobs import QueueName
from smc.backend import Backend
from smc.jobs.periodic import repeat
from smc.runtime.broker import BROKER_ERRORS, TASK_NAME, create_celery, queue_key
from smc.runtime.config import Config
from smc.runtime.logs import fields
from worker.compilation import load_kernels
from worker.runner import Runner, process_name
from worker.timers import start_timers

_BROKER_TIMEOUT_S = 3.0
_PRESENCE_S = 1.0
_POOL_CHECK_S = 0.1
_log = logging.getLogger(__name__)


def run_worker(config: Config, queues: Sequence[QueueName], processes: int, threads: int) -> int:
    """Serve until SIGINT or SIGTERM, and return the exit code."""
    app = create_celery(config.broker_url, _BROKER_TIMEOUT_S)
    app.conf.update(
        task_acks_late=True,
        # Take a message only when a process is free. A prefetch count of 1 would do the same, until one
        # acknowledgement fails while the broker is away: the worker would then never take another.
        worker_disable_prefetch=True,
        worker_prefetch_multiplier=0,
        worker_enable_prefetch_count_reduction=False,
        worker_enable_remote_control=False,
        worker_cancel_long_running_tasks_on_connection_loss=False,
        worker_redirect_stdouts=False,
        worker_lost_wait=0.05,
        worker_proc_alive_timeout=60,
        broker_connection_retry_on_startup=True,
        broker_connection_max_retries=None,
    )
    app.steps["consumer"].add(_WatchPool)
    pool = _PoolProcess(config, queues, threads)

    @app.task(name=TASK_NAME)
    def run_job(job_id: str) -> None:
        pool.runner.run(job_id)

    # Any receiver of this signal keeps Celery from replacing our log handler.
    signals.setup_logging.connect(lambda **_: None, weak=False)
    signals.worker_process_init.connect(pool.start)
    signals.worker_process_shutdown.connect(pool.leave)
    signals.worker_shutting_down.connect(pool.ask_to_stop)

    # Celery warns root against pickled messages, which are not accepted here.
    warnings.filterwarnings("ignore", category=SecurityWarning)

    _log.info("compiling or loading the kernels")
    load_kernels()
    # What is loaded by now stays for good. Kept from the collector, its pages stay shared after the fork.
    gc.freeze()
    _log.info("worker started", extra=fields(queues=queues, processes=processes, threads=threads))
    worker = app.Worker(
        hostname=f"smc-{os.getpid()}@{socket.gethostname()}",
        queues=[queue_key(queue) for queue in queues],
        concurrency=processes,
        without_gossip=True,
        without_mingle=True,
        without_heartbeat=True,
        quiet=True,
    )
    worker.start()
    return int(worker.exitcode or 0)


class _WatchPool(bootsteps.StartStopStep):
    """Celery by itself looks every 5 s, and until then counts a dead process's job as running."""

    _timer: Any = None

    def start(self, parent: Any) -> None:
        self._timer = parent.timer.call_repeatedly(_POOL_CHECK_S, parent.pool.maintain_pool)

    def stop(self, parent: Any) -> None:
        if self._timer is not None:
            self._timer.cancel()


class _PoolProcess:
    """Made before the fork, and started after it in each pool process."""

    runner: Runner

    def __init__(self, config: Config, queues: Sequence[QueueName], threads: int) -> None:
        self._config = config
        self._queues = queues
        self._threads = threads
        self._asked_to_stop_at_s = multiprocessing.RawValue("d", 0.0)

    def start(self, **_: object) -> None:
        backend = Backend.open(self._config)
        self.runner = Runner(backend, self._threads, self._stopping_for_s)
        repeat(self._mark_present, _PRESENCE_S)
        if not current_process_index(base=0):
            start_timers(backend)

    def ask_to_stop(self, **_: object) -> None:
        """Called in the main process; the pool sees it through shared memory."""
        self._asked_to_stop_at_s.value = self._asked_to_stop_at_s.value or time.monotonic()

    def leave(self, **_: object) -> None:
        with suppress(*BROKER_ERRORS):
            self.runner.backend.broker.mark_present(process_name(), self._queues, 0)

    def _stopping_for_s(self) -> float | None:
        asked_at_s = self._asked_to_stop_at_s.value
        return time.monotonic() - asked_at_s if asked_at_s else None

    def _mark_present(self) -> None:
        for_s = self._config.lease_s if self._stopping_for_s() is None else 0
        self.runner.backend.broker.mark_present(process_name(), self._queues, for_s)
