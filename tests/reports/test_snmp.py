import re

import pytest

from tests.reports.reading import assert_same_tables, read, read_all, refusal, values
from tests.reports.writers import sample, snmp

SEGMENTS = ".1.3.6.1.2.1.10.251.1.2.5.1"
HLOG = f"{SEGMENTS}.4.7.2.1 = Hex-STRING: 01 04 01 04 01 04 01 04 \n"


@pytest.mark.parametrize(
    "binding",
    [
        f"{SEGMENTS}.4.7.2.1 = Hex-STRING: 03 FF 01 04 ",
        "iso.3.6.1.2.1.10.251.1.2.5.1.4.7.2.1 = Hex-STRING: 03 FF \n01 04 ",
        "SNMPv2-SMI::transmission.251.1.2.5.1.4.7.2.1 = Hex-STRING: 03 FF 01 04",
        "SNMPv2-SMI::mib-2.10.251.1.2.5.1.4.7.2.1 = OCTET STRING: 0x03ff0104",
        "VDSL2-LINE-MIB::xdsl2SCStatusSegmentLog.7.downstream.1 = Hex-STRING: 03 FF 01 04  dB",
        "VDSL2-LINE-MIB::xdsl2SCStatusSegmentLog[7][downstream][1] = Hex-STRING: 03 FF 01 04 \n dB",
        '.iso.org.dod.xdsl2SCStatusSegmentEntry.xdsl2SCStatusSegmentLog.7.2.1 = "03 FF 01 04 " dB',
        'xdsl2SCStatusSegmentLog.7.2.1 "03 FF \n01 04 "',
    ],
)
def test_output_styles(binding):
    report = read(f"$ snmpwalk -v2c dslam\n{binding}\n")
    assert (report.line, values(report.downstream.hlog_db)) == ("7", [None, -20])


def test_octets_that_happen_to_be_printable():
    report = read(HLOG + f'{SEGMENTS}.6.7.2.1 = STRING: "\\"\\\\A." 0.5 dB\n')
    assert values(report.downstream.snr_db) == [-15, 14, 0.5, -9]


def test_bits_are_nibbles_over_several_segments():
    report = read(HLOG + f"{SEGMENTS}.7.7.2.2 = Hex-STRING: 0F \n{SEGMENTS}.7.7.2.1 = Hex-STRING: 9A \n")
    assert values(report.downstream.bits) == [9, 10, 0, 15]


def test_an_entry_for_each_tone_over_eight_segments_needs_no_group_size():
    line = sample(group_size=1, groups=4096)
    report = read(re.sub(".*Gauge32.*\n", "", snmp(line)))
    assert report.downstream.hlog_db[4000] == pytest.approx(line.hlog_db["downstream"][4000], abs=0.05)
    assert report.warnings == ()


def test_a_walk_of_the_segment_table_alone():
    walk = snmp(sample())
    assert_same_tables(read(re.sub(".*Gauge32.*\n", "", walk)), read(walk))


def test_several_lines_and_their_names():
    names = 'IF-MIB::ifName.1 = STRING: eth0\n.1.3.6.1.2.1.31.1.1.1.1.12 = STRING: "dsl 1/2"\n'
    walk = names + snmp(sample(300), 11) + snmp(sample(900), 12, named=True, segment_entries=128)
    assert list(read_all(walk)) == ["12", "11"]
    assert_same_tables(read(walk, "dsl 1/2"), read(snmp(sample(900))))
    assert "none is '13'" in refusal(walk, "13")


@pytest.mark.parametrize(
    ("walk", "message"),
    [
        (HLOG.replace("04 \n", "\n"), "row 1: has 7 octets"),
        (HLOG + "01 0", "row 2: '01 0' is not hexadecimal"),
        (HLOG + "lost\n01 04 \n", "row 2: 'lost' is not hexadecimal"),
        (HLOG + HLOG.replace("2.1 =", "2.3 ="), "segment 2 is missing"),
        (HLOG + HLOG.replace("04 \n", "05 \n"), "row 2: repeats row 1"),
        (HLOG + "01 04 \n" + HLOG + "01 05 \n", "row 3: repeats row 1"),
        (HLOG + "01 04 \n" * 70, "ends after 74 entries of Hlog and has no QLN"),
        (HLOG.replace(".7.2.1", ".7.3.1"), "a direction (1 or 2)"),
        (f'{SEGMENTS}.4.7.2.1 = STRING: ".d.h"\n', "walk again with -Ox"),
        (f"{SEGMENTS}.4.7.2.1 = No Such Instance currently exists at this OID\n", "no usable Hlog"),
        (HLOG + f"{SEGMENTS}.5.7.2.1 = Hex-STRING: C8 C8 ", "the file is cut off"),
    ],
)
def test_refusals(walk, message):
    assert message in refusal(walk)
