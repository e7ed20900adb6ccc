"""Every accepted job ends with exactly one outcome, whatever breaks.

The lease is the default one. With a shorter one, a busy machine would take jobs from living workers.
"""

import signal
import sqlite3
import time
from contextlib import closing, contextmanager, nullcontext

import pytest

from api_schemas.jobs import Job
from smc.runtime.broker import Broker
from smc.runtime.config import Config
from smc.store.database import Database
from tests.stack.api import refusal, worker_pid
from tests.stack.processes import PATIENCE_S, wait_for

pytestmark = pytest.mark.slow

LONGER_THAN_A_LEASE_S = Config.model_fields["lease_s"].default + 1


@contextmanager
def frozen(process, meanwhile=None):
    with meanwhile or nullcontext():
        process.signal_family(signal.SIGSTOP)
    try:
        yield
    finally:
        process.signal_family(signal.SIGCONT)


def test_worker_killed_in_mid_job(cluster, ledger):
    job = ledger.running()
    ledger.quick(2)
    cluster.workers[0].kill()
    cluster.workers[0].start()
    assert ledger.outcomes() == ["succeeded"] * 3
    assert cluster.api.job(job["id"])["attempts"] == 2


def test_everything_killed_and_started_again(cluster, ledger, request):
    ledger.running()
    ledger.quick(2)
    processes = [cluster.broker, cluster.server, *cluster.workers]
    if cluster.database_url.startswith("postgresql"):
        processes.insert(0, request.getfixturevalue("postgres"))
    for process in reversed(processes):
        process.kill()
    for process in processes:
        process.start()
    cluster.wait_until_ready()
    assert ledger.outcomes() == ["succeeded"] * 3


def test_broker_restarted_empty(cluster, ledger):
    job = ledger.running()
    ledger.quick(2)
    logged = len(cluster.workers[0].output())
    cluster.broker.kill()
    ledger.quick()
    assert "broker" in refusal(cluster.api.get("/readyz"), 503)
    assert cluster.api.metric("smc_dependency_up", dependency="broker") == 0
    # The job ends meanwhile, so its acknowledgement is lost too.
    ledger.release()
    wait_for(lambda: "Couldn't ack" in cluster.workers[0].output()[logged:], "the acknowledgement to fail")
    cluster.broker.start()
    assert ledger.outcomes() == ["succeeded"] * 4
    assert cluster.api.job(job["id"])["attempts"] == 1


def test_frozen_broker(cluster, ledger):
    job = ledger.running()
    with frozen(cluster.broker):
        ledger.quick(2)
        assert "broker" in refusal(cluster.api.get("/readyz"), 503)
        assert cluster.api.get("/healthz").is_success
        ledger.release()
        assert cluster.api.outcome(job["id"])["status"] == "succeeded"
        # Past the worker's own timeout on the broker.
        time.sleep(3.5)
    assert ledger.outcomes() == ["succeeded"] * 3


def test_database_away_for_longer_than_a_lease(cluster, ledger, request):
    job = ledger.running()
    ledger.quick(2)
    if cluster.database_url.startswith("postgresql"):
        postgres = request.getfixturevalue("postgres")
        postgres.crash()
        response = cluster.api.get(f"/v1/jobs/{job['id']}")
        ledger.release()
        time.sleep(LONGER_THAN_A_LEASE_S)
        postgres.start()
        assert "database" in refusal(response, 503)
        assert response.headers["retry-after"]
    else:
        # SQLite has no server to restart. Its outage is another writer that keeps the lock.
        with closing(sqlite3.connect(cluster.folder / "smc.sqlite3", timeout=PATIENCE_S)) as writer:
            writer.execute("BEGIN EXCLUSIVE")
            ledger.release()
            time.sleep(LONGER_THAN_A_LEASE_S)
    assert ledger.outcomes() == ["succeeded"] * 3
    assert cluster.api.job(job["id"])["attempts"] == 1


def test_message_delivered_twice(cluster, ledger):
    running = ledger.running()
    queued = cluster.api.job(ledger.quick())
    with closing(Broker(cluster.broker.url)) as broker:
        broker.publish(map(Job.model_validate, [running, queued, queued]))
    ledger.release()

    def dropped():
        entries = [entry for entry in cluster.workers[0].log_entries() if "dropped" in entry["message"]]
        return [entry for entry in entries if entry["job_id"] in (running["id"], queued["id"])]

    wait_for(lambda: len(dropped()) >= 3, "the copies to be dropped")
    assert ledger.outcomes() == ["succeeded"] * 2
    assert [cluster.api.job(job["id"])["attempts"] for job in (running, queued)] == [1, 1]


def test_job_that_kills_its_worker_fails_after_three_attempts(cluster, ledger):
    poison_id = ledger.unruly("kills")
    ledger.quick(2)
    assert ledger.outcomes() == ["failed", "succeeded", "succeeded"]
    poison = cluster.api.job(poison_id)
    assert (poison["attempts"], poison["error"]["code"]) == (3, "worker_lost")


def test_cancelled_job_that_hangs_loses_its_process(cluster, ledger):
    job_id = ledger.unruly("hangs")
    wait_for(lambda: cluster.api.job(job_id)["progress"], "the job to hang")
    next_id = ledger.quick()
    hung = cluster.api.cancel(job_id)
    assert ledger.outcomes() == ["cancelled", "succeeded"]
    assert worker_pid(cluster.api.job(next_id)) != worker_pid(hung)


def test_fault_in_the_solver_fails_its_job_at_once(cluster, ledger):
    job_id = ledger.unruly("raises")
    assert ledger.outcomes() == ["failed"]
    job = cluster.api.job(job_id)
    assert (job["attempts"], job["error"]["code"]) == (1, "internal_error")
    assert "a detail for the log" in cluster.workers[0].output()
    assert "a detail for the log" not in job["error"]["detail"]


def test_frozen_worker_loses_its_job_and_cannot_overwrite_the_outcome(cluster, ledger):
    job = ledger.running()
    # Frozen in the middle of a write, it would hold SQLite's one lock until it thaws.
    with closing(Database(cluster.database_url)) as database, frozen(cluster.workers[0], database.write()):
        ledger.release()
        other = cluster.add_worker()
        ended = cluster.api.outcome(job["id"])
    assert other.stop() == 0
    cluster.workers.remove(other)
    ledger.quick()
    assert ledger.outcomes() == ["succeeded"] * 2
    assert worker_pid(ended) != worker_pid(job)
    assert cluster.api.job(job["id"]) == ended


def test_graceful_stop_hands_the_job_back_without_counting_the_attempt(cluster, ledger):
    lost_before = cluster.api.metric("smc_job_lost_attempts_total")
    job = ledger.running()
    assert cluster.workers[0].stop() == 0
    assert cluster.api.job(job["id"])["status"] == "queued"
    cluster.workers[0].start()
    cluster.api.running(job["id"], attempt=2)
    cluster.api.cancel(job["id"])
    assert ledger.outcomes() == ["cancelled"]
    assert cluster.api.metric("smc_job_lost_attempts_total") == lost_before
