import csv
import io
import json
from xml.etree import ElementTree

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from api_schemas.exports import ExportRequest
from cli.stack.demo_binders import demo_binders
from dsm.errors import InputError
from dsm.masks.formats import node
from dsm.masks.mask import Mask
from dsm.plant.profiles import all_profiles
from smc.planning.evaluation import evaluate_file
from smc.planning.exports import export_results
from smc.planning.given_spectra import read_given
from smc.planning.problems import prepare_binder, prepare_problem
from tests.masks.plans import AWKWARD_IDS, awkward_plan, planned, points_of, prepared_binder, upstream
from tests.masks.results import NEAR_FAR, as_released, with_settings

YANG_ENCODINGS = [{"encoding": encoding} for encoding in ("json", "xml", "edit-config")]
XDSL_REQUESTS = [
    *({"format": "bbf-vdsl", **encoding} for encoding in YANG_ENCODINGS),
    *({"format": "rfc5650", "padding": padding} for padding in ("00", "ff", "none")),
    {"format": "csv"},
]
FAST_REQUESTS = [*({"format": "bbf-fast", **encoding} for encoding in YANG_ENCODINGS), {"format": "csv"}]


def exported(result, **request):
    return export_results([result], ExportRequest(**request)).content


def spectrum_of(result, **request):
    [tree] = json.loads(exported(result, **request)).values()
    return tree["spectrum"]


def assert_reads_back(prepared, result, expected_bps):
    for request in FAST_REQUESTS if result.standard == "gfast" else XDSL_REQUESTS:
        found = evaluate_file(prepared, exported(result, **request))
        assert [line.rate_bps for line in found.lines] == pytest.approx(expected_bps), request
        assert not any("Ignored" in warning or "may refuse" in warning for warning in found.warnings)


@pytest.mark.parametrize("direction", ["downstream", "upstream"])
@pytest.mark.parametrize("profile", ["adsl2plus", "vdsl2-17a", "gfast-106a"])
def test_each_export_gives_the_rates_of_its_plan(profile, direction):
    prepared, result = awkward_plan(profile, direction)
    assert_reads_back(prepared, result, [line.mask_rate_bps for line in result.lines])


@pytest.mark.slow
@pytest.mark.parametrize("direction", ["downstream", "upstream"])
@pytest.mark.parametrize("profile", all_profiles())
def test_every_profile_plans_and_exports(profile, direction):
    lengths_m = (60, 200) if profile.startswith("gfast") else (300, 900)
    prepared = prepared_binder(profile, direction, [{"id": str(m), "length_m": m} for m in lengths_m])
    result = planned(prepared, objective={"kind": "max_min"})
    assert_reads_back(prepared, result, [line.mask_rate_bps for line in result.lines])


@pytest.mark.parametrize("direction", ["downstream", "upstream"])
def test_each_line_is_exported_on_its_own_profile(direction):
    others = [
        {"id": "c", "length_m": 2000, "profile": "adsl2plus"},
        {"id": "d", "length_m": 500, "profile": "vdsl2-17a-997"},
    ]
    prepared = prepared_binder("vdsl2-17a", direction, NEAR_FAR + others)
    result = planned(prepared, knobs=["psd_mask", "upstream_backoff"])
    profiles = spectrum_of(result, format="bbf-vdsl")["mode-specific-psd-profile"]
    modes = [(profile["ts"], profile.get("classmask")) for profile in profiles[1:]]
    assert modes == [("xts58", "class6"), ("xts41", None), ("xts58", "class3")]
    assert_reads_back(prepared, result, [line.mask_rate_bps for line in result.lines])


@pytest.mark.slow
@pytest.mark.parametrize("name", demo_binders())
def test_the_demo_binders_export(name):
    binder = demo_binders()[name]
    prepared = prepare_binder(binder, binder.direction, {})
    result = planned(prepared)
    assert_reads_back(prepared, result, [line.mask_rate_bps for line in result.lines])


def test_a_custom_band_plan_gets_the_mode_of_the_profile_that_it_is():
    split = {"upstream": {"bands_khz": [[138, 276]]}, "downstream": {"bands_khz": [[276, 2208]]}}
    result = planned(prepared_binder("adsl2plus", "downstream", NEAR_FAR, profile_overrides=split))
    assert spectrum_of(result, format="bbf-vdsl")["mode-specific-psd-profile"][0]["ts"] == "xts43"
    [warning] = export_results([result], ExportRequest(format="bbf-vdsl")).warnings
    assert "power lies above" in warning


def tuned(first_tone, last_tone):
    band = {"first_tone": first_tone, "last_tone": last_tone, "a_dbm_hz": 77.25, "b_dbm_hz": 3.5}
    return {"mode": "tuned", "bands": [band], "electrical_length_db": 4.2}


