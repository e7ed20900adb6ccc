"""A database that a release stored gets its overview."""

import sqlite3
from contextlib import closing

import pytest

from api_schemas.overview import OverviewRequest
from smc.controller import active_plans
from smc.controller.overview_keeper import OverviewKeeper
from smc.store import overview, reports, schema
from smc.store.database import Database
from tests.releases.test_stored_data import HERE, RECORDINGS, load

OLDEST = pytest.param(HERE / "schema-0002.json.gz", marks=pytest.mark.slow, id="schema-0002")


@pytest.mark.parametrize(
    "path", [*(pytest.param(path, id=name) for name, path in RECORDINGS.items()), OLDEST]
)
def test_binders_show_at_once_and_their_findings_and_gains_follow(path, tmp_path, caplog):
    with closing(sqlite3.connect(tmp_path / "db")) as stored:
        stored.executescript(load(path)["sql"])
        binder_ids = sorted(binder_id for [binder_id] in stored.execute("SELECT id FROM binders"))
    with closing(Database(f"sqlite:///{tmp_path}/db")) as database:

        def read(function, *arguments):
            with database.read() as connection:
                return function(connection, *arguments)

        schema.migrate(database)
        assert [item.id for item in read(overview.page, OverviewRequest(rank="id")).items] == binder_ids
        OverviewKeeper(database).catch_up()
        page = read(overview.page, OverviewRequest())
        assert (page.totals.pending_binder_count, caplog.text) == (0, "")
        assert page.totals.forecast_binder_count > 0
        for item in page.items:
            assert item.id in [
                found.id for found in read(overview.page, OverviewRequest(search=item.id)).items
            ]
            assert (item.finding_count is not None) == bool(read(reports.reported_lines, item.id))
            for own in filter(lambda own: own.job_id, (item.downstream, item.upstream)):
                lines = active_plans.preview(database, item.id, own.job_id).lines
                gain_bps = sum(line.rate_bps - line.active_rate_bps for line in lines)
                assert own.gain_bps is not None
                if not item.tiered_line_count:
                    assert own.gain_bps == pytest.approx(
                        gain_bps, abs=1e-3 * sum(line.rate_bps for line in lines)
                    )
