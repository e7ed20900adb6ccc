from dataclasses import replace

import numpy as np
import pytest
from pydantic import ValidationError

from api_schemas.plans import PlanRequest
from api_schemas.settings import as_mask
from dsm.errors import InputError
from dsm.masks.fit.carrier_knob import _best_runs
from dsm.masks.mask import Mask
from smc.planning import check_request, plan
from tests.masks.plans import planned, prepared_binder

EVERY_KNOB = ["psd_mask", "upstream_backoff", "carrier_mask"]
FAIR = {"kind": "proportional_fair"}


def binder(direction, *lengths_m, profile="vdsl2-17a", **fields):
    lines = [{"id": str(number), "length_m": length_m} for number, length_m in enumerate(lengths_m)]
    return prepared_binder(profile, direction, lines, **fields)


def port_plan(prepared, result):
    return prepared.node.run([line.settings.to_settings(line.id) for line in result.lines])


def fairness(rates_bps):
    return np.exp(np.mean(np.log(rates_bps)))


def share_of_spectra(result):
    masked, per_tone = np.transpose([(line.mask_rate_bps, line.rate_bps) for line in result.lines])
    return fairness(masked) / fairness(per_tone)


def random_case(seed):
    random = np.random.default_rng(seed)
    profile = ["vdsl2-17a", "vdsl2-8b", "adsl2plus", "gfast-106a"][seed % 4]
    longest_m = {"adsl2plus": 5000, "gfast-106a": 300}.get(profile, random.choice([900, 3000]))
    lines = [
        {
            "id": str(number),
            "length_m": random.uniform(0.05, 1) * longest_m,
            "start_m": random.choice([0, 0, 0.3 * longest_m]),
            "unmanaged": bool(number == 3),
            "power_dbm": random.choice([None, None, 2, 10]),
            "notches_khz": [[7000, 7300]] * int(random.integers(2)),
        }
        for number in range(random.integers(2, 6))
    ]
    backoff = [{}, {}, {"mandatory": True}, {"enabled": False}][random.integers(4)]
    fields = {"upstream_backoff": backoff, "downstream_backoff": backoff, "integer_bits": seed % 7 == 6}
    prepared = prepared_binder(profile, random.choice(["upstream", "downstream"]), lines, **fields)
    objectives = [{}, FAIR, {"kind": "max_min"}, {"min_share_of_baseline": 1}]
    objectives.append({"kind": "min_power", "min_share_of_baseline": 0.6})
    knobs = [knob for knob in EVERY_KNOB if random.random() < 0.6] or ["psd_mask"]
    return prepared, PlanRequest(objective=objectives[random.integers(5)], knobs=knobs)


@pytest.mark.parametrize(
    "seed", [*range(8), *(pytest.param(s, marks=pytest.mark.slow) for s in range(8, 48))]
)
def test_a_plan_is_legal_true_and_never_worse_than_the_baseline(seed):
    prepared, request = random_case(seed)
    result = plan(prepared, request, threads=1)
    ran, goal = port_plan(prepared, result), prepared.objective(request.objective).goal(prepared.problem)
    assert [line.mask_rate_bps for line in result.lines] == pytest.approx(ran.rate_bps)
    assert ran.merit(goal) >= prepared.node.baseline.merit(goal)
    assert not goal.shortfall_bps(ran.rate_bps).any()
    for line, port, sent_mw in zip(result.lines, prepared.node.ports, ran.power_mw.T, strict=True):
        own = line.settings
        assert line.managed or not own.changes_port
        assert "carrier_mask" in request.knobs or not own.silenced_tones
        assert "psd_mask" in request.knobs or (own.breakpoints is None and own.power_cap_dbm is None)
        assert len(own.silenced_tones) <= port.most_silent_runs
        if own.breakpoints:
            assert result.mask_rules.faults(as_mask(line.id, own.breakpoints)) == []
        if own.backoff and own.backoff.mode == "tuned":
            assert "upstream_backoff" in request.knobs
            assert all(40 <= band.a_dbm_hz <= 80.95 and band.b_dbm_hz <= 40.95 for band in own.backoff.bands)
        if port.backoff_is_mandatory:
            assert (sent_mw <= port.backoff_mw() * (1 + 1e-9)).all()


def test_vdsl2_masks_keep_the_nodes_rules():
    for line in planned(binder("downstream", 300, 600, 2500), objective=FAIR).lines:
        tones, level_dbm_hz = np.transpose([(each.tone, each.level_dbm_hz) for each in line.mask.breakpoints])
        assert {33, 869, 1206, 1971, 2783, 4095} <= set(tones) and tones[0] == 33
        peak_dbm_hz = level_dbm_hz + 3.5
        assert peak_dbm_hz.min() >= -80 and np.ptp(peak_dbm_hz) <= 40
        assert (np.interp([256, 869, 1971, 3000], tones, peak_dbm_hz) <= [-36.5, -51.19, -54.79, -56.5]).all()


