"""The four scenarios of the paper's Section VI: no limit mask, no bit cap, equal weights."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from dsm.plant.binder import DEFAULT_GAP_DB, DEFAULT_NOISE_DBM_HZ, CrosstalkModel, Line
from dsm.plant.cables import Section
from dsm.plant.channel import channel_gain
from dsm.reports.report import DSL_TONE_SPACING_HZ
from dsm.solver.problem import Problem
from dsm.types import Direction


@dataclass(frozen=True)
class Scenario:
    """Lines as (start, length) in metres on 24 AWG. Calling a scenario builds its problem."""

    spans_m: Sequence[tuple[float, float]]
    direction: Direction
    tone_ranges: Sequence[range]
    power_dbm: float

    def __call__(self) -> Problem:
        tones = np.concatenate([np.array(tone_range) for tone_range in self.tone_ranges])
        lines = [
            Line(id=str(index), cable="24awg", sections=[Section("24awg", length_m)], start_m=start_m)
            for index, (start_m, length_m) in enumerate(self.spans_m)
        ]
        shape, budget_mw = (len(tones), len(lines)), 10 ** (self.power_dbm / 10)
        return Problem(
            tones=tones,
            direction=self.direction,
            gain=channel_gain(lines, tones * DSL_TONE_SPACING_HZ, self.direction, CrosstalkModel()),
            noise_mw=np.full(shape, 10 ** (DEFAULT_NOISE_DBM_HZ / 10) * DSL_TONE_SPACING_HZ),
            limit_mw=np.full(shape, budget_mw),
            budget_mw=np.full(len(lines), budget_mw),
            weight=np.full(len(lines), 1 / len(lines)),
            gap_db=DEFAULT_GAP_DB,
            tone_spacing_hz=DSL_TONE_SPACING_HZ,
            symbol_rate_hz=4000.0,
        )


def _vdsl_upstream(*lengths_m: float) -> Scenario:
    return Scenario([(0, m) for m in lengths_m], "upstream", [range(870, 1206), range(1972, 2783)], 11.5)


PAPER_SCENARIOS: dict[str, Scenario] = {
    "adsl-near-far": Scenario([(0, 5000), (3000, 3000)], "downstream", [range(33, 256)], 20.4),
    "vdsl-4": _vdsl_upstream(1200, 1200, 300, 300),
    "vdsl-6": _vdsl_upstream(1200, 1000, 800, 600, 450, 300),
    "vdsl-6-symmetric": _vdsl_upstream(1200, 900, 600, 300, 300, 300),
}
