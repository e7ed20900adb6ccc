"""The order of the search: try a few layouts, climb from the best, then finish on every tone."""

from collections.abc import Callable
from itertools import cycle, islice

import numpy as np

from dsm.masks.fit.aim import Aim, aim_for
from dsm.masks.fit.blocks import block_layouts
from dsm.masks.fit.line_path import PathSpace
from dsm.masks.fit.sampling import Sample, run_centres, run_starts, sample_binder
from dsm.masks.fit.search import Search
from dsm.masks.mask import MaskPlan
from dsm.masks.rules import MaskRules
from dsm.solver.objective import Goal
from dsm.solver.problem import Problem
from dsm.solver.solution import Solution
from dsm.solver.static import static_spectra
from dsm.types import FloatArray

Merit = tuple[float, float]

_SAMPLES_A_BREAKPOINT, _FEWEST_SAMPLES = 12, 192
# Each sweep over the lines, by how many steps a breakpoint may move in it. None draws each path anew.
_TRIAL_SWEEPS = (12, None, 12, 6)
_CLIMBING_SWEEPS = (6, None, 12, 3, 2, 6)
_WHOLE_BIT_SWEEPS = (None, 3, 6, 3)
_FINISHING_REACH = 2
# A large binder gets fewer sweeps: each of its lines matters less.
_MOST_CLIMBING_SWEEPS, _MOST_FINISHING_SWEEPS, _FEWEST_SWEEPS, _FULL_EFFORT_LINES = 48, 20, 6, 16
# Floors start soft, so that lines can trade, and harden from sweep to sweep.
_CLIMBING_HARDENING, _CLIMBING_STIFFNESS = 1.15, 200
_FINISHING_HARDENING, _FINISHING_STIFFNESS = 1.4, 2000
# A stage ends when this many sweeps gain less than this share.
_PATIENCE, _LEAST_GAIN = 3, 1e-4
# Masks within the first share of the per-tone spectra end the search; beyond the second they get another.
_CLOSE_ENOUGH, _FAIRLY_CLOSE = 5e-4, 0.02
# A share of rate is worth about this many times that share of power.
_POWER_LEVERAGE = 10
_TRIALS_DONE, _CLIMBING_DONE = 0.4, 0.8


