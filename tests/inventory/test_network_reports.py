"""Reports of many binders in one upload."""

import unicodedata

import pytest

from api_schemas.binders import BinderSpec
from api_schemas.inventory import ReportFilter
from api_schemas.policies import PolicyRunFilter, PolicySettings
from dsm.errors import InputError
from dsm.reports import Report
from smc.inventory import report_sorting
from smc.inventory.report_intake import take_network_reports
from smc.inventory.uploads import Upload
from smc.store import binders, policies, policy_runs, reports
from tests.inventory.workbooks import text_workbook
from tests.reports.reading import archive, as_bytes

LINES = {"007": [{"id": "a"}, {"id": "1/1/3"}], "=cmd": [{"id": "a"}, {"id": "1e5", "report_line": "4711"}]}
TONES = range(40, 50)


def table(*lines, titles="binder,line,"):
    """Each of `lines` is its leading cells and its loss. Their rows take turns."""
    rows = (f"{cells}{tone},-{loss_db}.0,-130.0\n" for tone in TONES for cells, loss_db in lines)
    return f"{titles}tone,hlog_db,qln_dbm_hz\n" + "".join(rows)


def one(loss_db):
    return table(("", loss_db), titles="")


def codes(loss_db, **keys):
    hlog = [1023] * TONES[0] + [60 + 10 * loss_db] * len(TONES)
    return {**keys, "downstream": {"group_size": 1, "hlog": hlog, "qln": [200] * len(hlog)}}


@pytest.fixture
def network(backend):
    with backend.database.write() as connection:
        for binder_id, lines in LINES.items():
            binders.put(connection, binder_id, BinderSpec(profile="vdsl2-17a", lines=lines))
    return backend


def take(network, content, skip_unusable=False):
    uploads = content if isinstance(content, tuple) else [Upload(as_bytes(content))]
    return take_network_reports(network, list(uploads), None, skip_unusable)


def losses_db(network):
    with network.database.read() as connection:
        found = [
            reports.get(connection, binder_id, summary.id)
            for binder_id in LINES
            for summary in reports.page(connection, binder_id, ReportFilter()).items
        ]
    return {
        (each.summary.binder_id, each.summary.line_id): round(
            -Report.from_bytes(each.data).downstream.hlog_db[45]
        )
        for each in found
    }


CSV = table(("007,a,", 20), ("=cmd,a,", 30))
FORMS = {
    "csv": CSV,
    "spreadsheet": (
        "Poll\n" + CSV.replace(",", ";").replace(".", ",").replace("\n", "\n;;-;dB;dBm/Hz\n", 1)
    ).encode("utf-16"),
    "xlsx": text_workbook({"Notes": [["Poll"]], "Tones": [row.split(",") for row in CSV.splitlines()]}),
    "json": [
        codes(20, binder="007", line="a", standard="vdsl2"),
        codes(30, binder_id="=cmd", line="a", standard="vdsl2"),
    ],
    "nested": {
        "standard": "vdsl2",
        "polls": [
            {"binder": "007", "reports": [codes(20, line="a")]},
            {"binder": "=cmd", "lines": {"a": codes(30)}},
        ],
    },
    "keyed": {"standard": "vdsl2", "binders": {"007": {"a": codes(20)}, "=cmd": [codes(30, line="a")]}},
    "folders": archive({"poll/007/a.csv": one(20), "poll/=cmd/all.csv": table(("a,", 30), titles="line,")}),
    "named": archive({"007.zip": archive({"a.csv": one(20)}), "=cmd.csv": table(("a,", 30), titles="line,")}),
    "parts": (Upload(one(20).encode(), "007", "a.csv"), Upload(one(30).encode(), "file", "=cmd/a.csv")),
}


@pytest.mark.parametrize("form", FORMS)
def test_each_report_goes_to_its_binder(network, form):
    taken = take(network, FORMS[form])
    assert losses_db(network) == {("007", "a"): 20, ("=cmd", "a"): 30}
    assert taken.binder_count == 2
    assert not [warning for report in taken.items for warning in report.warnings if "binder" in warning]


