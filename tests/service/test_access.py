"""Who may call, and how much they may send. These APIs have no worker, so their jobs stay queued."""

import io
import socket

import numpy as np
import pytest

from tests.stack.api import Api, body_of, npz, refusal
from tests.stack.cluster import Cluster
from tests.stack.inputs import small_problem
from tests.stack.processes import PATIENCE_S, run_smc
from tests.stack.servers import embedded_valkey

LIMITS = {
    "max_body_bytes": 5000,
    "max_problem_file_bytes": 50_000,
    "max_unpacked_bytes": 200_000,
    "max_lines": 4,
    "max_tones": 3000,
    "max_job_memory_bytes": 4_000_000,
    "max_queued_jobs": 3,
}

pytestmark = pytest.mark.slow


@pytest.fixture(scope="module")
def guarded(tmp_path_factory):
    folder = tmp_path_factory.mktemp("guarded")
    with (
        embedded_valkey(folder) as broker,
        Cluster(folder, broker, f"sqlite:///{folder}/db", **LIMITS) as cluster,
    ):
        cluster.api.wait_until("/healthz", cluster.server)
        cluster.api.headers["Authorization"] = f"Bearer {new_key(cluster, 'oss')}"
        yield cluster


def new_key(cluster, name, *flags):
    created = cluster.smc("keys", "create", name, *flags)
    assert created.returncode == 0, created.stderr
    return created.stdout.strip()


@pytest.mark.parametrize(
    ("headers", "why"),
    [
        ({"Host": "smc.example"}, "Host"),
        ({"Host": "localhost.example"}, "Host"),
        ({"Origin": "http://smc.example"}, "origin"),
        ({"Origin": "http://127.0.0.1:1"}, "origin"),
        ({"Origin": "null"}, "origin"),
        ({"X-Forwarded-For": "192.0.2.1"}, "another machine"),
    ],
)
def test_without_keys_foreign_requests_are_refused(api, headers, why):
    assert why in refusal(api.get("/v1/jobs", headers=headers), 403)
    assert why in refusal(api.put("/v1/binders/foreign", content="{}", headers=headers), 403)


def test_without_keys_the_services_own_pages_may_call(api, stack):
    assert api.get("/v1/jobs", headers={"Origin": stack.url}).is_success
    assert api.get("/v1/jobs", headers={"Host": "localhost:9", "Origin": "http://localhost:9"}).is_success


def test_without_keys_it_binds_only_to_loopback(tmp_path):
    refused = run_smc("up", "--host", "0.0.0.0", "--port", 0, "--data-dir", tmp_path)
    assert refused.returncode != 0
    assert "smc keys create" in refused.stderr


def test_data_needs_a_key_and_probes_do_not(guarded):
    with Api(guarded.url) as stranger, Api(guarded.url, "smc_guess") as guesser:
        for path in "/v1/jobs", "/v1/binders/x", "/metrics":
            assert "send an API key" in refusal(stranger.get(path), 401)
            assert "unknown" in refusal(guesser.get(path), 401)
        assert stranger.get("/v1/jobs").headers["www-authenticate"] == "Bearer"
        assert stranger.get("/healthz", headers={"Host": "smc.example"}).is_success
        assert [stranger.head(path).status_code for path in ("/healthz", "/readyz")] == [200, 503]
        assert "no worker" in refusal(stranger.get("/readyz"), 503)


def test_read_key_from_creation_to_revocation(guarded):
    key = new_key(guarded, "viewer", "--role", "read")
    with Api(guarded.url, key) as viewer:
        assert viewer.get("/v1/jobs").is_success
        assert "may only read" in refusal(viewer.delete(f"/v1/binders/{guarded.api.new_binder()}"), 403)
        assert guarded.smc("keys", "revoke", "viewer").returncode == 0
        refusal(viewer.get("/v1/jobs"), 401)
    assert "revoked" in guarded.smc("keys", "list").stdout.splitlines()[-1]
    for file in *guarded.folder.glob("db*"), guarded.server.log:
        assert key.encode() not in file.read_bytes()


def test_oversized_body_is_refused_before_it_is_sent(guarded):
    url, key = guarded.api.base_url, guarded.api.headers["Authorization"]
    with socket.create_connection((url.host, url.port), timeout=PATIENCE_S) as connection:
        lines = "POST /v1/jobs HTTP/1.1", "Host: localhost", f"Authorization: {key}", "Content-Length: 50001"
        head = "\r\n".join([*lines, "", ""])
        connection.sendall(head.encode())
        assert connection.recv(12) == b"HTTP/1.1 413"


def test_body_of_unstated_length_is_cut_at_the_limit(guarded):
    chunks = iter([b" " * 1000] * 6)
    assert "SMC_MAX_BODY_BYTES" in refusal(guarded.api.put("/v1/binders/large", content=chunks), 413)


def test_file_that_unpacks_too_large(guarded):
    np.savez_compressed(file := io.BytesIO(), **small_problem(gain=np.zeros((2000, 4, 4))))
    assert "unpacks" in refusal(guarded.api.post("/v1/jobs", content=file.getvalue()), 413)


def test_limits_on_lines_tones_and_memory(guarded):
    api = guarded.api
    lines = [{"id": str(number), "length_m": 500} for number in range(5)]
    assert "SMC_MAX_LINES" in refusal(api.put("/v1/binders/wide", json={"profile": "adsl2", "lines": lines}))
    assert "5 lines" in refusal(
        api.post("/v1/jobs", content=npz(small_problem(gain=np.ones((8, 5, 5))))), 413
    )
    for profile, setting in ("vdsl2-35b", "SMC_MAX_TONES"), ("vdsl2-17a", "SMC_MAX_JOB_MEMORY_BYTES"):
        request = {"binder_id": api.new_binder([300] * 4, profile), "direction": "downstream"}
        assert setting in refusal(api.post("/v1/jobs", json=request))


def test_full_queue(guarded):
    api = guarded.api
    request = {"binder_id": api.new_binder(), "direction": "downstream"}
    batch = body_of(api.post("/v1/batches", json={"jobs": [request] * 3}), 202)
    assert batch["submitted_by"] == "oss"
    assert api.metric("smc_jobs", status="queued") == 3
    refused = api.post("/v1/jobs", json=request)
    assert "SMC_MAX_QUEUED_JOBS" in refusal(refused, 429)
    assert refused.headers["retry-after"]
    api.cancel(batch["job_ids"][0])
    refusal(api.post("/v1/batches", json={"jobs": [request] * 2}), 429)
    assert api.post("/v1/jobs", json=request).status_code == 202


def test_deadline_passes_with_no_worker(guarded):
    api = guarded.api
    for job in body_of(api.get("/v1/jobs?status=queued"))["items"]:
        api.cancel(job["id"])
    assert api.outcome(api.submit(api.new_binder(), deadline_s=0.1))["error"]["code"] == "deadline_exceeded"
