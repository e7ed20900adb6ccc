"""How quickly the overview ranks, totals and searches, with 1,000 binders and with 10,000. Linux only."""

import json
import random
import tempfile
import time
from collections.abc import Callable, Iterator
from contextlib import ExitStack, closing
from dataclasses import replace
from datetime import timedelta
from functools import cache
from pathlib import Path
from typing import get_args
from urllib.parse import urlencode
from uuid import uuid4

import numpy as np
import pytest
from sqlalchemy import Connection, insert

from api_schemas.binders import BinderSpec
from api_schemas.findings import Finding
from api_schemas.overview import Ranking, Trait
from benchmarks.measuring import print_table
from benchmarks.service.setup import LeanClient
from dsm.reports import read_report
from smc.store import binders, line_states, reports, standings
from smc.store.binders import PackedBinder
from smc.store.columns import utc_now
from smc.store.database import Database
from smc.store.forecasts import Forecast
from smc.store.line_states import Reading
from smc.store.tables.jobs import jobs
from smc.store.tables.overview import forecasts
from tests.stack.cluster import Cluster
from tests.stack.inputs import csv_report
from tests.stack.servers import embedded_valkey
from tests.stack.system_servers import system_postgres

_SIZES, _LINES, _REPEATS = (1_000, 10_000), 12, 21
_TOWNS = ("ashby", "brook", "colne", "derry", "elgin", "frome", "goole", "hythe")
_SEARCHES = {
    "one line": "zq-7",
    "one binder": "-00042",
    "a customer's number": "4711081",
    "nothing": "ashby-99",
    "one letter, rare": "z",
    "two letters, rare": "zq",
    "one letter, everywhere": "1",
    "two digits, common": "42",
    "three digits, in 1 of 20": "815",
    "a town, 1 of 8": "colne",
    "a port, everywhere": "1/1/7",
}


class _Service:
    """On a busy machine, its CPU time says more than the time that passes."""

    def __init__(self, cluster: Cluster) -> None:
        self.client, self._pids = LeanClient(cluster), [cluster.server.popen.pid]
        self.client.timed("/v1/overview")
        if cluster.database_url.startswith("postgresql"):
            others = (
                "SELECT pid FROM pg_stat_activity WHERE datname = current_database() "
                "AND backend_type = 'client backend' AND pid != pg_backend_pid()"
            )
            with closing(Database(cluster.database_url)) as database, database.read() as connection:
                self._pids += connection.exec_driver_sql(others).scalars()

    def timed(self, path: str) -> tuple[float, float]:
        """The seconds that passed, and those that the API and its database computed."""
        before_s = self._cpu_s()
        return self.client.timed(path)[0], self._cpu_s() - before_s

    def _cpu_s(self) -> float:
        # As clock_getcpuclockid numbers a process's clock.
        return sum(time.clock_gettime(~pid << 3 | 2) for pid in self._pids)


def main() -> None:
    with tempfile.TemporaryDirectory() as name:
        _print_times("SQLite", Path(name) / "sqlite", lambda folder: f"sqlite:///{folder}/db")
        try:
            with system_postgres() as server:
                _print_times("PostgreSQL", Path(name) / "postgresql", lambda _: server.new_database_url())
        except pytest.skip.Exception as absent:
            print(f"PostgreSQL is left out: it {absent}\n")


def _print_times(title: str, folder: Path, database_url: Callable[[Path], str]) -> None:
    folder.mkdir()
    with ExitStack() as running:
        broker, clusters = running.enter_context(embedded_valkey(folder)), []
        for size in _SIZES:
            (own := folder / str(size)).mkdir()
            cluster = running.enter_context(Cluster(own, broker, database_url(own)))
            with closing(Database(cluster.database_url)) as database:
                _fill(database, size)
            cluster.api.wait_until("/healthz", cluster.server)
            clusters.append(cluster)
        services = [_Service(cluster) for cluster in clusters]
        print_table(
            f"The overview on {title}, {_LINES} lines a binder, over HTTP: median of {_REPEATS} (CPU time)",
            "Request | Binders that pass | 1,000 binders | 10,000 binders | Ratio",
            (_row(services, name, query) for name, query in _requests()),
        )


def _requests() -> Iterator[tuple[str, dict[str, object]]]:
    yield "Totals, with one binder", {"limit": 1}
    for rank in get_args(Ranking):
        yield f"Ranked by {rank}", {"rank": rank}
        yield f"Ranked by {rank}, reversed", {"rank": rank, "reverse": True}
    yield "Page 19", {"offset": 900}
    for trait in get_args(Trait):
        yield f"Having {trait}, by report_age", {"having": trait, "rank": "report_age"}
    for name, term in _SEARCHES.items():
        yield f"Search for `{term}` ({name})", {"search": term}
    yield "Search for `hythe` (the last town), by id", {"search": "hythe", "rank": "id"}
    yield "Search for `42`, having findings", {"search": "42", "having": "findings"}


