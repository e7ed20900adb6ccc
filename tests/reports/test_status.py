"""What the modem says of itself, in each format that has it."""

import base64
import json
import random
import zlib
from contextlib import suppress

import numpy as np
import pytest

from cli.main import main
from dsm.errors import InputError
from dsm.reports import Report
from tests.reports import console_writers, writers
from tests.reports.reading import as_bytes, garbled, read, values, warns
from tests.reports.writers import sample

LINE = sample(groups=128, directions=["downstream"])
NAMES = ("attainable_rate_bps", "actual_rate_bps", "snr_margin_db", "power_dbm")
DOWN, UP = (dict(zip(NAMES, side, strict=True)) for side in ((52e6, 40e6, 7.5, 13.9), (11e6, 9e6, 6.1, -4.5)))
# Tone 40 at −50 dBm/Hz, and tone 840 at −58.
BREAKPOINTS = bytes.fromhex("0028 0384 0348 0334")

BROADCOM = """Max:\tUpstream rate = 11000 Kbps, Downstream rate = 52000 Kbps
Bearer:\t0, Upstream rate = 9000 Kbps, Downstream rate = 40000 Kbps
Bearer:\t1, Upstream rate = 0 Kbps, Downstream rate = 0 Kbps
Mode:\t\t\tVDSL2 Annex B
VDSL2 Profile:\t\tProfile 17a
\t\tDown\t\tUp
SNR (dB):\t 7.5\t\t 6.1
Pwr(dBm):\t 13.9\t\t-  4.5
"""
DRAYTEK = """> adsl status
   Running Mode            :      17A       State                : SHOWTIME
   DS Actual Rate          : 40000000 bps   US Actual Rate       :  9000000 bps
   DS Attainable Rate      : 52000000 bps   US Attainable Rate   : 11000000 bps
   NE Current Attenuation  :       17 dB    Cur SNR Margin       :      7.5  dB
   DS actual PSD           :    -4.-5 dB    US actual PSD        :    13. 9  dB
   Far Current Attenuation :       20 dB    Far SNR Margin       :      6.1  dB
"""
FRITZBOX = """<NewUpstreamMaxRate>11000</NewUpstreamMaxRate><NewDownstreamMaxRate>52000</NewDownstreamMaxRate>
Training State: Showtime
Downstream Rate: 40000 kBits/s
Upstream Rate: 9000 kBits/s
DS Margin (dB): 7.5
US Margin (dB): 6.1
"""
LANTIQ = """nReturn=0 XTSE1=0x0 XTSE2=0x0 XTSE3=0x0 XTSE4=0x0 XTSE5=0x0 XTSE6=0x0 XTSE7=0x0 XTSE8=0x2
nReturn=0 nBandPlan=8 nProfile=6
nReturn=0 nChannel=0 nDirection=0 ActualDataRate=9000000 PreviousDataRate=0
nReturn=0 nChannel=0 nDirection=1 ActualDataRate=39000000 ActualNetDataRate=40000000
nReturn=0 nDirection=0 nDeltDataType=1 LATN=190 SNR=61 ATTNDR=11000000 ACTPS=-901 ACTATP=139
nReturn=0 nDirection=1 nDeltDataType=1 LATN=180 SNR=75 ATTNDR=52000000 ACTPS=-901 ACTATP=-45
"""
MEDIATEK = """ADSL link status: up
Opmode: ITU G.993.2(VDSL2)
near-end interleaved channel bit rate: 40000 kbps
near-end fast channel bit rate: 0 kbps
far-end interleaved channel bit rate: 0 kbps
far-end fast channel bit rate: 9000 kbps
attain downstream: 52000 kbps
attain upstream: 11000 kbps
noise margin downstream: 7.5 dB
noise margin upstream: 6.1 dB
output power downstream: 13.9 dbm
output power upstream: -4.5 dbm
"""
METANOIA = """Actual Data Rate        |9000                    (US) Kb/s
Actual Data Rate        |40000                   (DS) Kb/s
SNR Margin              |61                      (US) 0.1dB
SNR Margin              |75                      (DS) 0.1dB
Attainable Rate         |11000         52000          Kbps
Transmit Power          |16777171      139            0.1 dBm
SNR Margin              |20            32             (US1,DS1) 0.1 dB
"""
NOKIA = """ if-index : 1/1/1/1   noise-margin-down : 75   output-power-up : -45
 if-index : 1/1/1/1   noise-margin-up : 61   output-power-down : 139   actual-opmode : g993-2-17a
if-index |act-br-down|att-br-down|interleave-delay-up
1/1/1/1   40000       52000       7
if-index |act-br-up|att-br-up
1/1/1/1   9000      11000
"""
SNMP = f"""VDSL2-LINE-MIB::xdsl2LineStatusXtuTransSys.1001 = BITS: 00 00 00 00 00 00 00 40 g9932AnnexB(57)
VDSL2-LINE-MIB::xdsl2LineStatusActProfile.1001 = BITS: 02 profile17a(6)
VDSL2-LINE-MIB::xdsl2LineStatusAttainableRateDs.1001 = Gauge32: 52000000 bits/second
.1.3.6.1.2.1.10.251.1.1.1.1.21.1001 = Gauge32: 11000000
.1.3.6.1.2.1.10.251.1.1.1.1.22.1001 = INTEGER: 2147483647
.1.3.6.1.2.1.10.251.1.1.1.1.24.1001 = INTEGER: 139
1.3.6.1.2.1.10.251.1.1.1.1.25.1001|2|-45
1.3.6.1.2.1.10.251.1.1.1.1.34.1001|4x|{BREAKPOINTS.hex()}
VDSL2-LINE-MIB::xdsl2LineBandStatusSnrMargin.1001.upstream = INTEGER: 61 0.1 dB
.1.3.6.1.2.1.10.251.1.1.2.1.4.1001.2 = INTEGER: 75
.1.3.6.1.2.1.10.251.1.1.2.1.4.1001.4 = INTEGER: 20
.1.3.6.1.2.1.10.251.1.2.2.1.2.1001.1 = Gauge32: 40000000
.1.3.6.1.2.1.10.251.1.2.2.1.2.1001.2 = Gauge32: 9000000
"""
TR181 = """Device.DSL.Line.1.CurrentProfile = 17a
Device.DSL.Line.1.DownstreamMaxBitRate = 52000
Device.DSL.Line.1.UpstreamMaxBitRate = 11000
Device.DSL.Line.1.DownstreamNoiseMargin = 75
Device.DSL.Line.1.UpstreamNoiseMargin = 61
Device.DSL.Line.1.DownstreamPower = 139
Device.DSL.Line.1.UpstreamPower = -45
Device.DSL.Channel.1.Status = Dormant
Device.DSL.Channel.1.DownstreamCurrRate = 40000
Device.DSL.Channel.1.UpstreamCurrRate = 9000
"""


