"""Prometheus metrics. Those of jobs come from the database, so any API process reports on all workers."""

from collections.abc import Iterator

from prometheus_client import CollectorRegistry, Histogram, ProcessCollector
from prometheus_client.core import CounterMetricFamily, GaugeMetricFamily, Metric
from prometheus_client.registry import Collector

from smc.backend import Backend
from smc.runtime.broker import BROKER_ERRORS, QUEUES
from smc.store import jobs, webhooks
from smc.store.columns import utc_now
from smc.store.database import UNAVAILABLE


class Metrics(Collector):
    def __init__(self, backend: Backend) -> None:
        self._backend = backend
        self.registry = CollectorRegistry()
        self.request_durations = Histogram(
            "smc_http_request_duration_seconds",
            "Time that this API process took to answer a request.",
            ("method", "route", "status"),
            buckets=(0.005, 0.02, 0.05, 0.2, 1, 5, 30),
            registry=self.registry,
        )
        ProcessCollector(registry=self.registry)
        self.registry.register(self)

    def collect(self) -> Iterator[Metric]:
        up = GaugeMetricFamily(
            "smc_dependency_up",
            "1 while the database takes writes, or the broker answers.",
            labels=["dependency"],
        )
        for name, source in ("database", self._of_jobs), ("broker", self._of_workers):
            try:
                yield from source()
                up.add_metric([name], 1)
            except UNAVAILABLE + BROKER_ERRORS:
                up.add_metric([name], 0)
        yield up
        waiting = self._backend.database.waiting_writes
        yield GaugeMetricFamily("smc_database_waiting_writes", "In this API process.", value=waiting)

    def _of_workers(self) -> Iterator[Metric]:
        present = GaugeMetricFamily("smc_workers", "Worker processes that serve the queue.", labels=["queue"])
        for queue, count in self._backend.broker.worker_counts().items():
            present.add_metric([queue], count)
        yield present

    def _of_jobs(self) -> Iterator[Metric]:
        with self._backend.database.read() as connection:
            backlog = {(row["queue"], row["status"]): row for row in jobs.backlog(connection)}
            totals, owed = jobs.totals(connection), webhooks.pending_count(connection)
        unfinished = GaugeMetricFamily("smc_jobs", "Jobs with no outcome yet.", labels=["queue", "status"])
        oldest = GaugeMetricFamily(
            "smc_oldest_queued_job_age_seconds", "Since its submission.", labels=["queue"]
        )
        for queue in QUEUES:
            for status in "queued", "running":
                row = backlog.get((queue, status))
                unfinished.add_metric([queue, status], row["jobs"] if row else 0)
            row = backlog.get((queue, "queued"))
            oldest.add_metric([queue], (utc_now() - row["oldest"]).total_seconds() if row else 0)
        yield from (unfinished, oldest)
        for column, name, meaning in (
            ("jobs", "smc_jobs_finished", "Jobs that have their outcome."),
            ("lost_attempts", "smc_job_lost_attempts", "Attempts of finished jobs that lost their worker."),
            ("wait_s", "smc_job_wait_seconds", "Time of finished jobs before their last attempt."),
            ("run_s", "smc_job_run_seconds", "Time of finished jobs in their last attempt."),
        ):
            counter = CounterMetricFamily(name, meaning, labels=["status"])
            for total in totals:
                counter.add_metric([total["status"]], total[column])
            yield counter
        yield GaugeMetricFamily("smc_webhooks_pending", "Webhook messages still owed.", value=owed)
        if (room_bytes := self._backend.database.room_bytes()) is not None:
            yield GaugeMetricFamily(
                "smc_database_room_bytes", "What SQLite can still store.", value=room_bytes
            )
        self._backend.database.require_writable()
