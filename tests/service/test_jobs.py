import json
from concurrent.futures import ThreadPoolExecutor
from uuid import uuid4

import numpy as np
import pytest

from tests.shared import reference_arrays
from tests.stack.api import body_of, npz, refusal
from tests.stack.inputs import csv_report, small_problem
from tests.stack.processes import wait_for


@pytest.fixture
def binder_id(api):
    return api.new_binder()


@pytest.fixture
def blocker(api):
    """A job that keeps the one worker for long jobs busy."""
    job = api.running(api.submit_slow())
    yield job
    api.cancel(job["id"])


def jobs_of(api, **wanted):
    return [job["id"] for job in body_of(api.get("/v1/jobs", params=wanted))["items"]]


def test_life_of_a_job(api, binder_id):
    accepted = api.post("/v1/jobs", json={"binder_id": binder_id, "direction": "upstream"})
    job_id = body_of(accepted, 202)["id"]
    assert accepted.headers["location"] == f"/v1/jobs/{job_id}"
    result, job = api.result(job_id), api.job(job_id)
    assert result["weighted_rate_bps"] >= result["static_weighted_rate_bps"] > 0
    assert job["summary"]["total_rate_bps"] == sum(line["mask"]["rate_bps"] for line in result["lines"])
    assert (job["attempts"], job["progress"]["fraction"]) == (1, 1)
    assert "already succeeded" in refusal(api.post(f"/v1/jobs/{job_id}/cancel"), 409)
    assert api.delete(f"/v1/jobs/{job_id}").status_code == 204
    for suffix in "", "/result", "/events":
        refusal(api.get(f"/v1/jobs/{job_id}{suffix}"), 404)


def test_problem_file_takes_options_from_the_query(api):
    objective = json.dumps({"kind": "max_min"})
    result = api.result(api.submit_file(npz(small_problem()), objective=objective, time_limit_s=600))
    assert result["objective"]["kind"] == "max_min"
    assert [line["id"] for line in result["lines"]] == ["0", "1"]


@pytest.mark.parametrize(
    ("data", "query", "named"),
    [
        (npz(small_problem(noise_mw=np.ones((7, 2)))), "", "noise_mw"),
        (npz(small_problem(weight=np.array([1, np.nan]))), "", "weight"),
        (npz(small_problem(budget_mw=np.array([1, -1]))), "", "budget_mw"),
        (npz(small_problem(gain=np.full((8, 2, 2), -40.0))), "", "dB"),
        (npz(small_problem())[:900], "", "cut off"),
        (b"", "", "empty"),
        (npz(small_problem()), "algorithm=best", "algorithm"),
        (npz(small_problem()), "algoritm=iwf", "algoritm"),
        (npz(small_problem()), "objective={", "objective"),
    ],
    ids=lambda value: value if isinstance(value, str) else "",
)
def test_bad_problem_is_refused_at_submission(api, data, query, named):
    before = jobs_of(api, limit=1)
    headers = {"Content-Type": "application/octet-stream"}
    assert named in refusal(api.post(f"/v1/jobs?{query}", content=data, headers=headers))
    assert jobs_of(api, limit=1) == before


@pytest.mark.parametrize(
    ("changes", "field"),
    [
        ({"binder_id": "none"}, "binder_id"),
        ({"direction": "sideways"}, "direction"),
        ({"algorithm": "best"}, "algorithm"),
        ({"objective": {"min_rate_bps": {"z": 1e6}}}, "objective.min_rate_bps"),
        ({"warm_start_job_id": "0" * 32}, "warm_start_job_id"),
        ({"deadline_s": 0}, "deadline_s"),
        ({"time_limit_s": True}, "time_limit_s"),
        ({"colour": "red"}, "colour"),
    ],
)
def test_bad_request_is_refused_at_submission(api, binder_id, changes, field):
    response = api.post("/v1/jobs", json={"binder_id": binder_id, "direction": "downstream"} | changes)
    assert [error["field"] for error in body_of(response, 422)["errors"]] == [field]
    assert jobs_of(api, binder_id=binder_id) == []


def test_line_with_neither_length_nor_report_is_refused_at_submission(api):
    binder_id = api.new_binder(lines=[{"id": "a"}])
    assert "length" in refusal(api.post("/v1/jobs", json={"binder_id": binder_id, "direction": "upstream"}))