def _row(services: list[_Service], name: str, query: dict[str, object]) -> list[str]:
    path = f"/v1/overview?{urlencode(query)}"
    pages = [json.loads(service.client.timed(path)[1]) for service in services]
    counts = " and ".join(f"{'' if page['total_is_exact'] else 'over '}{page['total']:,}" for page in pages)
    # In turns, so that both meet the same load.
    times_s = [[service.timed(path) for service in services] for _ in range(_REPEATS)]
    small_s, large_s = np.median(times_s, axis=0)
    shown = [f"{1e3 * elapsed_s:.1f} ms ({1e3 * cpu_s:.1f})" for elapsed_s, cpu_s in (small_s, large_s)]
    return [name, counts, *shown, "{:.2f} ({:.2f})".format(*large_s / small_s)]


def _fill(database: Database, size: int) -> None:
    """Through the store, with made-up rates and findings in place of a worker's."""
    chance = random.Random(18)
    packed = [_binder(number) for number in range(size)]
    with database.write() as connection:
        binders.put_many(connection, packed)
    with database.write() as connection, standings.deferred(connection):
        _add_reports(connection, [binder for binder in packed if chance.random() < 0.8], chance)
        _add_forecasts(connection, [binder for binder in packed if chance.random() < 0.7], chance)
        standings.refresh(connection, [binder.id for binder in packed])
    with database.write() as connection:
        if connection.dialect.name == "postgresql":
            # As autovacuum would within a minute.
            connection.exec_driver_sql("ANALYZE")


@cache
def _binder(number: int) -> PackedBinder:
    """Half of the lines go by their port, and half by a customer's number."""
    chance = random.Random(number)
    line_ids = [
        f"1/1/{port}" if port % 2 else f"dsl-{chance.randrange(10**10):010}" for port in range(1, _LINES + 1)
    ]
    line_ids[0] = {123: "ZQ-7", 456: "dsl-0047110815"}.get(number, line_ids[0])
    lines = [{"id": line_id, "length_m": 500, "tier_bps": {"downstream": 5e7}} for line_id in line_ids]
    return binders.pack(f"{chance.choice(_TOWNS)}-{number:05}", BinderSpec(profile="vdsl2-17a", lines=lines))


def _add_reports(connection: Connection, reporting: list[PackedBinder], chance: random.Random) -> None:
    """Of two lines each."""
    model, now = reports.pack("", "", read_report(csv_report(tones=range(33, 65)).encode()), None), utc_now()
    made = []
    for binder in reporting:
        own = {"binder_id": binder.id, "measured_at": now - timedelta(chance.uniform(0, 90))}
        for line_id in binder.outline.line_ids[:2]:
            summary = model.summary.model_copy(update=own | {"id": uuid4().hex, "line_id": line_id})
            made.append(replace(model, summary=summary))
    reports.add_many(connection, made)
    for binder in reporting:
        tokens = line_states.due_tokens(connection, binder.id)
        tap = Finding(kind="bridged_tap", detail="", rate_cost_bps=chance.uniform(1e6, 3e7)).model_dump()
        readings = {line: Reading(findings=[tap] * (chance.random() < 0.1), delivered={}) for line in tokens}
        line_states.put_readings(connection, binder.id, tokens, readings)


def _add_forecasts(connection: Connection, planned: list[PackedBinder], chance: random.Random) -> None:
    job = {"status": "succeeded", "queue": "short", "direction": "downstream", "algorithm": "auto"}
    counts = {"line_count": _LINES, "tone_count": 1, "attempts": 1, "lost_attempts": 0, "check_at_s": 0}
    made = {}
    for binder in planned:
        baseline_bps = {line_id: chance.uniform(4.8e7, 9e7) for line_id in binder.outline.line_ids}
        planned_bps = {line_id: 1.05 * rate_bps for line_id, rate_bps in baseline_bps.items()}
        made[binder.id] = Forecast(uuid4().hex, binder.outline.fit_digest, planned_bps, baseline_bps)
    connection.execute(
        insert(jobs).values(**job, **counts, options={}, created_at=utc_now()),
        [{"id": forecast.job_id, "binder_id": binder_id} for binder_id, forecast in made.items()],
    )
    connection.execute(insert(forecasts), [vars(forecast) for forecast in made.values()])
