"""What holds for every per-line format."""

import codecs
import random
from functools import cache

import numpy as np
import pytest

from api_schemas.binders import BinderSpec
from api_schemas.reports import ReportContent
from dsm.errors import InputError
from dsm.reports import Report
from smc.inventory.binder_file import ChosenReport
from smc.planning.problems import prepare_binder
from tests.reports.reading import assert_same_tables, read, refusal, solved_rates_bps
from tests.reports.writers import WRITERS, sample

LENGTHS_M = {"near": 300, "middle": 600, "far": 1000}
SMALL = sample(groups=32, directions=["downstream"])
SAVED_AS = {
    "byte-order mark": lambda text: text.encode("utf-8-sig"),
    "UTF-16": lambda text: text.encode("utf-16"),
    "UTF-16 big-endian": lambda text: codecs.BOM_UTF16_BE + text.encode("utf-16-be"),
    "UTF-16 with no mark": lambda text: text.encode("utf-16-le"),
    "CRLF": lambda text: text.replace("\n", "\r\n").encode(),
    "CR": lambda text: text.replace("\n", "\r").encode(),
    "empty rows": lambda text: ("\n" + text.replace("\n", "\n\n")).encode(),
    "title in a code page": lambda text: f"Messung Hauptstraße\n{text}".encode("cp1252"),
    "Unicode minus": lambda text: text.replace("\t-", "\t−").replace(",-", ",−").encode(),
    "no last line end": lambda text: text.rstrip().encode(),
}

pytestmark = pytest.mark.parametrize("name", WRITERS)


def write(name, line):
    return WRITERS[name][0](line)


def test_values_come_back_within_half_a_code(name):
    line = sample()
    report = read(write(name, line))
    assert (report.format, report.warnings) == (WRITERS[name][1], ())
    for direction, measurement in report.measurements().items():
        for table, sent, half_code in (
            (measurement.hlog_db, line.hlog_db, 0.0501),
            (measurement.qln_dbm_hz, line.qln_dbm_hz, 0.2501),
        ):
            np.testing.assert_allclose(table, np.repeat(sent[direction], 8)[: len(table)], atol=half_code)
            assert np.isnan(np.repeat(sent[direction], 8)[len(table) :]).all()
    assert len(report.measurements()) == 2


@cache
def rates_bps(name, direction):
    spec = BinderSpec(profile="vdsl2-17a", lines=[{"id": id, "length_m": m} for id, m in LENGTHS_M.items()])
    reports = {id: ChosenReport(read(write(name, sample(m)))) for id, m in LENGTHS_M.items()}
    return solved_rates_bps(prepare_binder(spec, direction, reports), "iwf")


@pytest.mark.parametrize("direction", ["downstream", "upstream"])
def test_one_binder_gives_the_same_rates(name, direction):
    np.testing.assert_allclose(rates_bps(name, direction), rates_bps("g997-json", direction), rtol=0.002)


@pytest.mark.parametrize("saved_as", SAVED_AS)
def test_a_file_as_people_save_it_reads_the_same(name, saved_as):
    text = write(name, SMALL)
    assert_same_tables(read(SAVED_AS[saved_as](text)), read(text))


def test_one_direction_missing(name):
    report = read(write(name, sample(directions=["upstream"])))
    assert report.downstream is None
    assert report.upstream.hlog_db[1000] < -10


def test_nothing_measured_is_refused(name):
    line = sample(groups=32)
    for tables in (line.hlog_db, line.qln_dbm_hz):
        for table in tables.values():
            table[:] = np.nan
    assert "no usable Hlog" in refusal(write(name, line))


def test_the_stored_form_keeps_everything(name):
    report = read(write(name, sample(groups=128)))
    assert ReportContent.of(Report.from_bytes(report.to_bytes())) == ReportContent.of(report)


def test_a_cut_file_is_refused_or_keeps_only_true_values(name):
    data, seeded = write(name, SMALL).encode(), random.Random(1)
    whole, refused = read(data).downstream, 0
    for size in [*seeded.sample(range(len(data)), 100), *range(len(data) - 20, len(data))]:
        try:
            part = read(data[:size]).downstream
        except InputError:
            refused += 1
            continue
        for table, true in ((part.hlog_db, whole.hlog_db), (part.qln_dbm_hz, whole.qln_dbm_hz)):
            known = np.flatnonzero(~np.isnan(table))
            # A CSV row that loses decimals is still a row.
            np.testing.assert_allclose(table[known], true[known], atol=1 if name == "csv" else 0)
    assert refused


def garbled(data, seeded):
    at, size = seeded.randrange(len(data)), seeded.choice([1, 1, 2, 30])
    inserts = [b"", seeded.randbytes(size), data[at : at + size] * 2, b"9" * 400]
    inserts += [
        seeded.choice([b"-", b'"', b"\n", b",", b"[", b"{", b"<", b".", b"1e999", b"null", "²".encode()])
    ]
    return data[:at] + seeded.choice(inserts) + data[at + seeded.choice([0, size]) :]


def test_a_garbled_file_gives_a_report_or_a_refusal(name):
    data, seeded = write(name, SMALL).encode(), random.Random(2)
    for _ in range(200):
        try:
            report = read(garbled(garbled(data, seeded), seeded))
        except InputError as error:
            assert error.field and 10 < len(str(error)) < 500
            continue
        for measurement in report.measurements().values():
            assert np.nanmin(measurement.hlog_db) > -96.3 and np.nanmax(measurement.hlog_db) < 6
            assert not (measurement.qln_dbm_hz >= -23).any()
