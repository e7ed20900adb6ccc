from dataclasses import asdict

import numpy as np
import pytest

from api_schemas.profiles import cable_list, profile_list
from dsm.plant.binder import CrosstalkModel, Line
from dsm.plant.cables import CableGains, Section, find_cable
from dsm.plant.channel import channel_gain
from dsm.plant.profiles import all_profiles, find_profile, profile_from_values
from dsm.plant.scenarios import PAPER_SCENARIOS
from dsm.reports.report import tone_ranges
from tests.shared import reference_arrays

MHZ = np.array([0.3, 1, 3.75, 12])


def loss_db(mhz, *sections):
    return -10 * np.log10(CableGains(np.asarray(mhz) * 1e6).gain([Section(*section) for section in sections]))


@pytest.mark.parametrize(
    ("section", "mhz", "expected_db"),
    [
        (("26awg", 1000), MHZ, [14.46, 25.41, 51.12, 93.73]),
        (("24awg", 1000), MHZ, [11.06, 20.38, 40.76, 74.05]),
        (("b05a", 100), [100.0], [26.50]),
        (("t05h", 100), [100.0], [25.62]),
    ],
)
def test_loss_of_each_cable(section, mhz, expected_db):
    np.testing.assert_allclose(loss_db(mhz, section), expected_db, atol=0.01)


def test_sections_chain():
    np.testing.assert_allclose(loss_db(MHZ, ("24awg", 400), ("24awg", 600)), loss_db(MHZ, ("24awg", 1000)))
    mixed = loss_db(MHZ, ("26awg", 400), ("24awg", 600))
    np.testing.assert_allclose(mixed, loss_db(MHZ, ("24awg", 600), ("26awg", 400)))
    np.testing.assert_allclose(mixed, loss_db(MHZ, ("26awg", 400)) + loss_db(MHZ, ("24awg", 600)), atol=0.2)


def test_a_long_line_at_gfast_frequencies_does_not_overflow():
    with np.errstate(over="raise", invalid="raise"):
        assert CableGains(np.array([212e6])).gain([Section("b05a", 20_000)]) == 0


def test_other_spellings():
    assert [find_cable(name).name for name in ("24 AWG", "0.4 mm", "B05a")] == ["24awg", "26awg", "b05a"]
    assert find_profile("ADSL2+").name == "adsl2plus"


@pytest.mark.parametrize("name", PAPER_SCENARIOS)
def test_the_papers_scenarios_match_the_independent_reference(name):
    problem = PAPER_SCENARIOS[name]()
    for key in ("tones", "gain", "noise_mw", "limit_mw", "budget_mw", "weight"):
        np.testing.assert_allclose(getattr(problem, key), reference_arrays(name)[key], rtol=1e-9)


def line(name, length_m, start_m=0):
    return Line(id=name, cable="24awg", sections=[Section("24awg", length_m)], start_m=start_m)


def test_etsi_crosstalk_travels_from_the_cabinet():
    gain = channel_gain(
        [line("a", 3000), line("b", 500, 2000)], MHZ * 1e6, "downstream", CrosstalkModel(kind="etsi")
    )
    np.testing.assert_allclose(
        gain[:, 0, 1], 0.0056**2 * MHZ**2 * 0.5 * 10 ** (-loss_db(MHZ, ("24awg", 1000)) / 10)
    )


def test_lines_that_share_no_cable_do_not_couple():
    gain = channel_gain([line("a", 500), line("b", 500, 2000)], MHZ * 1e6, "upstream", CrosstalkModel())
    assert not gain[:, 0, 1].any() and not gain[:, 1, 0].any()


def test_a_seeded_spread_lies_below_the_worst_case_and_survives_a_new_line():
    lines, hz = [line(str(index), 500) for index in range(60)], np.array([1e6])
    worst, spread = (channel_gain(lines, hz, "upstream", CrosstalkModel(spread_seed=s))[0] for s in (None, 7))
    offsets_db = 10 * np.log10(spread / worst)[np.triu_indices(60, 1)]
    assert (offsets_db.mean(), offsets_db.std()) == pytest.approx((-11.65, 5), abs=0.4)
    assert (offsets_db > 0).mean() == pytest.approx(0.01, abs=0.007)
    fewer = channel_gain(lines[:0:-1], hz, "upstream", CrosstalkModel(spread_seed=7))[0]
    np.testing.assert_array_equal(fewer, spread[:0:-1, :0:-1])


