"""The planned settings under rate caps and `max_min`, and on lines of different profiles."""

import numpy as np
import pytest

from dsm import Objective, design_masks, solve, standard_rules
from tests.masks.plans import planned, prepared_binder


def binder(direction, *lengths_m, profile="vdsl2-17a", **fields):
    lines = [{"id": str(number), "length_m": length_m} for number, length_m in enumerate(lengths_m)]
    return prepared_binder(profile, direction, lines, **fields)


def rates_bps(result):
    """[N] each: under the baseline, the spectra and the plan."""
    return np.transpose(
        [(line.baseline_rate_bps, line.rate_bps, line.mask_rate_bps) for line in result.lines]
    )


@pytest.mark.parametrize("kind", ["weighted_sum", "proportional_fair", "max_min"])
def test_masks_hold_a_line_just_above_its_cap_for_the_others(kind):
    objective = {"kind": kind, "max_rate_bps": {"0": 25e6, "1": 50e6}}
    baseline, spectra, plan = rates_bps(planned(binder("downstream", 300, 500, 700), objective=objective))
    assert (plan[:2] >= [25e6, 50e6]).all() and (plan[:2] <= [25.5e6, 51e6]).all()
    assert plan[2] > max(1.1 * baseline[2], 0.95 * spectra[2])


@pytest.mark.parametrize("knob", ["upstream_backoff", "carrier_mask"])
def test_the_other_knobs_give_up_rate_above_a_cap(knob):
    result = planned(binder("upstream", 300, 600), objective={"max_rate_bps": {"0": 10e6}}, knobs=[knob])
    baseline, _, plan = rates_bps(result)
    assert 10e6 <= plan[0] <= 10.5e6 and plan[1] > 1.1 * baseline[1]


def test_less_power_alone_does_not_beat_the_baseline():
    objective = {"max_rate_bps": {"0": 25e6, "1": 25e6}}
    assert planned(binder("downstream", 300, 500), objective=objective).changes_nothing


def test_max_min_masks_serve_the_next_slowest():
    result = planned(binder("downstream", 300, 900, 6000), objective={"kind": "max_min"})
    baseline, spectra, plan = rates_bps(result)
    assert plan[2] >= max(baseline[2], 0.995 * spectra[2])
    assert plan[0] >= plan[1] >= max(baseline[1], 0.9 * spectra[1])


@pytest.mark.slow
def test_min_power_with_whole_bits_meets_a_low_minimum_on_gfast():
    problem = binder("downstream", 50, 200, profile="gfast-106a", integer_bits=True).problem
    objective, rules = Objective("min_power", {"0": 2e5, "1": 2e5}), standard_rules("downstream", "gfast")
    masks = design_masks(problem, solve(problem, objective=objective), rules, objective=objective)
    assert (masks.rate_bps >= 2e5).all() and masks.power_mw.sum() < 1e-3 * problem.budget_mw.sum()
    assert not any(rules.faults(mask) for mask in masks.masks)


def exchange_and_cabinet(direction):
    lines = [{"id": f"a{each}", "length_m": 3200 + 100 * each, "profile": "adsl2plus"} for each in range(3)]
    lines += [{"id": f"v{length_m}", "length_m": length_m, "start_m": 3000} for length_m in (250, 500)]
    return prepared_binder("vdsl2-17a", direction, lines)


@pytest.mark.slow
def test_exchange_lines_gain_over_standard_backoff():
    objective = {"kind": "proportional_fair", "min_share_of_baseline": 0.99}
    result = planned(exchange_and_cabinet("downstream"), objective=objective)
    baseline, _, plan = rates_bps(result)
    assert (plan[:3] > 1.1 * baseline[:3]).all() and (plan[3:] >= 0.9899 * baseline[3:]).all()
    for line in result.lines[:3]:
        assert [line.settings.breakpoints[end].tone for end in (0, -1)] == [33, 511]


@pytest.mark.parametrize("direction", ["downstream", "upstream"])
def test_silent_runs_stay_on_a_lines_own_tones(direction):
    prepared = exchange_and_cabinet(direction)
    objective = {"max_rate_bps": {"a0": 3e5, "v250": 3e6}}
    result = planned(prepared, objective=objective, knobs=["carrier_mask"])
    runs = [line.settings.to_settings(line.id).silenced_tones for line in result.lines]
    assert any(runs)
    for port, own in zip(prepared.node.ports, runs, strict=True):
        assert all(np.isin(np.arange(first, last + 1), port.own_tones).all() for first, last in own)
