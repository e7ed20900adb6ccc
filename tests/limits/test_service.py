"""Costly requests to a real API under a cap on its memory."""

import gzip
import json
import signal
import sys
from concurrent.futures import ThreadPoolExecutor, as_completed
from contextlib import contextmanager

import psutil
import pytest

from tests.limits import cases
from tests.limits.cases import MIB, Gauge
from tests.reports.reading import archive
from tests.stack.api import body_of, npz, refusal
from tests.stack.inputs import small_problem
from tests.stack.processes import LONG_LEASE_S, is_alive, wait_for

pytestmark = [pytest.mark.slow, pytest.mark.skipif(sys.platform != "linux", reason="the cap is Linux's")]

# Too large for a thread, and quick to read.
PADDING = b" " * MIB
PADDED_PROBLEM = npz(small_problem(notes=bytes(4 * MIB)))


@pytest.fixture(scope="module")
def cluster(tmp_path_factory):
    with cases.capped_cluster(tmp_path_factory.mktemp("limits"), lease_s=LONG_LEASE_S) as running:
        running.solved_binder_id = running.api.new_binder(profile="vdsl2-17a", lines=cases.lines(24))
        worker = running.add_worker()
        running.solved_id = running.api.submit(running.solved_binder_id, algorithm="static", time_limit_s=0.1)
        running.api.result(running.solved_id)
        # Later jobs stay queued.
        worker.kill()
        yield running


@pytest.fixture
def api(cluster):
    return cluster.api


def side_processes(cluster):
    children = psutil.Process(cluster.server.popen.pid).children()
    return [process for child in children for process in child.children()]


@contextmanager
def frozen_request(cluster):
    """A request that has the whole share, and its stopped process."""
    body = cases.spectra(100, 8192)
    head = f"POST /v1/jobs/{cluster.solved_id}/evaluate HTTP/1.1\r\nContent-Length: {2 * len(body)}"
    with cases.send_raw(cluster.url, head, body + b" " * len(body)) as connection:
        (process,) = wait_for(lambda: side_processes(cluster), "the request's process", every_s=0.005)
        process.suspend()
        yield connection, process
    wait_for(lambda: not is_alive(process), "the process of a client that hung up to end", 60)


def test_costly_requests_together(cluster, api):
    hostile = cases.hostile_requests(api.new_binder()).values()
    preview = f"/v1/binders/{cluster.solved_binder_id}/active-plan/preview?job_id={cluster.solved_id}"

    def answered(method, path, body=b""):
        def past_the_queue():
            response = api.request(method, path, content=body)
            return "retry-after" not in response.headers and response

        return wait_for(past_the_queue, path)

    with Gauge(cluster) as gauge, ThreadPoolExecutor(20) as clients:
        refused = [(clients.submit(answered, *case[:3]), case[3]) for case in hostile]
        previews = [clients.submit(answered, "GET", preview) for _ in range(4)]
    for answer, words in refused:
        assert words in refusal(answer.result())
    assert len({json.dumps(body_of(answer.result())) for answer in previews}) == 1
    assert gauge.health_statuses == {b"200"}
    assert gauge.peak_bytes < 900 * MIB


def test_heavy_request_is_answered_as_a_light_one(cluster, api):
    target = f"/v1/binders/{api.new_binder(lines=cases.lines(2))}/evaluate?direction=downstream"
    body = cases.spectra(2, 512)
    light = api.post(target, content=body)
    packed = {"Content-Encoding": "gzip", "X-Request-ID": "heavy-1"}
    heavy = api.post(target, content=gzip.compress(body + 3 * PADDING), headers=packed)
    assert body_of(heavy) == body_of(light)
    assert heavy.headers["x-request-id"] == "heavy-1"
    assert (
        api.metric(
            "smc_http_request_duration_seconds_count", route="/v1/binders/{binder_id}/evaluate", status="200"
        )
        == 2
    )
    assert "no binder" in refusal(
        api.post("/v1/binders/none/evaluate?direction=upstream", content=body + PADDING), 404
    )


