"""The paper's scenarios, as binders with a job each."""

from contextlib import closing
from functools import partial

from api_schemas.binders import BinderFile
from api_schemas.jobs import JobRequest
from api_schemas.plans import ObjectiveSpec, RateRegionRequest
from smc.backend import Backend
from smc.jobs.admission import binder_job
from smc.jobs.submission import Submitter
from smc.planning.problems import demo_binders
from smc.runtime.config import Config
from smc.store import binders


def load_demo(config: Config) -> None:
    """A binder that is there already is left as it is."""
    with closing(Backend.open(config)) as backend:
        for binder_id, binder in demo_binders().items():
            with backend.database.write() as connection:
                is_new = binders.create(connection, binder_id, binder.to_spec())
            if is_new:
                Submitter(backend, None).submit(partial(binder_job, backend, _request(binder_id, binder)))


def _request(binder_id: str, binder: BinderFile) -> JobRequest:
    """No line may lose. With a bound and a rate region where those take only a moment."""
    ids = [line.id for line in binder.lines]
    region = RateRegionRequest(first=ids[:1], second=ids[1:]) if len(ids) == 2 else None
    return JobRequest(
        binder_id=binder_id,
        direction=binder.direction,
        objective=ObjectiveSpec(min_share_of_baseline=1),
        knobs=["psd_mask", "upstream_backoff"] if binder.direction == "upstream" else ["psd_mask"],
        certify=len(ids) <= 4,
        rate_region=region,
    )
