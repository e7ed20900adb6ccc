import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

import dsm
from dsm.errors import InputError
from dsm.masks.mask import Mask
from dsm.masks.port import under_ceiling
from dsm.masks.settings import NO_BACKOFF, Backoff, BackoffBand, PortSettings
from tests.masks.plans import prepared_binder

LINES = [{"id": "near", "length_m": 300}, {"id": "far", "length_m": 2500}]
NEAR, FAR = prepared_binder("vdsl2-17a", "upstream", LINES).node.ports


def psd_dbm_hz(port, tone, **settings):
    with np.errstate(divide="ignore"):
        return 10 * np.log10(port.transmit_mw(PortSettings(**settings))[port.tones == tone][0] / 4312.5)


def flat(level_dbm_hz):
    return Mask(np.array([6, 2782]), np.full(2, level_dbm_hz))


@given(st.lists(st.floats(0, 10), min_size=1, max_size=30), st.floats(0.01, 100))
def test_a_ceiling_spends_the_budget_and_cuts_only_the_highest(values, budget_mw):
    power_mw = np.array(values)
    sent_mw = under_ceiling(power_mw, budget_mw)
    assert sent_mw.sum() == pytest.approx(min(power_mw.sum(), budget_mw))
    assert np.array_equal(sent_mw, np.minimum(power_mw, sent_mw.max()))


def test_a_port_keeps_its_back_off_under_a_mask_until_it_is_switched_off():
    # 300 m of 24 AWG lose 12.23 dB at 3.75 MHz, so kl0 is 6.31 dB; tone 1000 lies at 2.077 √MHz.
    assert psd_dbm_hz(NEAR, 1000, mask=flat(-60)) == pytest.approx(-47.3 + (6.31 - 21.14) * 2.077, abs=0.15)
    assert psd_dbm_hz(NEAR, 1000, mask=flat(-60), backoff=NO_BACKOFF) == pytest.approx(-60)


def test_a_forced_length_takes_the_place_of_the_measured_one():
    backoff = Backoff((BackoffBand(870, 1205, 60, 20), BackoffBand(1972, 2782, 40, 0)), 10)
    assert psd_dbm_hz(NEAR, 1000, backoff=backoff) == pytest.approx(-60 - 10 * 2.0767, abs=0.01)
    assert psd_dbm_hz(NEAR, 2700, backoff=backoff) == pytest.approx(-59)


def test_only_the_power_cap_and_the_carrier_mask_reach_us0():
    assert psd_dbm_hz(NEAR, 20, mask=flat(-80)) == pytest.approx(-38)
    assert psd_dbm_hz(NEAR, 20, power_cap_dbm=3) == pytest.approx(3 - 10 * np.log10(26 * 4312.5), abs=0.1)
    assert psd_dbm_hz(NEAR, 1000, power_cap_dbm=3) == psd_dbm_hz(NEAR, 1000)
    assert psd_dbm_hz(NEAR, 20, silenced_tones=((10, 20),)) == -np.inf


def test_tones_too_weak_to_use_stay_silent():
    assert psd_dbm_hz(FAR, 2700) == -np.inf


def test_the_baseline_spends_the_whole_budget():
    node = prepared_binder("vdsl2-17a", "downstream", LINES).node
    assert node.baseline.power_mw.sum(axis=0) == pytest.approx([10**1.45] * 2)


def test_a_binder_states_its_back_off():
    def near_port(**backoff):
        return prepared_binder("vdsl2-17a", "upstream", LINES, upstream_backoff=backoff).node.ports[0]

    assert psd_dbm_hz(near_port(enabled=False), 2700) == pytest.approx(-59)
    stated = near_port(bands=[[57.3, 21.14], [54, 16.29]])
    assert psd_dbm_hz(stated, 870) == pytest.approx(psd_dbm_hz(NEAR, 870) - 10)
    assert psd_dbm_hz(stated, 2782) == pytest.approx(psd_dbm_hz(NEAR, 2782))
    with pytest.raises(ValueError, match="has 1 pairs, and vdsl2-17a 2 bands"):
        near_port(bands=[[50, 20]])
    with pytest.raises(ValueError, match="mandatory"):
        near_port(enabled=False, mandatory=True)


def test_g_fast_backs_off_its_short_lines_upstream():
    lines = [{"id": "near", "length_m": 30}, {"id": "far", "length_m": 200}]
    near_mw, far_mw = prepared_binder("gfast-106a", "upstream", lines).node.baseline.power_mw.sum(axis=0)
    assert near_mw < far_mw / 4


@pytest.mark.parametrize("arguments", [("Downstream",), ("upstream", "vdsl")])
def test_the_standard_rules_refuse_what_they_do_not_know(arguments):
    with pytest.raises(InputError):
        dsm.standard_rules(*arguments)
