"""What costly requests do to an API whose address space is capped at 2 GiB. Linux only."""

import json
import tempfile
import time
from collections import Counter
from collections.abc import Iterator
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path
from typing import Any

import httpx
import numpy as np

from benchmarks.measuring import print_table
from dsm.parsing.counts import DOCUMENT_JSON, LIST_JSON, MOST_ROWS, REQUEST_JSON
from tests.limits import cases
from tests.limits.cases import MIB, Gauge
from tests.reports.reading import archive
from tests.stack.api import npz
from tests.stack.cluster import Cluster
from tests.stack.inputs import small_problem

_Request = tuple[str, str, str | bytes]
_MOST_TRIES = 20
_VDSL_TONES = range(33, 4096)


def main() -> None:
    with tempfile.TemporaryDirectory() as folder, cases.capped_cluster(Path(folder)) as cluster:
        worker = cluster.add_worker()
        cluster.wait_until_ready()
        for count in 12, 100, 120, 200:
            binder = {"profile": "vdsl2-17a", "lines": cases.lines(count)}
            cluster.api.put(f"/v1/binders/b{count}", json=binder).raise_for_status()
        job_id = cluster.api.submit("b100", algorithm="static", time_limit_s=1)
        cluster.api.result(job_id)
        # Jobs stay queued from here on, and the API has the machine to itself.
        worker.kill()
        header = "Answers | Slowest /healthz (s) | Peak (MiB) | Processor (s) | Wall (s)"
        print_table("Costly requests, sent together", header, [_together(cluster, job_id)])
        print_table(
            "200 clients on a batch of 1,000",
            "Clients | Processor share | Slowest read (s)",
            _waiting(cluster),
        )
        header = "Request | Body (kB) | Status | Wall (s) | Processor (s) | Peak (MiB)"
        print_table("Ten times the usual size, and the largest", header, _each(cluster, _large(job_id)))
        print_table("Just past each limit", header, _each(cluster, _past_limits()))


def _send(cluster: Cluster, request: _Request) -> httpx.Response:
    return cluster.api.request(request[0], request[1], content=request[2])


def _statuses(cluster: Cluster, request: _Request) -> list[int]:
    """Of a client that repeats its request when it is told to."""
    answers = [_send(cluster, request)]
    while (pause_s := answers[-1].headers.get("retry-after")) and len(answers) < _MOST_TRIES:
        time.sleep(int(pause_s))
        answers.append(_send(cluster, request))
    return [answer.status_code for answer in answers]


def _together(cluster: Cluster, job_id: str) -> list[object]:
    requests = [case[:3] for case in cases.hostile_requests("b12").values()]
    requests += [("GET", f"/v1/binders/b100/active-plan/preview?job_id={job_id}", b"")] * 16
    batch_id = cases.new_batch(cluster.api, cluster.api.new_binder(), 1000)
    head = f"GET /v1/batches/{batch_id} HTTP/1.1\r\nPrefer: wait=60"
    with Gauge(cluster) as gauge, ThreadPoolExecutor(len(requests)) as clients:
        answers = clients.map(lambda request: _statuses(cluster, request), requests)
        waiting = [cases.send_raw(cluster.url, head) for _ in range(200)]
        statuses = Counter(status for own in answers for status in own)
    for connection in waiting:
        connection.close()
    counts = ", ".join(f"{count} × {status}" for status, count in sorted(statuses.items()))
    return [
        counts,
        f"{gauge.slowest_health_s:.2f}",
        gauge.peak_bytes // MIB,
        f"{gauge.processor_s:.1f}",
        f"{gauge.wall_s:.1f}",
    ]


def _waiting(cluster: Cluster) -> Iterator[list[object]]:
    def row(name: str) -> list[object]:
        time.sleep(2)
        before_s, started_s, slowest_s = cases.processor_s(cluster.server), time.perf_counter(), 0.0
        for _ in range(10):
            slowest_s = max(slowest_s, cluster.api.get("/v1/binders").elapsed.total_seconds())
            time.sleep(0.4)
        share = (cases.processor_s(cluster.server) - before_s) / (time.perf_counter() - started_s)
        return [name, f"{share:.1%}", f"{slowest_s:.3f}"]

    batch_id = cluster.api.get("/v1/jobs?limit=1").json()["items"][0]["batch_id"]
    head = f"GET /v1/batches/{batch_id} HTTP/1.1\r\nPrefer: wait=60"
    yield row("none")
    waiting = [cases.send_raw(cluster.url, head) for _ in range(200)]
    yield row("waiting")
    for connection in waiting:
        connection.close()
    yield row("hung up")