def openwrt():
    keys = ("attndr", "data_rate", "snr", "actatp")
    sides = {
        name: dict(zip(keys, side.values(), strict=True))
        for name, side in (("downstream", DOWN), ("upstream", UP))
    }
    return {
        "state": "Showtime",
        "up": True,
        "standard": "G.993.2",
        "profile": "17a",
        **sides,
    }, writers.openwrt(LINE)


def yang():
    leaves = ("attainable-net-data-rate", "actual-data-rate", "snr-margin", "actual-aggregate-transmit-power")
    down, up = (
        dict(zip(leaves, side, strict=True)) for side in ((52000, 40000, 75, 139), (11000, 9000, 61, -45))
    )
    down["mrefpsd"] = base64.b64encode(BREAKPOINTS).decode()
    interface = writers.yang_interface(LINE)
    status = {"profile": "g.993.2-profile-17a", "xtu-r": {"downstream": down}, "xtu-c": {"upstream": up}}
    interface["bbf-fastdsl:line"]["bbf-vdsl:line"]["status"] = status
    return writers.yang_state(interface)


def g997():
    fields = writers.g997_fields(LINE)
    return fields | {"profile": "17a", "downstream": fields["downstream"] | DOWN, "upstream": UP}


CSV = f"""direction,tone,hlog_db,snr_db,psd_dbm_hz,profile,{",".join(NAMES)}
ds,40,-10,50,-52,17a,"52,000,000",40000000,7.5,13.9
ds,41,-10,50,-53,,,,,
us,10,,41,,,11e6,9e6,6.1,-4.5
"""
CAPTURES = {
    "broadcom": writers.broadcom(LINE) + BROADCOM,
    "csv": CSV,
    "draytek": DRAYTEK + console_writers.draytek(LINE),
    "g997-json": g997(),
    "lantiq": LANTIQ + writers.lantiq(LINE),
    "mediatek": MEDIATEK + console_writers.mediatek(LINE),
    "metanoia": console_writers.metanoia(LINE) + METANOIA,
    "nokia-isam": console_writers.nokia(LINE) + NOKIA,
    "openwrt": openwrt(),
    "snmp": SNMP + writers.snmp(LINE),
    "tr-181": TR181 + writers.tr181(LINE),
    "bbf-vdsl": yang(),
}


@pytest.mark.parametrize("name", CAPTURES)
def test_both_directions_are_stated_and_stored_though_one_has_no_hlog(name):
    report = Report.from_bytes(read(CAPTURES[name]).to_bytes())
    assert (report.format, report.upstream, report.profile) == (name, None, "17a")
    assert (report.status["downstream"].figures(), report.status["upstream"].figures()) == (DOWN, UP)
    assert report.mode.startswith("VDSL2")
    assert warns(report, "swapped back") == (name in ("draytek", "lantiq"))


