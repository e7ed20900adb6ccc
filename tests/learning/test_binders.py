"""From a binder and its reports to a plan, on cables that the planner is not told of."""

from dataclasses import replace

import numpy as np
import pytest

import dsm
from api_schemas.binders import BinderSpec
from dsm.learning.binder import ONLY_A_MODEL, Earlier
from dsm.learning.running import RunningPlan, observations
from dsm.masks.settings import PortSettings
from dsm.reports.report import DIRECTIONS
from smc.inventory.binder_file import ChosenReport
from smc.planning.problems import prepare_binder
from tests.learning.street import Street
from tests.masks.plans import planned
from tests.shared import shared_path


def error(said_bps, real_bps):
    return np.median(np.abs(np.array(said_bps) / real_bps - 1))


@pytest.mark.parametrize("direction", DIRECTIONS)
def test_promises_come_true_as_reports_come_in(direction):
    street = Street(direction)
    for _ in range(3):
        result = street.report().plan(kind="proportional_fair")
    real_bps = street.rates_bps()
    low_bps, high_bps = np.transpose([line.mask_rate_range_bps for line in result.lines])
    assert result.crosstalk == "learned" and ONLY_A_MODEL not in result.warnings
    assert error([line.mask_rate_bps for line in result.lines], real_bps) < 0.02
    assert error([line.baseline_rate_bps for line in result.lines], street.node.baseline.rate_bps) < 0.02
    assert ((low_bps <= real_bps) & (real_bps <= high_bps)).sum() >= 5
    assert np.median((high_bps - low_bps) / real_bps) < 0.1


def test_without_evidence_or_when_switched_off_the_result_says_that_it_is_a_model():
    for street in Street("upstream"), Street("upstream", learn_crosstalk=False).report():
        result = street.plan()
        assert result.crosstalk == "modelled" and ONLY_A_MODEL in result.warnings
        assert all(line.mask_rate_range_bps is None and not line.provenance.learned for line in result.lines)


def test_a_minimum_holds_at_the_low_end_of_its_range():
    street = Street("upstream", seed=1).report()
    wanted_bps = 1.15 * street.node.baseline.rate_bps[5]
    far = street.plan(min_rate_bps={"5": wanted_bps}).lines[5]
    assert far.min_rate_bps == wanted_bps < 0.99 * far.mask_rate_bps
    assert far.mask_rate_range_bps[0] > 0.99 * wanted_bps and street.rates_bps()[5] >= wanted_bps


@pytest.mark.slow
@pytest.mark.parametrize("direction", DIRECTIONS)
def test_no_line_loses_on_the_real_cable_and_the_sum_gains(direction):
    street = Street(direction, seed=2)
    for _ in range(4):
        street.report().plan(min_share_of_baseline=1.0)
    real_bps, baseline_bps = street.rates_bps(), street.node.baseline.rate_bps
    assert (real_bps > 0.97 * baseline_bps).all() and real_bps.sum() > baseline_bps.sum()


def test_a_small_gain_is_planned_since_its_reports_teach_the_estimator():
    result = Street("downstream", 8, lengths_m=(300, 350, 400)).report().plan(min_share_of_baseline=1)
    assert result.weighted_rate_bps < 1.002 * result.baseline_weighted_rate_bps
    assert not result.changes_nothing


def test_lines_that_surely_have_their_tiers_are_left_alone():
    street = Street("downstream", lengths_m=(200, 450, 750)).report()
    prepared = street.prepare()
    low_bps = prepared.posterior.forecast(prepared.node.baseline.power_mw).range_bps[:, 0]
    sold_bps = dict(zip("012", (low_bps * [0.25, 0.995, 0.7]).tolist(), strict=True))
    assert street.plan(min_share_of_baseline=1, max_rate_bps=sold_bps).changes_nothing


def test_an_old_estimate_follows_a_rise_in_noise_without_estimating():
    street = Street("downstream").report()
    earlier = Earlier(street.prepare().posterior.estimate, is_current=False)
    problem = street.node.problem
    street.node = replace(street.node, problem=replace(problem, noise_mw=1000 * problem.noise_mw))
    prepared = street.report().prepare(earlier)
    assert prepared.posterior is None
    assert error(prepared.node.baseline.rate_bps, street.node.baseline.rate_bps) < 0.1


def test_what_was_sent_follows_the_plan_then_the_stated_power_and_psd():
    street = Street("downstream", lengths_m=(300, 600, 900))
    street.running = RunningPlan({"0": PortSettings(power_cap_dbm=3)})
    flat = np.full(4096, -70.0)
    street.report(power_dbm=[None, 10, 10], psd_dbm_hz=[None, None, flat])
    [first, *_] = observations(street.spec.to_binder(), street.node, list(street.newest.values()))
    assert first.spectra.sent_mw.sum(axis=0) == pytest.approx([10**0.3, 10, 2916 * 4312.5e-7])


def test_a_line_that_misses_a_poll_may_have_been_down():
    street = Street("downstream", lengths_m=(300, 600, 900)).report().report()
    history = [*street.older[:2], street.newest["0"]]
    *_, last = observations(street.spec.to_binder(), street.node, history)
    assert last.spectra.maybe_down.tolist() == [False, True, False]


