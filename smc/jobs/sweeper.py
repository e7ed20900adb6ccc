"""Makes good whatever a crash left undone. Every worker runs one; they need no coordination."""

import logging
import time
from datetime import timedelta

from api_schemas.jobs import Job, QueueName
from smc.backend import Backend
from smc.runtime.broker import QUEUES
from smc.runtime.logs import fields
from smc.store import batches, job_states, jobs
from smc.store.columns import utc_now

SWEEP_S = 1.0
# Reading a whole queue costs time, and a long one keeps the workers busy: look less often the longer it is.
_MESSAGES_READ_PER_S = 500
_PUBLISHED_AT_ONCE = 500
_DELETED_AT_ONCE = 20
_log = logging.getLogger(__name__)


class Sweeper:
    def __init__(self, backend: Backend) -> None:
        self._backend = backend
        self._compared_at_s = dict.fromkeys(QUEUES, 0.0)
        self._swept_at_s = self._watching_since_s = time.monotonic()

    def end_lapsed_attempts(self) -> None:
        config = self._backend.config
        with self._backend.database.write() as connection:
            now_s = time.monotonic()
            # While the database was away or locked nobody could renew a lease. Let the living do so first.
            if now_s - self._swept_at_s > SWEEP_S + config.lease_s / 2:
                self._watching_since_s = now_s
            changed = job_states.fail_overdue(connection)
            if now_s - self._watching_since_s > config.lease_s / 4:
                changed += job_states.recover_lapsed(connection, config.max_attempts)
        self._swept_at_s = now_s
        for job in changed:
            _note(f"job failed: {job.error.detail}" if job.error else "lease lapsed; job queued again", job)
        self._backend.broker.publish(job for job in changed if not job.finished)
        self._backend.broker.announce_finished(job for job in changed if job.finished)

    def publish_missing(self) -> None:
        """Publish the queued jobs whose message was never sent, or was lost by the broker or a worker."""
        for queue in QUEUES:
            now_s = time.monotonic()
            if (
                now_s - self._compared_at_s[queue]
                >= self._backend.broker.length(queue) / _MESSAGES_READ_PER_S
            ):
                self._compare(queue)
                self._compared_at_s[queue] = now_s

    def delete_expired(self) -> None:
        if not (days := self._backend.config.retention_days):
            return
        before = utc_now() - timedelta(days=days)
        while True:
            with self._backend.database.write() as connection:
                if not jobs.remove_finished_before(connection, before, _DELETED_AT_ONCE):
                    batches.remove_empty_before(connection, before)
                    return
            # SQLite has one writer: leave others a turn.
            time.sleep(0.05)

    def _compare(self, queue: QueueName) -> None:
        database, broker = self._backend.database, self._backend.broker
        with database.read() as connection:
            queued = job_states.due_in_broker(connection, queue)
        waiting = broker.waiting_job_ids(queue) if queued else set()
        missing = [job_id for job_id in queued if job_id not in waiting]
        for first in range(0, len(missing), _PUBLISHED_AT_ONCE):
            with database.write() as connection:
                taken = job_states.take_for_publishing(
                    connection, missing[first : first + _PUBLISHED_AT_ONCE]
                )
            broker.publish(taken)
            for job in taken:
                _note("job had no message; published again", job)


def _note(message: str, job: Job) -> None:
    _log.warning(message, extra=fields(job_id=job.id, request_id=job.request_id))