def _each(cluster: Cluster, requests: Iterator[tuple[str, _Request]]) -> Iterator[list[object]]:
    for name, request in requests:
        with Gauge(cluster) as gauge:
            status = _send(cluster, request).status_code
        times_s = f"{gauge.wall_s:.2f}", f"{gauge.processor_s:.2f}"
        yield [name, f"{len(request[2]) / 1000:,.1f}", status, *times_s, gauge.peak_bytes // MIB]


def _problem(line_count: int, tone_count: int) -> bytes:
    per_tone, per_line = np.ones((tone_count, line_count)), np.ones(line_count)
    gain = np.tile(1e-8 + 1e-3 * np.eye(line_count), (tone_count, 1, 1))
    arrays = {"gain": gain, "noise_mw": 4e-11 * per_tone, "limit_mw": 0.4 * per_tone}
    return bytes(
        npz(small_problem(tones=np.arange(tone_count), budget_mw=per_line, weight=per_line, **arrays))
    )


def _batch(count: int, **options: Any) -> str:
    return json.dumps({"jobs": [{"binder_id": "b12", "direction": "downstream", **options}] * count})


def _large(job_id: str) -> Iterator[tuple[str, _Request]]:
    """The usual size is a binder of 12 VDSL2 lines, and a batch of 100."""
    objective = {"objective": {"min_rate_bps": {str(line): 1e6 for line in range(120)}}}
    job = {"binder_id": "b120", "direction": "downstream", **objective}
    report = cases.reports_table(1, _VDSL_TONES)
    yield (
        "Binder, 120 lines",
        ("PUT", "/v1/binders/new", json.dumps({"profile": "vdsl2-17a", "lines": cases.lines(120)})),
    )
    yield "Line list, 120 lines", ("PUT", "/v1/binders/new?profile=vdsl2-17a", cases.line_list(120))
    yield "Job, 120 lines", ("POST", "/v1/jobs", json.dumps(job))
    yield "Problem file, 38 lines", ("POST", "/v1/jobs", _problem(38, 2800))
    yield "Problem file, 100 lines", ("POST", "/v1/jobs", _problem(100, 2800))
    yield "Batch, 1,000 jobs", ("POST", "/v1/batches", _batch(1000))
    yield (
        "Evaluation on a binder, 120 lines",
        ("POST", "/v1/binders/b120/evaluate?direction=downstream", cases.spectra(120, 4096)),
    )
    yield "Evaluation on a job, 100 lines", ("POST", f"/v1/jobs/{job_id}/evaluate", cases.spectra(100, 4096))
    yield (
        "Evaluation, 200 × 8,192 values on 12 lines",
        ("POST", "/v1/binders/b12/evaluate?direction=downstream", cases.spectra(200, 8192)),
    )
    yield "Export of every tone, 100 lines", ("GET", f"/v1/jobs/{job_id}/export?format=spectra-csv", b"")
    yield "Apply, 100 lines", ("PUT", "/v1/binders/b100/active-plan", json.dumps({"job_id": job_id}))
    yield (
        "Rollback, 100 lines",
        ("POST", "/v1/binders/b100/active-plan/rollback", '{"direction": "downstream"}'),
    )
    yield (
        "One line's report, in a file of 10",
        ("POST", "/v1/binders/b12/lines/0/reports", cases.reports_table(10, _VDSL_TONES)),
    )
    yield (
        "Reports, ZIP of 120",
        ("POST", "/v1/binders/b120/reports", archive({f"{line}.csv": report for line in range(120)})),
    )
    yield (
        "Reports, one file of 200",
        ("POST", "/v1/binders/b200/reports", cases.reports_table(200, _VDSL_TONES)),
    )
    yield (
        "Policy, 120 lines",
        ("PUT", "/v1/binders/b120/policy", json.dumps({"options": {"downstream": objective}})),
    )


def _past_limits() -> Iterator[tuple[str, _Request]]:
    binder = "/v1/binders/b12"
    evaluate, reports = f"{binder}/evaluate?direction=downstream", f"{binder}/reports"
    keys = cases.unknown_keys(REQUEST_JSON.strings + 1)
    yield "Body's size", ("POST", reports, bytes(32 * MIB + 1))
    yield "Query's names", ("GET", "/v1/jobs?" + "&".join(f"k{name}=0" for name in range(51)), b"")
    yield "Job's keys", ("POST", "/v1/jobs", keys)
    yield "Policy's keys", ("PUT", f"{binder}/policy", keys)
    yield "Apply's keys", ("PUT", f"{binder}/active-plan", keys)
    yield "Rollback's keys", ("POST", f"{binder}/active-plan/rollback", keys)
    yield "Batch's jobs", ("POST", "/v1/batches", _batch(1001))
    yield "Batch's keys", ("POST", "/v1/batches", cases.unknown_keys(LIST_JSON.strings + 1))
    yield "Binder's lines", ("PUT", f"{binder}?profile=adsl2plus", cases.line_list(201))
    yield "Binder's objects", ("PUT", binder, b'{"lines":%b}' % cases.empty_objects(LIST_JSON.containers - 1))
    yield "Problem file's lines", ("POST", "/v1/jobs", _problem(201, 8))
    yield "Problem file's tones", ("POST", "/v1/jobs", _problem(2, 8193))
    yield (
        "Evaluation's objects",
        ("POST", evaluate, b'{"lines":%b}' % cases.empty_objects(DOCUMENT_JSON.containers - 1)),
    )
    yield "Evaluation's values", ("POST", evaluate, b'{"lines":[%b0]}' % (b"0," * DOCUMENT_JSON.values))
    yield "Report's keys", ("POST", reports, cases.unknown_keys(DOCUMENT_JSON.strings + 1))
    yield "Report's XML tags", ("POST", f"{binder}/lines/0/reports", b"<a>" + b"<b/>" * 999_999 + b"</a>")
    yield "Report's rows", ("POST", reports, b"1\n" * (MOST_ROWS + 1))
    yield "Report's lines", ("POST", reports, cases.reports_table(2001, [100]))
    yield "Archive's files", ("POST", reports, archive({str(name): "" for name in range(5001)}))
    yield "Archive's content", ("POST", reports, archive({"0": bytes(128 * MIB + 1)}))
