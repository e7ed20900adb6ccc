"""How much work the workers get through."""

import time
from contextlib import closing

from sqlalchemy import func, select

from benchmarks.measuring import print_table
from benchmarks.service.setup import vdsl_binder
from smc.jobs.admission import estimated_memory_bytes
from smc.store.database import Database
from smc.store.tables.jobs import job_files
from tests.stack.api import body_of
from tests.stack.cluster import Cluster
from tests.stack.processes import wait_for

_MILLION = 1_000_000
_BATCH_JOBS = 40


def print_sizing(cluster: Cluster) -> None:
    rows = []
    for lines in 12, 25, 48, 100:
        binder_id = vdsl_binder(cluster, lines)
        started_s = time.perf_counter()
        measured = [
            _run_watching_memory(cluster, binder_id, direction) for direction in ("downstream", "upstream")
        ]
        took_s, binders = time.perf_counter() - started_s, _MILLION / lines
        with closing(Database(cluster.database_url)) as database, database.read() as connection:
            own = job_files.c.job_id.in_([job["id"] for job, _ in measured])
            stored_bytes = connection.scalar(select(func.sum(func.length(job_files.c.data))).where(own))
        rows.append(
            [
                lines,
                f"{took_s:.2f} s",
                f"{took_s * binders / 3600:.1f}",
                f"{stored_bytes * binders / 1e9:.0f} GB",
                f"{max(peak_bytes for _, peak_bytes in measured) >> 20} MiB",
                f"{estimated_memory_bytes(lines, measured[0][0]['tone_count']) >> 20} MiB",
            ]
        )
    header = (
        "Lines a binder | Time | Core-hours a million lines | Stored a million lines | Peak memory | Estimate"
    )
    print_table("VDSL2 17a binders in both directions, on one single-thread worker", header, rows)


def print_two_workers(cluster: Cluster) -> None:
    """Leaves the cluster with a second worker."""
    jobs = [{"binder_id": vdsl_binder(cluster, 12), "direction": "upstream"}] * _BATCH_JOBS
    one_s = _batch_time_s(cluster, jobs)
    cluster.add_worker()
    wait_for(lambda: cluster.api.metric("smc_workers", queue="short") == 2, "the second worker", every_s=0.5)
    two_s = _batch_time_s(cluster, jobs)
    print_table(
        f"A batch of {_BATCH_JOBS} jobs of 12 lines",
        "One worker | Two workers | Ratio",
        [[f"{len(jobs) / one_s:.1f} jobs/s", f"{len(jobs) / two_s:.1f} jobs/s", f"{one_s / two_s:.2f}"]],
    )


def _batch_time_s(cluster: Cluster, jobs: list[dict[str, str]]) -> float:
    started_s = time.perf_counter()
    target = cluster.api.post("/v1/batches", json={"jobs": jobs}).headers["location"]
    while not (batch := body_of(cluster.api.get(target, headers={"Prefer": "wait=60"})))["finished"]:
        pass
    assert batch["counts"]["succeeded"] == len(jobs), batch
    return time.perf_counter() - started_s


def _run_watching_memory(cluster: Cluster, binder_id: str, direction: str) -> tuple[dict, int]:
    """The finished job, and the most memory that its process held, libraries included."""
    _, process = cluster.workers[0].family()
    job_id, peak_bytes = cluster.api.submit(binder_id, direction), 0
    while not (job := cluster.api.job(job_id))["finished_at"]:
        for _ in range(5):
            peak_bytes = max(peak_bytes, process.memory_info().rss)
            time.sleep(0.01)
    assert job["status"] == "succeeded", job
    return job, peak_bytes
