"""A small run of `python -m benchmarks findings`."""

import numpy as np

from benchmarks.findings import cost_error, sound_trials, tap_trials


def test_taps_are_found_with_their_length_and_cost():
    found = [trial for trial in tap_trials("vdsl2-17a", 60) if trial.has_taps_right]
    assert len(found) >= 50
    assert np.quantile([abs(cost_error(trial)) for trial in found], 0.9) < 0.05


def test_sound_lines_seldom_raise_an_alarm():
    assert np.mean([bool(trial.findings) for trial in sound_trials("vdsl2-17a", 150)]) < 0.02
