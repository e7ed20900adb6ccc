import json
from datetime import UTC, datetime

import numpy as np
import pytest

from dsm.reports.encode import coded_tables
from tests.reports.reading import read, read_all, refusal, values, warns


def coded(standard="vdsl2", **side):
    return {"standard": standard, "downstream": {"group_size": 1, "hlog": [160, 260]} | side}


@pytest.mark.parametrize(
    ("standard", "hlog_db", "qln_dbm_hz"),
    [
        ("adsl2", [5.9, -20, -96.2, None], [-23.5, -123, -150, None]),
        ("vdsl2", [5.9, -20, -96.2, None], [-23.5, -123, -150, None]),
        ("G.fast", [5.9, -20, None, None], [-35.5, -135, None, None]),
    ],
)
def test_codes_of_each_standard(standard, hlog_db, qln_dbm_hz):
    report = read(coded(standard, hlog=[1, 260, 1022, 1023], qln=[1, 200, 254, 255], snr=[1, 164, 254, 255]))
    assert values(report.downstream.hlog_db) == hlog_db
    assert values(report.downstream.qln_dbm_hz) == qln_dbm_hz
    assert values(report.downstream.snr_db) == [-31.5, 50, 95, None]
    assert report.tone_spacing_hz == (51750 if standard == "G.fast" else 4312.5)


def test_an_entry_stands_for_its_whole_group_and_no_other():
    report = read(coded(group_size=2, hlog=[160, 1023, 260]))
    assert values(report.downstream.hlog_db) == [-10, -10, None, None, -20, -20]


@pytest.mark.parametrize(
    ("content", "message"),
    [
        (coded(hlog=[160, -25.5]), "downstream.hlog: entry 1 is -25.5"),
        (coded(hlog=[160, 1024]), "whole numbers from 0 to 1023"),
        (coded(qln=[200, 256]), "downstream.qln: entry 1 is 256"),
        (coded(hlog=[160, True]), "entry 1 is 'True'"),
        (coded(hlog="160,170"), "must be a list"),
        (coded(group_size=3), "downstream.group_size: a group size is"),
        (coded("shdsl"), "unknown standard 'shdsl'"),
        (coded(None), "standard: is missing"),
        (coded() | {"upstream": []}, "upstream: must be an object"),
        (coded() | {"measured_at": "01/02/2025"}, "write the year first"),
        (coded() | {"qln_includes_crosstalk": "no"}, "must be true or false"),
        (json.dumps(coded())[:-5], "cut off"),
        ('{"standard": "vdsl2", "standard": "gfast"}', "twice"),
        ('{"a":' * 100 + "1" + "}" * 100, "nested"),
        (coded(crosstalk=[{"disturber": "b", "xlog": [100]}]), "crosstalk[0].reference"),
        (coded(crosstalk=[{"disturber": "b", "reference": "victim", "xlin": [1, 2]}]), "xlin_scale"),
        (coded(crosstalk=[{"disturber": "b", "reference": "victim", "xlog": [100]}] * 2), "twice"),
    ],
)
def test_refusals_name_the_field(content, message):
    assert message in refusal(content)


def test_a_name_that_could_not_be_stored_is_mended():
    assert read(coded() | {"line": "\ud800a\x00\\u0000🙂"}).line == "\ufffda\ufffd\\u0000🙂"


def test_a_misspelt_key_is_reported():
    assert warns(read(coded(qnl=[200, 200])), "'qnl'")


def test_xlog_and_xlin():
    pairs = [
        {"disturber": "b", "reference": "victim", "xlog": [160, 254]},
        {
            "disturber": "c",
            "reference": "absolute",
            "xlin_scale": 2**14,
            "xlin": [[-32768] * 2, [1966, -2621]],
        },
    ]
    xlog, xlin = read(coded(crosstalk=pairs)).downstream.crosstalk
    assert (xlog.disturber, xlog.reference, values(xlog.gain_db)) == ("b", "victim", [-40, None])
    assert values(xlin.gain_db) == [None, pytest.approx(20 * np.log10(0.05), abs=0.01)]


@pytest.mark.parametrize(
    "content",
    [
        [coded() | {"line": "a"}, coded() | {"line": "b"}],
        {"a": coded(), "b": coded()},
        {"standard": "vdsl2", "lines": [coded(None) | {"line": "a"}, coded(None) | {"line": "b"}]},
        "\n".join(json.dumps(coded() | {"line": line}) for line in "ab"),
    ],
)
def test_several_lines(content):
    assert list(read_all(content)) == ["a", "b"]
    assert read(content, "b").line == "b"
    assert "several lines ('a', 'b')" in refusal(content)


@pytest.mark.parametrize("standard", ["adsl2plus", "vdsl2", "gfast"])
def test_the_encoder_is_read_back(standard):
    tones, time = np.r_[40:100, 200:260], datetime(2025, 3, 1, tzinfo=UTC)
    hlog_db, qln_dbm_hz = -tones / 10, np.full(len(tones), -130.2)
    stated = {"standard": standard, "measured_at": time.isoformat(), "qln_includes_crosstalk": True}
    report = read(
        json.dumps(stated | {"upstream": coded_tables(standard, tones, hlog_db, qln_dbm_hz)}).encode()
    )
    assert np.flatnonzero(~np.isnan(report.upstream.hlog_db)).tolist() == tones.tolist()
    np.testing.assert_allclose(report.upstream.hlog_db[tones], hlog_db)
    np.testing.assert_allclose(report.upstream.qln_dbm_hz[tones], -130)
    assert (report.measured_at, report.qln_includes_crosstalk) == (time, True)


def test_the_encoder_groups_tones_as_a_modem_does():
    tones = np.arange(2048, 4096)
    qln_dbm_hz = np.where(tones % 2, -110.0, -np.inf)
    side = coded_tables("vdsl2", tones, np.full(2048, -200.0), qln_dbm_hz)
    assert (side["group_size"], side["hlog"][255:257], side["qln"][-1]) == (8, [1023, 1022], 180)
