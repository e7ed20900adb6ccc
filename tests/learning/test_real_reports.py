"""The estimator on reports that are missing, stale, wild or from a cable that changed."""

from dataclasses import replace

import numpy as np
import pytest

from benchmarks.learning import baseline_mw, day
from dsm.learning.forecast import disturbers, expected_problem, forecast_rates
from dsm.learning.model import BinderModel
from dsm.learning.observation import Spectra
from tests.learning.field import Field, warned_lines

both_ways = pytest.mark.parametrize("band", ["vdsl-up", "vdsl-down"])

pytestmark = pytest.mark.slow


def db(ratio):
    return 10 * np.log10(ratio)


def test_a_line_that_never_reports_keeps_its_noise_and_borrows_its_couplings():
    field = Field().report(6)
    field.observations = [each for each in field.observations if each.line_id != "2"]
    estimate = field.estimate()
    assert estimate.has_evidence.tolist() == [True, True, False, True, True, True]
    assert (
        expected_problem(field.model, estimate).noise_mw[:, 2] == field.model.worst_case.noise_mw[:, 2]
    ).all()
    true_db = db(field.cable.gain / field.model.worst_case.gain).mean(axis=0)[2]
    strongest = np.delete(np.arange(6), 2)[np.delete(true_db, 2).argmax()]
    assert estimate.level_db[2, strongest] == pytest.approx(true_db[strongest], abs=3)
    assert estimate.level_sd_db[2, strongest] < 4


def test_lines_may_report_at_different_times():
    field = Field().report(8)
    field.observations = [each for each in field.observations if (each.at.day + int(each.line_id)) % 2]
    estimate = field.estimate()
    assert np.median(field.errors(estimate, field.other_plan())) < 0.03
    assert not estimate.warnings


@pytest.mark.parametrize("known", [True, False])
def test_neighbours_may_have_been_down(known):
    field = Field().report(3)
    sent_mw = baseline_mw(field.cable)
    field.power_mw = sent_mw * (np.arange(6) < 2)
    field.report(new_plans=False)
    if not known:
        spectra = Spectra(sent_mw, maybe_down=np.arange(6) >= 2)
        field.spoil(lambda _: {"spectra": spectra}, on_day=3)
    estimate = field.estimate()
    assert field.errors(estimate, sent_mw).max() < 0.04
    assert not estimate.warnings


@both_ways
def test_a_disturber_outside_the_binder_becomes_coloured_noise(band):
    field = Field(band=band)
    inside = slice(300, 700)
    field.scale_noise(1, np.where(np.isin(np.arange(field.cable.tone_count), np.r_[inside]), 1000.0, 1.0))
    estimate = field.report(4).estimate()
    error_db = db(expected_problem(field.model, estimate).noise_mw / field.cable.noise_mw)[inside, 1]
    assert abs(np.median(error_db)) < 2
    assert field.errors(estimate)[1] < 0.03
    assert not estimate.warnings


