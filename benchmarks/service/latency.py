"""How quickly the API answers: alone, under load, and with a long history."""

import json
import time
from collections import Counter
from concurrent.futures import ThreadPoolExecutor
from contextlib import closing
from uuid import uuid4

import numpy as np
from sqlalchemy import insert, select

from api_schemas.plans import PlanRequest
from benchmarks.measuring import print_table
from benchmarks.service.setup import LeanClient, milliseconds, running_cluster, vdsl_binder
from smc.inventory.uploads import binder_from_upload
from smc.planning import plan, warm_up
from smc.planning.problems import prepare_binder
from smc.store.database import Database
from smc.store.tables.jobs import jobs
from tests.stack.cluster import Cluster

_REPEATS = 100
_CLIENTS, _JOBS_PER_CLIENT, _POLL_S = 20, 50, 0.1


def print_overhead(cluster: Cluster) -> None:
    binder_id = vdsl_binder(cluster, 4)
    spec = binder_from_upload(cluster.api.get(f"/v1/binders/{binder_id}").content)
    client, request = LeanClient(cluster), {"binder_id": binder_id, "direction": "upstream"}
    warm_up()
    direct_s, served_s = [], []
    for _ in range(_REPEATS):
        started_s = time.perf_counter()
        plan(prepare_binder(spec, "upstream", {}), PlanRequest(), threads=1)
        direct_s.append(time.perf_counter() - started_s)
        job_s, job = client.timed("/v1/jobs", request, Prefer="wait=60")
        served_s.append(job_s + client.timed(f"/v1/jobs/{json.loads(job)['id']}/result")[0])
    added_s = np.subtract(served_s, direct_s).tolist()
    print_table(
        f"A job of 4 lines, from submission to the result's last byte (median of {_REPEATS})",
        "In one process | Through the service | Added",
        [[milliseconds(direct_s), milliseconds(served_s), milliseconds(added_s)]],
    )


def print_load(cluster: Cluster) -> None:
    request = {"binder_id": cluster.api.new_binder(), "direction": "downstream"}
    submissions_s: list[float] = []
    polls_s: list[float] = []

    def submit_and_poll(_: int) -> list[tuple[str, int]]:
        client, job_ids, outcomes = LeanClient(cluster), [], []
        for _ in range(_JOBS_PER_CLIENT):
            took_s, body = client.timed("/v1/jobs", request)
            submissions_s.append(took_s)
            job_ids.append(json.loads(body)["id"])
        while job_ids:
            took_s, body = client.timed(f"/v1/jobs/{job_ids[0]}")
            polls_s.append(took_s)
            if (job := json.loads(body))["finished_at"]:
                outcomes.append((job["status"], job["attempts"]))
                del job_ids[0]
            else:
                time.sleep(_POLL_S)
        return outcomes

    started_s = time.perf_counter()
    with ThreadPoolExecutor(_CLIENTS) as clients:
        outcomes = Counter(
            outcome for own in clients.map(submit_and_poll, range(_CLIENTS)) for outcome in own
        )
    row = [
        _CLIENTS * _JOBS_PER_CLIENT,
        outcomes["succeeded", 1],
        f"{time.perf_counter() - started_s:.1f} s",
        len(polls_s),
        *(milliseconds(polls_s, percentile) for percentile in (50, 99)),
        milliseconds(submissions_s),
    ]
    print_table(
        f"{_CLIENTS} clients submit jobs of 2 lines to two workers, then poll every {_POLL_S} s",
        "Jobs | Succeeded in one attempt | Time | Polls | Status p50 | Status p99 | Submission p50",
        [row],
    )


def print_stored_jobs() -> None:
    with running_cluster(workers=0) as few, running_cluster(workers=0) as many:
        sides = [(LeanClient(few), _fill(few, 1000)), (LeanClient(many), _fill(many, 100_000))]
        rows = []
        for name in sides[0][1]:
            times_s = [[client.timed(paths[name])[0] for client, paths in sides] for _ in range(2 * _REPEATS)]
            with_few_s, with_many_s = np.median(times_s, axis=0)
            rows.append(
                [
                    name,
                    milliseconds([with_few_s]),
                    milliseconds([with_many_s]),
                    f"{with_many_s / with_few_s:.2f}",
                ]
            )
    print_table("Reading with a long history (medians)", "Request | 1,000 jobs | 100,000 jobs | Ratio", rows)


def _fill(cluster: Cluster, count: int) -> dict[str, str]:
    """Store copies of one finished job's row, and return the requests to time."""
    job_id = cluster.api.cancel(cluster.api.submit(cluster.api.new_binder()))["id"]
    with closing(Database(cluster.database_url)) as database, database.write() as connection:
        row = dict(connection.execute(select(jobs)).mappings().one())
        copies = [
            row
            | {"serial": serial, "id": uuid4().hex, "binder_id": f"binder-{serial % (count // 10)}"}
            | {"status": "failed" if serial % (count // 10) == 0 else "succeeded"}
            for serial in range(2, count + 1)
        ]
        connection.execute(insert(jobs), copies)
    return {
        "One job's status": f"/v1/jobs/{job_id}",
        "First page of 50": "/v1/jobs",
        "A late page of 50": "/v1/jobs?cursor=100",
        "The 10 failed jobs": "/v1/jobs?status=failed",
        "One binder's 10 jobs": "/v1/jobs?binder_id=binder-7&status=succeeded",
        "Metrics": "/metrics",
    }
