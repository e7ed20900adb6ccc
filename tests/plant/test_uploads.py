"""Line lists, many reports at once, Touchstone measurements and binder files."""

import gzip
import json
import random
import sys
from pathlib import Path

import numpy as np
import pytest
from pydantic import ValidationError

from api_schemas.binders import BinderSpec
from dsm.errors import InputError
from dsm.parsing.archive import File
from smc.inventory.binder_file import ChosenReport, load_binder_file
from smc.inventory.uploads import binder_from_upload, report_for_line, reports_by_line
from smc.planning.problems import prepare_binder, prepare_path
from tests.reports import writers
from tests.reports.reading import archive, as_bytes, refusal, warns, workbook
from tests.reports.writers import sample

EXAMPLES = Path(__file__).parents[2] / "examples"
SPEC = BinderSpec(
    profile="vdsl2-17a",
    lines=[
        {"id": "a", "length_m": 600, "report_line": "11"},
        {"id": "1/2", "length_m": 300, "vce_port_index": 5},
    ],
)
LINE = sample(groups=64)
REPORT = writers.g997_json(LINE)


def line_list(content):
    return binder_from_upload(as_bytes(content), profile="vdsl2-17a").lines


@pytest.mark.parametrize(
    "content",
    [
        "id,length_m\nMüller,1200.5\nb,300\n",
        "Cabinet 7\n\nLine ID;Length (m);Address\nMüller;1.200,5;Hauptstr. 1\n;;\nb;300;\n".encode("cp1252"),
        "ID\tLENGTH_KM\r\nMüller\t1,2005\r\nb\t0.3\r\n".encode("utf-16"),
        'id,length\nMüller,"1,200.5"\nb,300'.encode("utf-8-sig"),
    ],
)
def test_a_line_list_as_spreadsheets_save_it(content):
    assert [(line.id, line.length_m) for line in line_list(content)] == [
        ("Müller", pytest.approx(1200.5)),
        ("b", 300),
    ]


def test_a_line_list_carries_settings():
    spec = binder_from_upload(
        b"id,profile,length_ft,start_m,cable,sections,notches_khz,unmanaged,psd_dbm_hz\n"
        b"007,ADSL2+,1000,50,26 AWG,,1810-2000 3500-3800,yes,-60\nb,,,,,26awg:300 24awg:600,,,\n"
    )
    first, second = spec.lines
    assert (spec.profile, first.id, first.length_m, first.cable) == ("adsl2plus", "007", 304.8, "26awg")
    assert (first.notches_khz, first.unmanaged, first.psd_dbm_hz) == ([(1810, 2000), (3500, 3800)], True, -60)
    assert [section.length_m for section in second.sections] == [300, 600]


@pytest.mark.parametrize(
    ("content", "message"),
    [
        ("id;length_m\na;1.200\n", "row 2, length_m: '1.200' could be 1200 or 1.2"),
        ("id,length_m\na,300\n\nb,-5\n", "row 4, length_m"),
        ("id,length_m\na,300\na,400\n", "row 3, id: 'a' is also in row 2"),
        ("id,length_m,cable\na,300,hemp\n", "row 2, cable: unknown cable"),
        ("id,length_m,noise_margn_db\na,300,9\n", "meant to be noise_margin_db"),
        ("id,length_m,length_ft\na,300,1000\n", "a second time"),
        ("id,length_m,profile\na,300,adsl2\nb,300,vdsl9\n", "row 3, profile"),
        ("id,length_m\nЛиния,300\n".encode("cp1251"), "save it as UTF-8"),
        ("id,length_m\na,300\nTotal,300\n", "row 3, id: 'Total' looks like"),
        ("id,length_m\n,ft\na,300\n", "row 2, length_m: is in 'ft'"),
        ("id,length_m\n", "no rows"),
        ("a,300\n", "neither a binder in JSON nor a line list"),
        ({"lines": "lines.csv"}, "names other files"),
    ],
)
def test_line_list_refusals(content, message):
    with pytest.raises(InputError) as caught:
        line_list(content)
    assert message in str(caught.value)