@pytest.mark.parametrize(
    "content",
    [
        table(("1/1/3,", 20), ("4711,", 30), titles="line,"),
        archive({"1/1/3.csv": one(20), "1e5_hlog.csv": one(30)}),
    ],
    ids=["by content", "by file name"],
)
def test_a_name_that_one_line_has_needs_no_binder(network, content):
    take(network, content)
    assert losses_db(network) == {("007", "1/1/3"): 20, ("=cmd", "1e5"): 30}


@pytest.mark.parametrize(
    "backend", ["sqlite", pytest.param("postgresql", marks=pytest.mark.slow)], indirect=True
)
def test_reports_wake_the_policy_of_their_own_binder(network):
    with network.database.write() as connection:
        policies.put(connection, "=cmd", PolicySettings(), None)
    take(network, table(("1/1/3,", 20), ("4711,", 30), titles="line,"))
    with network.database.read() as connection:
        runs = [run for key in LINES for run in policy_runs.page(connection, key, PolicyRunFilter()).items]
    assert [(run.binder_id, run.report_count) for run in runs] == [("=cmd", 1)]


def test_an_archive_from_macos_names_binders_and_lines_with_accents(network):
    with network.database.write() as connection:
        binders.put(connection, "Müller", BinderSpec(profile="vdsl2-17a", lines=[{"id": "é"}]))
    # UTF-8 that is not marked as such, with the accents apart.
    name = unicodedata.normalize("NFD", "Müller/é.csv").encode()
    [report] = take(network, archive({"x" * len(name): one(20)}).replace(b"x" * len(name), name)).items
    assert (report.binder_id, report.line_id) == ("Müller", "é")


UNUSABLE = [
    (table(("007,1/1/3,", 20), ("7,a,", 30)), "row 3, binder: there is no binder '7'"),
    (table(("007,1/1/3,", 20), ("=cmd,b,", 30)), "binder '=cmd', line"),
    (table(("1/1/3,", 20), ("a,", 30), titles="line,"), "'a' is in 2 binders ('007', '=cmd')"),
    (table(("1/1/3,", 20), ("b,", 30), titles="line,"), "'b' is in no binder"),
    (
        archive({"007/1/1/3.csv": one(20), "cmd/1e5.csv": one(30)}),
        "cmd/1e5.csv, folder: there is no binder 'cmd'",
    ),
    (table(("007,1/1/3,", 20)) + "=cmd,a,40,,\n", "no usable Hlog"),
]


@pytest.mark.parametrize(("content", "message"), UNUSABLE, ids=range(len(UNUSABLE)))
def test_an_unusable_report_refuses_all_unless_it_is_skipped(network, content, message):
    with pytest.raises(InputError) as caught:
        take(network, content)
    assert message in str(caught.value)
    assert losses_db(network) == {}
    [skipped] = take(network, content, skip_unusable=True).skipped
    assert message in skipped
    assert losses_db(network) == {("007", "1/1/3"): 20}


def test_faults_are_refused_with_their_place_in_the_file(network, monkeypatch):
    for content, message in [
        (CSV + "=cmd,a,50,loud,-130\n", "binder '=cmd', row 22, hlog_db: 'loud' is not a number"),
        (CSV + "=cmd,a,41,-3,-130\n", "row 22, tone: '41' is also in row 5"),
        (CSV + ",a,50,-3,-130\n", "row 22, binder: '' is empty"),
        (CSV[:-5], "row 21, qln_dbm_hz: '-1' ends the file"),
        ([FORMS["json"][0], codes(9, line="1e5", standard="vdsl2")], "[1].binder: is missing"),
        ([codes(9, binder=1e5, line="a", standard="vdsl2")], "[0].binder: '100000.0' is no id"),
        (archive({"all.csv": CSV, "007/a.csv": one(20)}), "has two reports in this upload"),
    ]:
        with pytest.raises(InputError) as caught:
            take(network, content, skip_unusable=True)
        assert message in str(caught.value)
    monkeypatch.setattr(report_sorting, "MOST_REPORTS", 1)
    with pytest.raises(InputError, match="more than the limit of 1 in one upload"):
        take(network, CSV)
    assert losses_db(network) == {}
