"""How soon work goes on after a cancellation or a crash."""

import tempfile
import time
from datetime import datetime
from pathlib import Path

from benchmarks.measuring import print_table
from benchmarks.service.setup import vdsl_binder
from tests.stack.cluster import Cluster
from tests.stack.processes import wait_for
from tests.stack.up import Up


def print_cancellation(cluster: Cluster) -> None:
    api, large_id, small_id = cluster.api, vdsl_binder(cluster, 100), cluster.api.new_binder()
    rows = []
    for stage, delay_s in ("preparing", 0), ("spectra", 0), ("spectra", 0.5), ("masks", 0), ("masks", 0.5):
        job_id = api.submit(large_id)

        def has_reached(job_id: str = job_id, stage: str = stage) -> bool:
            job = api.job(job_id)
            return job["status"] != "queued" and (job["progress"] or {}).get("stage", "preparing") in (
                stage,
                "done",
            )

        wait_for(has_reached, stage, timeout_s=600)
        time.sleep(delay_s)
        next_id = api.submit(small_id)
        cancelled = api.post(f"/v1/jobs/{job_id}/cancel")
        next_job = api.outcome(next_id)
        if cancelled.is_success:
            freed = datetime.fromisoformat(next_job["started_at"]) - datetime.fromisoformat(
                cancelled.json()["finished_at"]
            )
            rows.append([f"{delay_s} s into {stage}", f"{freed.total_seconds():.2f} s"])
    print_table(
        "Cancelling a job of 100 lines on the only worker", "Cancelled | Until the next job starts", rows
    )


def print_resumption() -> None:
    with tempfile.TemporaryDirectory() as folder, Up(Path(folder)) as up:
        job = up.api.running(up.api.submit_slow())
        up.process.kill()
        started_s = time.perf_counter()
        up.start()
        ready_s = time.perf_counter() - started_s
        up.api.running(job["id"], attempt=2)
        resumed_s = time.perf_counter() - started_s
        up.api.cancel(job["id"])
    print_table(
        "`smc up` with its defaults, started again after SIGKILL of every process in mid-job",
        "Ready | The job is running again",
        [[f"{ready_s:.1f} s", f"{resumed_s:.1f} s"]],
    )
