"""Stores the demo: single binders with a job each, and a small network with its history and a batch."""

import atexit
import json
import os
import sys
from contextlib import closing
from datetime import timedelta
from functools import partial

from api_schemas.binders import BinderFile, BinderSpec
from api_schemas.jobs import JobRequest
from api_schemas.plans import ObjectiveSpec, RateRegionRequest
from cli.simulation.lines import SimulatedLines
from cli.stack.children import Child
from cli.stack.demo_binders import demo_binders, field_binders
from cli.stack.demo_rollout import DEMO_USER, waiting_jobs
from cli.stack.demo_streets import SimulatedStreet, Street, streets
from dsm.masks.settings import Knob
from dsm.reports.report import DIRECTIONS
from dsm.types import Direction
from smc.backend import Backend
from smc.inventory.report_intake import take_reports
from smc.inventory.uploads import Upload
from smc.jobs.admission import binder_job
from smc.jobs.submission import Submitter
from smc.runtime.config import Config
from smc.store import binders
from smc.store.columns import utc_now


def load_demo(config: Config) -> None:
    """A binder that is there already is left as it is."""
    with closing(Backend.open(config)) as backend:
        _load_single_binders(backend)
        _load_streets(backend)
        with backend.database.read() as connection:
            if waiting_jobs(connection, streets()):
                _start_rollout(config)


def _load_single_binders(backend: Backend) -> None:
    reporting = field_binders()
    for binder_id, binder in (demo_binders() | reporting).items():
        if not _create(backend, binder_id, binder.to_spec()):
            continue
        if binder_id in reporting:
            reports = SimulatedLines(binder.to_spec(), binder.direction, drift_db=0, seed=1).reports()
            take_reports(backend, binder_id, [Upload(reports)], measured_at=None, skip_unusable=False)
        Submitter(backend, None).submit(partial(binder_job, backend, _showing_request(binder_id, binder)))


def _load_streets(backend: Backend) -> None:
    requests = []
    for binder_id, street in streets().items():
        if _create(backend, binder_id, street.spec):
            _load_history(backend, binder_id, street)
            requests += [_request(binder_id, side) for side in DIRECTIONS if street.fate]
    if requests:
        Submitter(backend, DEMO_USER).submit_batch(requests)


def _create(backend: Backend, binder_id: str, spec: BinderSpec) -> bool:
    with backend.database.write() as connection:
        return binders.create(connection, binder_id, spec)


def _load_history(backend: Backend, binder_id: str, street: Street) -> None:
    cable = SimulatedStreet(street.spec)
    for days in street.days_ago:
        faults = {**street.faults, **street.new_faults} if days == street.days_ago[-1] else street.faults
        poll = Upload(json.dumps(cable.poll(faults)).encode())
        take_reports(backend, binder_id, [poll], utc_now() - timedelta(days=days), skip_unusable=False)


def _start_rollout(config: Config) -> None:
    """The service does not wait for the plans. A thread will not do, as the supervisor forks."""
    settings = {"SMC_DATA_DIR": str(config.sqlite_file.parent), "SMC_BROKER_URL": config.broker_url or ""}
    command = sys.executable, "-P", "-m", "cli.stack.demo_rollout"
    child = Child("the demo's rollout", command, os.environ | settings)
    child.keep_running()
    atexit.register(child.end_by, 0)


def _request(binder_id: str, direction: Direction) -> JobRequest:
    """No line may lose."""
    backoff: list[Knob] = ["upstream_backoff"] if direction == "upstream" else []
    return JobRequest(
        binder_id=binder_id,
        direction=direction,
        objective=ObjectiveSpec(min_share_of_baseline=1),
        knobs=["psd_mask", *backoff, "carrier_mask"],
    )


def _showing_request(binder_id: str, binder: BinderFile) -> JobRequest:
    """With a bound and a rate region where those take only a moment."""
    ids = [line.id for line in binder.lines]
    region = RateRegionRequest(first=ids[:1], second=ids[1:]) if len(ids) == 2 else None
    extras = {"certify": len(ids) <= 4, "rate_region": region}
    return _request(binder_id, binder.direction).model_copy(update=extras)
