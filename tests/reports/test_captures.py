"""Reports as people save them: in several files, packed, or in a workbook."""

import gzip
import io
import re
import tarfile
import tracemalloc
import zipfile
from datetime import UTC, datetime

import pytest

from cli.main import main
from dsm.errors import InputError
from dsm.parsing.archive import File, unpack
from tests.reports import console_writers, writers
from tests.reports.reading import archive, assert_same_tables, read, refusal, values, warns, workbook
from tests.reports.writers import WRITERS, sample

LINE = sample(groups=128)
HEADER = ["tone", "hlog_db", "qln_dbm_hz"]
# Where each format's next command begins.
COMMANDS = {
    "broadcom": r"(?= > xdslctl)",
    "draytek": r"(?=> adsl)",
    "lantiq": r"(?=# dsl_cpe)",
    "mediatek": r"(?=# wan vdsl2 show pmd)",
    "nokia-isam": r"(?=show xdsl)",
    "snmp-named": r"(?=VDSL2-LINE-MIB::xdsl2SCStatus\w+GroupSize)",
}


def by_command(name, line=LINE):
    return tuple(filter(None, re.split(COMMANDS[name], WRITERS[name][0](line))))


@pytest.mark.parametrize("name", COMMANDS)
def test_a_file_for_each_command_in_any_order_and_encoding(name):
    first, *others = by_command(name)
    report = read((*reversed(others), first.encode("utf-16")))
    assert_same_tables(report, read(WRITERS[name][0](LINE)))
    assert report.warnings == ()


def test_a_file_for_each_direction():
    parts = tuple(writers.g997_json(sample(directions=[side])) for side in writers.DIRECTIONS)
    assert_same_tables(read(parts), read(writers.g997_json(sample())))


@pytest.mark.parametrize("name", ["broadcom", "csv", "draytek", "fritzbox", "metanoia", "tr-181"])
def test_the_files_of_two_lines_are_not_joined(name):
    files = tuple(WRITERS[name][0](sample(length_m, groups=32)) for length_m in (300, 900))
    assert "different Hlog tables" in refusal(files) or "different QLN tables" in refusal(files)


def test_a_fault_names_its_file_and_that_files_row():
    plan, hlog, qln = by_command("broadcom")
    assert refusal((plan, hlog, qln.replace("   5\t", "   9\t"))).startswith("file 3, row 9: tone 9 stands")


def test_a_file_that_is_not_read_is_named():
    assert warns(read((writers.csv(LINE), "Call the customer")), "not read, as in no known format: 'file 2'")


def test_inspect_takes_files_or_a_folder(tmp_path, capsys):
    for index, text in enumerate(by_command("broadcom")):
        (tmp_path / f"{index}.txt").write_text(text)
    for paths in ([tmp_path], tmp_path.iterdir()):
        assert main(["inspect", *map(str, paths)]) == 0
        assert "Warning" not in capsys.readouterr().out


GO_DSL = {"dsl_20250101_120000_summary.txt": "State: Showtime\n", "dsl_20250101_120000_hlog.svg": "<svg/>"}
GO_DSL_FRITZBOX = (
    '////// DSL Overview\n\n{"pid": "dslOv"}\n\n////// Support Data\n\n' + console_writers.fritzbox(LINE)
)


@pytest.mark.parametrize("raw", [writers.broadcom(LINE), writers.lantiq(LINE), GO_DSL_FRITZBOX], ids=len)
def test_go_dsls_archive(raw):
    report = read(archive(GO_DSL | {"dsl_20250101_120000_raw.txt": raw}))
    assert report.downstream.hlog_db[400] == pytest.approx(LINE.hlog_db["downstream"][50], abs=0.05)
    assert report.warnings == ()


def test_go_dsls_archive_without_raw_data():
    assert "needs its raw data" in refusal(archive(GO_DSL))


def test_tar_in_gzip():
    content = io.BytesIO()
    with tarfile.open(fileobj=content, mode="w:gz") as tar:
        for index, text in enumerate(by_command("draytek")):
            member = tarfile.TarInfo(f"./{index}.txt")
            member.size = len(text)
            tar.addfile(member, io.BytesIO(text.encode()))
    assert_same_tables(read(content.getvalue()), read(console_writers.draytek(LINE)))