@pytest.mark.parametrize(
    "content",
    [
        workbook({"Notes": [["Cabinet 7"]], "Lines": [["Cabinet 7"], [], ["id", "length_m"], [7, 123.456]]}),
        workbook({"Lines": [["Line", "Length", "Remark"], [None, "km"], ["7", 0.123456]]}),
        gzip.compress(b"id,length\n-,[m]\n7,123.4560\n"),
        "id;length\n\n;ft\n7;405,0394\n",
    ],
    ids=["sheets", "units in a workbook", "gzip", "feet"],
)
def test_a_line_list_in_a_workbook_or_with_units(content):
    assert [(line.id, line.length_m) for line in line_list(content)] == [("7", pytest.approx(123.456))]


def test_a_line_list_names_what_it_ignores(tmp_path):
    content = b"id,binder,length_m,technology,colour\na,B1,300,VDSL2,red\nb,B2,400,ADSL,\nc,B1,500,ADSL,\n"
    (tmp_path / "lines.csv").write_bytes(content)
    (tmp_path / "b.json").write_text('{"profile": "adsl2", "direction": "upstream", "lines": "lines.csv"}')
    uploaded, named = [], []
    binder_from_upload(content, profile="adsl2", warn=uploaded.append)
    load_binder_file(tmp_path / "b.json", named.append)
    assert uploaded == named
    assert "ignored: 'binder', 'technology', 'colour'" in named[0] and "2 binders ('B1', 'B2')" in named[1]


def test_a_binder_that_was_read_back_can_be_uploaded():
    assert binder_from_upload(as_bytes(SPEC.model_dump() | {"id": "x", "created_at": "today"})) == SPEC


def upload(files, **options):
    return reports_by_line(
        SPEC, [File(name, as_bytes(content)) for name, content in files.items()], **options
    )


WALK = "IF-MIB::ifName.12 = STRING: 1/2\n" + writers.snmp(LINE, 11) + writers.snmp(LINE, 12)
DOWN = 'VDSL2-LINE-MIB::xdsl2SCStatusSegmentLog.11.2.1 = ""\n'


@pytest.mark.parametrize(
    "files",
    [
        {None: WALK},
        {None: "line,tone,hlog_db\na,40,-20\n1/2,40,-10\n"},
        {"a.json": REPORT, "1/2": writers.lantiq(LINE)},
        {None: archive({"today/a.txt": writers.tr181(LINE), "today/1/2.json": REPORT, "__MACOSX/._a": "x"})},
    ],
)
def test_many_lines_in_one_upload(files):
    assert upload(files).reports.keys() == {"a", "1/2"}


@pytest.mark.parametrize(
    ("files", "message"),
    [
        ({"a.json": REPORT, "1/2.json": REPORT[:-9]}, "1/2.json, report: is JSON that is cut off"),
        ({"walk": WALK + writers.snmp(LINE, 13)}, "walk, line: '13' is not a line of this binder"),
        ({None: DOWN + writers.snmp(LINE, 12)}, "line '11': no usable Hlog"),
        ({"a.json": REPORT, "walk": WALK}, "line 'a': has two reports"),
        ({None: REPORT}, "name its file after"),
        ({"a": REPORT.replace("vdsl2", "gfast")}, "51750 Hz apart"),
        ({None: archive({"a.json": REPORT})[:-30]}, "cut off"),
        ({None: archive({"[Content_Types].xml": ""})}, "save it as CSV"),
        ({None: archive({"a.csv": "0" * 200_000})}, "more than the limit"),
    ],
)
def test_one_fault_refuses_the_whole_upload(files, message):
    with pytest.raises(InputError) as caught:
        upload(files, max_unpacked_bytes=100_000)
    assert message in str(caught.value)


HLOG, QLN = (f"tone,{column}\n40,{value}\n" for column, value in (("hlog_db", -20), ("qln_dbm_hz", -120)))
SHEET = [["tone", "hlog_db", "qln_dbm_hz"], [40, -20, -120]]