US_8, DS_8 = [(6, 31), (870, 1205)], [(33, 869), (1206, 1971)]
US_12 = [*US_8, (1972, 2782)]


@pytest.mark.parametrize(
    ("name", "downstream", "upstream", "power_dbm"),
    [
        ("adsl2", [(33, 255)], [(6, 31)], 20.4),
        ("adsl2plus", [(33, 511)], [(6, 31)], 20.4),
        ("vdsl2-8a", DS_8, US_8, 17.5),
        ("vdsl2-8b", DS_8, US_8, 20.5),
        ("vdsl2-8c", DS_8, US_8, 11.5),
        ("vdsl2-8d", DS_8, US_8, 14.5),
        ("vdsl2-12a", DS_8, US_12, 14.5),
        ("vdsl2-17a", [*DS_8, (2783, 4095)], US_12, 14.5),
        ("vdsl2-35b", [*DS_8, (2783, 8191)], US_12, 17),
        ("gfast-106a", [(43, 2047)], [(43, 2047)], 4),
        ("adsl2-annex-b", [(64, 255)], [(28, 63)], 19.9),
        ("adsl2plus-annex-j", [(64, 511)], [(1, 63)], 19.9),
        ("adsl2plus-annex-m", [(64, 511)], [(6, 63)], 19.9),
        ("vdsl2-12b", DS_8, US_12[1:], 14.5),
        ("vdsl2-17a-us0b", [(64, 869), DS_8[1], (2783, 4095)], [(28, 63), *US_12[1:]], 14.5),
        ("vdsl2-17a-998e17", [*DS_8, (3247, 4095)], [*US_8, (1972, 3246)], 14.5),
        ("vdsl2-12a-997", [(33, 695), (1183, 1634)], [(6, 31), (696, 1182), (1635, 2782)], 14.5),
        ("vdsl2-30a", [(17, 434), (603, 985), (1392, 2885)], [(435, 602), (986, 1391), (2886, 3478)], 14.5),
        ("gfast-106b", [(43, 2047)], [(43, 2047)], 8),
        ("gfast-212a", [(43, 4095)], [(43, 4095)], 4),
    ],
)
def test_profiles(name, downstream, upstream, power_dbm):
    profile = find_profile(name)
    assert tone_ranges(profile.tones("downstream")) == downstream
    assert tone_ranges(profile.tones("upstream")) == upstream
    assert profile.downstream.power_dbm == power_dbm


def test_the_transmit_limit_lies_below_the_peak_mask():
    assert find_profile("vdsl2-17a").limit_dbm_hz("downstream")[[0, -1]].tolist() == [-40, -60]
    np.testing.assert_allclose(
        find_profile("gfast-106a").limit_dbm_hz("upstream")[[0, -1]], [-65, -76], atol=0.01
    )


def test_the_limit_of_35b_falls_at_30_mhz():
    profile = find_profile("vdsl2-35b")
    is_above = profile.frequencies_hz("downstream") > 30e6
    limit_dbm_hz = profile.limit_dbm_hz("downstream")
    assert (limit_dbm_hz[~is_above][-1], limit_dbm_hz[is_above].max()) == pytest.approx(
        (-60, -76.5), abs=0.01
    )


def test_bands_that_touch_keep_their_own_backoff():
    bands = find_profile("vdsl2-17a-998e17").shaped_bands("upstream")
    assert bands == ((870, 1205), (1972, 2782), (2783, 3246))


@pytest.mark.parametrize("profile", all_profiles().values(), ids=all_profiles())
def test_each_profile_has_a_mode_of_its_own_and_no_tone_in_both_directions(profile):
    assert [other.name for other in all_profiles().values() if other.mode == profile.mode] == [profile.name]
    shared = np.intersect1d(profile.tones("downstream"), profile.tones("upstream"))
    assert bool(shared.size) == (profile.standard == "gfast")
    assert profile_from_values(asdict(profile)) == profile


def test_the_lists_say_what_is_not_verified():
    assert all("not verified" in profile.source for profile in profile_list())
    assert [cable.name for cable in cable_list()] == ["24awg", "26awg", "b05a", "t05h"]