def test_upload_that_outgrows_a_thread_is_stored_once(api):
    target = f"/v1/binders/{api.new_binder(lines=cases.lines(30))}/reports"
    taken = body_of(api.post(target, content=archive({"all.csv": cases.reports_table(30)})), 201)
    assert len(taken["items"]) == len(body_of(api.get(target))["items"]) == 30


def test_large_export_is_whole(cluster, api):
    export = api.get(f"/v1/jobs/{cluster.solved_id}/export?format=spectra-csv")
    plain = api.get(f"/v1/jobs/{cluster.solved_id}/result", headers={"Accept-Encoding": "identity"})
    assert export.text.count("\n") == 1 + 24 * len(body_of(plain)["tones"])


def test_past_the_bound_light_requests_pass_and_heavy_ones_are_told_to_retry(cluster, api):
    target, body = "/v1/binders/late?profile=adsl2plus", cases.line_list(2).encode() + PADDING[: MIB // 2]
    with ThreadPoolExecutor(33) as clients:
        with frozen_request(cluster):
            answers = [clients.submit(api.put, target, content=body) for _ in range(33)]
            first = next(as_completed(answers)).result()
            assert "repeat this request" in refusal(first, 503)
            assert int(first.headers["retry-after"]) > 0
            api.submit(api.new_binder())
        assert {answer.result().status_code for answer in answers} <= {200, 201, 503}
    assert api.put(target, content=body).is_success


def test_killed_process_costs_one_request(cluster, api):
    with frozen_request(cluster) as (connection, process):
        process.send_signal(signal.SIGKILL)
        assert connection.recv(12) == b"HTTP/1.1 503"
    api.cancel(api.submit_file(PADDED_PROBLEM))


def test_waiting_or_stalled_uploads_hold_no_turn(cluster, api):
    def queued():
        return [job["id"] for job in body_of(api.get("/v1/jobs?status=queued&algorithm=iwf"))["items"]]

    head = f"POST /v1/jobs?algorithm=iwf HTTP/1.1\r\nPrefer: wait=60\r\nContent-Length: {len(PADDED_PROBLEM)}"
    stalled = [cases.send_raw(cluster.url, head, PADDED_PROBLEM[:MIB]) for _ in range(3)]
    waiting = [cases.send_raw(cluster.url, head, PADDED_PROBLEM) for _ in range(3)]
    wait_for(lambda: len(queued()) == 3, "all three to be accepted")
    for job_id in queued():
        api.cancel(job_id)
    for connection in waiting:
        answer = connection.recv(4096)
        assert answer.startswith(b"HTTP/1.1 202")
        assert b"location: /v1/jobs/" in answer
        assert b'"status":"cancelled"' in (answer if answer.endswith(b"}") else connection.recv(4096))
    for connection in *stalled, *waiting:
        connection.close()


def test_clients_that_hang_up_are_not_waited_for(cluster, api):
    batch_id = cases.new_batch(api, api.new_binder(), 100)
    path = f"/v1/batches/{batch_id}"

    def ended(status):
        return sum(
            (entry.get("path"), entry.get("status")) == (path, status)
            for entry in cluster.server.log_entries()
        )

    waiting = [cases.send_raw(cluster.url, f"GET {path} HTTP/1.1\r\nPrefer: wait=60") for _ in range(200)]
    for connection in waiting[1:]:
        connection.close()
    wait_for(lambda: ended(400) == 199, "those who hung up to be dropped", every_s=0.3)
    body_of(api.post(f"{path}/cancel"))
    with waiting[0] as connection:
        assert connection.recv(12) == b"HTTP/1.1 200"


def test_query_is_counted(api):
    assert "more names" in refusal(api.get("/v1/jobs?" + "&".join(f"k{name}=0" for name in range(51))))
    assert "more parameters" in refusal(api.get("/v1/plan-changes?" + "binder_id=a&" * 2100))
