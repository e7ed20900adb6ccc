"""Learning through the API, a broker and a worker, and what a job keeps of it."""

from dataclasses import replace
from datetime import UTC, datetime, timedelta
from uuid import uuid4

import pytest

from api_schemas.jobs import JobRequest
from api_schemas.settings import LineSettings
from dsm.learning import binder as learning
from dsm.learning.history import MOST_REPORTS
from dsm.learning.running import RunningPlan
from dsm.plant import profiles
from smc.backend import Backend
from smc.jobs import stored_jobs
from smc.jobs.admission import binder_job
from smc.jobs.current import prepare_current
from smc.runtime.config import Config
from smc.store import binders, job_states, reports, schema
from tests.learning.street import Street
from tests.stack.api import body_of

NOW = datetime.now(UTC)


def test_the_service_learns_from_reports_under_its_own_plans(api):
    street, path = Street("upstream", lengths_m=(250, 500, 900)), f"/v1/binders/{uuid4().hex}"
    binder_id = body_of(api.put(path, json=street.spec.model_dump()), 201)["id"]

    def crosstalk():
        return body_of(api.get(f"{path}/crosstalk?direction=upstream"))

    assert (crosstalk()["estimated_at"], crosstalk()["lines"]) == (None, [])
    for _ in range(2):
        assert api.post(f"{path}/reports", content=street.report().csv()).is_success
        assert not crosstalk()["is_current"]
        job_id = api.submit(binder_id, "upstream", objective={"kind": "proportional_fair"})
        result = api.result(job_id)
        body_of(api.put(f"{path}/active-plan", json={"job_id": job_id}))
        lines = result["lines"]
        street.running = RunningPlan(
            {each["id"]: LineSettings(**each["settings"]).to_settings("") for each in lines}
        )
    promised_bps = [line["mask_rate_bps"] for line in lines]
    assert promised_bps == pytest.approx(street.rates_bps(), rel=0.03)

    table = crosstalk()
    assert table["is_current"] and [line["id"] for line in table["lines"]] == ["0", "1", "2"]
    far = table["lines"][2]
    assert far["noise_share"] + sum(each["share"] for each in far["disturbers"]) == pytest.approx(1, abs=1e-3)
    assert lines[2]["provenance"]["learned"] == far
    for owner in f"/v1/jobs/{job_id}/evaluate", f"{path}/evaluate?direction=upstream":
        evaluated = body_of(api.post(owner, json=result))["lines"]
        assert [line["rate_bps"] for line in evaluated] == pytest.approx(promised_bps)


class Center:
    """The application with no broker, and a count of its estimates."""

    def __init__(self, folder, monkeypatch):
        self.backend = Backend.open(Config(data_dir=folder, broker_url="redis://127.0.0.1:1"))
        self.database, self.estimates = self.backend.database, []
        self.street = Street("upstream", lengths_m=(300, 800))
        schema.migrate(self.database)
        with self.database.write() as connection:
            binders.put(connection, "street", self.street.spec)
            self.binder = binders.get(connection, "street")
        estimate = learning._estimate
        monkeypatch.setattr(
            learning, "_estimate", lambda *given: self.estimates.append(given) or estimate(*given)
        )

    def report(self, *days_ago):
        self.street.report()
        with self.database.write() as connection:
            for days in days_ago:
                for line_id, past in self.street.newest.items():
                    reports.add(
                        connection, reports.pack("street", line_id, past.report, NOW - timedelta(days))
                    )

    def submit(self):
        new = binder_job(self.backend, JobRequest(binder_id="street", direction="upstream"))
        with self.database.write() as connection:
            return job_states.add(connection, new, submitted_by=None), sum(map(len, new.files.values()))

    def rates_bps(self, job, **options):
        return stored_jobs.load_prepared(self.database, job, **options).node.baseline.rate_bps.tolist()


@pytest.fixture
def center(tmp_path, monkeypatch):
    center = Center(tmp_path, monkeypatch)
    yield center
    center.backend.close()


def test_only_a_worker_estimates_and_only_when_a_report_is_new(center):
    center.report(2)
    (first, _), (twin, _) = center.submit(), center.submit()
    center.rates_bps(first)
    prepare_current(center.database, center.binder, "upstream", estimate=False)
    assert not center.estimates
    learned_bps = center.rates_bps(first, estimate=True)
    for job in first, twin, center.submit()[0]:
        assert center.rates_bps(job, estimate=True) == learned_bps
    prepare_current(center.database, center.binder, "upstream", estimate=True)
    assert len(center.estimates) == 1

    center.report(1)
    assert center.rates_bps(center.submit()[0], estimate=True) != learned_bps and len(center.estimates) == 2
    assert center.rates_bps(first) == learned_bps


def test_a_year_of_daily_reports_costs_what_a_month_does(center):
    center.report(*range(1, 31))
    _, month_bytes = center.submit()
    center.report(*range(31, 366))
    job, year_bytes = center.submit()
    center.rates_bps(job, estimate=True)
    assert year_bytes == month_bytes and len(center.estimates[0][1]) == 2 * MOST_REPORTS


def test_correcting_a_profile_changes_no_stored_job(center, monkeypatch):
    job, _ = center.submit()
    before_bps, known = center.rates_bps(job), profiles.all_profiles()
    corrected = replace(known["vdsl2-17a"], peak_headroom_db=10)
    monkeypatch.setitem(known, "vdsl2-17a", corrected)
    assert center.rates_bps(job) == before_bps != center.rates_bps(center.submit()[0])
