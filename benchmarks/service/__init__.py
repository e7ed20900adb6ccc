"""The service with real processes on loopback: SQLite, the embedded broker and single-thread workers."""

from benchmarks.service.capacity import print_sizing, print_two_workers
from benchmarks.service.latency import print_load, print_overhead, print_stored_jobs
from benchmarks.service.recovery import print_cancellation, print_resumption
from benchmarks.service.setup import running_cluster


def main() -> None:
    with running_cluster(workers=1) as cluster:
        print_overhead(cluster)
        print_cancellation(cluster)
        print_sizing(cluster)
        print_two_workers(cluster)
        print_load(cluster)
    print_stored_jobs()
    print_resumption()