@both_ways
def test_radio_ingress_stays_in_the_noise_and_out_of_the_couplings(band):
    field = Field(band=band)
    hit = np.isin(field.cable.tones // 8, field.cable.tones[[100, 400, 800]] // 8)
    field.scale_noise(3, np.where(hit, 1e5, 1.0))
    estimate = field.report(4).estimate()
    problem = expected_problem(field.model, estimate)
    assert np.abs(db(problem.noise_mw / field.cable.noise_mw)[hit, 3]).max() < 3.5
    heard_db = db(problem.interference_mw(field.power_mw) / field.cable.interference_mw(field.power_mw))
    assert np.median(np.abs(heard_db[~hit, 3])) < 0.4


def test_lines_that_share_no_cable_by_their_stated_lengths_are_found_to_couple():
    field = Field(mean_db=-8, spread_db=2).report(6)
    gain = field.model.worst_case.gain.copy()
    gain[:, 0, 1:] = gain[:, 1:, 0] = 0.0
    field.model = BinderModel(replace(field.model.worst_case, gain=gain))
    estimate = field.estimate()
    noise_share = (field.cable.noise_mw / field.cable.interference_mw(field.power_mw))[:, 0].mean()
    assert noise_share < 0.8
    assert disturbers(field.model, estimate, field.power_mw).noise_share[0] == pytest.approx(
        noise_share, abs=0.08
    )
    assert field.errors(estimate, field.other_plan())[0] < 0.05


def test_lines_that_really_share_no_cable_stay_apart():
    field = Field()
    gain = field.model.worst_case.gain.copy()
    gain[:, 0, 1:] = gain[:, 1:, 0] = 0.0
    field.model = BinderModel(replace(field.model.worst_case, gain=gain))
    field.scale_crosstalk(0, 0.0)
    assert disturbers(field.model, field.report(4).estimate(), field.power_mw).noise_share[0] > 0.95


@both_ways
@pytest.mark.parametrize("on_day, shift_db", [(0, -12), (2, -12), (2, 12), (4, 12)])
def test_one_wild_report_is_left_out_and_named(band, on_day, shift_db):
    field = Field(band=band).report(5)
    field.spoil(lambda each: {"snr_db": each.snr_db + shift_db}, line=4, on_day=on_day)
    estimate = field.estimate()
    assert warned_lines(estimate) == {4}
    assert f"{day(on_day):%Y-%m-%d}" in estimate.warnings[0]
    assert field.errors(estimate).max() < 0.04


def test_a_newest_report_of_random_numbers_is_left_out():
    field = Field().report(4)
    field.spoil(lambda each: {"snr_db": field.random.uniform(0, 50, each.snr_db.shape)}, line=0, on_day=3)
    estimate = field.estimate()
    assert warned_lines(estimate) == {0}
    assert field.errors(estimate)[0] < 0.05


@both_ways
@pytest.mark.parametrize("new_plans", [True, False])
def test_reports_from_before_a_repair_are_forgotten(band, new_plans):
    field = Field(band=band)
    field.scale_crosstalk(2, 30.0)
    field.report(5, new_plans)
    field.scale_crosstalk(2, 1 / 30)
    estimate = field.report(3, new_plans).estimate()
    assert any("'2'" in warning and "before 2025-01-06" in warning for warning in estimate.warnings)
    assert field.errors(estimate).max() < 0.03


@both_ways
@pytest.mark.parametrize("rise_db", [3, 10, 30])
@pytest.mark.parametrize("new_plans", [True, False])
def test_one_report_of_higher_noise_outweighs_all_before(band, rise_db, new_plans):
    field = Field(band=band).report(7, new_plans)
    field.cable = replace(field.cable, noise_mw=field.cable.noise_mw * 10 ** (rise_db / 10))
    estimate = field.report(1, new_plans).estimate()
    expected_bps = forecast_rates(field.model, estimate, field.power_mw).expected_bps
    assert expected_bps == pytest.approx(field.cable.rates_bps(field.power_mw), rel=0.04, abs=2e5)
    if rise_db == 30:
        assert abs(np.median(db(expected_problem(field.model, estimate).noise_mw / field.cable.noise_mw))) < 1
        assert any("noise has risen" in warning for warning in estimate.warnings)


@pytest.mark.parametrize("includes_crosstalk", [True, False, None])
def test_qln_alone_is_evidence_only_if_it_includes_crosstalk(includes_crosstalk):
    field = Field().report(5)
    field.spoil(lambda _: {"snr_db": None, "qln_includes_crosstalk": includes_crosstalk})
    estimate = field.estimate()
    if includes_crosstalk:
        assert np.median(field.errors(estimate, field.other_plan())) < 0.03
    else:
        assert estimate is None


@pytest.mark.parametrize("includes_crosstalk", [True, None])
def test_a_qln_from_the_day_the_line_started_does_not_mislead(includes_crosstalk):
    field = Field().report(5)
    first = {each.line_id: each.qln_dbm_hz for each in reversed(field.observations)}
    field.spoil(
        lambda each: {"qln_dbm_hz": first[each.line_id], "qln_includes_crosstalk": includes_crosstalk}
    )
    estimate = field.estimate()
    assert np.median(field.errors(estimate, baseline_mw(field.cable))) < 0.02
    assert not estimate.warnings


@pytest.mark.parametrize("includes_crosstalk", [False, None])
def test_a_qln_without_crosstalk_bounds_the_noise(includes_crosstalk):
    field = Field(band="vdsl-down").report()
    quiet_dbm_hz = db(field.cable.noise_mw / field.cable.tone_spacing_hz)
    field.spoil(
        lambda each: {
            "qln_dbm_hz": quiet_dbm_hz[:, int(each.line_id)],
            "qln_includes_crosstalk": includes_crosstalk,
        }
    )
    estimate = field.estimate()
    error_db = db(expected_problem(field.model, estimate).noise_mw / field.cable.noise_mw)
    assert np.median(error_db, axis=0).max() < 1.5
    assert field.errors(estimate).max() < 0.02


def test_a_saturated_snr_is_not_taken_for_noise():
    field = Field(band="vdsl-down").report(4)
    assert np.mean([each.snr_db > 32 for each in field.observations]) > 0.15
    field.spoil(lambda each: {"snr_db": np.minimum(each.snr_db, 32.0), "qln_dbm_hz": None})
    estimate = field.estimate()
    assert np.median(field.errors(estimate)) < 0.02
    assert not estimate.warnings


def test_an_snr_cut_at_zero_is_not_taken_for_a_measurement():
    field = Field()
    field.scale_noise(0, np.geomspace(1, 1e5, field.cable.tone_count))
    field.report(4).spoil(lambda each: {"snr_db": np.nan_to_num(each.snr_db), "qln_dbm_hz": None})
    assert any((each.snr_db == 0).mean() > 0.2 for each in field.observations)
    estimate = field.estimate()
    assert np.median(field.errors(estimate)) < 0.02
    assert not estimate.warnings


@pytest.mark.parametrize("seed", range(4))
def test_reports_that_all_contradict_each_other_give_warnings_and_finite_rates(seed):
    field = Field(seed=seed).report(6, new_plans=False)
    odd = np.array([np.nan, np.inf, -np.inf, 1e300, -1e300, 0.0])

    def spoiled(table):
        table = table + field.random.uniform(-25, 25)
        return np.where(field.random.random(len(table)) < 0.05, field.random.choice(odd, len(table)), table)

    field.spoil(
        lambda each: {name: spoiled(getattr(each, name)) for name in ("hlog_db", "snr_db", "qln_dbm_hz")}, 1
    )
    estimate = field.estimate()
    assert warned_lines(estimate) == {1}
    assert np.isfinite(forecast_rates(field.model, estimate, field.power_mw).range_bps).all()
    assert np.delete(field.errors(estimate), 1).max() < 0.03


def test_one_line_alone_learns_its_noise():
    field = Field(lines=1, most_noise_db=25, colour_db=4).report(2)
    estimate = field.estimate()
    error_db = db(expected_problem(field.model, estimate).noise_mw / field.cable.noise_mw)
    assert np.median(np.abs(error_db)) < 0.3
    assert field.errors(estimate)[0] < 0.02
    assert disturbers(field.model, estimate, field.power_mw).noise_share.tolist() == [1.0]


@pytest.mark.parametrize("group_size", [1, 2, 16])
def test_any_group_size_serves(group_size):
    field = Field().report(3, group_size=group_size)
    assert np.median(field.errors(field.estimate())) < 0.01