def test_a_fritzbox_states_no_power():
    report = read(FRITZBOX + console_writers.fritzbox(LINE))
    assert report.status["upstream"].figures() | {"power_dbm": -4.5} == UP


@pytest.mark.parametrize("name", ["snmp", "bbf-vdsl"])
def test_psd_breakpoints_are_joined_on_the_tones_in_use(name):
    psd_dbm_hz = read(CAPTURES[name]).status["downstream"].psd_dbm_hz
    assert values(psd_dbm_hz[[39, 40, 440, 840]]) == [None, -50, -54, -58]


def test_nokia_gives_psd_and_bits_at_the_end_that_sends_them():
    sent = console_writers.nokia_field("tx-psd-dn", bytes.fromhex("0028 0029 68 ff"))
    sent += console_writers.nokia_field(
        "load-distribution-down", bytes.fromhex("0028 002a 9a b0 0030 0030 50")
    )
    near = f"near-end\n if-index : 1/1/1/1\n{sent} tx-psd-carr-grop : 1   load-carr-grp : 1\n"
    report = read(console_writers.nokia(LINE) + near)
    assert values(report.status["downstream"].psd_dbm_hz[39:42]) == [None, -52, None]
    assert values(report.downstream.bits[[40, 41, 42, 43, 48]]) == [9, 10, 11, None, 5]


@pytest.mark.parametrize("name", CAPTURES)
def test_a_garbled_status_gives_a_report_or_a_refusal(name):
    capture, seeded = CAPTURES[name], random.Random(3)
    data = as_bytes(capture[0] if isinstance(capture, tuple) else capture)
    for _ in range(40):
        # The status stands at one end.
        head, tail = garbled(data[:600], seeded), garbled(data[600:][-600:] or b" ", seeded)
        with suppress(InputError):
            for status in read(head + data[600:-600] + tail).status.values():
                assert all(-91 < figure < 5e9 for figure in status.figures().values())


def test_openwrt_states_its_bands():
    bands = {"bands": {"downstream": [{"start": 40, "end": 871}], "upstream": []}}
    assert read(writers.openwrt_fields(LINE) | bands).band_plan == {"downstream": ((40, 871),)}


def test_a_figure_may_end_the_file():
    assert read(CAPTURES["broadcom"].rstrip()).status["upstream"].figures() == UP


def test_a_line_that_is_down_states_nothing():
    assert read(CAPTURES["broadcom"] + "Status: Idle\n").status["downstream"].figures() == {}


@pytest.mark.parametrize(
    ("content", "message"),
    [
        (CSV.replace("7.5,13.9", "7.5,139"), "row 2, power_dbm: must be a number from -31 to 31"),
        (CSV.replace("-53,,,,,", "-53,,,,8,"), "row 3, snr_margin_db: '8' differs from row 2"),
        (
            g997() | {"upstream": {"actual_rate_bps": 9.5}},
            "upstream.actual_rate_bps: must be a number from 1,000",
        ),
    ],
)
def test_a_wrong_figure_in_a_users_own_file_is_left_out_with_a_warning(content, message):
    assert warns(read(content), f"not kept: {message}")


def test_inspect_shows_the_figures(tmp_path, capsys):
    (tmp_path / "a.csv").write_text(CSV)
    assert main(["inspect", str(tmp_path / "a.csv"), "--json"]) == 0
    printed = json.loads(capsys.readouterr().out)
    assert printed["upstream"] is None and DOWN.items() <= printed["downstream"].items()
    assert UP.items() <= printed["status"]["upstream"].items()
    assert (
        printed["status"]["upstream"]["snr_db"][10],
        printed["status"]["downstream"]["psd_dbm_hz"][41],
    ) == (41, -53)
    assert main(["inspect", str(tmp_path / "a.csv")]) == 0
    assert "Attainable rate: 11 Mbit/s" in capsys.readouterr().out.partition("Upstream: no Hlog")[2]


def test_the_first_stored_form_reads_back():
    header = (
        b'{"format": "csv", "warnings": ["w"], "line": "a", "tone_spacing_hz": null, "measured_at": null, '
        b'"qln_includes_crosstalk": true, "layout": {"upstream": {"tones": 1, "crosstalk": []}}}\n'
    )
    tables = np.array([-20, -130, np.nan, 7], "<f8").tobytes()
    report = Report.from_bytes(b"SMC-REPORT 1\n" + zlib.compress(header + tables))
    assert (report.line, report.warnings, report.downstream, report.mode) == ("a", ("w",), None, None)
    assert (values(report.upstream.hlog_db), values(report.upstream.bits)) == ([-20], [7])
    assert [status.figures() for status in report.status.values()] == [{}, {}]
