"""What the service's benchmarks share."""

import http.client
import json
import tempfile
import time
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from pathlib import Path

import numpy as np

from tests.stack.cluster import Cluster
from tests.stack.servers import embedded_valkey


@contextmanager
def running_cluster(workers: int) -> Iterator[Cluster]:
    with tempfile.TemporaryDirectory() as name:
        folder = Path(name)
        with embedded_valkey(folder) as broker, Cluster(folder, broker, f"sqlite:///{folder}/db") as cluster:
            for _ in range(workers):
                cluster.add_worker()
            cluster.api.wait_until("/readyz" if workers else "/healthz", cluster.server)
            yield cluster


def vdsl_binder(cluster: Cluster, lines: int) -> str:
    """VDSL2 17a lines of 200 to 1200 m. In a large binder, every second one starts at a cabinet."""
    lengths_m = np.linspace(200, 1200, lines).tolist()
    described = [
        {"id": str(index), "length_m": length_m, "start_m": 300 * (index % 2) * (lines > 12)}
        for index, length_m in enumerate(lengths_m)
    ]
    return cluster.api.new_binder(profile="vdsl2-17a", lines=described)


class LeanClient:
    """Takes a fraction of httpx's processor time, which the clients share with the service here."""

    def __init__(self, cluster: Cluster) -> None:
        self._connection = http.client.HTTPConnection(cluster.url.removeprefix("http://"), timeout=120)

    def timed(self, path: str, body: object = None, **headers: str) -> tuple[float, bytes]:
        """The seconds that a GET, or a POST of `body`, took, and its answer."""
        started_s = time.perf_counter()
        self._connection.request("POST" if body else "GET", path, json.dumps(body) if body else None, headers)
        response = self._connection.getresponse()
        content = response.read()
        if response.status >= 300:
            raise RuntimeError(f"{path} answered {response.status}: {content!r}")
        return time.perf_counter() - started_s, content


def milliseconds(times_s: Sequence[float], percentile: float = 50) -> str:
    return f"{1e3 * np.percentile(times_s, percentile):.1f} ms"
