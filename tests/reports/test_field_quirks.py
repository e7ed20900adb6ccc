"""Faults that real firmware has."""

import json

import numpy as np
import pytest

from tests.reports import writers
from tests.reports.reading import assert_same_tables, read, refusal, values, warns
from tests.reports.writers import WRITERS, g997_fields, sample

CODED = [
    "g997-json",
    "lantiq",
    "nokia-isam",
    "snmprec",
    "snmp-numeric",
    "snmp-named",
    "tr-181",
    "yang-json",
    "yang-xml",
]
GROUPED = [*CODED, "broadcom-linediag", "draytek", "openwrt"]
TEST_PARAMS = "Device.DSL.Line.1.TestParams"


def write(name, line):
    return WRITERS[name][0](line)


def zeroed(name, line, table, direction):
    """The line with a table that holds 0 in the format's own unit."""
    code_0 = {"hlog": 6, "qln": -23}[table]
    line.decibels(direction, table)[:] = code_0 if name in (*CODED, "mediatek") else 0
    return line


@pytest.mark.parametrize("name", WRITERS)
def test_all_zero_hlog_is_no_data(name):
    line = zeroed(name, sample(directions=["downstream"]), "hlog", "downstream")
    assert "only zeros" in refusal(write(name, line))


@pytest.mark.parametrize("name", WRITERS)
def test_all_zero_qln_is_no_data(name):
    report = read(write(name, zeroed(name, sample(directions=["downstream"]), "qln", "downstream")))
    assert np.isnan(report.downstream.qln_dbm_hz).all()
    assert warns(report, "no QLN")


def test_zeros_that_pad_a_table_are_not_values():
    report = read(
        {"standard": "vdsl2", "downstream": {"group_size": 1, "hlog": [0, 200, 0], "qln": [0, 200, 0]}}
    )
    assert values(report.downstream.hlog_db) == [None, -14, None]
    assert values(report.downstream.qln_dbm_hz) == [None, -123, None]
    assert warns(report, "code 0")


@pytest.mark.parametrize("name", GROUPED)
@pytest.mark.parametrize(("profile", "size"), [("vdsl2-17a", 8), ("vdsl2-8b", 4), ("vdsl2-35b", 16)])
def test_group_size_wrongly_1_is_found_from_the_band_edges(name, profile, size):
    line = sample(300, profile, group_size=size)
    expected = read(write(name, line))
    line.group_size = 1
    report = read(write(name, line))
    assert_same_tables(report, expected)
    assert warns(report, f"given as 1, but the band edges show that it is {size}")


def gapless(**sizes):
    return {"standard": "vdsl2", "downstream": {"hlog": [300] * 512, "qln": [200] * 512, **sizes}}


def test_group_size_wrongly_1_is_found_from_another_table():
    report = read(gapless(hlog_group_size=1, qln_group_size=8))
    assert len(report.downstream.hlog_db) == 4096 and report.downstream.hlog_db[4095] == -24


def test_group_size_wrongly_1_is_found_from_the_bits():
    report = read(gapless(group_size=1, bits=[5] * 1500 + [0] * 2596))
    assert report.downstream.hlog_db[4095] == -24
    assert warns(report, "bit allocation shows that it is 8")


def test_group_size_1_with_no_evidence_is_kept_with_a_warning():
    report = read(gapless(group_size=1))
    assert len(report.downstream.hlog_db) == 512
    assert warns(report, "some modems give 1 in place of 8")


@pytest.mark.parametrize("name", GROUPED)
def test_group_size_1_is_right_for_adsl(name):
    report = read(write(name, sample(2000, "adsl2plus", group_size=1)))
    assert len(report.downstream.hlog_db) == 512
    assert not any(warning.startswith("downstream") for warning in report.warnings)


def test_a_group_size_beside_an_entry_for_each_tone():
    line = sample(group_size=1, groups=4096)
    expected = read(g997_fields(line))
    line.group_size = 8
    assert_same_tables(read(g997_fields(line)), expected)


def test_a_missing_group_size_is_never_guessed_silently():
    assert "no group size is given" in refusal(gapless())
    assert warns(read(f"{TEST_PARAMS}.HLOGpsds = 200,210,220\n"), "no group size is given")


