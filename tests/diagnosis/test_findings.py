import json
from dataclasses import replace

import numpy as np
import pytest

from dsm.diagnosis import diagnose
from dsm.diagnosis.faults import Faults, simulated_report
from dsm.diagnosis.link import links_of
from dsm.plant.cables import Section
from dsm.plant.profiles import find_profile
from dsm.reports import read_report
from dsm.reports.report import Measurement, Report
from tests.shared import shared_path

LINES = [("vdsl2-17a", 500), ("vdsl2-30a", 200), ("adsl2plus", 2000), ("gfast-106a", 100)]


def report(length_m=500, *, profile="vdsl2-17a", cable="24awg", noise_dbm_hz=-130, seed=0, **faults):
    content = simulated_report(
        length_m, Faults(**faults), profile=profile, cable=cable, noise_dbm_hz=noise_dbm_hz, seed=seed
    )
    return read_report(json.dumps(content).encode())


def downstream(source, **tables):
    return replace(source, downstream=replace(source.downstream, **tables), upstream=None)


def rate_bps(source):
    return sum(link.rate_bps for link in links_of(source, None))


def kinds(source, **known):
    return [finding.kind for finding in diagnose(source, **known)]


@pytest.mark.parametrize(("profile", "length_m"), LINES)
@pytest.mark.parametrize(
    ("kind", "faults"),
    [
        ("bridged_tap", {"tap_m": 40}),
        ("dead_pair", {"is_dead": True}),
        ("loss_mismatch", {"extra_loss_db": 20}),
        ("noise_rise", {"noise_rise_db": 30}),
        ("radio_ingress", {"stations_khz": [693, 909, 6100]}),
    ],
)
def test_a_fault_costs_what_the_line_had_without_it(profile, length_m, kind, faults):
    sound, faulty = report(length_m, profile=profile), report(length_m, profile=profile, seed=1, **faults)
    known = {"length_m": length_m, "cable": "24awg", "earlier": report(length_m, profile=profile, seed=2)}
    assert diagnose(sound, **known) == []
    (finding,) = diagnose(faulty, **known)
    assert finding.kind == kind
    lost_bps = rate_bps(sound) - rate_bps(faulty)
    assert finding.rate_cost_bps == pytest.approx(lost_bps, abs=0.015 * rate_bps(sound))
    assert finding.needs_technician == (finding.rate_cost_share >= 0.03)


def test_the_rate_is_the_capped_bits_of_the_budget():
    profile, ones = find_profile("vdsl2-17a"), np.ones(4096)
    tones = len(profile.tones("downstream"))
    clear = downstream(report(), hlog_db=-1 * ones, qln_dbm_hz=-140 * ones)
    assert rate_bps(clear) == 15 * 4000 * tones
    ones[871:] = np.nan
    lowest = downstream(report(), hlog_db=-40 * ones, qln_dbm_hz=-130 * ones)
    (link,) = links_of(lowest, profile)
    sent_mw_hz = (2**link.bits - 1) * 10 ** ((-130 + 40 + 12.9) / 10)
    assert 10 * np.log10(sent_mw_hz.sum() * 4312.5) == pytest.approx(14.5)
    assert (sent_mw_hz <= 1.001 * 10 ** (link.limit_dbm_hz / 10)).all()


def test_a_tap_that_the_bit_cap_hides_needs_no_technician():
    (finding,) = diagnose(replace(report(30, tap_m=60, noise_dbm_hz=-145), upstream=None))
    assert finding.length_m == pytest.approx(60, rel=0.05)
    assert finding.rate_cost_share < 0.01 and not finding.needs_technician


def test_a_tap_is_not_also_loss_and_faults_come_costliest_first():
    faulty = report(100, tap_m=70, noise_rise_db=30)
    assert kinds(faulty, length_m=100, earlier=report(100)) == ["noise_rise", "bridged_tap"]


def test_too_little_loss_is_an_error_of_the_records():
    (finding,) = diagnose(report(300), length_m=900)
    assert (finding.kind, finding.rate_cost_bps, finding.needs_technician) == ("loss_mismatch", 0, False)


def test_loss_is_judged_by_the_stated_cables():
    thin = report(800, cable="26awg")
    assert kinds(thin, length_m=750, cable="24awg") == []
    assert kinds(thin, sections=[Section("26awg", 500), Section("24awg", 300)]) == []
    assert kinds(thin, sections=[Section("26awg", 200), Section("24awg", 200)]) == ["loss_mismatch"]


