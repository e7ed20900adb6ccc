"""`smc up` as a whole."""

import os
import signal
import socket

import psutil
import pytest

from tests.stack.api import body_of
from tests.stack.inputs import csv_report
from tests.stack.processes import PATIENCE_S, is_alive, run_smc, wait_for
from tests.stack.up import Up

pytestmark = pytest.mark.slow

SILENCE_S = 10


@pytest.fixture(scope="module")
def demo(tmp_path_factory):
    """Each test leaves it running."""
    folder = tmp_path_factory.mktemp("demo")
    # The folder that it starts in may hold packages named like ours.
    (folder / "cli.py").write_text("raise SystemExit('not dsl-smc')")
    with Up(folder, "--demo", stop_grace_s=0.2, max_api_silence_s=SILENCE_S) as up:
        wait_for(lambda: has_settled(up), "the demo's rollout", every_s=0.5)
        yield up


def has_settled(up):
    runs = body_of(up.api.get("/v1/binders/orchard-way/policy/runs"))["items"]
    jobs = body_of(up.api.get("/v1/jobs"))["items"]
    is_rolling_out = any(
        is_alive(each) and "cli.stack.demo_rollout" in each.cmdline() for each in up.process.family()
    )
    return runs and all(each["finished_at"] for each in runs + jobs) and not is_rolling_out


def everything(api):
    jobs = body_of(api.get("/v1/jobs?status=succeeded"))["items"]
    binders = body_of(api.get("/v1/binders"))["items"]
    paths = [f"/v1/jobs/{job['id']}/result" for job in jobs]
    paths += [f"/v1/binders/{binder['id']}{suffix}" for binder in binders for suffix in ("", "/reports")]
    paths += ["/v1/plan-changes"]
    return jobs, [body_of(api.get(path)) for path in paths]


def test_demo_is_loaded_and_solved(demo):
    jobs = body_of(demo.api.get("/v1/jobs"))["items"]
    assert {"adsl-near-far", "vdsl-4", "vdsl-6", "vdsl-6-symmetric", "tiers"} < {
        job["binder_id"] for job in jobs
    }
    assert all(job["status"] == "succeeded" for job in jobs)


def test_demo_has_a_rollout_and_faults(demo):
    changes = body_of(demo.api.get("/v1/plan-changes?current=true&direction=downstream"))["items"]
    assert {change["binder_id"]: change["action"] for change in changes} == {
        "harbour-street": "apply",
        "orchard-way": "apply",
        "church-hill": "rollback",
    }

    def faults():
        rows = body_of(demo.api.get("/v1/overview"))["items"]
        kinds = {(row["id"], line["id"]): line["kinds"] for row in rows for line in row["faulty_lines"]}
        return not any(row["is_pending"] for row in rows) and kinds

    assert wait_for(faults, "the findings") == {
        ("mill-lane", "1/1/3"): ["bridged_tap"],
        ("station-road", "1/2/4"): ["noise_rise"],
        ("harbour-street", "1/3/4"): ["radio_ingress"],
        ("old-market", "1/7/2"): ["loss_mismatch"],
    }


def test_ctrl_c_leaves_no_process_and_a_restart_has_everything(demo):
    api, binder_id = demo.api, demo.api.new_binder()
    api.post(f"/v1/binders/{binder_id}/lines/a/reports", content=csv_report())
    api.outcome(api.submit(binder_id))
    interrupted = api.running(api.submit_slow())
    before = everything(api)
    family = demo.process.family()
    os.killpg(demo.process.popen.pid, signal.SIGINT)
    assert demo.process.popen.wait(PATIENCE_S) == 0
    assert not any(map(is_alive, family))
    assert "Traceback" not in demo.process.output()
    demo.start()
    api.running(interrupted["id"], attempt=2)
    api.cancel(interrupted["id"])
    assert everything(api) == before


@pytest.mark.skipif(not psutil.LINUX, reason="only Linux tells a process of its parent's death")
def test_children_do_not_outlive_a_killed_supervisor(demo):
    job = demo.api.running(demo.api.submit_slow())
    family = demo.process.family()
    demo.process.stop(signal.SIGKILL)
    wait_for(lambda: not any(map(is_alive, family)), "the children to end")
    demo.start()
    demo.api.running(job["id"], attempt=2)
    demo.api.cancel(job["id"])


def test_children_that_die_are_started_again(demo):
    for child in psutil.Process(demo.process.popen.pid).children():
        child.kill()
        wait_for(lambda child=child: not is_alive(child), "the child to end")
    demo.api.wait_until("/readyz", demo.process)
    assert demo.api.outcome(demo.api.submit(demo.api.new_binder()))["status"] == "succeeded"


def test_api_that_stops_answering_is_replaced(demo):
    [server] = [
        each for each in psutil.Process(demo.process.popen.pid).children() if "serve" in each.cmdline()
    ]
    server.suspend()
    wait_for(lambda: not is_alive(server), "the silent API to be ended")
    demo.api.wait_until("/readyz", demo.process)
    [entry] = [each for each in demo.process.log_entries() if "stopped answering" in each["message"]]
    assert entry["silent_s"] >= SILENCE_S


def test_job_that_runs_too_long_fails(tmp_path):
    with Up(tmp_path, max_run_s=0.5) as up:
        job = up.api.outcome(up.api.submit_slow())
    assert job["error"]["code"] == "run_time_exceeded"


def test_logs_tie_a_job_to_its_request(stack):
    request = {"binder_id": stack.api.new_binder(), "direction": "upstream"}
    response = stack.api.post("/v1/jobs", json=request, headers={"X-Request-ID": "night-42"})
    assert response.headers["x-request-id"] == "night-42"
    job_id = response.json()["id"]

    def said():
        entries = [entry for entry in stack.process.log_entries() if entry.get("job_id") == job_id]
        return {entry["message"] for entry in entries if entry.get("request_id") == "night-42"}

    wait_for(lambda: said() == {"job accepted", "job started", "job succeeded"}, "the job's log lines")
    assert stack.api.metric("smc_http_request_duration_seconds_count", route="/v1/jobs", status="202") >= 1


def test_port_in_use(tmp_path):
    with socket.create_server(("127.0.0.1", 0)) as taken:
        refused = run_smc("up", "--port", taken.getsockname()[1], "--data-dir", tmp_path)
    assert (refused.returncode, len(refused.stderr.splitlines())) == (2, 1)
    assert "in use" in refused.stderr


@pytest.mark.parametrize(
    ("command", "settings", "named"),
    [
        ("up", {"lease_s": "soon"}, "SMC_LEASE_S"),
        ("up", {"webhooks": '{"http://127.0.0.1/x": "short"}'}, "secret"),
        ("serve", {}, "SMC_BROKER_URL"),
        ("migrate", {"database_url": "mysql://smc"}, "SMC_DATABASE_URL"),
        ("worker", {}, "smc migrate"),
    ],
)
def test_bad_settings_give_one_line(tmp_path, command, settings, named):
    refused = run_smc(command, cwd=tmp_path, **settings)
    assert refused.returncode != 0
    assert len(refused.stderr.splitlines()) == 1
    assert named in refused.stderr
