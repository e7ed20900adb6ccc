"""A full disk is named, loses nothing, and can be left by deleting."""

from contextlib import ExitStack

import numpy as np
import pytest

from tests.stack.api import body_of, npz, refusal
from tests.stack.cluster import Cluster
from tests.stack.inputs import small_problem
from tests.stack.processes import LONG_LEASE_S, wait_for
from tests.stack.servers import embedded_valkey
from tests.stack.small_disk import fill, small_disk

pytestmark = pytest.mark.slow

DISK_MIB = 32


def heavy_problem():
    """About 1 MiB that does not compress."""
    lines, tones = 8, 1500
    gain = 1e-7 * np.random.default_rng(1).random((tones, lines, lines)) + 1e-3 * np.eye(lines)
    return npz(
        small_problem(
            tones=np.arange(100, 100 + tones),
            gain=gain,
            noise_mw=np.full((tones, lines), 4e-11),
            limit_mw=np.full((tones, lines), 0.4),
            budget_mw=np.ones(lines),
            weight=np.ones(lines),
        )
    )


def submit_until_refused(api):
    problem, job_ids = heavy_problem(), []
    while (response := api.post("/v1/jobs", content=problem, params={"algorithm": "static"})).is_success:
        job_ids.append(response.json()["id"])
        assert len(job_ids) < 2 * DISK_MIB
    assert "disk is full" in refusal(response, 503)
    return job_ids


def says_that_the_disk_is_full(api):
    return "disk is full" in api.get("/readyz").text and not api.metric(
        "smc_dependency_up", dependency="database"
    )


def remove(api, job_id):
    api.cancel(job_id)
    response = api.delete(f"/v1/jobs/{job_id}")
    assert response.status_code == 204, response.text


@pytest.fixture(scope="module")
def disk():
    with small_disk(DISK_MIB) as folder:
        yield folder


@pytest.fixture(scope="module")
def on_sqlite(disk, tmp_path_factory):
    """It has no worker, so that the test alone decides what is stored."""
    folder = tmp_path_factory.mktemp("full")
    with (
        embedded_valkey(folder) as broker,
        Cluster(folder, broker, f"sqlite:///{disk}/db", lease_s=LONG_LEASE_S) as cluster,
    ):
        cluster.api.wait_until("/healthz", cluster.server)
        yield cluster


def test_disk_filled_by_something_else_lets_deletes_pass_also_after_a_restart(on_sqlite, disk):
    api, binder_id = on_sqlite.api, on_sqlite.api.new_binder()
    job_ids = [api.submit_file(heavy_problem()) for _ in range(6)]
    assert api.metric("smc_dependency_up", dependency="database") == 1
    fill(disk)
    assert submit_until_refused(api) == []
    assert says_that_the_disk_is_full(api)
    remove(api, job_ids.pop())
    assert on_sqlite.server.stop() == 0
    # Like a log that runs away, it takes whatever has come free.
    filler = fill(disk)
    api.wait_until("/healthz", on_sqlite.server.start())
    assert says_that_the_disk_is_full(api)
    assert api.delete(f"/v1/binders/{binder_id}").status_code == 204
    for job_id in job_ids:
        remove(api, job_id)
    assert api.metric("smc_dependency_up", dependency="database") == 1
    remove(api, api.submit_file(heavy_problem()))
    filler.unlink()


def test_disk_filled_by_jobs_loses_none_and_works_again_after_deletes(on_sqlite):
    api = on_sqlite.api
    kept_id, *others = submit_until_refused(api)
    assert len(others) > DISK_MIB / 2
    assert says_that_the_disk_is_full(api)
    room_bytes = api.metric("smc_database_room_bytes")
    assert len(body_of(api.get("/v1/jobs?status=queued&limit=100"))["items"]) == len(others) + 1
    for job_id in others:
        remove(api, job_id)
    assert api.metric("smc_database_room_bytes") > room_bytes + (DISK_MIB << 20) / 2
    on_sqlite.add_worker()
    on_sqlite.wait_until_ready()
    assert api.outcome(kept_id)["status"] == "succeeded"


def test_full_disk_of_postgresql(postgres, tmp_path):
    with ExitStack() as cleanup:
        disk = cleanup.enter_context(small_disk(DISK_MIB))
        url = cleanup.enter_context(postgres.database_url_in(disk))
        cluster = cleanup.enter_context(
            Cluster(tmp_path, cleanup.enter_context(embedded_valkey(tmp_path)), url)
        )
        api = cluster.api
        api.wait_until("/healthz", cluster.server)
        job_id = api.submit_file(heavy_problem())
        filler = fill(disk)
        wait_for(lambda: says_that_the_disk_is_full(api), "word of the full disk")
        submit_until_refused(api)
        remove(api, job_id)
        filler.unlink()
        assert api.metric("smc_dependency_up", dependency="database") == 1
        api.submit_file(heavy_problem())