@pytest.mark.parametrize(
    "files",
    [
        {"a_hlog.csv": HLOG, "a-QLN.csv.gz": gzip.compress(QLN.encode()), "1/2.json": REPORT},
        {None: archive({"day/a/Hlog.csv": HLOG, "day/a/QLN.csv": QLN, "day/1/2/status.json": REPORT})},
        {None: archive({"a.zip": archive({"first": HLOG, "second": QLN}), "1/2.json": REPORT})},
        {"a.xlsx": workbook({"Sheet1": SHEET}), "1/2.json": REPORT},
        {"all.xlsx": workbook({"Notes": [["Cabinet 7"]], "a": SHEET}), "1/2.json": REPORT},
    ],
    ids=["suffixes", "folders", "archive in an archive", "workbook", "sheet"],
)
def test_several_files_of_a_line_among_many(files):
    reports = upload(files).reports
    assert reports.keys() == {"a", "1/2"}
    assert (reports["a"].downstream.hlog_db[40], reports["a"].downstream.qln_dbm_hz[40]) == (-20, -120)


def test_a_folder_does_not_claim_the_file_of_an_unknown_line():
    with pytest.raises(InputError, match="is not named in the report"):
        upload({"a/9.json": REPORT})


def test_a_binder_of_one_line_takes_files_that_name_none():
    spec = BinderSpec(profile="adsl2", lines=[{"id": "a"}])
    files = [File("Hlog.csv", HLOG.encode()), File("QLN.csv", QLN.encode())]
    assert reports_by_line(spec, files).reports["a"].warnings == ()
    with pytest.raises(InputError, match="is not named in the report"):
        reports_by_line(spec, [File("b_hlog.csv", HLOG.encode())])


def test_a_line_takes_its_own_file_from_an_archive_of_many():
    packed = archive({"a.csv": HLOG, "1/2.csv": HLOG.replace("-20", "-9")})
    assert report_for_line(SPEC, "1/2", packed).downstream.hlog_db[40] == -9


def test_a_binder_file_may_name_a_folder_as_a_lines_report(tmp_path):
    (tmp_path / "a").mkdir()
    (tmp_path / "a/1.csv").write_text(HLOG)
    (tmp_path / "a/2.csv").write_text(QLN)
    fields = {"profile": "adsl2", "direction": "downstream", "lines": [{"id": "x", "report": "a"}]}
    (tmp_path / "binder").write_bytes(as_bytes(fields))
    assert load_binder_file(tmp_path / "binder")[1]["x"].report.downstream.qln_dbm_hz[40] == -120


def test_unusable_lines_are_skipped_on_request():
    batch = upload({None: DOWN + WALK.replace(".11.", ".13.")}, skip_unusable=True)
    assert list(batch.reports) == ["1/2"]
    assert batch.skipped == ["line 'a' has no usable Hlog", "line '13' is not in the binder"]


def test_one_line_is_picked_by_any_of_its_names():
    assert [report_for_line(SPEC, line, WALK.encode()).line for line in ("a", "1/2")] == ["11", "12"]
    assert warns(report_for_line(SPEC, "1/2", writers.snmp(LINE, 11).encode()), "another line of this binder")


def test_disturbers_get_their_ids_in_the_binder():
    fields = writers.g997_fields(LINE)
    fields["downstream"]["crosstalk"] = [{"disturber": "vce-port-5", "reference": "victim", "xlog": [180]}]
    assert report_for_line(SPEC, "a", as_bytes(fields)).downstream.crosstalk[0].disturber == "1/2"


def measured_cable(network_ports, customer_ports, step=40):
    """The binder's modelled channel, as a network analyser would see it."""
    band = {"bands_khz": [[100, 17_900]]}
    spec = SPEC.model_validate(SPEC.model_dump() | {"profile_overrides": {"downstream": band}})
    problem = prepare_binder(spec, "downstream", {}).problem
    through = np.sqrt(problem.gain[::step])
    scattering = np.full((len(through), 4, 4), 1e-3)
    scattering[:, *np.ix_(customer_ports, network_ports)] = through
    scattering[:, *np.ix_(network_ports, customer_ports)] = through.transpose(0, 2, 1)
    return writers.touchstone(problem.tones[::step] * 4312.5, scattering)