def test_g_fast_masks_keep_g_9701():
    for line in planned(binder("downstream", 40, 100, 200, profile="gfast-106a"), objective=FAIR).lines:
        tones, level_dbm_hz = np.transpose([(each.tone, each.level_dbm_hz) for each in line.mask.breakpoints])
        assert (tones[0], tones[-1]) == (39, 2048) and level_dbm_hz.min() >= -90
        assert (np.interp([579, 580, 2048], tones, level_dbm_hz) <= [-65, -73, -75.99]).all()


def test_an_adsl2_plus_mask_spans_20_db_at_most():
    lines = [{"id": "exchange", "length_m": 5000}, {"id": "cabinet", "start_m": 3000, "length_m": 3000}]
    prepared = prepared_binder("adsl2plus", "downstream", lines, downstream_backoff={"enabled": False})
    result = planned(prepared, objective=FAIR)
    spans_db = [np.ptp([point.level_dbm_hz for point in line.mask.breakpoints]) for line in result.lines]
    assert (
        15 < max(spans_db) <= 20 and result.lines[0].mask_rate_bps > 1.2 * result.lines[0].baseline_rate_bps
    )


@pytest.mark.parametrize(("profile", "direction"), [("adsl2", "downstream"), ("adsl2plus", "upstream")])
def test_a_direction_that_takes_no_mask_is_left_alone_and_says_so(profile, direction):
    prepared = binder(direction, 1000, 5000, profile=profile)
    result = planned(prepared)
    assert result.changes_nothing and not any(line.settings.changes_port for line in result.lines)
    assert all(line.mask.rate_bps == line.baseline_rate_bps for line in result.lines)
    assert f"takes no {direction} mask" in result.warnings[0]
    assert not any("takes no" in each for each in planned(prepared, mask_rules={"takes_mask": True}).warnings)


@pytest.mark.parametrize("direction", ["downstream", "upstream"])
@pytest.mark.parametrize("length_m", [100, 2000, 5000])
def test_a_line_alone_is_left_as_it_is(direction, length_m):
    result = planned(binder(direction, length_m))
    [line] = result.lines
    assert result.changes_nothing and "changes nothing" in result.warnings[0]
    assert line.mask_rate_bps == line.baseline_rate_bps and not line.settings.changes_port
    assert result.mask_rules.faults(as_mask("a", line.mask.breakpoints)) == []
    assert line.mask.rate_bps == pytest.approx(line.baseline_rate_bps, rel=3e-3)


def test_back_off_reaches_under_the_masks_floor():
    prepared = binder("upstream", 150, 250, 400, 650, 900, 1000)
    alone, both = (planned(prepared, objective=FAIR, knobs=EVERY_KNOB[first:2]) for first in (1, 0))
    assert all(line.mask is None for line in alone.lines)
    assert share_of_spectra(planned(prepared, objective=FAIR)) < share_of_spectra(alone)
    assert share_of_spectra(both) > 0.99


@pytest.mark.slow
def test_the_carrier_mask_gives_loud_lines_true_silence():
    prepared = binder("downstream", 300, 300, 600, 900, crosstalk={"offset_db": 10})
    masked, silenced = (planned(prepared, objective=FAIR, knobs=EVERY_KNOB[:end]) for end in (1, 3))
    assert share_of_spectra(masked) < 0.95 < 0.99 < share_of_spectra(silenced)


def test_the_best_runs_bridge_a_small_loss_before_they_drop_a_large_gain():
    gain = np.array([5, -1, 5, -9, 2, -np.inf, 7.0])
    assert _best_runs(gain, 4, 0.5) == [(0, 0), (2, 2), (4, 4), (6, 6)]
    assert _best_runs(gain, 2, 0.5) == [(0, 2), (6, 6)]
    assert _best_runs(gain, 4, 8) == [(0, 2)]


def test_a_minimum_that_rests_on_us0_is_met_by_capping_the_neighbours():
    prepared = binder("upstream", 3000, 1500, 300)
    result = planned(prepared, objective={"min_rate_bps": {"0": 1.5e6}})
    assert result.lines[0].baseline_rate_bps < 1.5e6 <= port_plan(prepared, result).rate_bps[0]


def test_the_least_power_is_what_the_ports_then_send():
    prepared = binder("upstream", 3000, 1500, 300)
    result = planned(prepared, objective={"kind": "min_power", "min_rate_bps": {"0": 1e6, "2": 1e7}})
    sent_mw = port_plan(prepared, result).power_mw.sum(axis=0)
    assert sent_mw == pytest.approx([line.mask.power_mw for line in result.lines]) and sent_mw.sum() < 4


