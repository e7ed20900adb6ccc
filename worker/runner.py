"""One attempt at one job: claim it, hold its lease while it is planned, and store the outcome."""

import logging
import math
import os
import socket
import time
from collections.abc import Callable
from typing import TypeVar

from sqlalchemy import Connection

from api_schemas.jobs import Job, JobError, JobProgress
from dsm.errors import InputError
from smc.backend import Backend
from smc.controller.batch_review import review
from smc.controller.loss_limit import options_within_limit
from smc.controller.policy_verdict import weigh
from smc.jobs import result_files, stored_jobs
from smc.jobs.summary import summarise
from smc.planning import PlanProgress, plan
from smc.runtime.logs import fields, logged_with
from smc.store import job_states
from smc.store.database import UNAVAILABLE, outage_cause
from smc.store.errors import NotFoundError
from worker.lease import Lease

_DATABASE_RETRY_S = 0.5
_log = logging.getLogger(__name__)
_Value = TypeVar("_Value")


class _Interrupted(Exception):  # noqa: N818 - a signal, not an error
    """Unwinds an attempt whose outcome is no longer wanted."""


def process_name() -> str:
    return f"{socket.gethostname()}:{os.getpid()}"


class Runner:
    """Runs jobs in one process. `stopping_for_s` tells how long ago the worker was asked to stop."""

    def __init__(
        self, backend: Backend, threads: int | None, stopping_for_s: Callable[[], float | None]
    ) -> None:
        self.backend = backend
        self.threads = threads
        self.stopping_for_s = stopping_for_s

    def run(self, job_id: str) -> None:
        if self.stopping_for_s() is not None:
            return
        lease_s = self.backend.config.lease_s
        with logged_with(job_id=job_id):
            try:
                job = self.write(lambda db: job_states.claim(db, job_id, process_name(), lease_s))
                if job is None:
                    _log.info("message dropped: its job is not queued")
                    return
                with logged_with(request_id=job.request_id):
                    _Attempt(self, job).run()
            except _Interrupted:
                _log.warning("stopped while the database was away; the sweeper will queue the job again")

    def grace_is_over(self) -> bool:
        stopping_for_s = self.stopping_for_s()
        return stopping_for_s is not None and stopping_for_s >= self.backend.config.stop_grace_s

    def write(self, change: Callable[[Connection], _Value]) -> _Value:
        def transaction() -> _Value:
            with self.backend.database.write() as connection:
                return change(connection)

        return self.patiently(transaction)

    def patiently(self, action: Callable[[], _Value]) -> _Value:
        """Wait out a database that is away. Every step of a job is safe to repeat."""
        while True:
            try:
                return action()
            except UNAVAILABLE as error:
                _log.warning("the database does not answer: %s", outage_cause(error))
                if self.grace_is_over():
                    raise _Interrupted from error
                time.sleep(_DATABASE_RETRY_S)


class _Attempt:
    def __init__(self, runner: Runner, job: Job) -> None:
        self._runner = runner
        self._backend = runner.backend
        self._job = job
        self._lease = Lease(runner.backend, job)
        self._started_s = time.monotonic()

    def run(self) -> None:
        _log.info("job started", extra=fields(attempt=self._job.attempts, queue=self._job.queue))
        try:
            with self._lease:
                stored = self._plan_and_store()
            self._ended_as("succeeded", stored)
        except (_Interrupted, NotFoundError):
            self._hand_back()
        except SystemExit:
            # SIGTERM came to this process itself, as when an init system signals the whole group.
            self._hand_back()
            raise
        except InputError as error:
            self._fail(JobError(code="bad_input", detail=str(error)))
        except Exception as error:
            _log.exception("job raised an error")
            detail = f"{type(error).__name__} in the worker; its log has the details"
            self._fail(JobError(code="internal_error", detail=detail))

    def _plan_and_store(self) -> bool:
        database, job = self._backend.database, self._job
        prepared = self._runner.patiently(lambda: stored_jobs.load_prepared(database, job, estimate=True))
        self._checkpoint()
        result = plan(
            prepared,
            self._runner.patiently(lambda: options_within_limit(database, job, prepared)),
            warm_start=self._runner.patiently(lambda: stored_jobs.load_warm_start(database, job)),
            threads=self._runner.threads,
            progress=self._note_progress,
            should_stop=self._checkpoint,
        )
        done = JobProgress(
            stage="done", fraction=1, iteration=result.iterations, weighted_rate_bps=result.weighted_rate_bps
        )
        summary, files = summarise(result), result_files.pack(result)
        tight_input = self._runner.patiently(lambda: stored_jobs.tight_input(database, job))
        judge = weigh if job.batch_id is None else review
        verdict = self._runner.patiently(lambda: judge(database, job, prepared, result))

        def store(connection: Connection) -> bool:
            stored = job_states.succeed(connection, job, done, summary, files)
            if stored:
                stored_jobs.replace_input(connection, job.id, tight_input)
            if stored and verdict is not None:
                verdict.settle(connection)
            return stored

        return self._runner.write(store)

    def _note_progress(self, progress: PlanProgress) -> None:
        # JSON cannot hold an infinite rate, and one such job would spoil every list that it is in.
        if math.isfinite(progress.weighted_rate_bps + progress.fraction):
            self._lease.progress = JobProgress(**vars(progress))

    def _checkpoint(self) -> bool:
        # Raising saves the time that a plan told to stop would spend on a result that nobody reads.
        if self._lease.is_lost or self._runner.grace_is_over():
            raise _Interrupted
        return False

    def _fail(self, error: JobError) -> None:
        self._ended_as("failed", self._runner.write(lambda db: job_states.fail(db, self._job, error)))

    def _ended_as(self, status: str, stored: bool) -> None:
        if stored:
            self._backend.broker.announce_finished([self._job])
        message = f"job {status}" if stored else "outcome dropped: the job is no longer ours"
        _log.info(message, extra=fields(run_s=round(time.monotonic() - self._started_s, 3)))

    def _hand_back(self) -> None:
        queued = self._runner.write(lambda db: job_states.hand_back(db, self._job))
        self._backend.broker.publish(queued)
        _log.info("job handed back" if queued else "job stopped: it is no longer ours")
