import json
import sys
from contextlib import ExitStack
from pathlib import Path

import pytest

from tests.stack.cluster import Cluster
from tests.stack.processes import wait_for
from tests.stack.servers import embedded_valkey
from tests.stack.system_servers import system_redis


@pytest.fixture(scope="module", params=["sqlite-valkey", "postgresql-redis"])
def cluster(request, tmp_path_factory, receiver):
    """One API and one worker process. Each test leaves them running."""
    folder = tmp_path_factory.mktemp(request.param)
    with ExitStack() as cleanup:
        if request.param == "sqlite-valkey":
            database_url, broker = f"sqlite:///{folder}/smc.sqlite3", embedded_valkey(folder)
        else:
            database_url, broker = (
                request.getfixturevalue("postgres").new_database_url(),
                system_redis(folder),
            )
        settings = {
            "stop_grace_s": 0.2,
            "webhooks": json.dumps({receiver.url: receiver.secret}),
        }
        running = cleanup.enter_context(
            Cluster(folder, cleanup.enter_context(broker), database_url, **settings)
        )
        running.add_worker([sys.executable, "-P", Path(__file__).with_name("unruly_worker.py")])
        running.wait_until_ready()
        yield running


class Ledger:
    """Submits jobs, and holds the service to one outcome for each."""

    def __init__(self, api, receiver, hold):
        self._api, self._receiver, self._hold = api, receiver, hold
        self._binder_id = api.new_binder()
        self._finished_before = api.metric("smc_jobs_finished_total")
        self._job_ids = []

    def quick(self, count=1):
        self._job_ids += [
            self._api.submit(self._binder_id, webhook_url=self._receiver.url) for _ in range(count)
        ]
        return self._job_ids[-1]

    def unruly(self, how):
        binder_id = self._api.new_binder(lines=[{"id": how, "length_m": 900}])
        self._job_ids.append(self._api.submit(binder_id, webhook_url=self._receiver.url))
        return self._job_ids[-1]

    def running(self):
        """A job that the worker is in the middle of, and stays in until `release` or `outcomes`."""
        self._hold.touch()
        return self._api.running(self.unruly("waits"))

    def release(self):
        self._hold.unlink(missing_ok=True)

    def outcomes(self):
        """Each job's status, once the job, its webhook messages and the counters agree on it."""
        self.release()
        jobs = [self._api.outcome(job_id) for job_id in self._job_ids]
        for job in jobs:
            messages = wait_for(lambda job=job: self._receiver.about(job["id"]), "the webhook")
            # A message may come twice, under one id, if its sender was killed. Its content may not differ.
            assert all(json.loads(message.body)["data"] == job for message in messages)
            has_result = self._api.get(f"/v1/jobs/{job['id']}/result").is_success
            assert has_result == (job["status"] == "succeeded")
        assert self._api.metric("smc_jobs_finished_total") == self._finished_before + len(jobs)
        return [job["status"] for job in jobs]


@pytest.fixture
def ledger(cluster, receiver):
    ledger = Ledger(cluster.api, receiver, cluster.folder / "hold")
    yield ledger
    ledger.release()
