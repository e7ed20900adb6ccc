"""What a release stored opens whole. The tests of one recording share its service."""

import csv
import gzip
import json
import sqlite3
from contextlib import closing
from pathlib import Path

import pytest

from tests.releases.comparison import lost_values
from tests.stack.api import body_of
from tests.stack.processes import LONG_LEASE_S
from tests.stack.up import Up

HERE = Path(__file__).parent
RECORDINGS = {path.parent.name: path for path in sorted(HERE.glob("*/stored.json.gz"))}


def assert_still_says(now, then, where):
    """A later version may add fields."""
    losses = list(lost_values(then, now, where))
    assert not losses, "\n".join(losses[:20])


def service_on(saved, folder):
    up = Up(folder, retention_days=0, lease_s=LONG_LEASE_S)
    up.data_dir.mkdir()
    with closing(sqlite3.connect(up.data_dir / "smc.sqlite3")) as database:
        database.executescript(saved["sql"])
    return up


def assert_reads_as_it_did(api, saved):
    for route, answer in saved["answers"].items():
        assert_still_says(body_of(api.get(route)), answer, route)
        if route.endswith("/result"):
            # Evaluating a job's own result reads its stored input too.
            evaluation = body_of(api.post(route.replace("/result", "/evaluate"), json=answer))
            assert evaluation["weighted_rate_bps"] == pytest.approx(
                answer["mask_weighted_rate_bps"], rel=1e-3
            )


def load(path):
    return json.loads(gzip.decompress(path.read_bytes()))


@pytest.fixture(scope="module", params=RECORDINGS)
def saved(request):
    return load(RECORDINGS[request.param])


@pytest.fixture(scope="module")
def reopened(saved, tmp_path_factory):
    with service_on(saved, tmp_path_factory.mktemp("reopened")) as up:
        yield up.api


def test_queued_jobs_finish(saved, reopened):
    assert len(saved["queued"]) >= 3
    for job_id, outline in saved["queued"].items():
        result = reopened.result(job_id)
        assert_still_says(result, outline, job_id)
        assert result["mask_weighted_rate_bps"] > 0
        assert all(line["mask_rate_bps"] >= line["min_rate_bps"] for line in result["lines"])


def test_exports_are_the_same(saved, reopened):
    for route, text in saved["exports"].items():
        now = reopened.get(route).raise_for_status().text
        if route.endswith("=csv"):
            rows, new_rows = (list(csv.reader(each.splitlines())) for each in (text, now))
            assert_still_says([row[: len(rows[0])] for row in new_rows], rows, route)
        else:
            assert_still_says(json.loads(now), json.loads(text), route)


def test_exported_files_give_the_rates_of_their_jobs(saved, reopened):
    for route, text in saved["exports"].items():
        job = route.partition("/export")[0]
        evaluation = body_of(reopened.post(f"{job}/evaluate", content=text))
        promised_bps = saved["answers"][f"{job}/result"]["mask_weighted_rate_bps"]
        has_settings = "settings" in saved["answers"][f"{job}/result"]["lines"][0]
        if is_bare := evaluation["direction"] == "upstream" and not has_settings:
            # A port keeps the back-off that these plans left out; only the result is taken at its word.
            assert evaluation["weighted_rate_bps"] < promised_bps, route
            evaluation = body_of(reopened.post(f"{job}/evaluate", json=saved["answers"][f"{job}/result"]))
            assert any("would keep its back-off" in warning for warning in evaluation["warnings"]), route
        # The release counted on shaping US0, which no port does.
        tolerance = 1e-2 if is_bare else 1e-3
        assert evaluation["weighted_rate_bps"] == pytest.approx(promised_bps, rel=tolerance), route


def test_everything_reads_as_it_did_and_plans_roll_back(saved, reopened):
    assert_reads_as_it_did(reopened, saved)
    changes = saved["answers"]["/v1/plan-changes"]["items"]
    first_changes = [each for each in changes if (each["binder_id"], each["revision"]) == ("cabinet", 1)]
    assert len(first_changes) == 2
    for change in first_changes:
        path, wanted = f"/v1/binders/{change['binder_id']}/active-plan", {"direction": change["direction"]}
        body_of(reopened.post(f"{path}/rollback", json=wanted))
        active = body_of(reopened.get(path, params=wanted))
        assert (active["revision"], active["job_id"], active["binder_changes"]) == (3, change["job_id"], [])
        lines = saved["answers"][f"/v1/jobs/{change['job_id']}/result"]["lines"]
        masks = [
            {"id": line["id"], "breakpoints": line.get("settings", line["mask"])["breakpoints"]}
            for line in lines
        ]
        assert_still_says(active["lines"], masks, path)


@pytest.mark.slow
def test_a_database_from_before_the_first_release_opens(tmp_path):
    saved = load(HERE / "schema-0002.json.gz")
    with service_on(saved, tmp_path) as up:
        assert_reads_as_it_did(up.api, saved)


@pytest.mark.parametrize("now", [{}, {"lines": []}, {"lines": [{}]}, {"lines": [{"rate_bps": 2}]}])
def test_a_lost_or_changed_value_is_found(now):
    assert list(lost_values({"lines": [{"rate_bps": 1}]}, now, "result"))


def test_the_export_of_a_plan_that_left_back_off_out_says_so(saved, reopened):
    results = {route: body for route, body in saved["answers"].items() if route.endswith("/result")}
    for route, result in results.items():
        if result["standard"] == "vdsl2" and "settings" not in result["lines"][0]:
            export = reopened.get(route.replace("/result", "/export?format=bbf-vdsl"))
            is_warned = "Plan again" in export.headers.get("Export-Warnings", "")
            assert is_warned == (result["backoff_weighted_rate_bps"] is not None), route
