from datetime import UTC, datetime

from api_schemas.binders import BinderSpec
from api_schemas.inventory import BinderFilter, ReportFilter
from dsm.reports import read_report
from smc.store import api_keys, binders, reports
from tests.stack.inputs import csv_report

SPEC = BinderSpec(profile="adsl2plus", lines=[{"id": "a", "length_m": 900}, {"id": "ü/2", "length_m": 300}])


def test_binders_are_replaced_and_paged(database):
    with database.write() as connection:
        assert [binders.put(connection, name, SPEC) for name in ("b%", "bb", "B%", "b%")] == [True] * 3 + [
            False
        ]
        assert binders.get(connection, "bb", lock=True).lines == SPEC.lines
        assert [binder.id for binder in binders.page(connection, BinderFilter(id_prefix="b%")).items] == [
            "b%"
        ]
        first = binders.page(connection, BinderFilter(limit=2))
        rest = binders.page(connection, BinderFilter(cursor=first.next_cursor))
    assert sorted(binder.id for binder in first.items + rest.items) == ["B%", "b%", "bb"]
    assert rest.next_cursor is None


def test_newest_report_is_by_time_of_measurement_and_direction(database):
    def packed(line_id, day, direction):
        report = read_report(csv_report(direction=direction).encode())
        return reports.pack("b", line_id, report, datetime(2025, 3, day, tzinfo=UTC))

    stored = [
        packed("a", 2, "downstream"),
        packed("a", 1, "downstream"),
        packed("a", 3, "upstream"),
        packed("ü/2", 1, "upstream"),
    ]
    with database.write() as connection:
        binders.put(connection, "b", SPEC)
        for report in stored:
            reports.add(connection, report)
        assert reports.newest(connection, "b", ["a", "ü/2"], "downstream") == [stored[0], stored[3]]
        assert reports.newest(connection, "b", ["a"], "upstream") == [stored[2]]
        reports.keep_newest(connection, stored[1].summary, 1)
        kept = [report.summary for report in stored if report is not stored[1]]
        assert reports.page(connection, "b", ReportFilter()).items == kept[::-1]
        binders.remove(connection, "b")
        assert reports.page(connection, "b", ReportFilter()).items == []


def test_revoking_the_last_key_does_not_open_the_service(database):
    with database.write() as connection:
        first = api_keys.create(connection, "oss", "write")
        api_keys.revoke(connection, "oss")
        assert api_keys.any_created(connection)
        second = api_keys.create(connection, "oss", "read")
        assert api_keys.find(connection, first) is None
        assert api_keys.find(connection, second).role == "read"