def test_every_breakpoint_earns_something_and_dead_tones_have_no_spike():
    prepared = binder("downstream", 400, 900, 2200)
    result = planned(prepared)
    best = port_plan(prepared, result)
    for line, settings in enumerate(best.settings):
        mask = settings.mask
        for point in np.flatnonzero(~np.isin(mask.tones, result.mask_rules.required_tones)):
            fewer = Mask(np.delete(mask.tones, point), np.delete(mask.level_dbm_hz, point))
            changed = [*best.settings[:line], replace(settings, mask=fewer), *best.settings[line + 1 :]]
            is_in_budget = prepared.node.ports[line].allowed_mw(changed[line]).sum() <= 10**1.45
            if is_in_budget and not result.mask_rules.faults(fewer):
                assert prepared.node.run(changed).rate_bps.sum() < best.rate_bps.sum() - 500
    dead = [point.level_dbm_hz for point in result.lines[2].mask.breakpoints if point.tone >= 1206]
    assert dead == [-83.5] * 4


def test_the_binders_headroom_reaches_its_masks():
    rules = planned(binder("upstream", 300, 900, profile_overrides={"peak_headroom_db": 1})).mask_rules
    assert (rules.headroom_db, rules.min_level_dbm_hz) == (1, -81)


def test_a_profiles_rule_gives_way_to_a_stated_one_with_a_warning():
    result = planned(binder("downstream", 300, 900), mask_rules={"max_breakpoints": 3})
    assert all(len(line.mask.breakpoints) <= 3 for line in result.lines)
    assert any("a breakpoint on each band edge" in warning for warning in result.warnings)


@pytest.mark.parametrize(
    ("own_rules", "job_rules", "field"),
    [
        ({"band_edges": True}, {"max_breakpoints": 3}, "max_breakpoints"),
        ({"min_level_dbm_hz": -62}, {"max_level_dbm_hz": -70}, "max_level_dbm_hz"),
        ({"under_limit_mask": True}, {"min_level_dbm_hz": -50}, "min_level_dbm_hz"),
    ],
)
def test_stated_rules_that_contradict_each_other_are_refused(own_rules, job_rules, field):
    with pytest.raises(InputError, match=f"mask_rules.{field}"):
        check_request(binder("downstream", 300, mask_rules=own_rules), PlanRequest(mask_rules=job_rules))


def test_a_request_is_checked_against_the_binders_rules_and_not_vdsl2s():
    check_request(
        binder("upstream", 50, profile="gfast-106a"),
        PlanRequest(mask_rules={"required_tones": range(99, 119)}),
    )


@pytest.mark.parametrize("knobs", [["psd"], []])
def test_an_unknown_knob_is_refused(knobs):
    with pytest.raises(ValidationError, match="knobs"):
        PlanRequest(knobs=knobs)


@pytest.mark.parametrize("algorithm", ["static", "iwf", "i-ms-dsb", "i-scale", "i-isb", "i-asb", "i-bb-osb"])
def test_every_method_leaves_us0_as_the_port_sends_it(algorithm):
    prepared = binder("upstream", 300, 1000, profile="vdsl2-8a")
    result = planned(
        prepared, algorithm=algorithm, settings={"max_iterations": 5} if "-" in algorithm else None
    )
    assert result.mask_weighted_rate_bps >= result.baseline_weighted_rate_bps
    if algorithm == "static":
        assert result.weighted_rate_bps == result.static_weighted_rate_bps
    else:
        assert result.lines[0].psd_dbm_hz[:26] == pytest.approx([-38] * 26)


def test_a_plan_that_is_stopped_at_once_is_still_legal():
    prepared = binder("upstream", 300, 600, 1000)
    result = plan(prepared, PlanRequest(knobs=EVERY_KNOB), should_stop=lambda: True)
    assert result.mask_weighted_rate_bps == pytest.approx(port_plan(prepared, result).rate_bps.sum())
    assert result.mask_weighted_rate_bps >= result.baseline_weighted_rate_bps


def test_a_hairs_miss_of_a_minimum_does_not_cost_the_whole_gain():
    cabinet = [
        {"id": f"cabinet-{length_m}", "start_m": 2500, "length_m": length_m} for length_m in (800, 1200)
    ]
    cabinet[1]["noise_margin_db"] = 9
    sections = [{"cable": "26awg", "length_m": 1000}, {"cable": "24awg", "length_m": 2500}]
    prepared = prepared_binder(
        "adsl2plus", "downstream", [{"id": "exchange", "sections": sections}, *cabinet]
    )
    result = planned(prepared, objective=FAIR | {"min_share_of_baseline": 1})
    assert all(line.mask_rate_bps >= line.min_rate_bps for line in result.lines)
    assert result.mask_weighted_rate_bps > 1.03 * result.baseline_weighted_rate_bps