@pytest.mark.parametrize(
    "content",
    [
        "tone,hlog_db,qln_dbm_hz\n0,NaN,nan\n1,-14,-123\n",
        '{"standard": "adsl2", "downstream": {"hlog": ["NaN", 200], "qln": [NaN, "200"]}}',
        '{"hlog": {"downstream": {"groupsize": 1, "data": [nan, -14.0]}},'
        ' "qln": {"downstream": {"groupsize": 1, "data": ["NaN", -123.0]}}}',
        f"{TEST_PARAMS}.HLOGpsds = NaN,200\n{TEST_PARAMS}.QLNpsds = NaN,200\n",
        "Tone number  Hlog\n 0  nan\n 1  -14.0000\nTone number  QLN\n 0  NaN\n 1  -123.0000\n",
        'g997dhlogg 1 1\nnNumData=2 nData="(0,NaN) (1,200)"\n'
        'g997dqlng 1 1\nnNumData=2 nData="(0,NaN) (1,200)"',
    ],
)
def test_nan_as_text(content):
    down = read(content).downstream
    assert (values(down.hlog_db), values(down.qln_dbm_hz)) == ([None, -14], [None, -123])


@pytest.mark.parametrize(
    "content",
    [
        "xdslctl: ADSL driver and PHY status\nStatus: Idle\n",
        "nReturn=0 nLineState=0x200\nnReturn=-21\n",
        "nReturn=-21\n",
        f"Device.DSL.Line.1.Status = Down\n{TEST_PARAMS}.HLOGpsds = None\n",
        '{"state": "Silent", "up": false}\n'
        '{"hlog": {"downstream": {"groupsize": 0, "groups": 0, "data": []}}}',
        'IF-MIB::ifOperStatus.7 = INTEGER: down(2)\nVDSL2-LINE-MIB::xdsl2SCStatusSegmentLog.7.2.1 = ""\n',
        json.dumps({"oper-status": "down", "bbf-vdsl:line": {"downstream": {"hlog": {"hlogps": ""}}}}),
    ],
)
def test_a_line_that_is_down_is_refused_as_such(content):
    message = refusal(content)
    assert "no usable Hlog" in message and "the line is down" in message


def test_tables_from_before_the_line_went_down_get_a_warning():
    assert warns(read("Device.DSL.Line.1.Status = Down\n" + writers.tr181(sample())), "earlier connection")


def test_more_rows_than_the_mode_has_tones():
    rows = "".join(f" {tone}  {-20 if tone < 512 else 77}.0000\n" for tone in range(1024))
    terminal = read(f"Mode:  ADSL2+ Annex A\nTone number  Hlog\n{rows}")
    coded = read({"standard": "adsl2", "downstream": {"group_size": 1, "hlog": [260] * 4096}})
    for report in (terminal, coded):
        assert values(report.downstream.hlog_db) == [-20] * 512
        assert warns(report, "more rows than this mode's 512 tones")


@pytest.mark.parametrize("junk", ["0255,0128", "\x01\x7fkey", ",", ",end", ";", " (string)"])
def test_junk_after_the_last_value_of_a_list(junk):
    codes = ",".join(["0260"] * 512)
    report = read(f"{TEST_PARAMS}.HLOGGds = 8\n{TEST_PARAMS}.HLOGpsds = {codes}{junk}\n")
    assert values(report.downstream.hlog_db) == [-20] * 4096


@pytest.mark.parametrize("name", WRITERS)
def test_junk_after_the_last_value_of_a_file(name):
    text = write(name, sample())
    assert_same_tables(read(text + "\nroot@modem:~# exit\nConnection closed.\x00\x00"), read(text))


def test_hlog_squeezed_into_half_its_table():
    half = [200 + index for index in range(256)]
    codes = half + half[128:] + [777] * 128
    data = " ".join(f"({index},{code})" for index, code in enumerate(codes))
    report = read(f'g997dhlogg 1 1\nnReturn=0 nGroupSize=1 nNumData=512 nData="{data}"\n')
    assert report.downstream.hlog_db[[0, 1, 511]].tolist() == [-14, -14, -39.5]