def test_a_workbook_with_a_title_units_and_a_time():
    rows = [["Cabinet 7"], [], [*HEADER, "measured_at"], ["index", "[dB]", "dBm/Hz"]]
    rows += [[1, -20.125, -130, datetime(2025, 3, 1, 2)], [2.0, "-21,5"], [3, "#N/A", -131.5]]
    report = read(workbook({"Tones": rows}))
    assert values(report.downstream.hlog_db) == [None, -20.125, -21.5, None]
    assert values(report.downstream.qln_dbm_hz) == [None, -130, None, -131.5]
    assert report.measured_at == datetime(2025, 3, 1, 2, tzinfo=UTC)


def test_a_sheet_for_each_direction():
    report = read(workbook({"DS": [HEADER, [40, -20, -130]], "Upstream": [HEADER, [10, -5, -120]]}))
    assert (report.downstream.hlog_db[40], report.upstream.hlog_db[10]) == (-20, -5)
    assert warns(report, "since its name says so")


def test_a_capture_pasted_into_a_sheet():
    text = writers.lantiq(LINE)
    assert_same_tables(read(workbook({"Paste": [[row] for row in text.split("\n")]})), read(text))


@pytest.mark.parametrize("units", ["-,dB,dBm/Hz", "#,(dB),[dBm/Hz]", "\nindex,dB,", "No.,DB,dbm/hz"])
def test_a_row_of_units_is_skipped(units):
    assert values(read(f"tone,Hlog,QLN\n{units}\n1,-20,-130\n").downstream.hlog_db) == [None, -20]


@pytest.mark.parametrize(
    ("content", "message"),
    [
        (workbook({"A": [HEADER, [1, -20, -130], [2, "lost", -130]]}), "sheet A, row 3, hlog_db: 'lost'"),
        (workbook({"A": [HEADER, [1, "=-4*5", -130]]}), "formulas that were never calculated"),
        (workbook({"A": []}), "empty workbook"),
        (workbook({"A": [HEADER]})[:-40], "cut off"),
        (gzip.compress(b"tone,hlog_db\n1,-20\n")[:-9], "cut off"),
        (gzip.compress(gzip.compress(gzip.compress(gzip.compress(b"x")))), "packed more than 3 times"),
        (gzip.compress(b"\n" * 2_000_001), "more rows than the limit"),
        (
            archive({"mimetype": "application/vnd.oasis.opendocument.spreadsheet"}),
            "save it as CSV or as .xlsx",
        ),
        ("tone,hlog_db,qln_dbm_hz\n,dB,dBm\n1,-20,-94\n", "row 2, qln_dbm_hz: is in 'dBm'"),
        ("tone,hlog_db\nkHz,dB\n138,-20\n", "row 2, tone"),
    ],
    ids=lambda value: value[:30] if isinstance(value, str) else "",
)
def test_refusals(content, message):
    assert message in refusal(content)


def with_sheet(rows_xml):

    with zipfile.ZipFile(io.BytesIO(workbook({"A": [[1]]}))) as book:
        parts = {name: book.read(name) for name in book.namelist()}
    name = "xl/worksheets/sheet1.xml"
    return archive(parts | {name: re.sub(b"(?<=<sheetData>).*(?=</sheetData>)", rows_xml, parts[name])})


@pytest.mark.parametrize(
    "pack",
    [
        lambda: gzip.compress(bytes(30_000_000), 1),
        lambda: archive({"a": bytes(30_000_000)}),
        lambda: archive({str(index): gzip.compress(bytes(900_000)) for index in range(30)}),
        lambda: with_sheet(
            b'<row r="1"><c r="XFD1"><v>1</v></c></row><row r="1000000"><c><v>1</v></c></row>'
        ),
        lambda: with_sheet(b"<row><c><v>1</v></c></row>" * 100_000),
    ],
    ids=["gzip", "ZIP", "many in one", "far cells", "many rows"],
)
def test_limits_hold_before_the_memory_is_spent(pack):
    data = pack()
    tracemalloc.start()
    try:
        with pytest.raises(InputError, match="the limit of"):
            unpack([File(None, data)], 1_000_000)
        assert tracemalloc.get_traced_memory()[1] < 10_000_000
    finally:
        tracemalloc.stop()
