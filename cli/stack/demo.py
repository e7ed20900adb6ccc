"""Stores the demo's binders, with a job each. Those from the field also get a simulated cable's reports."""

from contextlib import closing
from functools import partial

from api_schemas.binders import BinderFile
from api_schemas.jobs import JobRequest
from api_schemas.plans import ObjectiveSpec, RateRegionRequest
from cli.simulation.lines import SimulatedLines
from cli.stack.demo_binders import demo_binders, field_binders
from dsm.masks.settings import Knob
from smc.backend import Backend
from smc.inventory.report_intake import take_reports
from smc.inventory.uploads import Upload
from smc.jobs.admission import binder_job
from smc.jobs.submission import Submitter
from smc.runtime.config import Config
from smc.store import binders


def load_demo(config: Config) -> None:
    """A binder that is there already is left as it is."""
    reporting = field_binders()
    with closing(Backend.open(config)) as backend:
        for binder_id, binder in (demo_binders() | reporting).items():
            with backend.database.write() as connection:
                if not binders.create(connection, binder_id, binder.to_spec()):
                    continue
            if binder_id in reporting:
                reports = SimulatedLines(binder.to_spec(), binder.direction, drift_db=0, seed=1).reports()
                take_reports(backend, binder_id, [Upload(reports)], measured_at=None, skip_unusable=False)
            Submitter(backend, None).submit(partial(binder_job, backend, _request(binder_id, binder)))


def _request(binder_id: str, binder: BinderFile) -> JobRequest:
    """No line may lose. With a bound and a rate region where those take only a moment."""
    ids = [line.id for line in binder.lines]
    region = RateRegionRequest(first=ids[:1], second=ids[1:]) if len(ids) == 2 else None
    backoff: list[Knob] = ["upstream_backoff"] if binder.direction == "upstream" else []
    return JobRequest(
        binder_id=binder_id,
        direction=binder.direction,
        objective=ObjectiveSpec(min_share_of_baseline=1),
        knobs=["psd_mask", *backoff, "carrier_mask"],
        certify=len(ids) <= 4,
        rate_region=region,
    )
