"""`python -m benchmarks.service.soak`: tiny jobs, uploads and policies, while processes are killed at random.

It fails unless each job has exactly one outcome and no process grows. One API and one worker are spared,
since only a process that lives through the whole run can show a leak.
"""

import argparse
import json
import random
import signal
import tempfile
import time
from collections import Counter, defaultdict
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager, suppress
from pathlib import Path
from typing import Any

import httpx
import psutil

from benchmarks.measuring import print_table
from tests.stack.api import Api, body_of
from tests.stack.cluster import Cluster
from tests.stack.inputs import TINY_TONES, csv_report, tiny_binder
from tests.stack.processes import wait_for
from tests.stack.receiver import Receiver
from tests.stack.servers import embedded_valkey
from tests.stack.system_servers import system_postgres, system_redis

_BINDERS = 10
_JOBS_PER_UPLOAD = 10
_JOBS_PER_CANCELLATION = 50
_JOBS_PER_KILL = 100
# Jobs are submitted only as fast as they end, so that the kills are spread over the work.
_JOBS_AT_A_TIME = 20
_VICTIMS = ("worker", "pool process", "API", "broker")
# From the middle of the run, when caches and pools are full, to its end.
_MOST_GROWTH = 1.05
_MOST_NEW_FILES = 20


class Soak:
    def __init__(self, cluster: Cluster, receiver: Receiver, spared_api: Api, seed: int) -> None:
        self._cluster, self._receiver, self._api = cluster, receiver, spared_api
        self._random = random.Random(seed)
        self._binder_ids = [spared_api.new_binder(**tiny_binder()) for _ in range(_BINDERS)]
        for binder_id in self._binder_ids:
            policy = {"directions": ["downstream"], "settle_s": 0.2, "min_gain_percent": 0}
            body_of(spared_api.put(f"/v1/binders/{binder_id}/policy", json=policy))
        self.job_ids: list[str] = []
        self.report_ids: set[str] = set()
        self.kills: Counter[str] = Counter()

    def submit(self, count: int, kill_count: int) -> None:
        kill_at = set(self._random.sample(range(count), min(kill_count, count)))
        for index in range(count):
            binder_id, number = self._random.choice(self._binder_ids), len(self.job_ids)
            request = {"binder_id": binder_id, "direction": "downstream", "webhook_url": self._receiver.url}
            # The policies' jobs run the default algorithm. This one takes less time.
            request["algorithm"] = "iwf"
            job = self._post("/v1/jobs", json=request, headers={"Idempotency-Key": str(number)})
            self.job_ids.append(body_of(job, 202)["id"])
            if index in kill_at:
                self._kill(_VICTIMS[self.kills.total() % len(_VICTIMS)])
            if number % _JOBS_PER_CANCELLATION == 0:
                assert self._post(f"/v1/jobs/{self.job_ids[-1]}/cancel").status_code in (200, 409)
            if number % _JOBS_PER_UPLOAD == 0:
                report = csv_report(self._random.uniform(50, 70), tones=TINY_TONES)
                taken = self._post(f"/v1/binders/{binder_id}/lines/a/reports", content=report)
                self.report_ids.add(body_of(taken, 201)["id"])
            if number % _JOBS_AT_A_TIME == 0:
                wait_for(lambda: self._unfinished() < _JOBS_AT_A_TIME, "the queue to move", every_s=0.5)

    def outcomes(self) -> Counter[str]:
        """Once the jobs, their results, their webhook messages and the counters agree."""
        wait_for(self._is_at_rest, "all work to end", every_s=1)
        jobs = {job["id"]: job for job in self._listed("/v1/jobs")}
        submitted = [job_id for job_id, job in jobs.items() if job["submitted_by"] != "policy"]
        assert sorted(submitted) == sorted(self.job_ids), "a job was lost, or a request made two"
        assert self._api.metric("smc_jobs_finished_total") == len(jobs), "a job ended twice"
        announced = defaultdict(list)
        for message in self._receiver.received:
            # A sender may be killed in the middle of a message.
            if len(message.body) == int(message.headers.get("Content-Length", -1)):
                job = json.loads(message.body)["data"]
                announced[job["id"]].append(job)
        for job_id in submitted:
            assert announced[job_id] and all(each == jobs[job_id] for each in announced[job_id]), job_id
        for job_id, job in jobs.items():
            assert self._api.get(f"/v1/jobs/{job_id}/result").is_success == (job["status"] == "succeeded")
            assert job["error"] is None or job["error"]["code"] == "worker_lost", job
        reports = [each for path in self._paths("lines/a/reports") for each in self._listed(path)]
        assert self.report_ids <= {report["id"] for report in reports}, "a report was lost"
        assert len(jobs) > len(submitted), "no policy started a job"
        return Counter(
            f"{job['status']}{' for a policy' * (job['submitted_by'] == 'policy')}" for job in jobs.values()
        )

    def _post(self, path: str, **request: Any) -> httpx.Response:
        """To either API, again and again until one has answered."""

        def answer() -> httpx.Response | None:
            with suppress(httpx.TransportError):
                response = self._random.choice((self._api, self._cluster.api)).post(path, **request)
                return None if response.status_code in (429, 503) else response
            return None

        return wait_for(answer, path, every_s=0.01)

    def _kill(self, victim: str) -> None:
        cluster = self._cluster
        self.kills[victim] += 1
        if victim == "pool process":
            family = wait_for(lambda: cluster.workers[1].family()[1:], "the worker to start")
            with suppress(psutil.NoSuchProcess):
                family[-1].send_signal(signal.SIGKILL)
        else:
            process = {"worker": cluster.workers[1], "API": cluster.server, "broker": cluster.broker}[victim]
            process.kill()
            process.start()

    def _unfinished(self) -> float:
        return self._api.metric("smc_jobs")

    def _is_at_rest(self) -> bool:
        runs = [run for path in self._paths("policy/runs") for run in self._listed(path)]
        is_busy = self._unfinished() or self._api.metric("smc_webhooks_pending")
        return not is_busy and all(run["finished_at"] for run in runs)

    def _paths(self, resource: str) -> list[str]:
        return [f"/v1/binders/{binder_id}/{resource}" for binder_id in self._binder_ids]

    def _listed(self, path: str) -> Iterator[dict[str, Any]]:
        page = body_of(self._api.get(path, params={"limit": 200}))
        yield from page["items"]
        while page["next_cursor"]:
            page = body_of(self._api.get(path, params={"limit": 200, "cursor": page["next_cursor"]}))
            yield from page["items"]


