"""What a finished job stores, and what can be done with one that has settings and rates only."""

import gzip
import json
from dataclasses import replace
from types import SimpleNamespace

import pytest
from sqlalchemy import func, select

from api_schemas.active_plans import ApplyRequest
from api_schemas.exports import StoredExportRequest
from api_schemas.policies import PolicySettings
from api_schemas.results import NO_TABLES, Result
from benchmarks.whole_jobs import SAFE_OPTIONS, center_with, reporting_binder, run_job
from dsm.errors import InputError
from dsm.reports import Report
from smc.controller import active_plans, policy_jobs
from smc.controller.stored_exports import export_job
from smc.jobs import result_files, stored_jobs
from smc.jobs.evidence import Evidence
from smc.jobs.report_bundles import bundle, tone_spacing_hz, unbundle
from smc.planning.evaluation import evaluate_file
from smc.store import binders, jobs
from smc.store.tables.jobs import job_files
from tests.masks.plans import planned, prepared_binder

LINES = 4


@pytest.fixture(scope="module")
def center():
    with center_with(*reporting_binder(LINES, 1)) as backend:
        yield backend


@pytest.fixture(scope="module")
def brief(center):
    return job_of(center, run_job(center, "upstream", settings_only=True, **SAFE_OPTIONS))


def job_of(center, job_id):
    with center.database.read() as connection:
        return jobs.get(connection, job_id)


def answer(center, job):
    with center.database.read() as connection:
        return gzip.decompress(stored_jobs.packed_result(connection, job.id))


def file_sizes(center, job):
    query = select(job_files.c.name, func.length(job_files.c.data)).filter_by(job_id=job.id)
    with center.database.read() as connection:
        return dict(connection.execute(query).all())


@pytest.mark.parametrize("integer_bits", [False, True])
def test_a_whole_result_reads_back_as_the_same_json(integer_bits):
    lines = [{"id": "a", "length_m": 5000}, {"id": "b", "length_m": 3000, "start_m": 3000}]
    result = planned(prepared_binder("adsl2plus", "downstream", lines, integer_bits=integer_bits))
    files = result_files.pack(result)
    assert None in result.lines[0].psd_dbm_hz and result.trace
    assert gzip.decompress(result_files.as_gzipped_json(files)).decode() == result.model_dump_json()
    settings = result_files.unpack({result_files.SETTINGS: files[result_files.SETTINGS]})
    assert [line.settings for line in settings.lines] == [line.settings for line in result.lines]


def test_settings_only_changes_nothing_but_the_tables(center, brief):
    whole = job_of(center, run_job(center, "upstream", **SAFE_OPTIONS))
    found, expected = (json.loads(answer(center, job)) for job in (brief, whole))
    assert Result.model_validate(found).settings_only and not expected["settings_only"]
    assert found["lines"] == [line | NO_TABLES for line in expected["lines"]]
    assert (found["tones"], found["trace"]) == (expected["tones"], [])
    assert brief.summary.total_power_mw == pytest.approx(whole.summary.total_power_mw, rel=0.012)
    assert sum(file_sizes(center, brief).values()) < 5000 * LINES


def test_a_finished_job_still_gives_its_rates(center, brief):
    result = answer(center, brief)
    evaluated = evaluate_file(stored_jobs.load_prepared(center.database, brief), result)
    promised_bps = [line["mask_rate_bps"] for line in json.loads(result)["lines"]]
    assert json.loads(result)["crosstalk"] == "learned"
    assert [line.rate_bps for line in evaluated.lines] == pytest.approx(promised_bps, rel=1e-12)
    previewed = active_plans.preview(center.database, "binder", brief.id)
    assert [line.rate_bps for line in previewed.lines] == pytest.approx(promised_bps, rel=1e-12)
    applied = active_plans.apply(center.database, "binder", ApplyRequest(job_id=brief.id), None)
    assert [line.rate_bps for line in applied.lines] == promised_bps


def test_exports_work_or_say_what_is_missing(center, brief):
    assert (
        export_job(center.database, brief.id, StoredExportRequest(format="csv")).content.count(b"\n") > LINES
    )
    with pytest.raises(InputError, match=r"format: needs the per-tone spectra.*settings_only"):
        export_job(center.database, brief.id, StoredExportRequest(format="spectra-csv"))


def test_a_job_keeps_its_warm_starts_settings_and_no_copy_of_it(center, brief):
    again = job_of(center, run_job(center, "upstream", warm_start_job_id=brief.id, **SAFE_OPTIONS))
    first, second = (stored_jobs.load_settings(center.database, job.id) for job in (brief, again))
    assert second.keeps_settings and not first.keeps_settings
    assert [line.settings for line in second.lines] == [line.settings for line in first.lines]
    assert not any(name.startswith("warm-start") for name in file_sizes(center, again))


def test_bundled_reports_are_the_same_reports(center):
    with center.database.read() as connection:
        evidence = Evidence.gather(connection, binders.get(connection, "binder"), "upstream")
    stored = [each.data for each in evidence.newest]
    assert [Report.from_bytes(each).to_bytes() for each in unbundle(bundle(stored))] == stored
    assert len(bundle(stored)) < sum(map(len, stored)) / 2
    assert tone_spacing_hz(stored[0]) == Report.from_bytes(stored[0]).tone_spacing_hz


def test_a_policy_inherits_settings_only(center, brief):
    run, last = SimpleNamespace(binder_id="binder", direction="upstream"), SimpleNamespace(job_id=brief.id)
    with center.database.read() as connection:
        assert policy_jobs._request(connection, run, PolicySettings(), last).options.settings_only


def test_admission_refuses_what_a_worker_would(center):
    with center.database.read() as connection:
        binder = binders.get(connection, "binder")
        evidence = Evidence.gather(connection, binder, "upstream")
    first, *others = evidence.newest
    on_other_tones = replace(Report.from_bytes(first.data), tone_spacing_hz=51750.0).to_bytes()
    with pytest.raises(InputError, match="has tones 51750 Hz apart"):
        Evidence(evidence.manifest, [replace(first, data=on_other_tones), *others]).check()
    binder.lines[0] = binder.lines[0].model_copy(update={"length_m": None})
    evidence.check()
    with pytest.raises(InputError, match="no length_m and no report"):
        Evidence(evidence.manifest.model_copy(update={"reports": []}), []).check()