@pytest.mark.parametrize(
    ("profile", "direction", "settings"),
    [
        ("vdsl2-17a", "upstream", {"backoff": tuned(1972, 2782), "silenced_tones": [(900, 950)]}),
        ("vdsl2-17a", "upstream", {"backoff": {"mode": "off"}, "power_cap_dbm": 3.1}),
        ("vdsl2-17a", "downstream", {"silenced_tones": [(33, 99), (4000, 4095)]}),
        ("vdsl2-17a-998e17", "upstream", {"backoff": tuned(2783, 3246)}),
        ("vdsl2-30a", "upstream", {"backoff": tuned(2886, 3478), "silenced_tones": [(440, 450)]}),
        ("adsl2plus", "downstream", {"silenced_tones": [(40, 47), (300, 300)]}),
        ("adsl2plus", "upstream", {"silenced_tones": [(30, 31)], "power_cap_dbm": 9}),
        ("gfast-106a", "upstream", {"backoff": tuned(43, 2047), "silenced_tones": [(43, 99)]}),
        ("gfast-106a", "downstream", {"power_cap_dbm": -6.5}),
    ],
)
def test_every_setting_survives_every_format(profile, direction, settings):
    prepared, result = awkward_plan(profile, direction)
    result = with_settings(result, **settings)
    expected = prepared.node.run([line.settings.to_settings("") for line in result.lines]).rate_bps
    assert expected != pytest.approx(prepared.node.baseline.rate_bps)
    assert_reads_back(prepared, result, expected)


def test_a_carrier_mask_leaves_the_other_direction_open():
    result = with_settings(awkward_plan("vdsl2-17a", "upstream")[1], silenced_tones=[(870, 899)])
    bands = spectrum_of(result, format="bbf-vdsl")["line-spectrum-profile"][0]["vdsl2-carmask"]
    assert bands == [{"start-index": 0, "stop-index": 869}, {"start-index": 900, "stop-index": 4095}]


def test_a_narrowed_binder_keeps_its_band_numbers_and_its_edges():
    narrowed = {"upstream": {"bands_khz": [[8500, 12000]]}}
    prepared = prepared_binder("vdsl2-17a", "upstream", NEAR_FAR, profile_overrides=narrowed)
    spectrum = spectrum_of(with_settings(planned(prepared), backoff=tuned(1972, 2782)), format="bbf-vdsl")
    bands = spectrum["upstream-power-back-off-profile"][0]["upbopsd-pb"]
    assert [tuple(band.values()) for band in bands] == [(1, 4000, 0), (2, 7725, 350)]
    allowed = spectrum["line-spectrum-profile"][0]["vdsl2-carmask"]
    assert [tuple(band.values()) for band in allowed] == [(0, 5), (32, 869), (1206, 4095)]


def test_a_band_plan_that_no_node_has_is_refused_until_its_mode_is_stated():
    odd = {"upstream": {"bands_khz": [[2000, 3000]]}, "downstream": {"bands_khz": [[3000, 9000]]}}
    result = planned(prepared_binder("vdsl2-17a", "downstream", NEAR_FAR, profile_overrides=odd))
    with pytest.raises(InputError, match="mode and class are not known"):
        exported(result, format="bbf-vdsl")
    psd_profiles = spectrum_of(result, format="bbf-vdsl", classmask="class3")["mode-specific-psd-profile"]
    assert psd_profiles[0]["classmask"] == "class3"


def test_a_lines_lower_budget_holds_in_both_directions_of_its_new_profile():
    lines = [NEAR_FAR[0] | {"power_dbm": 9.97}, NEAR_FAR[1]]
    result = planned(prepared_binder("vdsl2-17a", "downstream", lines))
    caps = [
        [profile.get(f"maximum-aggregate-transmit-power-{side}") for side in ("ds", "us")]
        for profile in spectrum_of(result, format="bbf-vdsl")["mode-specific-psd-profile"]
    ]
    assert caps == [[99, 99], [None, None]]


def test_snmp_rows_are_indexed_by_name_then_mode_then_band():
    result = planned(prepared_binder("vdsl2-17a", "upstream", NEAR_FAR))
    result = with_settings(result, backoff=tuned(1972, 2782), power_cap_dbm=3.1, silenced_tones=[(870, 899)])
    varbinds = json.loads(exported(result, format="rfc5650"))["lines"][0]["varbinds"]
    values = {each["oid"].removeprefix("1.3.6.1.2.1.10.251.1.5.1."): each["value"] for each in varbinds}
    expected = {
        "2.1.4.1.97": "0000036503840fff",
        "2.1.29.1.97": "0000000000000040",
        "2.1.44.1.97": 42,
        "2.1.45.1.97": 2,
        "3.1.5.1.97.59": 31,
        "3.1.10.1.97.59": 7,
        "3.1.11.1.97.59": "0000000080000000",
        "4.1.2.1.97.59.5": 4000,
        "4.1.2.1.97.59.7": 7725,
        "4.1.3.1.97.59.7": 350,
    }
    assert {oid: values[oid] for oid in expected} == expected


