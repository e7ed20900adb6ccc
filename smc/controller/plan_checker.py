"""Runs the checks that are due. Every worker tries, and each check is claimed by one."""

import logging

from sqlalchemy import Connection

from dsm.errors import InputError
from smc.backend import Backend
from smc.controller.auto_rollback import roll_back_if_worse
from smc.controller.plan_check import Findings, check_plan
from smc.jobs.admission import check_size
from smc.store import binders, plan_checks, plans
from smc.store.database import UNAVAILABLE
from smc.store.errors import ConflictError, NotFoundError
from smc.store.plan_checks import DueCheck

_log = logging.getLogger(__name__)


class PlanChecker:
    def __init__(self, backend: Backend) -> None:
        self._config = backend.config
        self._database = backend.database

    def check_due(self) -> None:
        while claimed := self._claim():
            found, error = None, None
            try:
                found = self._check(claimed)
            except UNAVAILABLE:
                raise
            except (InputError, NotFoundError, ConflictError) as refusal:
                error = str(refusal)
            except Exception as fault:
                _log.exception("the check of a plan raised an error")
                error = f"{type(fault).__name__} in the worker; its log has the details"
            with self._database.write() as connection:
                _store(connection, claimed, found, error)

    def _claim(self) -> DueCheck | None:
        with self._database.read() as connection:
            if not plan_checks.any_to_claim(connection):
                return None
        with self._database.write() as connection:
            return plan_checks.claim(connection)

    def _check(self, claimed: DueCheck) -> Findings | None:
        with self._database.read() as connection:
            binder = binders.get(connection, claimed.binder_id)
            active = plans.current(connection, binder.id, claimed.direction)
        if active.change is None or active.plan is None:
            return None
        # The binder may have outgrown the limits since its job passed them.
        check_size(self._config, len(binder.lines), len(binder.to_binder().tones(claimed.direction)))
        return check_plan(self._database, binder, active.change, active.plan)


def _store(connection: Connection, claimed: DueCheck, found: Findings | None, error: str | None) -> None:
    """In one transaction, so that a crash can neither lose a rollback nor make two."""
    if not binders.lock(connection, claimed.binder_id):
        return
    plan_checks.end(connection, claimed, error)
    # The binder may have been deleted and made again.
    if found is not None and plans.is_kept(connection, found.check.job_id):
        plan_checks.put(connection, claimed.binder_id, found.check)
        roll_back_if_worse(connection, claimed.binder_id, found)
