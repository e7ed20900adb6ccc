"""A fleet through the service, on loopback: binders of mixed sizes, with reports, in both directions.

LINES in the environment is how many lines there are, and WORKERS how many single-thread workers.
"""

import os
import re
import sys
import time
from collections.abc import Iterator
from contextlib import closing, suppress
from pathlib import Path

import numpy as np
import psutil
from sqlalchemy import func, select

from benchmarks.measuring import print_table
from benchmarks.service.setup import running_cluster
from benchmarks.whole_jobs import SAFE_OPTIONS, reporting_binder
from dsm.reports.report import DIRECTIONS
from smc.store.database import Database
from smc.store.tables.binders import reports
from smc.store.tables.estimates import estimates
from smc.store.tables.jobs import job_files, jobs
from tests.stack.api import body_of
from tests.stack.cluster import Cluster

# Lines in a binder, and the share of binders that have so many.
_SIZES = {6: 0.2, 12: 0.3, 24: 0.3, 48: 0.15, 100: 0.05}
_JOBS_IN_BATCH = 200


def binder_sizes(line_count: int) -> Iterator[int]:
    random = np.random.default_rng(0)
    while line_count:
        yield (size := min(int(random.choice(list(_SIZES), p=list(_SIZES.values()))), line_count))
        line_count -= size


def main() -> None:
    # A shell may export LINES as the height of its terminal, so the title repeats the count.
    sizes = list(binder_sizes(int(os.environ.get("LINES", "20000"))))
    with running_cluster(workers=int(os.environ.get("WORKERS", "1"))) as cluster:
        # The first job of a process loads libraries, which a running service has done.
        _store_fleet(cluster, "first", [3] * len(cluster.workers))
        _run(cluster, [f"first-{number}" for number in range(len(cluster.workers))])
        before_s = _cpu_s(cluster)
        specs = _store_fleet(cluster, "binder", sizes)
        intake_s = sum(_cpu_s(cluster)) - sum(before_s)
        print_table(
            f"{sum(sizes)} lines in {len(sizes)} binders of {min(sizes)} to {max(sizes)}, both directions",
            "Learning | Lines a core-hour | API, CPU s | Workers, CPU s | Wall s | Peak MB, worker | "
            "Peak MB, API | Gain over the baseline | Jobs that change nothing | Lines that lose | "
            "Bytes a line and job",
            (_row(cluster, specs, sum(sizes), learns=learns) for learns in (False, True)),
        )
        print_table(
            "Once for each binder",
            "Intake of binders and reports, CPU s | Reports, bytes a line | Last estimates, bytes a line",
            [[f"{intake_s:.1f}", *(_bytes(cluster, each) // sum(sizes) for each in (reports, estimates))]],
        )


def _store_fleet(cluster: Cluster, prefix: str, sizes: list[int]) -> dict[str, dict]:
    specs = {}
    for number, size in enumerate(sizes):
        spec, upload = reporting_binder(size, number)
        specs[binder_id := f"{prefix}-{number}"] = spec.model_dump(mode="json")
        body_of(cluster.api.put(f"/v1/binders/{binder_id}", json=specs[binder_id]), 201)
        cluster.api.post(f"/v1/binders/{binder_id}/reports", content=upload).raise_for_status()
    return specs


def _row(cluster: Cluster, specs: dict[str, dict], line_count: int, *, learns: bool) -> list[object]:
    for binder_id, spec in specs.items():
        body_of(cluster.api.put(f"/v1/binders/{binder_id}", json=spec | {"learn_crosstalk": learns}))
    for process in *_workers(cluster), *cluster.server.family():
        # This resets the peak. A process that served one request may have ended meanwhile.
        with suppress(FileNotFoundError, ProcessLookupError):
            Path(f"/proc/{process.pid}/clear_refs").write_text("5")
    before_s, started_s = _cpu_s(cluster), time.perf_counter()
    batches = _run(cluster, list(specs))
    wall_s, (api_s, workers_s) = time.perf_counter() - started_s, np.subtract(_cpu_s(cluster), before_s)
    rate_bps, baseline_bps = (
        sum(batch[name] for batch in batches) for name in ("total_rate_bps", "total_baseline_rate_bps")
    )
    return [
        "yes" if learns else "no",
        f"{line_count * 3600 / (api_s + workers_s):,.0f}",
        *(f"{seconds:.1f}" for seconds in (api_s, workers_s, wall_s)),
        *(max(map(_peak_mb, processes)) for processes in (_workers(cluster), cluster.server.family())),
        f"{rate_bps / baseline_bps - 1:+.1%}",
        f"{sum(batch['unchanged_job_count'] for batch in batches) / (len(specs) * len(DIRECTIONS)):.0%}",
        sum(batch["losses"]["line_count"] for batch in batches),
        _job_bytes(cluster, [batch["id"] for batch in batches]) // (line_count * len(DIRECTIONS)),
    ]


def _run(cluster: Cluster, binder_ids: list[str]) -> list[dict]:
    """The finished batches."""
    requests = [
        {"binder_id": binder_id, "direction": direction, "settings_only": True, **SAFE_OPTIONS}
        for binder_id in binder_ids
        for direction in DIRECTIONS
    ]
    targets = [
        cluster.api.post("/v1/batches", json={"jobs": requests[first : first + _JOBS_IN_BATCH]})
        .raise_for_status()
        .headers["location"]
        for first in range(0, len(requests), _JOBS_IN_BATCH)
    ]
    batches = []
    for target in targets:
        while not (batch := body_of(cluster.api.get(target, headers={"Prefer": "wait=60"})))["finished"]:
            print(f"{batch['counts']} in batch {len(batches) + 1} of {len(targets)}", file=sys.stderr)
        assert batch["counts"]["succeeded"] == len(batch["job_ids"]), batch["failures"]
        batches.append(batch)
    return batches


def _workers(cluster: Cluster) -> list[psutil.Process]:
    return [process for worker in cluster.workers for process in worker.family()]


def _cpu_s(cluster: Cluster) -> tuple[float, float]:
    """Of the API, and of the workers with the broker. Children that have ended are counted too."""
    api_s, workers_s = (
        sum(sum(process.cpu_times()[:4]) for process in processes)
        for processes in (cluster.server.family(), [*_workers(cluster), *cluster.broker.family()])
    )
    return api_s, workers_s


def _peak_mb(process: psutil.Process) -> int:
    with suppress(FileNotFoundError, ProcessLookupError, IndexError):
        status = Path(f"/proc/{process.pid}/status").read_text()
        return round(int(re.findall(r"VmHWM:\s*(\d+)", status)[0]) * 1024 / 1e6)
    return 0


def _bytes(cluster: Cluster, table, *where) -> int:
    """The length of all values in these rows, without the database's indexes and free space."""
    row_bytes = sum(func.coalesce(func.length(column), 0) for column in table.c)
    with closing(Database(cluster.database_url)) as database, database.read() as connection:
        return connection.scalar(select(func.sum(row_bytes)).where(*where)) or 0


def _job_bytes(cluster: Cluster, batch_ids: list[str]) -> int:
    own = jobs.c.batch_id.in_(batch_ids)
    return _bytes(cluster, jobs, own) + _bytes(
        cluster, job_files, job_files.c.job_id.in_(select(jobs.c.id).where(own))
    )


if __name__ == "__main__":
    main()
