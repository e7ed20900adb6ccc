"""Turns a burst of reports into one job. Every worker tries; the binder's lock lets one succeed."""

import logging

from sqlalchemy import Connection

from api_schemas.active_plans import PlanChange
from api_schemas.jobs import JobRequest
from api_schemas.policies import PolicyRun, PolicySettings
from dsm.errors import InputError
from smc.backend import Backend
from smc.jobs.admission import binder_job_warm_if_fit
from smc.runtime.logs import fields
from smc.store import binders, job_states, jobs, plans, policies, policy_runs
from smc.store.columns import utc_now
from smc.store.database import UNAVAILABLE
from smc.store.errors import NotFoundError

_STARTED_AT_ONCE = 100
# A bound or a rate region would only delay the verdict.
_INHERITED_OPTIONS = {
    "algorithm",
    "objective",
    "settings",
    "time_limit_s",
    "mask_rules",
    "knobs",
    "settings_only",
}
_log = logging.getLogger(__name__)


class PolicyJobs:
    def __init__(self, backend: Backend) -> None:
        self._backend = backend
        self._database = backend.database

    def start_due(self) -> None:
        with self._database.read() as connection:
            abandoned, due = policy_runs.abandoned(connection), policy_runs.due(connection, _STARTED_AT_ONCE)
            room = self._backend.config.max_queued_jobs - jobs.queued_count(connection) if due else 0
        for run in abandoned:
            with self._database.write() as connection:
                _close(connection, run)
        for run in due[: max(room, 0)]:
            try:
                self._start(run)
            except UNAVAILABLE:
                raise
            except (InputError, NotFoundError) as error:
                self._fail(run, str(error))
            except Exception as error:
                # Left waiting, it would come first in every sweep and hold up all other binders.
                _log.exception("a policy run raised an error")
                self._fail(run, f"{type(error).__name__} in the worker; its log has the details")

    def _fail(self, run: PolicyRun, detail: str) -> None:
        with self._database.write() as connection:
            policy_runs.finish(connection, run, "failed", detail)

    def _start(self, run: PolicyRun) -> None:
        with self._database.read() as connection:
            if (settings := policies.in_force(connection, run.binder_id)) is None:
                return
            # A plan that has gone wrong is rolled back first, and the job starts from what is then active.
            awaits_check = settings.auto_rollback and policy_runs.awaits_check(connection, run)
            last = plans.last_change(connection, run.binder_id, run.direction)
            request = _request(connection, run, settings, last)
        left_s = settings.min_interval_s - (utc_now() - last.changed_at).total_seconds() if last else 0.0
        if left_s > 0 or awaits_check:
            with self._database.write() as connection:
                policy_runs.postpone(connection, run, max(left_s, 0.0))
            return
        new = binder_job_warm_if_fit(self._backend, request)
        with self._database.write() as connection:
            binders.get(connection, run.binder_id, lock=True)
            now = policy_runs.reread(connection, run)
            if now is None or policies.in_force(connection, run.binder_id) != settings:
                return
            job = job_states.add(connection, new, submitted_by="policy")
            missed_count = now.report_count - run.report_count
            policy_runs.start(connection, run, job.id, last.revision if last else 0, missed_count)
        self._backend.broker.publish([job])
        _log.info("policy job accepted", extra=fields(job_id=job.id, reports=run.report_count))


def _request(
    connection: Connection, run: PolicyRun, settings: PolicySettings, last: PlanChange | None
) -> JobRequest:
    active_job_id = None if last is None else last.job_id
    options = {}
    if run.direction in settings.options:
        options = settings.options[run.direction].model_dump(exclude_defaults=True)
    elif active_job_id is not None:
        options = jobs.get(connection, active_job_id).options.model_dump(include=_INHERITED_OPTIONS)
    return JobRequest(
        binder_id=run.binder_id, direction=run.direction, warm_start_job_id=active_job_id, **options
    )


def _close(connection: Connection, run: PolicyRun) -> None:
    try:
        error = jobs.get(connection, run.job_id or "").error
    except NotFoundError:
        error = None
    if error is None:
        policy_runs.finish(connection, run, "dropped", "its job was cancelled")
    else:
        policy_runs.finish(connection, run, "failed", error.detail)