def test_job_keeps_its_input_whatever_happens_to_the_binder(api, binder_id, blocker):
    earlier_id = api.outcome(api.submit(binder_id))["id"]
    job_id = api.submit(binder_id, algorithm="i-dsb", warm_start_job_id=earlier_id)
    api.post(f"/v1/binders/{binder_id}/lines/a/reports", content=csv_report())
    assert api.delete(f"/v1/binders/{binder_id}").is_success
    assert api.delete(f"/v1/jobs/{earlier_id}").is_success
    assert api.job(job_id)["status"] == "queued"
    api.cancel(blocker["id"])
    assert api.result(job_id)["lines"][0]["provenance"]["channel"] == "modelled"


def test_warm_start_has_the_earlier_rate_from_the_first_moment(api):
    binder_id = api.new_binder([1200, 900, 600, 300], "vdsl2-17a")
    cold_id = api.submit(binder_id, "upstream")
    best_bps = api.result(cold_id)["weighted_rate_bps"]
    hurried = api.result(api.submit(binder_id, "upstream", time_limit_s=1e-6))
    warm = api.result(api.submit(binder_id, "upstream", time_limit_s=1e-6, warm_start_job_id=cold_id))
    assert warm["weighted_rate_bps"] >= 0.9995 * best_bps > hurried["weighted_rate_bps"]
    other_way = {"binder_id": binder_id, "direction": "downstream", "warm_start_job_id": cold_id}
    assert "upstream" in refusal(api.post("/v1/jobs", json=other_way))


def test_cancelling_queued_and_running_jobs(api, binder_id, blocker):
    queued_id = api.submit_slow()
    for job_id in queued_id, blocker["id"]:
        assert "cancel it first" in refusal(api.delete(f"/v1/jobs/{job_id}"), 409)
        assert api.cancel(job_id) == api.cancel(job_id) == api.job(job_id)
        assert "cancelled" in refusal(api.get(f"/v1/jobs/{job_id}/result"), 409)
    assert api.outcome(api.submit(binder_id, algorithm="i-dsb"))["status"] == "succeeded"
    assert api.job(queued_id)["attempts"] == 0


def test_short_job_does_not_wait_behind_a_long_one(api, binder_id, blocker):
    job = api.outcome(api.submit(binder_id))
    assert (job["status"], job["queue"], blocker["queue"]) == ("succeeded", "short", "long")
    assert api.job(blocker["id"])["status"] == "running"


def test_deadline_ends_a_queued_job(api, blocker):
    job = api.outcome(api.submit_slow(deadline_s=0.1))
    assert (job["error"]["code"], job["attempts"]) == ("deadline_exceeded", 0)


def test_deadline_ends_a_running_job(api):
    # On a busy machine a short deadline passes before a worker has started the job.
    for deadline_s in 0.5, 2, 8, 32, 128:
        job = api.outcome(api.submit_slow(deadline_s=deadline_s))
        assert job["error"]["code"] == "deadline_exceeded"
        if job["attempts"]:
            break
    assert job["attempts"] == 1


def test_paging_and_filters(api, binder_id):
    job_ids = [api.submit(binder_id, algorithm=name) for name in ("static", "iwf", "static")][::-1]
    first = body_of(api.get("/v1/jobs", params={"binder_id": binder_id, "limit": 2}))
    assert [job["id"] for job in first["items"]] == job_ids[:2]
    api.outcome(api.submit(binder_id, "upstream"))
    assert jobs_of(api, binder_id=binder_id, cursor=first["next_cursor"]) == job_ids[2:]
    assert jobs_of(api, binder_id=binder_id, algorithm="iwf", direction="downstream") == [job_ids[1]]
    assert jobs_of(api, binder_id=binder_id, status="failed") == []


def test_idempotency_key_makes_one_job_of_concurrent_retries(api, binder_id):
    request, headers = {"binder_id": binder_id, "direction": "downstream"}, {"Idempotency-Key": uuid4().hex}
    with ThreadPoolExecutor(6) as clients:
        answers = list(clients.map(lambda _: api.post("/v1/jobs", json=request, headers=headers), range(6)))
    assert [*{body_of(answer, 202)["id"] for answer in answers}] == jobs_of(api, binder_id=binder_id)
    changed = api.post("/v1/jobs", json=request | {"direction": "upstream"}, headers=headers)
    assert "different request" in refusal(changed)
    api.delete(f"/v1/binders/{binder_id}")
    assert body_of(api.post("/v1/jobs", json=request, headers=headers), 202)["id"] == answers[0].json()["id"]


