"""A small hidden binder whose reports a test can spoil."""

from dataclasses import replace

import numpy as np

from benchmarks.learning import baseline_mw, day, other_plan_mw, worst_case
from dsm.learning.estimator import estimate_binder
from dsm.learning.forecast import forecast_rates
from dsm.learning.model import BinderModel
from dsm.learning.simulation import CableStatistics, hidden_binder, observe


class Field:
    def __init__(self, lines=6, band="vdsl-up", seed=0, **statistics):
        self.random = np.random.default_rng(seed)
        self.model = BinderModel(worst_case(lines, band, self.random))
        self.cable = hidden_binder(self.model.worst_case, CableStatistics(**statistics), self.random)
        self.power_mw = baseline_mw(self.cable)
        self.observations, self.days = [], 0

    def report(self, days=1, new_plans=True, **options):
        for _ in range(days):
            if new_plans and self.days:
                self.power_mw = self.other_plan()
            self.observations += observe(self.cable, self.power_mw, day(self.days), self.random, **options)
            self.days += 1
        return self

    def other_plan(self):
        return other_plan_mw(self.cable, self.random)

    def spoil(self, change, line=None, on_day=None):
        """`change` gives an observation's new fields."""
        self.observations = [
            replace(each, **change(each))
            if line in (None, int(each.line_id)) and (on_day is None or each.at == day(on_day))
            else each
            for each in self.observations
        ]

    def scale_noise(self, line, factor):
        noise_mw = self.cable.noise_mw.copy()
        noise_mw[:, line] *= factor
        self.cable = replace(self.cable, noise_mw=noise_mw)

    def scale_crosstalk(self, line, factor):
        gain, others = self.cable.gain.copy(), np.arange(self.cable.line_count) != line
        gain[:, line, others] *= factor
        gain[:, others, line] *= factor
        self.cable = replace(self.cable, gain=gain)

    def estimate(self):
        return estimate_binder(self.model, self.observations)

    def errors(self, estimate, power_mw=None):
        """[N] sizes of the relative errors of the expected rates; under the running spectra unless given."""
        power_mw = self.power_mw if power_mw is None else power_mw
        expected_bps = forecast_rates(self.model, estimate, power_mw).expected_bps
        return np.abs(expected_bps / self.cable.rates_bps(power_mw) - 1)


def warned_lines(estimate):
    return {int(name) for warning in estimate.warnings for name in warning.split("'")[1::2]}
