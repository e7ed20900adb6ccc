"""Binders with several profiles, vectored groups and tiers."""

from dataclasses import replace

import numpy as np
import pytest
from pydantic import ValidationError

from api_schemas.binders import BinderSpec
from api_schemas.field_errors import field_errors
from api_schemas.plans import PlanRequest
from dsm.errors import InputError
from dsm.solver.solve import solve
from smc.inventory.uploads import binder_from_upload
from smc.planning import check_request
from tests.masks.plans import planned, prepared_binder

ADSL = [{"id": f"adsl-{n}", "profile": "adsl2plus", "length_m": 3300 + 200 * n} for n in range(2)]
VDSL = [{"id": f"vdsl-{n}", "start_m": 3000, "length_m": 300 + 300 * n} for n in range(2)]
GROUP = [{"id": f"v-{n}", "length_m": 300 + 100 * n, "vector_group": "engine"} for n in range(3)]
LEGACY = [{"id": "old", "length_m": 400}]


def sum_bps(problem):
    return solve(problem, threads=1).weighted_rate_bps


def test_each_line_has_its_own_bands_limit_budget_and_back_off():
    node = prepared_binder("vdsl2-17a", "downstream", ADSL + VDSL).node
    problem, sent_mw = node.problem, node.baseline.power_mw
    assert problem.tones[problem.limit_mw[:, 0] > 0].tolist() == list(range(33, 512))
    assert 10 * np.log10(problem.budget_mw) == pytest.approx([20.4, 20.4, 14.5, 14.5])
    assert [port.has_backoff for port in node.ports] == [False, False, True, True]
    # At 1 MHz, 3 km take 61 dB of the exchange's -40 dBm/Hz, which is then too weak to protect.
    psd_dbm_hz = 10 * np.log10(sent_mw[np.isin(problem.tones, [70, 232]), 2] / 4312.5)
    assert psd_dbm_hz[0] == pytest.approx(-40 - 3 * 11.06, abs=0.2) and psd_dbm_hz[1] > -60


def test_a_line_alone_on_its_profile_gets_what_a_binder_of_that_profile_gives():
    apart = [ADSL[0], {"id": "elsewhere", "start_m": 5000, "length_m": 500}]
    for direction in "upstream", "downstream":
        mixed = prepared_binder("vdsl2-17a", direction, apart).node.baseline.rate_bps
        alone = [
            prepared_binder(profile, direction, [line]).node.baseline.rate_bps[0]
            for profile, line in zip(("adsl2plus", "vdsl2-17a"), apart, strict=True)
        ]
        assert mixed == pytest.approx(alone)


@pytest.mark.parametrize("direction", ["downstream", "upstream"])
def test_a_result_gives_each_line_its_own_tones_and_rules(direction):
    result = planned(
        prepared_binder("vdsl2-17a", direction, ADSL + VDSL), objective={"kind": "proportional_fair"}
    )
    adsl, vdsl = result.lines[0], result.lines[2]
    top_tone = 511 if direction == "downstream" else 31
    assert {level for tone, level in zip(result.tones, adsl.psd_dbm_hz, strict=True) if tone > top_tone} == {
        None
    }
    assert (adsl.profile, vdsl.profile, vdsl.mask_rules) == ("adsl2plus", "vdsl2-17a", None)
    assert set(result.profiles) == {"adsl2plus", "vdsl2-17a"}
    if direction == "downstream":
        assert adsl.mask_rules.max_span_db == 20 and adsl.mask.breakpoints[-1].tone == 511
    else:
        assert (
            adsl.settings.breakpoints is None
            and vdsl.settings.breakpoints
            and "adsl2plus takes no upstream mask" in result.warnings[1]
        )


def test_opposite_directions_on_one_tone_are_warned_of():
    overrides = {"upstream": {"bands_khz": [[25, 276], [3750, 5200]]}}
    prepared = prepared_binder("vdsl2-8a", "downstream", ADSL + VDSL, profile_overrides=overrides)
    assert any("opposite directions on tones 33-63" in warning for warning in prepared.warnings)
    assert not any(
        "opposite" in each for each in prepared_binder("vdsl2-8a", "downstream", ADSL + VDSL).warnings
    )


def test_crosstalk_falls_inside_a_group_and_nowhere_else():
    lines = [*GROUP, *LEGACY, {"id": "other", "length_m": 500, "vector_group": "second"}]
    plain = prepared_binder("vdsl2-17a", "downstream", [line | {"vector_group": None} for line in lines])
    vectored = prepared_binder("vdsl2-17a", "downstream", lines, vectoring={"cancellation_db": 20})
    expected = np.ones((5, 5))
    expected[:3, :3] = np.where(np.eye(3), 1, 0.01)
    np.testing.assert_allclose(vectored.problem.gain, plain.problem.gain * expected)


def test_only_lines_with_no_group_are_warned_of_vectoring():
    def warned(lines):
        return any(
            "vectoring is not" in each for each in prepared_binder("vdsl2-35b", "upstream", lines).warnings
        )

    assert warned(GROUP + LEGACY) and not warned(GROUP)


