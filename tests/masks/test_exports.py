import csv
import io
import json
from xml.etree import ElementTree

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from api_schemas.exports import ExportRequest
from dsm.errors import InputError
from dsm.masks.formats import bbf, node
from dsm.masks.mask import Mask
from smc.planning.exports import export_result
from smc.planning.given_spectra import read_given
from smc.planning.problems import prepare_problem
from tests.masks.plans import AWKWARD_IDS, awkward_plan, planned, points_of, prepared_binder, upstream

YANG_ENCODINGS = [{"encoding": encoding} for encoding in ("json", "xml", "edit-config")]
XDSL_REQUESTS = [
    *({"format": "bbf-vdsl", **encoding} for encoding in YANG_ENCODINGS),
    *({"format": "rfc5650", "padding": padding} for padding in ("00", "ff", "none")),
    {"format": "csv"},
]
FAST_REQUESTS = [*({"format": "bbf-fast", **encoding} for encoding in YANG_ENCODINGS), {"format": "csv"}]


def exported(result, **request):
    return export_result(result, ExportRequest(**request)).content


@pytest.mark.parametrize("direction", ["downstream", "upstream"])
@pytest.mark.parametrize("profile", ["adsl2plus", "vdsl2-17a", "gfast-106a"])
def test_each_export_decodes_back_to_the_same_breakpoints(profile, direction):
    prepared, result = awkward_plan(profile, direction)
    for request in FAST_REQUESTS if profile.startswith("gfast") else XDSL_REQUESTS:
        read, strangers = read_given(
            exported(result, **request), prepared.problem, result.mask_rules.headroom_db
        )
        leaves_out_us0 = (profile, direction) == ("vdsl2-17a", "upstream") and request["format"] != "csv"
        assert not strangers
        for line in result.lines:
            expected = [point for point in points_of(line) if point[0] >= 870 or not leaves_out_us0]
            assert list(zip(read[line.id].tones, read[line.id].level_dbm_hz, strict=True)) == expected


def test_vdsl_data_holds_peak_levels_above_us0():
    _, result = awkward_plan("vdsl2-17a", "upstream")
    spectrum = json.loads(exported(result, format="bbf-vdsl", classmask="class5"))["bbf-vdsl:vdsl"][
        "spectrum"
    ]
    line_profile, psd_profile = spectrum["line-spectrum-profile"][0], spectrum["mode-specific-psd-profile"][0]
    assert line_profile["xtse"] == [{"ts": "xts58", "mode-specific-psd-profile": psd_profile["name"]}]
    assert (line_profile["profiles"], psd_profile["classmask"], psd_profile["limitmask"]) == (
        "profile-17a",
        "class5",
        "o5b1",
    )
    level_dbm_hz = dict(points_of(result.lines[0]))[870]
    assert psd_profile["psd-mask-us"]["psdmask"][0] == {
        "sub-carrier": 870,
        "psd-level": -2 * (level_dbm_hz + 3.5),
    }


def test_fast_data_runs_from_tone_39_to_the_top_tone():
    _, result = awkward_plan("gfast-106a", "downstream")
    for profile in json.loads(exported(result, format="bbf-fast"))["bbf-fast:fast"]["spectrum"][
        "line-spectrum-profile"
    ]:
        tones = [point["sub-carrier-index"] for point in profile["downstream"]["mibpsdmask"]]
        assert (tones[0], tones[-1], profile["profiles"]) == (39, 2048, "g.9701-profile-106a")


def test_an_edit_config_replaces_the_old_mask_and_keeps_names_as_text():
    _, result = awkward_plan("vdsl2-17a", "downstream")
    rpc = ElementTree.fromstring(
        exported(result, format="bbf-vdsl", encoding="edit-config", datastore="candidate")
    )
    netconf = "{urn:ietf:params:xml:ns:netconf:base:1.0}"
    assert rpc.find(f"{netconf}edit-config/{netconf}target/{netconf}candidate") is not None
    replaced = [element.tag for element in rpc.iter() if element.get(f"{netconf}operation") == "replace"]
    assert replaced == ["{urn:bbf:yang:bbf-vdsl}psd-mask-ds"] * 3
    assert rpc.findtext(".//{*}name") == AWKWARD_IDS[0]


