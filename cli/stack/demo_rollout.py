"""Applies the demo's plans once the workers have made them. It runs beside `smc up`, and then ends."""

import json
import os
import time
from collections.abc import Mapping
from contextlib import closing, suppress

from sqlalchemy import Connection

from api_schemas.active_plans import ApplyRequest, RollbackRequest
from api_schemas.jobs import Job, JobFilter
from api_schemas.policies import SAFE_SETTINGS, PolicySettings
from cli.stack.demo_streets import SimulatedStreet, Street, streets
from dsm.errors import InputError
from dsm.reports.report import DIRECTIONS
from smc.backend import Backend
from smc.controller import active_plans
from smc.controller.binder_changes import binder_changes
from smc.inventory.report_intake import take_reports
from smc.inventory.uploads import Upload
from smc.runtime.config import load_config
from smc.store import binders, jobs, plans, policies
from smc.store.database import UNAVAILABLE
from smc.store.errors import ConflictError, NotFoundError

DEMO_USER = "demo"
_POLL_S = 0.25


def waiting_jobs(connection: Connection, network: Mapping[str, Street]) -> dict[str, list[Job]]:
    """By street, the demo's own jobs that are yet to be applied. A street that has had a plan is left."""
    waiting = {}
    for binder_id, street in network.items():
        if street.fate in (None, "planned") or any(
            plans.last_change(connection, binder_id, side) for side in DIRECTIONS
        ):
            continue
        own = [
            job
            for job in jobs.page(connection, JobFilter(binder_id=binder_id)).items
            if job.submitted_by == DEMO_USER and job.status not in ("failed", "cancelled")
        ]
        with suppress(NotFoundError):
            binder = binders.get(connection, binder_id)
            own = [job for job in own if job.created_at >= binder.created_at]
            if own and not binder_changes(street.spec, binder):
                waiting[binder_id] = own
    return waiting


def roll_out(backend: Backend) -> None:
    network, parent_id = streets(), os.getppid()
    while network and os.getppid() == parent_id:
        with suppress(*UNAVAILABLE):
            with backend.database.read() as connection:
                waiting = waiting_jobs(connection, network)
            network = {binder_id: network[binder_id] for binder_id in waiting}
            for binder_id, own in waiting.items():
                if all(job.finished for job in own):
                    # The user may have stepped in just now.
                    with suppress(ConflictError, InputError, NotFoundError):
                        _follow_fate(backend, binder_id, network.pop(binder_id), own)
        time.sleep(_POLL_S)


def _follow_fate(backend: Backend, binder_id: str, street: Street, own: list[Job]) -> None:
    database, cable = backend.database, SimulatedStreet(street.spec)
    for job in own:
        active_plans.apply(database, binder_id, ApplyRequest(job_id=job.id, note="First rollout"), DEMO_USER)
        if street.fate == "rolled back":
            request = RollbackRequest(direction=job.direction, note="Put off until the cabinet is moved")
            active_plans.roll_back(database, binder_id, request, DEMO_USER)
        with database.read() as connection:
            cable.configure(
                job.direction, plans.settings_of(plans.current(connection, binder_id, job.direction).plan)
            )
    if street.fate == "under a policy":
        settings = PolicySettings.model_validate(
            SAFE_SETTINGS | {"directions": ["downstream"], "settle_s": 1}
        )
        with database.write() as connection:
            binders.get(connection, binder_id, lock=True)
            policies.put(connection, binder_id, settings, DEMO_USER)
    # What the modems say under the plans.
    poll = json.dumps(cable.poll({**street.faults, **street.new_faults})).encode()
    take_reports(backend, binder_id, [Upload(poll)], measured_at=None, skip_unusable=False)


if __name__ == "__main__":
    with closing(Backend.open(load_config())) as opened:
        roll_out(opened)