def test_a_dead_pair_of_no_stated_length_has_no_figure_and_a_long_one_is_not_dead():
    (finding,) = diagnose(report(is_dead=True))
    assert (finding.kind, finding.rate_cost_bps, finding.needs_technician) == ("dead_pair", None, True)
    assert kinds(replace(report(5000, profile="adsl2plus", noise_dbm_hz=-140), upstream=None)) == []


@pytest.mark.parametrize("floor_db", [-96, -85, -75, -65])
def test_a_floor_is_no_tap(floor_db):
    for length_m in range(600, 1300, 50):
        sound = report(length_m, cable="26awg")
        hlog_db = sound.downstream.hlog_db
        cut_db, bent_db = (
            np.maximum(hlog_db, floor_db),
            10 * np.log10(10 ** (hlog_db / 10) + 10 ** (floor_db / 10)),
        )
        assert kinds(downstream(sound, hlog_db=cut_db)) == kinds(downstream(sound, hlog_db=bent_db)) == []


def test_a_new_neighbour_calls_for_a_plan_and_only_if_it_is_loud():
    quiet = report(400, noise_dbm_hz=-140)
    side = quiet.downstream
    mhz = np.maximum(np.arange(len(side.hlog_db)), 1) * 4312.5e-6
    crosstalk_dbm_hz = -60 + side.hlog_db - 45 + 10 * np.log10(0.4 * mhz**2)

    def with_neighbour(level_db):
        noise = 10 ** (side.qln_dbm_hz / 10) + 10 ** ((crosstalk_dbm_hz + level_db) / 10)
        return downstream(quiet, qln_dbm_hz=10 * np.log10(noise))

    (finding,) = diagnose(with_neighbour(0), earlier=quiet)
    assert finding.kind == "noise_rise" and not finding.needs_technician and "plan" in finding.detail
    assert kinds(with_neighbour(0), earlier=with_neighbour(-7)) == []
    assert kinds(quiet, earlier=with_neighbour(0)) == []


def test_an_earlier_report_on_other_tones_is_not_compared():
    assert kinds(report(noise_rise_db=30), earlier=report(100, profile="gfast-106a")) == []


@pytest.mark.filterwarnings("error")
def test_odd_tables_raise_nothing():
    random = np.random.default_rng(0)

    def table(size, low, high):
        values = [
            random.uniform(low, high, size),
            np.full(size, random.uniform(low, high)),
            np.linspace(*random.uniform(low, high, 2), size),
            np.interp(np.arange(size), np.linspace(0, size, 30), random.uniform(low, high, 30)),
        ][random.integers(4)]
        values[random.random(size) < random.choice([0, 0, 0.5, 0.99, 1])] = np.nan
        values[: random.integers(size) * random.integers(2)] = np.nan
        return values

    def side():
        size = random.choice([1, 2, 9, 40, 512, 4096, 8192])
        unknown = np.full(size, np.nan)
        hlog_db, qln_dbm_hz = table(size, -150, 10), table(size, -170, -20)
        return Measurement(hlog_db=hlog_db, qln_dbm_hz=qln_dbm_hz, snr_db=unknown, bits=unknown)

    def odd_report():
        spacing_hz = random.choice([None, 4312.5, 8625.0, 51750.0])
        return Report(format="csv", downstream=side(), upstream=side(), tone_spacing_hz=spacing_hz)

    for _ in range(300):
        profile = random.choice([None, *(find_profile(name) for name, _ in LINES)])
        length_m = random.choice([None, 1, 500, 20_000])
        for finding in diagnose(odd_report(), length_m=length_m, profile=profile, earlier=odd_report()):
            assert 0 <= finding.rate_cost_share <= 1 and "nan" not in finding.detail
            assert finding.rate_cost_bps is None or 0 <= finding.rate_cost_bps < 1e10


@pytest.mark.parametrize("name", ["broadcom", "metanoia"])
def test_a_real_line_is_sound_until_a_tap_is_added(name):
    real = read_report(shared_path(f"real/{name}_vdsl2_17a.txt").read_bytes())
    assert diagnose(real, earlier=real) == []
    side = real.downstream
    hz = np.maximum(np.arange(len(side.hlog_db)), 1) * 4312.5
    hlog_db, _ = Faults(tap_m=15).applied(hz, side.hlog_db, side.qln_dbm_hz)
    (finding,) = diagnose(downstream(real, hlog_db=hlog_db))
    assert finding.length_m == pytest.approx(15, rel=0.1)
