"""Holds a running job's lease, shows its progress, and notices when the job is taken away."""

import logging
import os
import threading
import time
from typing import Self

from api_schemas.jobs import Job, JobError, JobProgress
from smc.backend import Backend
from smc.runtime.logs import fields
from smc.store import job_states
from smc.store.database import UNAVAILABLE

_HEARTBEAT_S = 0.2
_RENEWALS_PER_LEASE = 5
# A plan that has not come to a checkpoint this long after it was told to stop loses its process.
_TIME_TO_STOP_S = 0.8
_log = logging.getLogger(__name__)


class Lease:
    """Kept by a thread for the length of a `with` block, which sets `progress` and looks at `is_lost`."""

    def __init__(self, backend: Backend, attempt: Job) -> None:
        self.progress = JobProgress(stage="preparing", fraction=0.0)
        self.is_lost = False
        self._backend = backend
        self._attempt = attempt
        self._released = threading.Event()
        self._keeper = threading.Thread(target=self._keep, name="lease", daemon=True)

    def __enter__(self) -> Self:
        self._keeper.start()
        return self

    def __exit__(self, *_: object) -> None:
        self._released.set()
        self._keeper.join()

    def _keep(self) -> None:
        config, database = self._backend.config, self._backend.database
        started_s = renewed_s = time.monotonic()
        shown = None
        while not self.is_lost and not self._released.wait(_HEARTBEAT_S):
            now_s, progress = time.monotonic(), self.progress
            try:
                if now_s - started_s > config.max_run_s:
                    self._fail_for_time()
                elif progress != shown or now_s - renewed_s > config.lease_s / _RENEWALS_PER_LEASE:
                    with database.write() as connection:
                        job_states.renew(connection, self._attempt, config.lease_s, progress)
                    renewed_s, shown = now_s, progress
                with database.read() as connection:
                    self.is_lost = not job_states.is_held(connection, self._attempt)
            except UNAVAILABLE:
                # The plan goes on: storing its result will tell whether the job is still ours.
                continue
        if not self._released.wait(_TIME_TO_STOP_S):
            _log.warning(
                "the job is slow to stop; replacing its process", extra=fields(job_id=self._attempt.id)
            )
            os._exit(1)

    def _fail_for_time(self) -> None:
        detail = f"the job ran for more than {self._backend.config.max_run_s:g} s; give it a time_limit_s"
        with self._backend.database.write() as connection:
            job_states.fail(connection, self._attempt, JobError(code="run_time_exceeded", detail=detail))
        _log.warning("job failed: %s", detail, extra=fields(job_id=self._attempt.id))
