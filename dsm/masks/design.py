"""The front door: masks for all lines of a solved problem."""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from dsm.masks.mask import Mask, to_dbm_hz
from dsm.masks.rules import MaskRules
from dsm.solver.objective import Objective
from dsm.solver.problem import Problem
from dsm.solver.solution import Solution
from dsm.types import FloatArray


@dataclass(frozen=True, eq=False)
class MaskPlan:
    """One mask a line, with the [K, N] powers and [N] rates when all lines transmit at theirs.

    A line has no mask if it is unmanaged, or if even the lowest mask would break its budget. It is then taken
    to transmit its per-tone spectrum.
    """

    masks: tuple[Mask | None, ...]
    power_mw: FloatArray
    rate_bps: FloatArray


def design_masks(
    problem: Problem,
    solution: Solution,
    rules: MaskRules,
    *,
    objective: Objective | None = None,
    time_limit_s: float | None = None,
    threads: int | None = None,
    progress: Callable[[float], None] | None = None,
    should_stop: Callable[[], bool] | None = None,
) -> MaskPlan:
    power_mw = solution.power_mw.copy()
    masks = tuple(_fit(problem, line, power_mw[:, line], rules) for line in range(problem.line_count))
    for line, mask in enumerate(masks):
        if mask is not None:
            power_mw[:, line] = mask.power_mw(problem, line)
    return MaskPlan(masks, power_mw, problem.rates_bps(power_mw))


def _fit(problem: Problem, line: int, power_mw: FloatArray, rules: MaskRules) -> Mask | None:
    if not problem.managed[line]:
        return None
    wanted = to_dbm_hz(power_mw, problem.tone_spacing_hz) / rules.level_step_db
    wanted = np.clip(wanted, rules.lowest_step, rules.highest_step)
    tones = np.array([problem.tones[0], max(problem.tones[-1], problem.tones[0] + 1)])
    while len(tones) < rules.max_breakpoints:
        error = np.abs(np.interp(problem.tones, tones, np.interp(tones, problem.tones, wanted)) - wanted)
        if error.max() < 0.5:
            break
        tones = np.sort(np.append(tones, problem.tones[error.argmax()]))
    steps = np.round(np.interp(tones, problem.tones, wanted))
    reach = np.r_[0, np.cumsum(np.floor(np.diff(tones) * rules.max_slope_db_per_tone / rules.level_step_db))]
    steps = (steps + np.abs(reach[:, None] - reach)).min(axis=1)
    while True:
        mask = Mask(tones, steps * rules.level_step_db)
        if mask.power_mw(problem, line).sum() <= problem.budget_mw[line]:
            return mask
        if steps.max() == rules.lowest_step:
            return None
        steps = np.maximum(steps - 1, rules.lowest_step)