def test_a_port_is_bound_to_the_profiles_that_its_plan_changes():
    result = with_settings(
        planned(prepared_binder("vdsl2-17a", "upstream", NEAR_FAR)), backoff={"mode": "off"}
    )
    tree = json.loads(exported(result, format="bbf-vdsl", port=["a=dsl 1/1/3"]))
    ports = tree["ietf-interfaces:interfaces"]["interface"]
    assert [port["name"] for port in ports] == ["dsl 1/1/3", "b"]
    references = {"line-spectrum-profile": "a", "upstream-power-back-off-profile": "a"}
    assert ports[0]["bbf-fastdsl:line"]["bbf-vdsl:line"] == references
    for port, message in ("a=b", "two lines the same interface"), ("z=1", "no line 'z'"):
        with pytest.raises(InputError, match=message):
            exported(result, format="bbf-vdsl", port=[port])


def test_a_direction_that_takes_no_mask_gets_none():
    _, result = awkward_plan("adsl2plus", "upstream")
    assert b"psd-mask" not in exported(result, format="bbf-vdsl", encoding="edit-config")
    assert (
        b"xdsl2LConfProfPsdMask"
        not in json.dumps(json.loads(exported(result, format="rfc5650"))["lines"]).encode()
    )


def test_a_plan_that_changes_nothing_exports_no_mask():
    result = planned(prepared_binder("vdsl2-17a", "downstream", NEAR_FAR[:1]))
    assert result.changes_nothing
    assert b"psdmask" not in exported(result, format="bbf-vdsl")
    assert len(exported(result, format="csv").splitlines()) == 1


def test_a_result_with_masks_alone_says_nothing_of_backoff():
    result = as_released(awkward_plan("vdsl2-17a", "upstream")[1])
    assert list(spectrum_of(result, format="bbf-vdsl")) == [
        "line-spectrum-profile",
        "mode-specific-psd-profile",
    ]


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
    points = [{"tone": tone, "level_dbm_hz": -80} for tone in (100, 2000)]
    result = with_settings(awkward_plan("gfast-106a", "downstream")[1], breakpoints=points)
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
    points = [{"tone": tone, "level_dbm_hz": -63.5} for tone in (870, 2782)]
    result = with_settings(planned(prepare_problem(upstream(600))), breakpoints=points)
    written = json.loads(exported(result, format="rfc5650", padding=padding))
    assert [(line["id"], line["octets"]) for line in written["lines"]] == [("0", "0366780ade78" + tail * 42)]
    assert written["oid"].endswith(".1.5.1.3.1.8")


@pytest.mark.parametrize("format_name", ["csv", "spectra-csv"])
def test_a_spreadsheet_gets_no_formula(format_name):
    _, result = awkward_plan("vdsl2-17a", "upstream")
    rows = csv.DictReader(io.StringIO(exported(result, format=format_name).decode("utf-8-sig")))
    assert {row["line"] for row in rows} == {f"'{AWKWARD_IDS[0]}", *AWKWARD_IDS[1:]}


@given(st.lists(st.text(min_size=1, max_size=40).map(lambda text: "%" * 12 + text), unique=True))
def test_profile_names_are_short_printable_and_distinct(line_ids):
    names = set(map(node.profile_name, line_ids))
    assert len(names) == len(line_ids)
    assert all(len(name) <= 64 and name.isascii() and name.isprintable() for name in names)


def test_a_cut_mask_is_no_steeper_than_the_whole():
    cut = node.from_tone(Mask(np.array([10, 110, 200]), np.array([-20.0, -95.0, -95.0])), 109)
    assert (cut.tones.tolist(), cut.level_dbm_hz.tolist()) == ([109, 110, 200], [-94.5, -95, -95])


def test_a_mask_of_two_points_still_starts_above_us0():
    prepared = prepared_binder("vdsl2-8a", "upstream", NEAR_FAR)
    result = planned(prepared, mask_rules={"max_breakpoints": 2})
    read = read_given(exported(result, format="rfc5650"), prepared, headroom_db=[3.5, 3.5])
    assert read.lines["a"].mask.tones.tolist() == [870, 1205]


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
