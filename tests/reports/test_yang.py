import base64

import numpy as np
import pytest

from tests.reports.reading import read, read_all, refusal, values, warns
from tests.reports.writers import netconf_reply, sample, yang_interface, yang_state

GFAST = sample(100, "gfast-106a", "b05a", group_size=4)

in_both_encodings = pytest.mark.parametrize("encode", [dict, netconf_reply])


def binary(numbers, kind="u1"):
    return base64.b64encode(np.array(numbers, kind).tobytes()).decode()


@in_both_encodings
def test_gfast_has_its_own_qln_offset(encode):
    report = read(encode(yang_state(yang_interface(GFAST))))
    assert (report.format, report.tone_spacing_hz) == ("bbf-fast", 51750)
    np.testing.assert_allclose(report.upstream.qln_dbm_hz[::4], GFAST.qln_dbm_hz["upstream"], atol=0.25)


def vdsl_with_xlin(name, port, direction, **changes):
    interface = yang_interface(sample(), name)
    line = interface["bbf-fastdsl:line"]["bbf-vdsl:line"]
    line["inventory"] = {"xtu-c": {"vce-port-index": port}}
    line["diagnostics"]["xtu-c"].setdefault(direction, {})["xlin"] = {
        "xlin-scale": 2**15,
        "xlin-sub-carrier-group-size": 2,
        "xlin-disturber": 2,
        "xlinbands": [
            {"band-index": 1, "start-index": 40, "stop-index": 42},
            {"band-index": 2, "start-index": 50, "stop-index": 51},
        ],
        "xlinps": binary([16384, 0, -32768, -32768, 0, -8192], ">i2"),
    } | changes
    return interface


@in_both_encodings
@pytest.mark.parametrize(("direction", "reference"), [("downstream", "victim"), ("upstream", "disturber")])
def test_xlin_runs_through_its_bands_and_names_its_disturber(encode, direction, reference):
    other = vdsl_with_xlin("b", 2, direction, **{"xlin-disturber": "undefined"})
    reports = read_all(encode(yang_state(vdsl_with_xlin("a", 1, direction), other)))
    (pair,) = reports["a"].measurements()[direction].crosstalk
    assert (pair.disturber, pair.reference) == ("b", reference)
    assert np.flatnonzero(~np.isnan(pair.gain_db)).tolist() == [40, 41, 50, 51]
    np.testing.assert_allclose(pair.gain_db[[40, 50]], [-6.02, -12.04], atol=0.01)
    assert warns(reports["b"], "names no disturber")


@in_both_encodings
def test_xlog_and_the_management_channel(encode):
    interface = yang_interface(GFAST)
    interface["bbf-fastdsl:line"]["bbf-fast:line"]["status"]["downstream"] |= {
        "bitsps": binary([0x9A]),
        "robust-management-channel": {"bitsps": binary([0x22])},
        "xlog": {
            "xlogdisturber": {"vce-port-index": 5},
            "xlogbands": {"xlog": [{"band-index": 1, "start-index": 43, "stop-index": 45, "group-size": 2}]},
            "xlogps": binary([120, 254]),
        },
    }
    down = read(encode(yang_state(interface))).downstream
    assert down.crosstalk[0].disturber == "vce-port-5"
    assert values(down.crosstalk[0].gain_db)[42:46] == [None, -20, -20, None]
    assert values(down.bits)[:2] == [9, 10]


def test_a_port_with_both_standards_goes_by_its_mode():
    interface = yang_interface(sample())
    interface["bbf-fastdsl:line"] |= yang_interface(GFAST)["bbf-fastdsl:line"]
    assert "both VDSL and G.fast" in refusal(yang_state(interface))
    interface["bbf-fastdsl:line"]["operational-mode"] = "bbf-fastdsl:mode-fast"
    assert read(yang_state(interface)).format == "bbf-fast"


@pytest.mark.parametrize(
    ("content", "message"),
    [
        ({"downstream": {"hlog": {"hlogps": "AQQ="}}}, "neither bbf-vdsl nor bbf-fast"),
        ({"bbf-vdsl:line": {"hlog": {"hlogps": "AQQ="}}}, "neither downstream nor upstream"),
        ({"bbf-vdsl:line": {"downstream": {"hlog": {"hlogps": "AQQ"}}}}, "hlog.hlogps: is not base64"),
        (vdsl_with_xlin("a", 1, "upstream", xlinps=binary([1, 1], ">i2")), "its bands need 3"),
        (netconf_reply(yang_state(yang_interface(GFAST)))[:-30], "cut off"),
        ('<?xml version="1.0"?><!DOCTYPE a [<!ENTITY b "c">]><a>&b;</a>', "never expanded"),
    ],
    ids=range(6),
)
def test_refusals(content, message):
    assert message in refusal(content)
