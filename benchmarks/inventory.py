"""Imports through the running service, at its default settings, beside a running job. Linux only."""

import gzip
import io
import json
import sqlite3
import threading
import time
from collections.abc import Iterator
from contextlib import closing
from typing import Self

import numpy as np
import openpyxl

from benchmarks.measuring import print_table
from benchmarks.service.setup import running_cluster
from dsm.diagnosis.faults import simulated_report
from smc.inventory.inventory_list import MOST_ROWS
from smc.inventory.report_sorting import MOST_REPORTS
from tests.limits.cases import MIB, Gauge
from tests.stack.cluster import Cluster

_LINES_PER_BINDER = 10
_INVENTORY = "/v1/inventory?profile=vdsl2-17a"
_HEADER = (
    "Upload | Count | Body (MB) | Wall (s) | Processor (s) | Processor for each (µs) | Peak (MiB) | "
    "Write lock (s) | Slowest /healthz (s) | Job's attempts"
)
_PROBE_S = 0.005


def main() -> None:
    print_table("Growth: new lines, ten to a binder, rows shuffled", _HEADER, _growth())
    print_table("Other uploads to a network of 100,000 lines", _HEADER, _others())


def _growth() -> Iterator[list[object]]:
    for count in 10_000, 30_000, 100_000, MOST_ROWS:
        with running_cluster(workers=1) as cluster:
            yield _measured(cluster, _running_job(cluster), "CSV", count, _INVENTORY, _as_csv(_rows(count)))


def _others() -> Iterator[list[object]]:
    count = 100_000
    with running_cluster(workers=1) as cluster:
        job_id = _running_job(cluster)
        for name, rows, coded in (
            ("New, from .xlsx", _rows(count), _as_workbook),
            ("Unchanged", _rows(count), _as_csv),
            ("Every length changed", _rows(count, longer_m=5), _as_csv),
        ):
            yield _measured(cluster, job_id, name, count, _INVENTORY, coded(rows))
        yield _measured(cluster, job_id, "Reports, gzip of JSON", MOST_REPORTS, "/v1/reports", _reports())


def _rows(count: int, longer_m: int = 0) -> list[list[object]]:
    random = np.random.default_rng(1)
    lengths_m, tiers_mbps = (
        random.integers(100, 1200, count).tolist(),
        random.choice([25, 50, 100], count).tolist(),
    )
    return [["binder", "id", "length_m", "cable", "tier_downstream_mbps", "tier_upstream_mbps"]] + [
        [*_names(line), lengths_m[line] + longer_m, "26awg", tiers_mbps[line], 10]
        for line in random.permutation(count).tolist()
    ]


def _names(line: int) -> tuple[str, str]:
    binder, port = divmod(line, _LINES_PER_BINDER)
    return f"cabinet-{binder:05}", f"{binder}/1/{port}"


def _as_csv(rows: list[list[object]]) -> bytes:
    return "".join(",".join(map(str, row)) + "\n" for row in rows).encode()


def _as_workbook(rows: list[list[object]]) -> bytes:
    sheet = (book := openpyxl.Workbook(write_only=True)).create_sheet()
    for row in rows:
        sheet.append(row)
    book.save(saved := io.BytesIO())
    return saved.getvalue()


def _reports() -> bytes:
    """Hlog and QLN of both directions, for one line of each of many binders."""
    tables = [simulated_report(length_m, seed=length_m) for length_m in range(200, 1200, 50)]
    reports = [
        dict(zip(("binder", "line"), _names(number * _LINES_PER_BINDER), strict=True))
        | tables[number % len(tables)]
        for number in range(MOST_REPORTS)
    ]
    return gzip.compress(json.dumps(reports, separators=(",", ":")).encode(), 1)


def _running_job(cluster: Cluster) -> str:
    # The first large request also starts the server that forks their processes.
    cluster.api.post(f"{_INVENTORY}&dry_run=true", content=_as_csv(_rows(3000))).raise_for_status()
    return str(cluster.api.running(cluster.api.submit_slow())["id"])


def _measured(cluster: Cluster, job_id: str, name: str, count: int, target: str, body: bytes) -> list[object]:
    with Gauge(cluster) as gauge, _LockProbe(cluster) as lock:
        cluster.api.post(target, content=body, timeout=900).raise_for_status()
    if gauge.health_statuses != {b"200"}:
        raise RuntimeError(f"/healthz answered {gauge.health_statuses}")
    # Long enough for the sweeper to take a job whose lease has lapsed.
    time.sleep(5)
    job = cluster.api.job(job_id)
    return [
        name,
        f"{count:,}",
        f"{len(body) / 1e6:.1f}",
        f"{gauge.wall_s:.1f}",
        f"{gauge.processor_s:.1f}",
        f"{1e6 * gauge.processor_s / count:.0f}",
        gauge.peak_bytes // MIB,
        f"{lock.longest_s:.2f}",
        f"{gauge.slowest_health_s:.2f}",
        f"{job['attempts']}, {job['status']}",
    ]


class _LockProbe:
    """While entered: the longest time for which another writer could not have begun."""

    def __init__(self, cluster: Cluster) -> None:
        self.longest_s = 0.0
        self._file = cluster.database_url.removeprefix("sqlite:///")
        self._is_over = threading.Event()
        self._thread = threading.Thread(target=self._watch)

    def __enter__(self) -> Self:
        self._thread.start()
        return self

    def __exit__(self, *_: object) -> None:
        self._is_over.set()
        self._thread.join()

    def _watch(self) -> None:
        with closing(sqlite3.connect(self._file, timeout=0, isolation_level=None)) as connection:
            free_at_s = time.perf_counter()
            while not self._is_over.wait(_PROBE_S):
                try:
                    connection.execute("BEGIN IMMEDIATE")
                except sqlite3.OperationalError:
                    self.longest_s = max(self.longest_s, time.perf_counter() - free_at_s)
                else:
                    connection.rollback()
                    free_at_s = time.perf_counter()
