"""What the estimator learns from sound reports, and its interface."""

import subprocess
import sys
import zlib
from dataclasses import replace

import numpy as np
import pytest

from benchmarks.binders import modelled_binder
from benchmarks.learning import CABLES, baseline_mw, day
from dsm.errors import InputError
from dsm.learning.estimate import Estimate
from dsm.learning.estimator import estimate_binder
from dsm.learning.forecast import disturbers, expected_problem, forecast_rates
from dsm.learning.history import MOST_REPORTS, pick_history
from dsm.learning.model import TYPICAL_COUPLING_DB, BinderModel
from dsm.learning.observation import Spectra
from dsm.learning.simulation import CableStatistics, hidden_binder, observe
from dsm.plant.binder import CrosstalkModel
from dsm.warning import Caution, Harm, harm_of
from tests.learning.field import Field, warned_lines


@pytest.fixture(scope="module")
def learned():
    field = Field(lines=8).report(6)
    return field, field.estimate()


@pytest.mark.parametrize("band", ["vdsl-up", "vdsl-down"])
@pytest.mark.parametrize("cable", CABLES)
def test_rates_under_spectra_that_never_ran_are_right_and_in_range(cable, band):
    field = Field(lines=8, band=band, **vars(CABLES[cable])).report(5)
    estimate, plans = field.estimate(), [field.other_plan() for _ in range(5)]
    real_bps = np.array([field.cable.rates_bps(plan) for plan in plans])
    low_bps, high_bps = np.moveaxis(
        [forecast_rates(field.model, estimate, plan).range_bps for plan in plans], 2, 0
    )
    assert np.median([field.errors(estimate, plan) for plan in plans]) < 0.02
    assert np.mean((low_bps <= real_bps) & (real_bps <= high_bps)) >= 0.8
    assert np.median((high_bps - low_bps) / real_bps) < 0.12
    assert not estimate.warnings


@pytest.mark.parametrize("mean_db", [-25, -12, 0])
def test_one_report_is_reproduced_whatever_the_binders_level(mean_db):
    field = Field(lines=12, band="vdsl-down", mean_db=mean_db).report()
    problem = expected_problem(field.model, field.estimate())
    assert problem.rates_bps(field.power_mw) == pytest.approx(
        field.cable.rates_bps(field.power_mw), rel=0.015
    )


def test_the_table_names_each_lines_worst_disturber(learned):
    field, estimate = learned
    table, cable = disturbers(field.model, estimate, field.power_mw), field.cable
    share = (cable.gain * field.power_mw[:, None] / cable.interference_mw(field.power_mw)[:, :, None]).mean(
        axis=0
    )
    np.fill_diagonal(share, 0.0)
    worst = np.arange(8), share.argmax(axis=1)
    error_db = table.level_db - 10 * np.log10(cable.gain / field.model.worst_case.gain).mean(axis=0)
    assert np.abs(table.share - share).max() < 0.1
    assert np.abs(error_db[worst]).max() < 3
    assert np.median(table.level_sd_db[worst]) < 2
    assert np.nansum(np.abs(error_db) < 2 * table.level_sd_db) >= 0.85 * 8 * 7


def test_a_ratio_to_the_baseline_is_surer_than_a_rate(learned):
    field, estimate = learned
    usual_mw = baseline_mw(field.cable)
    baseline, lowered = (forecast_rates(field.model, estimate, power) for power in (usual_mw, usual_mw / 2))
    share, margin = lowered.share_of(baseline)
    assert share == pytest.approx(
        field.cable.rates_bps(usual_mw / 2) / field.cable.rates_bps(usual_mw), abs=0.02
    )
    assert (margin > 0).all() and (margin < lowered.margin_bps() / lowered.expected_bps).all()
    assert (baseline.share_of(baseline)[1] == 0).all()
    assert (lowered.share_of(forecast_rates(field.model, estimate, 0 * usual_mw))[0] == 1).all()


def test_measured_couplings_stay_as_measured():
    field = Field().report(3)
    is_measured = np.zeros(field.cable.gain.shape, bool)
    is_measured[:, 0, 1:] = is_measured[:500, 2, 3] = True
    gain = np.where(is_measured, field.cable.gain, field.model.worst_case.gain)
    field.model = BinderModel(replace(field.model.worst_case, gain=gain), is_measured)
    estimate = field.estimate()
    assert (expected_problem(field.model, estimate).gain[is_measured] == gain[is_measured]).all()
    assert np.isnan(disturbers(field.model, estimate, field.power_mw).level_db[0]).all()
    assert field.errors(estimate).max() < 0.02
    assert not estimate.warnings

    field.model = BinderModel(
        replace(field.model.worst_case, gain=gain * np.where(is_measured, 100, 1)), is_measured
    )
    assert 0 in warned_lines(field.estimate())


