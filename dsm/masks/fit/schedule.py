"""The order of the search: try a few layouts, climb from the best, then finish on every tone."""

from collections.abc import Callable, Iterator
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

_SAMPLES_A_BREAKPOINT, _FEWEST_SAMPLES = 12, 192
# Each sweep over the lines, by how many steps a breakpoint may move in it. None draws each path anew.
_TRIAL_SWEEPS = (12, None, 12, 6)
_CLIMBING_SWEEPS = (6, None, 12, 3, 2, 6)
_FINISHING_REACH = 2
_MOST_CLIMBING_SWEEPS, _MOST_FINISHING_SWEEPS = 42, 20
# Floors start soft, so that lines can trade, and harden from sweep to sweep.
_CLIMBING_HARDENING, _CLIMBING_STIFFNESS = 1.15, 200
_FINISHING_HARDENING, _FINISHING_STIFFNESS = 1.4, 2000
# A stage ends when this many sweeps gain less than this share.
_PATIENCE, _LEAST_GAIN = 3, 1e-4
# Masks this close to the per-tone spectra leave nothing worth searching for.
_CLOSE_ENOUGH = 5e-4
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
        self._unjudged: Search | None = None
        self._fraction = 0.0

    def plan(self) -> MaskPlan | None:
        """The best masks so far."""
        if self._unjudged is not None:
            self._judge(self._unjudged)
        return self._best

    def follow(self, power_mw: FloatArray) -> MaskPlan:
        """Masks that lie as near to [K, N] powers as they can."""
        search = self._search_from(power_mw)
        for line in self._lines:
            search.follow(line)
        return self._judge(search)

    def optimise(self, solution: Solution) -> None:
        aim = aim_for(self._problem, self._goal, solution)
        utility = self._goal.utility(solution.rate_bps, solution.power_mw.sum(axis=0))
        enough = (0.0, utility - _CLOSE_ENOUGH * abs(utility))
        trials = []
        for power_mw in self._layouts(solution, aim):
            trials.append(self._try(power_mw, aim))
            if self._best_merit() >= enough:
                return
        search, aim = max(trials, key=lambda trial: trial[0].value(aim))
        aim = self._climb(search, aim)
        if not aim.is_linear or self._problem.integer_bits:
            self._finish(search, aim)

    def _layouts(self, solution: Solution, aim: Aim) -> Iterator[FloatArray]:
        yield from block_layouts(self._problem, self._rules, solution.power_mw, aim)
        if self._best_merit()[0] < 0:
            # Minimum rates are often set from what lines have without management.
            yield static_spectra(self._problem)

    def _try(self, power_mw: FloatArray, aim: Aim) -> tuple[Search, Aim]:
        search = self._search_from(power_mw)
        for line in self._lines:
            self._checkpoint(self._fraction)
            search.trace(line, aim)
        for reach in _TRIAL_SWEEPS:
            aim = self._sweep(search, aim, reach)
            self._advance(_TRIALS_DONE)
        self._judge(search)
        return search, aim

    def _climb(self, search: Search, aim: Aim) -> Aim:
        gains: list[float] = []
        for reach in islice(cycle(_CLIMBING_SWEEPS), _MOST_CLIMBING_SWEEPS):
            before, next_aim = search.value(aim), self._sweep(search, aim, reach)
            gains.append((search.value(aim) - before) / aim.size(search.bits()))
            aim = next_aim
            self._advance(_CLIMBING_DONE)
            if (
                len(gains) >= _PATIENCE
                and sum(gains[-_PATIENCE:]) < _LEAST_GAIN
                and aim.is_met(search.bits())
            ):
                break
        self._judge(search)
        return aim

    def _finish(self, climbed: Search, aim: Aim) -> None:
        """A sample misjudges rates a little, and whole bits by more: too much to hold a minimum by."""
        sample = sample_binder(self._problem, np.arange(self._problem.tone_count + 1), exact_bits=True)
        search = Search(sample, self._spaces_on(sample), self._problem.lowest_mw)
        for line, path in climbed.paths.items():
            search.set_path(line, path)
        merits = [self._best_merit()]
        for _ in range(_MOST_FINISHING_SWEEPS):
            for line in self._lines:
                self._checkpoint(self._fraction)
                search.nudge(line, aim, _FINISHING_REACH)
            aim = aim.updated(search.bits(), _FINISHING_HARDENING, _FINISHING_STIFFNESS)
            self._judge(search)
            self._advance(1.0)
            merits.append(self._best_merit())
            is_settled = len(merits) > _PATIENCE and np.allclose(
                merits[-1], merits[-1 - _PATIENCE], _LEAST_GAIN, 0
            )
            if is_settled and merits[-1][0] == 0:
                break

    def _sweep(self, search: Search, aim: Aim, reach: int | None) -> Aim:
        self._unjudged = search
        for line in self._lines:
            self._checkpoint(self._fraction)
            if reach is None:
                search.redraw(line, aim)
            else:
                search.reshape(line, aim, reach)
                if not aim.is_linear:
                    search.nudge(line, aim, reach)
        return aim.updated(search.bits(), _CLIMBING_HARDENING, _CLIMBING_STIFFNESS)

    def _advance(self, stage_end: float) -> None:
        """How many sweeps a stage takes is not known, so each covers a part of what is left of it."""
        self._fraction += (stage_end - self._fraction) / 5

    def _judge(self, search: Search) -> MaskPlan:
        """Evaluate a search's masks exactly, and return the best so far."""
        masks = {line: search.spaces[line].mask(path) for line, path in search.paths.items()}
        plan = MaskPlan.of(self._problem, masks)
        if (
            self._best is None
            or self._goal.merit(plan.rate_bps, plan.power_mw.sum(axis=0)) > self._best_merit()
        ):
            self._best = plan
        self._unjudged = None
        return self._best

    def _best_merit(self) -> tuple[float, float]:
        assert self._best is not None
        return self._goal.merit(self._best.rate_bps, self._best.power_mw.sum(axis=0))

    def _search_from(self, power_mw: FloatArray) -> Search:
        return Search(self._sample, self._spaces, power_mw[run_centres(self._starts)])

    def _spaces_on(self, sample: Sample) -> dict[int, PathSpace]:
        return {line: PathSpace(self._problem, self._rules, sample, line) for line in self._lines}