@pytest.mark.parametrize("ports", [([0, 1], [2, 3]), ([0, 2], [1, 3])])
@pytest.mark.parametrize("direction", ["downstream", "upstream"])
def test_touchstone_gives_the_whole_channel_matrix(ports, direction):
    reports = upload({"cable.s4p": measured_cable(*ports, step=8)}).reports
    prepared = prepare_binder(SPEC, direction, {line: ChosenReport(r) for line, r in reports.items()})
    swept = prepared.problem.tones > 30
    np.testing.assert_allclose(
        prepared.problem.gain[swept], prepare_binder(SPEC, direction, {}).problem.gain[swept], rtol=0.03
    )
    assert (prepared.provenance[0].channel, prepared.provenance[0].crosstalk) == ("measured", "measured")
    assert prepared.provenance[0].unused_tones == ([(6, 23)] if direction == "upstream" else [])


def test_touchstone_alone_says_what_it_assumes(tmp_path):
    (tmp_path / "cable").write_text(measured_cable([0, 1], [2, 3]))
    prepared = prepare_path(tmp_path / "cable")
    assert prepared.problem.line_ids == ("1", "2")
    assert "vdsl2-17a downstream is assumed" in prepared.warnings[0]


def test_touchstone_refusals(monkeypatch):
    text = measured_cable([0, 1], [2, 3])
    assert "cut off" in refusal(text[:-30], "1")
    assert "gains above 1" in refusal(text.replace(" DB ", " MA "), "1")
    assert "has 1 ports" in refusal("# MHz S DB R 50\n1 -3 0\n2 -3 0\n")
    monkeypatch.setitem(sys.modules, "skrf.io.touchstone", None)
    assert "extra [touchstone]" in refusal(text, "1")


@pytest.mark.parametrize("kind", ["touchstone", "archive", "line list"])
def test_garbled_uploads_are_read_or_refused(kind):
    data, take = {
        "touchstone": (measured_cable([0, 1], [2, 3], 1000).encode(), lambda data: upload({None: data})),
        "archive": (archive({"a.json": REPORT}), lambda data: upload({None: data})),
        "line list": ((EXAMPLES / "lines.csv").read_bytes(), line_list),
    }[kind]
    seeded, refused = random.Random(4), 0
    for _ in range(150):
        at = seeded.randrange(len(data))
        try:
            take(data[:at] + seeded.choice([b"", seeded.randbytes(1) + data[at + 1 :], data[at + 9 :]]))
        except (InputError, ValidationError):
            refused += 1
    assert refused > 15


def test_the_examples():
    prepared = prepare_path(EXAMPLES / "upstream.json")
    assert [line.report_format for line in prepared.provenance] == ["g997-json", "tr-181", "csv"]
    assert [warning.partition(",")[0] for warning in prepared.warnings] == [
        "Crosstalk is only a worst-case model"
    ]
    assert any(port.has_backoff for port in prepare_path(EXAMPLES / "cabinet.json").node.ports)


@pytest.mark.parametrize("name", ["far.csv", "middle.txt", "near.json"])
def test_a_report_in_place_of_a_binder_is_called_one(name):
    with pytest.raises(InputError, match="is a line report"):
        prepare_path(EXAMPLES / "reports" / name)


def test_a_single_array_in_place_of_a_problem_file_is_called_one(tmp_path):
    np.save(tmp_path / "gain.npy", np.ones((3, 2, 2)))
    with pytest.raises(InputError, match=r"a single NumPy array.*savez"):
        prepare_path(tmp_path / "gain.npy")


def test_a_binder_file_names_the_report_that_is_at_fault(tmp_path):
    lines = [{"id": "a", "report": "a.csv"}]
    (tmp_path / "b.json").write_text(
        json.dumps({"profile": "adsl2", "direction": "upstream", "lines": lines})
    )
    with pytest.raises(InputError, match="report of line 'a': cannot read"):
        prepare_path(tmp_path / "b.json")
    (tmp_path / "a.csv").write_text("tone,hlog_db\n7,x\n")
    with pytest.raises(InputError, match=r"a\.csv, row 2, hlog_db"):
        prepare_path(tmp_path / "b.json")