@contextmanager
def _services(database: str) -> Iterator[tuple[Cluster, Receiver, Api, dict[str, psutil.Process]]]:
    with ExitStack() as cleanup:
        folder = Path(cleanup.enter_context(tempfile.TemporaryDirectory()))
        receiver = cleanup.enter_context(Receiver())
        if database == "sqlite":
            url, broker = f"sqlite:///{folder}/db", embedded_valkey(folder)
        else:
            url, broker = cleanup.enter_context(system_postgres()).new_database_url(), system_redis(folder)
        webhooks = json.dumps({receiver.url: receiver.secret})
        cluster = cleanup.enter_context(
            Cluster(folder, cleanup.enter_context(broker), url, webhooks=webhooks, log_level="warning")
        )
        server, server_url = cluster.new_server("spared-api")
        cleanup.callback(server.start().kill)
        api = cleanup.enter_context(Api(server_url))
        worker = cluster.add_worker()
        api.wait_until("/readyz", server, worker)
        cluster.add_worker()
        spared = dict(
            zip(("API", "worker", "pool process"), server.family()[:1] + worker.family(), strict=True)
        )
        yield cluster, receiver, api, spared
        errors = [
            entry
            for process in (server, cluster.server)
            for entry in process.log_entries()
            if entry["level"] == "error"
        ]
        assert not errors, errors[0]


def _sizes(processes: dict[str, psutil.Process]) -> dict[str, tuple[float, int]]:
    return {name: (each.memory_info().rss / 2**20, each.num_fds()) for name, each in processes.items()}


def soak(database: str, job_count: int, seed: int) -> None:
    kills_a_half = max(job_count // _JOBS_PER_KILL // 2, len(_VICTIMS))
    started_s = time.perf_counter()
    with _services(database) as (cluster, receiver, api, spared):
        run = Soak(cluster, receiver, api, seed)
        run.submit(job_count // 2, kills_a_half)
        halfway = _sizes(spared)
        run.submit(job_count - job_count // 2, kills_a_half)
        at_end = _sizes(spared)
        outcomes, lost_attempts = run.outcomes(), api.metric("smc_job_lost_attempts_total")
    rows = [
        ["Outcomes", _in_words(outcomes)],
        ["Uploads", len(run.report_ids)],
        ["Kills", _in_words(run.kills)],
        ["Attempts lost", round(lost_attempts)],
        ["Time", f"{time.perf_counter() - started_s:.0f} s"],
    ]
    for name in spared:
        sizes = (f"{mib:.0f} MiB and {files} open files" for mib, files in (halfway[name], at_end[name]))
        rows.append([f"The spared {name}, halfway and at the end", "; ".join(sizes)])
    print_table(f"A soak of {job_count:,} jobs on {database}", "What | Found", rows)
    for name in spared:
        (mib, files), (later_mib, later_files) = halfway[name], at_end[name]
        assert later_mib <= _MOST_GROWTH * mib and later_files <= files + _MOST_NEW_FILES, f"the {name} grew"


def _in_words(counts: Counter[str]) -> str:
    return ", ".join(f"{count:,} {name}" for name, count in counts.most_common())


def main() -> None:
    parser = argparse.ArgumentParser(prog="python -m benchmarks.service.soak")
    parser.add_argument("--jobs", type=int, default=10_000)
    parser.add_argument("--database", choices=("sqlite", "postgresql"), help="both unless given")
    parser.add_argument("--seed", type=int, default=1)
    given = parser.parse_args()
    for database in [given.database] if given.database else ["sqlite", "postgresql"]:
        soak(database, given.jobs, given.seed)


if __name__ == "__main__":
    main()
