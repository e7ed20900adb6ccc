"""Requests that are inside the limits on size and costly all the same, and a capped API to take them."""

import json
import socket
import threading
import time
from contextlib import contextmanager, suppress

import httpx
import psutil

from tests.reports.reading import archive
from tests.stack.api import body_of
from tests.stack.cluster import Cluster
from tests.stack.servers import embedded_valkey

MIB = 2**20
CAP_BYTES = 2048 * MIB


@contextmanager
def capped_cluster(folder, **settings):
    """The cap on the API's address space also holds for each process that it starts."""
    with (
        embedded_valkey(folder) as broker,
        Cluster(folder, broker, f"sqlite:///{folder}/db", **settings) as cluster,
    ):
        psutil.Process(cluster.server.popen.pid).rlimit(psutil.RLIMIT_AS, (CAP_BYTES, CAP_BYTES))
        cluster.api.wait_until("/healthz", cluster.server)
        yield cluster


def lines(count):
    return [{"id": str(index), "length_m": 200 + 1000 * index / count} for index in range(count)]


def empty_objects(count):
    return b"[" + b"{}," * (count - 1) + b"{}]"


def unknown_keys(count):
    return b"{" + b",".join(b'"k%d":0' % index for index in range(count)) + b"}"


def line_list(count):
    return "id,length_m\n" + "".join(f"{index},{300 + index % 900}\n" for index in range(count))


def spectra(line_count, tone_count, table_names=("psd_dbm_hz", "limit_dbm_hz", "bits")):
    """The body of an evaluation, with the per-tone tables of a result."""
    tables = {name: [10.5 if name == "bits" else -60.25] * tone_count for name in table_names}
    own = [{"id": str(index), **tables} for index in range(line_count)]
    tree = {"algorithm": "auto", "tones": list(range(tone_count)), "lines": own}
    return json.dumps(tree, separators=(",", ":")).encode()


def reports_table(line_count, tones=range(33, 512)):
    rows = [f",{tone},{-10 - tone / 100:.1f},-135.5\n" for tone in tones]
    return "line,tone,hlog_db,qln_dbm_hz\n" + "".join(
        str(line).join(["", *rows]) for line in range(line_count)
    )


def hostile_requests(binder_id):
    """By name: method, path, body, and words of the refusal."""
    binder = f"/v1/binders/{binder_id}"
    evaluate, objects = f"{binder}/evaluate?direction=downstream", "objects and lists than the limit"
    return {
        "8 MiB of empty lines": ("POST", evaluate, b'{"lines":%b}' % empty_objects(8 * MIB // 3), objects),
        "16 MiB of empty lines": ("POST", evaluate, b'{"lines":%b}' % empty_objects(16 * MIB // 3), objects),
        "ZIP of empty objects": (
            "POST",
            f"{binder}/reports",
            archive({"0.json": empty_objects(40_000_000)}),
            objects,
        ),
        "a million unknown keys": (
            "POST",
            "/v1/jobs",
            unknown_keys(1_000_000),
            "keys and strings than the limit",
        ),
        "200,000 rows of lines": (
            "PUT",
            "/v1/binders/long?profile=adsl2plus",
            line_list(200_000),
            "more than the limit of",
        ),
    }


def new_batch(api, binder_id, count):
    jobs = [{"binder_id": binder_id, "direction": "downstream"}] * count
    return body_of(api.post("/v1/batches", json={"jobs": jobs}), 202)["id"]


def send_raw(url, head, body=b""):
    """A connection with a request on it, whose answer is not read."""
    connection = socket.create_connection(("127.0.0.1", httpx.URL(url).port), timeout=300)
    connection.sendall(f"{head}\r\nHost: localhost\r\n\r\n".encode() + body)
    return connection


def processor_s(server):
    """Of the API and the processes that it started, ended ones too."""
    total_s = 0.0
    for process in server.family():
        with suppress(psutil.NoSuchProcess):
            total_s += sum(process.cpu_times()[:4])
    return total_s


class Gauge:
    """While entered: the peak memory of the API with all its processes, and the slowest /healthz."""

    def __init__(self, cluster):
        self._cluster, self._is_over = cluster, threading.Event()
        self._threads = [threading.Thread(target=watch) for watch in (self._watch_memory, self._watch_health)]
        self.peak_bytes, self.slowest_health_s, self.health_statuses = 0, 0.0, set()

    def __enter__(self):
        self.processor_s, self.wall_s = -processor_s(self._cluster.server), -time.perf_counter()
        for thread in self._threads:
            thread.start()
        return self

    def __exit__(self, *_):
        self.wall_s += time.perf_counter()
        self._is_over.set()
        for thread in self._threads:
            thread.join()
        self.processor_s += processor_s(self._cluster.server)

    def _watch_memory(self):
        while True:
            total_bytes = 0
            for process in self._cluster.server.family():
                with suppress(psutil.NoSuchProcess):
                    # A page that forked processes share counts once.
                    total_bytes += process.memory_full_info().pss
            self.peak_bytes = max(self.peak_bytes, total_bytes)
            if self._is_over.wait(0.05):
                return

    def _watch_health(self):
        while not self._is_over.wait(0.1):
            started_s = time.perf_counter()
            with send_raw(self._cluster.url, "GET /healthz HTTP/1.1") as connection:
                self.health_statuses.add(connection.recv(12)[-3:])
            self.slowest_health_s = max(self.slowest_health_s, time.perf_counter() - started_s)