@pytest.mark.parametrize("lines", [ADSL + VDSL, GROUP + LEGACY])
def test_a_binder_reaches_what_its_channel_does_as_a_problem_file(lines):
    prepared = prepared_binder("vdsl2-17a", "downstream", lines)
    assert planned(prepared).weighted_rate_bps >= 0.995 * sum_bps(replace(prepared.problem, line_ids=()))


@pytest.mark.parametrize(
    ("line", "message"),
    [
        ({"profile": "vdsl9"}, r"lines\[1\].profile: line 'b': unknown profile"),
        ({"profile": "gfast-106a"}, r"lines\[1\].profile: line 'b' has gfast-106a.*binder of their own"),
        ({"profile": "adsl2plus", "vector_group": "g"}, r"lines\[1\].vector_group: line 'b'.*no vectoring"),
        (
            {"tier_bps": {"upstream": 1e6}, "min_rate_bps": {"upstream": 2e6}},
            r"lines\[1\].tier_bps: line 'b'",
        ),
        ({"tier_bps": {"down": 1e6}}, r"lines\[1\].tier_bps.down: is not a known field"),
    ],
)
def test_a_line_that_does_not_fit_is_refused_by_name(line, message):
    with pytest.raises(ValidationError) as refusal:
        BinderSpec(profile="vdsl2-17a", lines=[{"id": "a", "vector_group": "g"}, {"id": "b"} | line])
    with pytest.raises(InputError, match=message):
        raise field_errors(refusal.value.errors())[0]


def test_band_plans_that_oppose_each_other_cannot_share_a_group():
    lines = [{"id": "a", "vector_group": "g"}, {"id": "b", "vector_group": "g", "profile": "vdsl2-35b"}]
    assert BinderSpec(profile="vdsl2-17a", lines=lines).profile_names == ["vdsl2-17a", "vdsl2-35b"]
    with pytest.raises(ValidationError, match="line 'b' has vdsl2-35b, whose band plan cannot be vectored"):
        BinderSpec(
            profile="vdsl2-17a", lines=lines, profile_overrides={"upstream": {"bands_khz": [[3000, 5100]]}}
        )


SOLD = [
    {"id": "cheap", "length_m": 300, "tier_bps": {"downstream": 25e6}},
    {"id": "dear", "length_m": 350, "tier_bps": {"downstream": 130e6}, "min_rate_bps": {"downstream": 60e6}},
    {"id": "far", "length_m": 1500, "tier_bps": {"downstream": 100e6, "upstream": 1e6}},
]


def test_tiers_and_guarantees_enter_the_objective_and_the_result():
    prepared = prepared_binder("vdsl2-17a", "downstream", SOLD)
    result = planned(prepared, objective={"min_share_of_baseline": 1, "max_rate_bps": {"far": 90e6}})
    cheap, dear, far = result.lines
    assert [line.tier_bps for line in result.lines] == [25e6, 130e6, 90e6]
    assert cheap.min_rate_bps == 25e6 < cheap.baseline_rate_bps and dear.min_rate_bps > 60e6
    assert far.tier_shortfall_bps == pytest.approx(90e6 - far.mask_rate_bps) and cheap.tier_shortfall_bps == 0
    assert (result.tiers.line_count, result.tiers.reached_in_baseline, result.tiers.sold_bps) == (3, 1, 245e6)
    assert result.tiers.delivered_bps > result.tiers.delivered_in_baseline_bps
    assert any(warning.startswith("Under their tier: 'far' by") for warning in result.warnings)
    assert not any("Slower" in warning for warning in result.warnings)


def test_a_minimum_above_a_lines_tier_is_refused():
    prepared = prepared_binder("vdsl2-17a", "downstream", SOLD)
    with pytest.raises(InputError, match="line 'cheap' has a tier"):
        check_request(prepared, PlanRequest(objective={"min_rate_bps": {"cheap": 30e6}}))


def test_the_least_power_needs_a_minimum_from_the_request_or_the_binder():
    request = PlanRequest(objective={"kind": "min_power"})
    check_request(prepared_binder("vdsl2-17a", "downstream", SOLD), request)
    with pytest.raises(InputError, match="min_power needs a minimum"):
        check_request(prepared_binder("vdsl2-17a", "upstream", SOLD), request)


def test_a_line_list_carries_profiles_groups_and_rates():
    table = (
        "id;length_m;profile;Vector group;tier_bps;Tier upstream (Mbps);min_rate_bps.downstream\n"
        "a;300;;engine;50e6;2,5;\nb;4000;ADSL2+;;8.000.000;;1000000\n"
    )
    binder = binder_from_upload(table.encode(), profile="vdsl2-17a", warn=pytest.fail).to_binder()
    assert [binder.profile_of(line).name for line in binder.lines] == ["vdsl2-17a", "adsl2plus"]
    assert [(line.vector_group, line.tier_bps, line.min_rate_bps) for line in binder.lines] == [
        ("engine", {"downstream": 50e6, "upstream": 2.5e6}, {}),
        (None, {"downstream": 8e6}, {"downstream": 1e6}),
    ]


def test_a_row_with_a_tier_under_its_minimum_is_refused():
    with pytest.raises(InputError, match="row 2, tier_bps: line 'a'"):
        binder_from_upload(
            b"id,length_m,tier_mbps,min_rate_mbps\na,300,5,6", profile="vdsl2-17a", warn=pytest.fail
        )