def test_a_line_is_anchored_to_its_modem_also_under_a_plan():
    street = Street("upstream", lengths_m=(400, 700, 900))
    street.report().plan(kind="proportional_fair")
    real = replace(street.node.problem, extra_margin_db=np.array([3.0, -2.0, 0.0]))
    street.node = replace(street.node, problem=real)
    street.report(attainable_rate_bps=street.rates_bps(), target_margin_db=[9, 6, None])
    anchors = [line.anchor for line in street.prepare().provenance]
    assert [anchor.correction_db for anchor in anchors] == pytest.approx([3, -2, 0], abs=0.5)
    assert [anchor.margin_db for anchor in anchors] == [3, 0, 0] and all(
        each.is_plausible for each in anchors
    )


def test_an_actual_rate_with_its_margin_anchors_a_line_too():
    street = Street("downstream", lengths_m=(700, 900))
    slow = replace(street.node.problem, extra_margin_db=np.full(2, 11.0))
    street.report(actual_rate_bps=slow.rates_bps(street.node.baseline.power_mw), snr_margin_db=[15, 15])
    assert [line.anchor.correction_db for line in street.prepare().provenance] == pytest.approx(
        [2, 2], abs=0.5
    )


def test_a_modem_that_beats_the_worst_case_lowers_its_crosstalk_and_not_its_gap():
    street = Street("upstream", learn_crosstalk=False, lengths_m=(300, 400, 500))
    model = street.prepare().node
    quiet = replace(model.problem, gain=model.problem.gain * np.where(np.eye(3), 1, 0.1))
    real_bps = quiet.rates_bps(model.baseline.power_mw)
    street.report(attainable_rate_bps=real_bps)
    for line_id, past in street.newest.items():
        sides = {"upstream": None, "downstream": past.report.upstream}
        street.newest[line_id] = replace(past, report=replace(past.report, **sides))
    prepared = street.prepare()
    assert prepared.node.baseline.rate_bps == pytest.approx(real_bps, rel=1e-3)
    for line in prepared.provenance:
        assert (line.anchor.crosstalk_db, line.anchor.correction_db) == pytest.approx((-10, 0), abs=0.1)


@pytest.mark.parametrize("factor", [0.3, 3])
def test_an_implausible_anchor_is_warned_of_and_never_flatters(factor):
    street = Street("downstream", lengths_m=(700, 900))
    prepared = street.report(attainable_rate_bps=street.rates_bps() * [factor, 1]).prepare()
    [warning] = [each for each in prepared.warnings if "neither margin nor power" in each]
    assert warning.startswith("line '0'") and prepared.provenance[0].anchor.correction_db >= -4
    street.spec = street.spec.model_copy(update={"anchor_to_modems": False})
    assert street.prepare().provenance[0].anchor is None


@pytest.mark.parametrize("capture", ["broadcom", "metanoia"])
@pytest.mark.parametrize("direction", DIRECTIONS)
def test_a_real_lines_baseline_is_its_attainable_rate(capture, direction):
    report = dsm.read_report(shared_path(f"real/{capture}_vdsl2_17a.txt").read_bytes())
    spec = BinderSpec(profile="vdsl2-17a", lines=[{"id": "a"}])
    [line] = planned(prepare_binder(spec, direction, {"a": ChosenReport(report)})).lines
    assert line.baseline_rate_bps == pytest.approx(report.status[direction].attainable_rate_bps, rel=0.03)


def test_the_public_function_learns_from_reports():
    street, warnings = Street("upstream").report().report(), []
    lengths_m = {line.id: line.length_m for line in street.spec.lines} | {"0": None}
    reports = {past.line_id: [past.report, street.newest[past.line_id].report] for past in street.older}
    problem = dsm.binder_problem(lengths_m, reports, direction="upstream", on_warning=warnings.append)
    baseline = street.node.baseline
    assert error(problem.rates_bps(baseline.power_mw), baseline.rate_bps) < 0.02
    assert any("no length is stated" in warning for warning in warnings)


@pytest.mark.parametrize(
    ("lengths_m", "options", "field"),
    [
        ({"a": 300}, {"direction": "Up"}, "direction"),
        ({"a": -1}, {}, "length_m"),
        ({}, {}, "length_m"),
        ({"a": None}, {}, "lines"),
        ({"a": 300}, {"start_m": {"b": 5}}, "start_m"),
        ({"a": 300}, {"profile": "vdsl9"}, "profile"),
    ],
)
def test_the_public_function_names_what_is_wrong(lengths_m, options, field):
    with pytest.raises(dsm.InputError, match=f"^{field}"):
        dsm.binder_problem(lengths_m, {}, **{"direction": "upstream"} | options)


@pytest.mark.parametrize("real_cancellation_db", [15, 30])
def test_what_vectoring_really_leaves_is_learned(real_cancellation_db):
    street = Street("downstream", vectoring={"cancellation_db": real_cancellation_db}, vectored=range(4))
    street.spec = street.spec.model_copy(update={"vectoring": None})
    for _ in range(3):
        result = street.report().plan(kind="proportional_fair")
    assert error([line.mask_rate_bps for line in result.lines[:4]], street.rates_bps()[:4]) < 0.02
