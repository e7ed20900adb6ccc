"""What holds for every per-line format."""

import codecs
import gzip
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
from tests.reports.reading import archive, assert_same_tables, garbled, read, refusal, solved_rates_bps
from tests.reports.writers import ADSL_WRITERS, WRITERS, sample

LENGTHS_M = {"near": 300, "middle": 600, "far": 1000}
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

EVERY_WRITER = WRITERS | ADSL_WRITERS

pytestmark = pytest.mark.parametrize("name", EVERY_WRITER)


def write(name, line):
    return EVERY_WRITER[name][0](line)


def profile_of(name):
    return "adsl2plus" if name in ADSL_WRITERS else "vdsl2-17a"


def line_for(name, length_m=600, **options):
    return sample(length_m, profile_of(name), group_size=1 if name in ADSL_WRITERS else 8, **options)


def small(name):
    return write(name, line_for(name, groups=64 if name in ADSL_WRITERS else 32, directions=["downstream"]))


def test_values_come_back_within_half_a_code(name):
    line = line_for(name)
    report = read(write(name, line))
    assert (report.format, report.warnings) == (EVERY_WRITER[name][1], ())
    for direction, measurement in report.measurements().items():
        for table, sent, half_code in (
            (measurement.hlog_db, line.hlog_db, 0.0501),
            (measurement.qln_dbm_hz, line.qln_dbm_hz, 0.2501),
        ):
            by_tone = np.repeat(sent[direction], line.group_size)
            np.testing.assert_allclose(table, by_tone[: len(table)], atol=half_code)
            assert np.isnan(by_tone[len(table) :]).all()
    assert len(report.measurements()) == 2


@cache
def rates_bps(name, direction, written_as):
    spec = BinderSpec(
        profile=profile_of(name), lines=[{"id": id, "length_m": m} for id, m in LENGTHS_M.items()]
    )
    reports = {id: ChosenReport(read(write(written_as, line_for(name, m)))) for id, m in LENGTHS_M.items()}
    return solved_rates_bps(prepare_binder(spec, direction, reports), "iwf")


@pytest.mark.parametrize("direction", ["downstream", "upstream"])
def test_one_binder_gives_the_same_rates(name, direction):
    expected = rates_bps(name if name in ADSL_WRITERS else "csv", direction, "g997-json")
    np.testing.assert_allclose(rates_bps(name, direction, name), expected, rtol=0.002)


@pytest.mark.parametrize("saved_as", SAVED_AS)
def test_a_file_as_people_save_it_reads_the_same(name, saved_as):
    text = small(name)
    assert_same_tables(read(SAVED_AS[saved_as](text)), read(text))


def test_a_packed_file_reads_the_same(name):
    text = small(name)
    for packed in (gzip.compress(text.encode()), archive({"saved/modem.txt": text})):
        assert_same_tables(read(packed), read(text))


def test_one_direction_missing(name):
    report = read(write(name, line_for(name, directions=["upstream"])))
    assert report.downstream is None
    assert report.upstream.hlog_db[20] < -2


def test_nothing_measured_is_refused(name):
    line = line_for(name, groups=32)
    for tables in (line.hlog_db, line.qln_dbm_hz):
        for table in tables.values():
            table[:] = np.nan
    assert "no usable Hlog" in refusal(write(name, line))


def test_the_stored_form_keeps_everything(name):
    report = read(write(name, line_for(name, groups=128)))
    assert ReportContent.of(Report.from_bytes(report.to_bytes())) == ReportContent.of(report)


def test_a_cut_file_is_refused_or_keeps_only_true_values(name):
    data, seeded = small(name).encode(), random.Random(1)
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


@pytest.mark.slow
def test_a_garbled_file_gives_a_report_or_a_refusal(name):
    data, seeded = small(name).encode(), random.Random(2)
    for _ in range(200):
        try:
            report = read(garbled(garbled(data, seeded), seeded))
        except InputError as error:
            assert error.field and 10 < len(str(error)) < 500
            continue
        for measurement in report.measurements().values():
            assert np.nanmin(measurement.hlog_db) > -96.3 and np.nanmax(measurement.hlog_db) < 6
            assert not (measurement.qln_dbm_hz >= -23).any()
