"""Binders in a store with no service around it, and their overview as it is and as it would be made anew."""

from datetime import timedelta

from sqlalchemy import text

from api_schemas.active_plans import ApplyRequest, RollbackRequest
from api_schemas.binders import BinderSpec
from api_schemas.jobs import JobRequest
from api_schemas.overview import OverviewRequest
from dsm.reports import read_report
from dsm.reports.report import ModemStatus
from smc.backend import Backend
from smc.controller import active_plans
from smc.controller.overview_keeper import OverviewKeeper
from smc.jobs.admission import binder_job
from smc.runtime.broker import Broker
from smc.runtime.config import Config
from smc.store import binders, job_states, overview, reports, schema
from smc.store.columns import utc_now
from smc.store.tables import overview as overview_tables
from tests.stack.inputs import tiny_binder
from worker.runner import Runner


def line_csv(qln_dbm_hz, is_dead=False):
    """Of a sound line of about 2 km."""
    rows = (
        f"{tone},{-88 - tone % 3 if is_dead else -9 - 1.9 * tone**0.5:.1f},{qln_dbm_hz},downstream"
        for tone in range(33, 512)
    )
    return "\n".join(["tone,hlog_db,qln_dbm_hz,direction", *rows])


def line_report(qln_dbm_hz=-140, attainable_bps=None, is_dead=False):
    report = read_report(line_csv(qln_dbm_hz, is_dead).encode())
    report.status["downstream"] = ModemStatus(attainable_rate_bps=attainable_bps)
    return report


class Network:
    """No worker runs, so a job or the overview's chore does only when the test says."""

    def __init__(self, database, folder):
        self.database = database
        self.backend = Backend(Config(), database, Broker(f"redis+socket://{folder}/absent"))

    def change(self, function, *arguments, **options):
        with self.database.write() as connection:
            return function(connection, *arguments, **options)

    def read(self, function, *arguments):
        with self.database.read() as connection:
            return function(connection, *arguments)

    def put(self, binder_id, **fields):
        self.change(binders.put, binder_id, BinderSpec(**tiny_binder() | fields))

    def report(self, binder_id, line_id, days_ago=0, **values):
        packed = reports.pack(binder_id, line_id, line_report(**values), utc_now() - timedelta(days_ago))
        with self.database.write() as connection:
            binders.get(connection, binder_id, lock=True)
            reports.add(connection, packed)
        return packed.summary

    def submit(self, binder_id, **options):
        new = binder_job(self.backend, JobRequest(binder_id=binder_id, direction="downstream", **options))
        return self.change(job_states.add, new, submitted_by=None).id

    def plan(self, binder_id, **options):
        job_id = self.submit(binder_id, **options)
        Runner(self.backend, 1, lambda: None).run(job_id)
        return job_id

    def apply(self, binder_id, job_id, **fields):
        active_plans.apply(self.database, binder_id, ApplyRequest(job_id=job_id, **fields), None)

    def roll_back(self, binder_id):
        active_plans.roll_back(self.database, binder_id, RollbackRequest(direction="downstream"), None)

    def page(self, **wanted):
        return self.read(overview.page, OverviewRequest(**wanted))

    def settled(self):
        """The overview once a worker has caught up, which must equal the one made from nothing."""
        kept = self._caught_up()
        with self.database.write() as connection:
            for table in vars(overview_tables).values():
                if getattr(table, "metadata", None) and table is not overview_tables.jobs:
                    table.drop(connection)
            connection.execute(text("UPDATE alembic_version SET version_num = '0003'"))
        schema.migrate(self.database)
        assert self.page().totals.pending_binder_count == kept.totals.binder_count
        assert self._caught_up() == kept
        return kept

    def standing(self, binder_id):
        return next(item for item in self.settled().items if item.id == binder_id)

    def _caught_up(self):
        OverviewKeeper(self.database).catch_up()
        page = self.page(rank="id", limit=1000)
        assert page.totals.pending_binder_count == 0
        return page
