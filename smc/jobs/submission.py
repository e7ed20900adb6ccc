"""Stores admitted jobs, all or none, and only then offers them to the workers."""

import logging
from collections.abc import Callable, Iterable, Iterator
from dataclasses import dataclass

from sqlalchemy import Connection
from sqlalchemy.exc import IntegrityError

from api_schemas.jobs import Job, JobError, JobRequest
from dsm.errors import InputError
from smc.backend import Backend
from smc.jobs.admission import binder_job
from smc.runtime.logs import current_request_id, fields
from smc.store import batches, idempotency, job_states, jobs
from smc.store.errors import QueueFullError
from smc.store.idempotency import Idempotency
from smc.store.job_states import NewJob

_log = logging.getLogger(__name__)


@dataclass(frozen=True, kw_only=True)
class RefusedJob(NewJob):
    """One that is stored as failed, so that the rest of its batch can run."""

    cause: str


@dataclass(frozen=True)
class Submitter:
    """Submits in one caller's name. A request that repeats an `Idempotency-Key` gets the first one's id."""

    backend: Backend
    caller: str | None
    sent: Idempotency | None = None

    def submit(self, admit: Callable[[], NewJob]) -> str:
        """Returns the job's id. `admit` is not called for a repeated request, nor when the queue is full."""
        return self._once(lambda: [admit()], count=1, as_batch=False)

    def submit_batch(self, requests: list[JobRequest]) -> str:
        """Returns the batch's id."""
        return self.submit_admitted(self._admit_each(requests), len(requests))

    def submit_admitted(self, admitted: Iterable[NewJob], count: int) -> str:
        """As a batch. `admitted` is not read for a repeated request, nor if `count` more jobs do not fit."""
        return self._once(lambda: self._within_room(admitted), count, as_batch=True)

    def _check_room(self, connection: Connection, count: int) -> None:
        most, queued = self.backend.config.max_queued_jobs, jobs.queued_count(connection)
        if count > most:
            raise InputError("jobs", f"there are {count}; the queue holds {most} (SMC_MAX_QUEUED_JOBS)")
        if queued + count > most:
            raise QueueFullError(f"{queued} jobs are waiting; the queue holds {most} (SMC_MAX_QUEUED_JOBS)")

    def _admit_each(self, requests: list[JobRequest]) -> Iterator[NewJob]:
        for index, request in enumerate(requests):
            try:
                yield binder_job(self.backend, request)
            except InputError as error:
                raise InputError(f"jobs[{index}].{error.field}", error.cause) from None

    def _within_room(self, new_jobs: Iterable[NewJob]) -> list[NewJob]:
        admitted, room_bytes = [], self.backend.config.max_unpacked_bytes
        for count, new in enumerate(new_jobs, 1):
            admitted.append(new)
            room_bytes -= sum(map(len, new.files.values()))
            if room_bytes < 0:
                cause = f"the input of the first {count} is past SMC_MAX_UNPACKED_BYTES; send smaller batches"
                raise InputError("jobs", cause)
        return admitted

    def _once(self, admit: Callable[[], list[NewJob]], count: int, as_batch: bool) -> str:
        database = self.backend.database
        with database.read() as connection:
            if earlier_id := self._created_earlier(connection):
                return earlier_id
            self._check_room(connection, count)
        admitted = admit()
        try:
            with database.write() as connection:
                if earlier_id := self._created_earlier(connection):
                    return earlier_id
                added = self._store(connection, admitted, as_batch)
        except IntegrityError:
            # On PostgreSQL, two requests with one key can both come this far. The first to commit counts.
            with database.read() as connection:
                if earlier_id := self._created_earlier(connection):
                    return earlier_id
            raise
        self.backend.broker.publish(job for job in added if not job.finished)
        for job in added:
            _log.info("job accepted", extra=fields(job_id=job.id, queue=job.queue))
        return added[0].batch_id or added[0].id

    def _store(self, connection: Connection, admitted: list[NewJob], as_batch: bool) -> list[Job]:
        self._check_room(connection, len(admitted))
        batch_id = batches.add(connection, self.caller) if as_batch else None
        request_id = current_request_id()
        added = [
            job_states.add(
                connection, new, submitted_by=self.caller, request_id=request_id, batch_id=batch_id
            )
            for new in admitted
        ]
        for index, new in enumerate(admitted):
            if isinstance(new, RefusedJob):
                added[index] = _fail(connection, added[index].id, new.cause)
        if self.sent is not None:
            job_id = None if as_batch else added[0].id
            idempotency.remember(connection, self.caller, self.sent, job_id=job_id, batch_id=batch_id)
        return added

    def _created_earlier(self, connection: Connection) -> str | None:
        return None if self.sent is None else idempotency.created_earlier(connection, self.caller, self.sent)


def _fail(connection: Connection, job_id: str, cause: str) -> Job:
    if attempt := job_states.claim(connection, job_id, "submission", lease_s=0):
        job_states.fail(connection, attempt, JobError(code="bad_input", detail=cause))
    return jobs.get(connection, job_id)
