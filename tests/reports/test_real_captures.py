import json
from dataclasses import replace

import numpy as np
import pytest

from api_schemas.binders import BinderSpec
from cli.main import main
from dsm.reports.report import Report, tone_ranges
from smc.inventory.binder_file import ChosenReport
from smc.planning.problems import prepare_binder
from tests.reports.reading import read, refusal, solved_rates_bps, values
from tests.shared import shared_path


@pytest.fixture(scope="module")
def capture():
    return shared_path("real/broadcom_vdsl2_17a.txt")


@pytest.fixture(scope="module")
def report(capture):
    return read(capture.read_bytes())


@pytest.mark.parametrize(
    ("tone", "expected"), [(500, [-25.875, -127.9375, 50.5, 9]), (1500, [-49.0, -136.625, 29.0625, 3])]
)
def test_values_on_a_tone(report, tone, expected):
    down = report.downstream
    assert [table[tone] for table in (down.hlog_db, down.qln_dbm_hz, down.snr_db, down.bits)] == expected


def test_tones_that_were_not_measured(report):
    hlog, qln = (
        tone_ranges(np.flatnonzero(np.isnan(t)))
        for t in (report.downstream.hlog_db, report.downstream.qln_dbm_hz)
    )
    assert hlog == [(0, 71), (860, 1215), (1962, 2799), (3939, 4095)]
    assert qln == [(0, 63), (860, 1215), (1964, 2791), (3940, 4095)]


def test_upstream_has_only_bits(report):
    assert report.upstream is None
    assert report.warnings == ("upstream: not used, as it has bit allocation but no Hlog",)


def test_what_the_modem_says_of_itself(report):
    down, up = report.status["downstream"], report.status["upstream"]
    assert (down.attainable_rate_bps, down.snr_margin_db, down.power_dbm) == (49.24e6, 18, 14.3)
    assert (up.actual_rate_bps, up.snr_margin_db, up.power_dbm) == (2.199e6, 16.7, -5.8)
    assert (report.mode, report.profile) == ("VDSL2 Annex B", "17a")
    assert report.band_plan["downstream"] == ((64, 859), (1216, 1963))
    assert np.nanmax(up.bits) == 13


def test_a_metanoia_dump():
    report = read(shared_path("real/metanoia_vdsl2_17a.txt").read_bytes())
    tables, down, up = report.downstream, report.status["downstream"], report.status["upstream"]
    assert (tables.hlog_db[504], tables.qln_dbm_hz[504], tables.snr_db[504]) == (-28.2, -116, 34)
    assert values(tables.hlog_db[39:49]) == [None, *[-18.5] * 8, -15.9]
    assert np.isnan([tables.qln_dbm_hz[2800], tables.snr_db[2800]]).all()
    assert (down.attainable_rate_bps, up.attainable_rate_bps) == (48.244e6, 6.531e6)
    assert (down.snr_margin_db, down.target_margin_db, down.power_dbm, up.power_dbm) == (3.3, 3, 12.8, -2.9)


def test_captures_in_the_layouts_of_the_field(capsys):
    expected_path = shared_path("reports/expected.json")
    for name, expected in json.loads(expected_path.read_text()).items():
        assert main(["inspect", str(expected_path.with_name(name)), "--json"]) == 0
        printed = json.loads(capsys.readouterr().out)
        assert printed["tone_spacing_hz"] == expected.get("tone_spacing_hz", 4312.5), name
        for direction in expected.keys() & {"downstream", "upstream"}:
            assert (printed[direction] is None) == (expected[direction] is None), name
            for tone, tables in (expected[direction] or {}).items():
                found = {key: dict(enumerate(printed[direction][key])).get(int(tone)) for key in tables}
                assert found == pytest.approx(tables, abs=0.06), (name, direction, tone)


def test_the_snr_table_gives_about_the_modems_rate(report):
    bits = np.minimum(np.log2(1 + 10 ** ((report.downstream.snr_db - 12.9) / 10)), 15)
    assert 4000 * np.nansum(bits) == pytest.approx(50.4e6, rel=0.01)


def test_water_filling_from_hlog_and_qln(report):
    # With its SNR and figures, the line would be calibrated to them.
    unknown = np.full_like(report.downstream.snr_db, np.nan)
    tables = replace(report.downstream, snr_db=unknown, bits=unknown)
    report = Report(format=report.format, downstream=tables, upstream=None)
    spec = BinderSpec(profile="vdsl2-17a", lines=[{"id": "a"}])
    prepared = prepare_binder(spec, "downstream", {"a": ChosenReport(report)})
    assert solved_rates_bps(prepared, "iwf")[0] == pytest.approx(55.4e6, abs=0.1e6)
    assert (prepared.provenance[0].channel, prepared.provenance[0].length) == ("measured", "estimated")


def test_a_capture_cut_inside_its_last_table_is_refused(capture):
    data = capture.read_bytes()
    for size in (len(data) - 40, len(data) - 5000, len(data) - 60_000):
        assert "cut off" in refusal(data[:size])


def test_snr_and_bits_alone_are_refused(capsys):
    assert main(["inspect", str(shared_path("real/fritzbox_snr_only.json"))]) == 2
    assert "Hlog and QLN are missing" in capsys.readouterr().err


def test_inspect_prints_every_tone(capture, capsys):
    assert main(["inspect", str(capture), "--json"]) == 0
    printed = json.loads(capsys.readouterr().out)
    assert (printed["format"], printed["upstream"]) == ("broadcom", None)
    assert printed["downstream"]["hlog_db"][71:73] == [None, -12.1875]
    assert len(printed["downstream"]["qln_dbm_hz"]) == 4096