class Fitter:
    """Fits masks to the managed lines of a problem that has the masks' floor.

    `checkpoint` is told the fraction done between moves, and may raise; `plan()` then still has an answer.
    """

    def __init__(
        self, problem: Problem, rules: MaskRules, goal: Goal, checkpoint: Callable[[float], None]
    ) -> None:
        self._problem, self._rules, self._goal, self._checkpoint = problem, rules, goal, checkpoint
        self._lines: list[int] = np.flatnonzero(problem.managed).tolist()
        self._starts = run_starts(
            problem, max(_SAMPLES_A_BREAKPOINT * rules.max_breakpoints, _FEWEST_SAMPLES)
        )
        self._sample = sample_binder(problem, self._starts)
        self._spaces = self._spaces_on(self._sample)
        self._best: MaskPlan | None = None
        self._best_merit: Merit = (-np.inf, -np.inf)
        self._unjudged: Search | None = None
        self._targets_in_reach = True
        self._leverage = _POWER_LEVERAGE if goal.kind == "min_power" else 1
        self._fraction = 0.0

    def plan(self) -> MaskPlan | None:
        """The best masks so far."""
        return self._best if self._unjudged is None else self._judge(self._unjudged)

    def follow(self, power_mw: FloatArray) -> MaskPlan:
        """Masks that lie as near to [K, N] powers as they can."""
        return self._judge(self._following(power_mw))

    def optimise(self, solution: Solution) -> None:
        aim = aim_for(self._problem, self._goal, solution)
        self._targets_in_reach = not solution.shortfall_bps.any()
        enough = self._merit_short_of(solution, _CLOSE_ENOUGH)
        trials = []
        for power_mw in block_layouts(self._problem, self._rules, solution.power_mw, aim):
            trials.append(self._try(power_mw, aim, enough))
            if self._best_merit >= enough:
                return
        self._complete(*max(trials, key=lambda trial: trial[0].value(aim)))
        if aim.is_linear:
            return
        # Layouts rest on the solver's multipliers, which say little where its targets are barely in reach.
        if self._best_merit < self._merit_short_of(solution, _FAIRLY_CLOSE):
            self._complete_from(solution.power_mw, aim)
        # Minimum rates are often set from what lines have without management.
        if self._best_merit[0] < 0 and self._targets_in_reach:
            self._complete_from(static_spectra(self._problem), aim)

    def _try(self, power_mw: FloatArray, aim: Aim, enough: Merit) -> tuple[Search, Aim]:
        search = self._search_from(power_mw)
        for line in self._lines:
            self._checkpoint(self._fraction)
            search.trace(line, aim)
        for reach in _TRIAL_SWEEPS:
            aim = self._sweep(search, aim, reach)
            self._advance(_TRIALS_DONE)
            self._judge(search)
            if self._best_merit >= enough:
                break
        return search, aim

    def _complete_from(self, power_mw: FloatArray, aim: Aim) -> None:
        search = self._following(power_mw)
        self._complete(search, aim.cautious(search.bits()))

    def _complete(self, search: Search, aim: Aim) -> None:
        aim = self._climb(search, aim)
        if not aim.is_linear or self._problem.integer_bits:
            self._finish(search, aim)

    def _climb(self, search: Search, aim: Aim) -> Aim:
        gains: list[float] = []
        for reach in islice(cycle(_CLIMBING_SWEEPS), self._sweeps(_MOST_CLIMBING_SWEEPS)):
            before, next_aim = search.value(aim), self._sweep(search, aim, reach)
            bits = search.bits()
            gains.append((search.value(aim) - before) / aim.size(bits))
            aim = next_aim
            self._advance(_CLIMBING_DONE)
            is_settled = len(gains) >= _PATIENCE and sum(gains[-_PATIENCE:]) < _LEAST_GAIN
            if is_settled and (aim.is_met(bits) or not self._targets_in_reach):
                break
        self._judge(search)
        return aim

    def _finish(self, climbed: Search, aim: Aim) -> None:
        """A sample misjudges rates by too much to hold a minimum, and cannot see the steps of whole bits."""
        sample = sample_binder(self._problem, np.arange(self._problem.tone_count + 1), exact_bits=True)
        search = Search(sample, self._spaces_on(sample), self._problem.lowest_mw)
        for line, path in climbed.paths.items():
            search.set_path(line, path)
        merits = [self._best_merit]
        for sweeps, reach in enumerate(islice(cycle(_WHOLE_BIT_SWEEPS), _MOST_FINISHING_SWEEPS), 1):
            for line in self._lines:
                self._checkpoint(self._fraction)
                if self._problem.integer_bits:
                    _move(search, line, aim, reach)
                search.nudge(line, aim, _FINISHING_REACH)
            aim = aim.updated(search.bits(), _FINISHING_HARDENING, _FINISHING_STIFFNESS)
            self._advance(1.0)
            self._judge(search)
            merits.append(self._best_merit)
            is_settled = sweeps >= _PATIENCE and np.allclose(
                merits[-1], merits[-1 - _PATIENCE], _LEAST_GAIN * self._leverage, 0
            )
            is_done = is_settled or sweeps >= self._sweeps(_MOST_FINISHING_SWEEPS)
            if is_done and (self._best_merit[0] == 0 or not self._targets_in_reach):
                break

    def _sweep(self, search: Search, aim: Aim, reach: int | None) -> Aim:
        self._unjudged = search
        for line in self._lines:
            self._checkpoint(self._fraction)
            _move(search, line, aim, reach)
            if reach is not None and not aim.is_linear:
                search.nudge(line, aim, reach)
        return aim.updated(search.bits(), _CLIMBING_HARDENING, _CLIMBING_STIFFNESS)

    def _sweeps(self, most: int) -> int:
        return min(max(most * _FULL_EFFORT_LINES // len(self._lines), _FEWEST_SWEEPS), most)

    def _advance(self, stage_end: float) -> None:
        """How many sweeps a stage takes is not known, so each covers a part of what is left of it."""
        self._fraction += max(stage_end - self._fraction, 0) / 5

    def _judge(self, search: Search) -> MaskPlan:
        """Evaluate a search's masks exactly, and return the best so far."""
        plan = MaskPlan.of(
            self._problem, {line: search.spaces[line].mask(path) for line, path in search.paths.items()}
        )
        merit = self._goal.merit(plan.rate_bps, plan.power_mw.sum(axis=0))
        if self._best is None or merit > self._best_merit:
            self._best, self._best_merit = plan, merit
        self._unjudged = None
        return self._best

    def _merit_short_of(self, solution: Solution, share: float) -> Merit:
        missed, utility = self._goal.merit(solution.rate_bps, solution.power_mw.sum(axis=0))
        return missed * (1 + share) ** 2, utility - share * self._leverage * abs(utility)

    def _following(self, power_mw: FloatArray) -> Search:
        search = self._search_from(power_mw)
        for line in self._lines:
            search.follow(line)
        return search

    def _search_from(self, power_mw: FloatArray) -> Search:
        return Search(self._sample, self._spaces, power_mw[run_centres(self._starts)])

    def _spaces_on(self, sample: Sample) -> dict[int, PathSpace]:
        return {line: PathSpace(self._problem, self._rules, sample, line) for line in self._lines}


def _move(search: Search, line: int, aim: Aim, reach: int | None) -> None:
    if reach is None:
        search.redraw(line, aim)
    else:
        search.reshape(line, aim, reach)