def test_prefer_wait(api, binder_id, blocker):
    request = {"binder_id": binder_id, "direction": "downstream"}
    response = api.post("/v1/jobs", json=request, headers={"Prefer": "respond-async, wait=600"})
    assert (response.json()["status"], response.headers["preference-applied"]) == ("succeeded", "wait=60")
    assert body_of(api.get(f"/v1/jobs/{blocker['id']}", headers={"Prefer": "wait=1"}))["status"] == "running"


def test_etags(api, binder_id, blocker):
    target = f"/v1/jobs/{api.submit(binder_id, algorithm='i-dsb')}"
    held = {"If-None-Match": api.get(target).headers["etag"]}
    unchanged = api.get(target, headers=held)
    assert (unchanged.status_code, unchanged.content) == (304, b"")
    api.cancel(blocker["id"])
    assert body_of(api.get(target, headers=held | {"Prefer": "wait=60"}))["status"] == "succeeded"
    packed = api.get(f"{target}/result")
    plain = api.get(f"{target}/result", headers={"Accept-Encoding": "gzip;q=0"})
    assert (packed.headers["content-encoding"], plain.headers.get("content-encoding")) == ("gzip", None)
    assert packed.content == plain.content
    assert api.get(f"{target}/result", headers={"If-None-Match": packed.headers["etag"]}).status_code == 304


def test_event_stream_shows_real_progress_and_ends_with_the_job(api):
    job_id, shown = api.submit_slow(), []
    with api.stream("GET", f"/v1/jobs/{job_id}/events") as response:
        assert response.headers["content-type"].startswith("text/event-stream")
        for job in (json.loads(line[5:]) for line in response.iter_lines() if line.startswith("data:")):
            shown += filter(None, [job["progress"]])
            if len({progress["iteration"] for progress in shown}) >= 3:
                api.cancel(job_id)
    fractions = [progress["fraction"] for progress in shown]
    assert fractions == sorted(fractions)
    assert job["status"] == "cancelled"


def test_batch_is_accepted_whole_and_summed_up(api, binder_id):
    jobs = [{"binder_id": binder_id, "direction": side} for side in ("downstream", "upstream")]
    bad = api.post("/v1/batches", json={"jobs": [*jobs, {"binder_id": "none", "direction": "upstream"}]})
    assert "jobs[2].binder_id" in refusal(bad)
    assert jobs_of(api, binder_id=binder_id) == []

    request = {"jobs": [*jobs, jobs[0] | {"deadline_s": 1e-6}]}
    headers = {"Prefer": "wait=60", "Idempotency-Key": uuid4().hex}
    batch = body_of(api.post("/v1/batches", json=request, headers=headers), 202)
    assert batch == body_of(api.post("/v1/batches", json=request, headers=headers), 202)
    assert batch["counts"] == {"queued": 0, "running": 0, "succeeded": 2, "failed": 1, "cancelled": 0}
    assert [failure["job_id"] for failure in batch["failures"]] == batch["job_ids"][2:]
    assert jobs_of(api, batch_id=batch["id"]) == batch["job_ids"][::-1]
    rates_bps = [api.job(job_id)["summary"]["total_rate_bps"] for job_id in batch["job_ids"][:2]]
    assert batch["total_rate_bps"] == sum(rates_bps)


def test_cancelling_a_batch(api, binder_id, blocker):
    jobs = [{"binder_id": binder_id, "direction": "upstream", "algorithm": "i-dsb"}] * 3
    target = api.post("/v1/batches", json={"jobs": jobs}).headers["location"]
    assert body_of(api.get(target))["counts"]["queued"] == 3
    assert body_of(api.post(f"{target}/cancel"))["counts"]["cancelled"] == 3
    assert '"finished":true' in api.get(f"{target}/events").text


@pytest.mark.slow
def test_file_of_100_lines_is_within_the_limits_and_can_be_cancelled(api, binder_id):
    job_id = api.submit_file(npz(reference_arrays("cabinet-100")), certify=True)
    # Its spectra are over too soon to wait for; its bound keeps it running.
    assert wait_for(lambda: (job := api.job(job_id))["attempts"] and job, "its start")["line_count"] == 100
    api.cancel(job_id)
    assert api.outcome(api.submit(binder_id, algorithm="i-dsb"))["status"] == "succeeded"
    assert api.job(job_id)["status"] == "cancelled"
    api.delete(f"/v1/jobs/{job_id}")