def test_a_shifted_prior_holds_where_the_reports_are_silent():
    field = Field()
    offset_db = np.zeros((6, 6))
    offset_db[:3, :3] = -30 * (1 - np.eye(3))
    field.cable = replace(field.cable, gain=field.cable.gain * 10 ** (offset_db / 10))
    field.model = replace(field.model, prior_offset_db=offset_db)
    assert field.report().estimate().level_db[0, 1] == pytest.approx(TYPICAL_COUPLING_DB - 30, abs=5)


def test_an_estimate_repeats_and_survives_storing(learned):
    field, estimate = learned
    stored = estimate.to_bytes()
    assert estimate_binder(field.model, field.observations[::-1]).to_bytes() == stored
    forecasts = [
        forecast_rates(field.model, each, field.power_mw) for each in (estimate, Estimate.from_bytes(stored))
    ]
    assert (forecasts[0].draws_bps == forecasts[1].draws_bps).all()
    assert len(stored) < field.cable.gain.nbytes / 4


def test_warnings_keep_their_harm_and_open_without_one(learned):
    stored = replace(learned[1], warnings=(Caution("odd", Harm.LINE_FAULT),)).to_bytes()
    version, _, body = stored.partition(b"\n")
    older = version + b"\n" + zlib.compress(zlib.decompress(body).replace(b', "harms": ["LINE_FAULT"]', b""))
    for data, harm in (stored, Harm.LINE_FAULT), (older, Harm.ASSUMPTION):
        [warning] = Estimate.from_bytes(data).warnings
        assert (warning, harm_of(warning)) == ("odd", harm)


def test_bad_input_is_named(learned):
    field, estimate = learned
    first = field.observations[0]
    for cause, call in {
        "stored form": lambda: Estimate.from_bytes(b"SMC-ESTIMATE 0\n"),
        "damaged": lambda: Estimate.from_bytes(estimate.to_bytes()[:-100]),
        "other lines": lambda: expected_problem(Field().model, estimate),
        "no line 'x'": lambda: estimate_binder(field.model, [replace(first, line_id="x")]),
        "snr_db": lambda: estimate_binder(field.model, [replace(first, snr_db=np.ones(3))]),
        "not dBm": lambda: estimate_binder(field.model, [replace(first, spectra=Spectra(-field.power_mw))]),
        "power_mw": lambda: forecast_rates(field.model, estimate, field.power_mw.T),
        "prior_offset_db": lambda: replace(field.model, prior_offset_db=np.full((8, 8), np.nan)),
    }.items():
        with pytest.raises(InputError, match=cause):
            call()


def test_no_reports_give_no_estimate(learned):
    assert estimate_binder(learned[0].model, []) is None


def test_a_year_of_reports_gives_the_newest_and_one_under_each_plan():
    revisions = [None] * 100 + [1] * 100 + [2] * 100 + [3] * 65
    picked = pick_history([(day(number), revision) for number, revision in enumerate(revisions)])
    assert picked == [99, 198, 199, 298, 299, 362, 363, 364]
    assert pick_history([(day(-number), number) for number in range(365)]) == list(range(MOST_REPORTS))[::-1]
    assert pick_history([]) == []


def test_importing_the_estimator_leaves_scipy_alone():
    code = (
        "import sys, dsm.learning.estimator, dsm.learning.forecast; sys.exit('scipy.linalg' in sys.modules)"
    )
    assert subprocess.run([sys.executable, "-c", code], check=False).returncode == 0


@pytest.mark.parametrize("tones", [np.r_[40], np.r_[6:32], np.r_[6:32, 870:1206], np.r_[33:4000:40]])
def test_few_or_scattered_tones_serve(tones):
    problem = modelled_binder([(0, 300), (0, 500), (0, 700)], "vdsl-down", CrosstalkModel(), tones=tones)
    random, model, power_mw = np.random.default_rng(0), BinderModel(problem), baseline_mw(problem) / 1000
    cable = hidden_binder(problem, CableStatistics(), random)
    estimate = estimate_binder(model, observe(cable, power_mw, day(0), random, group_size=1))
    expected_bps = forecast_rates(model, estimate, power_mw).expected_bps
    assert expected_bps == pytest.approx(cable.rates_bps(power_mw), rel=0.04)