@pytest.mark.parametrize(("padding", "tail"), [("00", "00"), ("ff", "ff"), ("none", "")])
def test_octets_are_tone_then_level_then_padding(padding, tail):
    prepared = prepare_problem(upstream(600))
    rules = {"max_breakpoints": 2, "min_level_dbm_hz": -63.5, "max_level_dbm_hz": -63.5}
    written = json.loads(exported(planned(prepared, mask_rules=rules), format="rfc5650", padding=padding))
    assert written["lines"] == [{"id": "0", "octets": "0366780ade78" + tail * 42}]
    assert written["oid"].endswith(".1.5.1.3.1.8")


@pytest.mark.parametrize("format_name", ["csv", "spectra-csv"])
def test_a_spreadsheet_gets_no_formula(format_name):
    _, result = awkward_plan("adsl2plus", "upstream")
    rows = csv.DictReader(io.StringIO(exported(result, format=format_name).decode("utf-8-sig")))
    assert {row["line"] for row in rows} == {f"'{AWKWARD_IDS[0]}", *AWKWARD_IDS[1:]}


@given(st.lists(st.text(min_size=1, max_size=40).map(lambda text: "%" * 12 + text), unique=True))
def test_profile_names_are_short_printable_and_distinct(line_ids):
    names = set(map(bbf.profile_name, line_ids))
    assert len(names) == len(line_ids)
    assert all(len(name) <= 64 and name.isascii() and name.isprintable() for name in names)


def test_a_cut_mask_is_no_steeper_than_the_whole():
    cut = node.from_tone(Mask(np.array([10, 110, 200]), np.array([-20.0, -95.0, -95.0])), 109)
    assert (cut.tones.tolist(), cut.level_dbm_hz.tolist()) == ([109, 110, 200], [-94.5, -95, -95])


def test_a_mask_of_two_points_still_starts_above_us0():
    prepared = prepared_binder("vdsl2-8a", "upstream", [{"id": "a", "length_m": 900}])
    result = planned(prepared, mask_rules={"max_breakpoints": 2})
    read, _ = read_given(exported(result, format="rfc5650"), prepared.problem, headroom_db=3.5)
    assert read["a"].tones.tolist() == [870, 1205]


def test_a_line_without_a_mask_is_left_out_unless_it_is_asked_for():
    lines = [{"id": "a", "length_m": 900}, {"id": "old", "length_m": 2000, "unmanaged": True}]
    result = planned(prepared_binder("adsl2", "downstream", lines))
    assert [line["id"] for line in json.loads(exported(result, format="rfc5650"))["lines"]] == ["a"]
    with pytest.raises(InputError, match="line 'old' has no mask"):
        exported(result, format="csv", line=["old"])


@pytest.mark.parametrize(
    ("request_fields", "rules", "message"),
    [
        ({"format": "bbf-fast"}, {}, "format: bbf-fast cannot hold masks for vdsl2-17a"),
        (
            {"format": "bbf-fast", "profile": "gfast-106a"},
            {},
            "profile: gfast-106a has a tone spacing other than",
        ),
        ({"format": "bbf-vdsl", "profile": "adsl2"}, {}, "profile: adsl2 ends at tone 255"),
        ({"format": "csv", "line": ["z"]}, {}, "line: the result has no line 'z'"),
        (
            {"format": "rfc5650"},
            {"required_tones": range(900, 917)},
            "breakpoints and rfc5650 for vdsl2 holds 16",
        ),
        (
            {"format": "bbf-vdsl"},
            {"min_level_dbm_hz": -120},
            "has a level outside what bbf-vdsl for vdsl2 holds",
        ),
    ],
)
def test_what_a_format_cannot_hold_is_refused(request_fields, rules, message):
    rules = rules | {"max_breakpoints": 20} if "required_tones" in rules else rules
    result = planned(prepare_problem(upstream(1200, 300)), mask_rules=rules)
    with pytest.raises(InputError, match=message):
        exported(result, **request_fields)
