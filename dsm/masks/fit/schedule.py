"""The order of the search: a multistart, then the method of multipliers from the best start.

1. Trials: a few sweeps from each layout of blocks, on S sampled tones.
2. Ascent: from the best trial, sweeps over the lines alternate with updates of the multipliers.
3. Finish: the same on all K tones, where minimum rates or whole bits need exact rates.
4. Lifting: lines that are still short get higher masks.
5. Pruning: the best masks lose the breakpoints that earn nothing.

`follow_closely` is the short cut past 1 to 4: see `touch_up`.

Masks are ranked by `Goal.merit` on their exact [N] rates in bit/s, never by the Lagrangian.
"""

from collections.abc import Callable, Mapping
from functools import cached_property, partial
from itertools import cycle, islice

import numpy as np

from dsm.masks.fit.blocks import block_layouts
from dsm.masks.fit.coordinate_ascent import CoordinateAscent
from dsm.masks.fit.lagrangian import SAME_LEVEL, AugmentedLagrangian, lagrangian_at
from dsm.masks.fit.lifting import lift
from dsm.masks.fit.line_path import MaskShape, PathSpace
from dsm.masks.fit.pruning import ABOVE_TARGET, Pruner
from dsm.masks.fit.sampling import Sample, run_centres, run_starts, sample_binder
from dsm.masks.fit.touch_up import touch_up, without_jitter
from dsm.masks.mask import MaskPlan
from dsm.solver.objective import Goal
from dsm.solver.problem import Problem
from dsm.solver.solution import Solution
from dsm.solver.static import static_spectra
from dsm.types import FloatArray, IntArray

Merit = tuple[float, float]

# Effort: more of any of these costs time in proportion, and gains rate with falling returns.
_SAMPLES_A_BREAKPOINT, _FEWEST_SAMPLES = 12, 192
_MOST_ASCENT_SWEEPS, _MOST_FINISHING_SWEEPS = 48, 20
# Above this many lines a binder gets fewer sweeps, down to the fewest: each of its lines matters less.
_FULL_EFFORT_LINES, _FEWEST_SWEEPS = 16, 6

# Each sweep's trust radius, in level steps: a wide one explores, a narrow one refines. None draws paths anew.
_TRIAL_RADII = (12, None, 12, 6)
_ASCENT_RADII = (6, None, 12, 3, 2, 6)
_WHOLE_BIT_RADII = (None, 3, 6, 3)
_FINISHING_RADIUS = 2

# The penalty parameter's growth a sweep, and its most. Fast growth meets floors sooner, but ends trading.
_ASCENT_PENALTY, _FINISHING_PENALTY = (1.15, 200), (1.4, 2000)

# Stopping: tighter shares cost sweeps. A stage ends when this many sweeps gain less than this share.
_PATIENCE, _LEAST_GAIN = 3, 1e-4
# Masks within the first share of the per-tone spectra end the search; beyond the second they get another.
_CLOSE_ENOUGH, _FAIRLY_CLOSE = 5e-4, 0.02
# A share of rate is worth about this many times that share of power.
_POWER_LEVERAGE = 10
# What faster lines and reached caps add to a merit is small, and what power adds smaller still.
_TIE_LEVERAGE, _IDLE_LEVERAGE = 0.1, 1e-4
# A cap is in reach of a line that is this near it. One line's lift can sink another, so there are rounds.
_NEAR_CAP, _LIFTING_ROUNDS = 0.99, 4

# The quick fit ends within these shares of the spectra: without minimum rates, with them, and once pruned.
_QUICK_ENOUGH, _QUICK_WITH_MINIMUMS, _AFTER_PRUNING = 1e-3, 1.5e-3, 1.8e-3
# Further from the spectra than this, it gives way to the full search.
_HOPEFUL = 5e-3
# The share of the objective that it spends on room above the minimums, and the room that its pruning leaves.
_ROOM_COST, _SAMPLING_ERROR = 3e-4, 4e-4

# The progress reported at the end of each stage.
_TRIALS_DONE, _ASCENT_DONE = 0.4, 0.8


class Fitter:
    """Fits masks to the managed lines of a problem that has the masks' floor.

    `checkpoint` is told the fraction done between moves, and may raise; `plan()` then still has an answer.
    """

    def __init__(
        self,
        problem: Problem,
        shapes: Mapping[int, MaskShape],
        goal: Goal,
        checkpoint: Callable[[float], None],
    ) -> None:
        self._problem, self._shapes, self._goal, self._checkpoint = problem, shapes, goal, checkpoint
        self._lines: list[int] = np.flatnonzero(problem.managed).tolist()
        self._rules = max((shape.rules for shape in shapes.values()), key=lambda rules: rules.max_breakpoints)
        samples = max(_SAMPLES_A_BREAKPOINT * self._rules.max_breakpoints, _FEWEST_SAMPLES)
        self._starts = run_starts(problem, samples)
        self._sample = sample_binder(problem, self._starts)
        self._spaces = self._spaces_on(self._sample)
        self._best: MaskPlan | None = None
        self._best_merit: Merit = (-np.inf, -np.inf)
        self._best_paths: dict[int, IntArray] = {}
        self._pending: CoordinateAscent | None = None
        self._targets_in_reach = True
        self._fraction = 0.0

    def plan(self) -> MaskPlan | None:
        """The best masks so far."""
        return self._best if self._pending is None else self._evaluate(self._pending)

    def follow(self, power_mw: FloatArray) -> MaskPlan:
        """Masks that lie as near to [K, N] powers as they can."""
        return self._evaluate(self._following(power_mw))

    def optimise(self, solution: Solution) -> None:
        self._lagrangian = lagrangian_at(self._problem, self._goal, solution)
        self._search(solution, self._lagrangian)
        self._lift()
        self.prune()

    def follow_closely(self, solution: Solution) -> bool:
        """Trace the spectra and touch the masks up. Returns whether that ends close enough to keep them."""
        goal, problem = self._goal, self._problem
        is_staged = goal.has_caps or goal.utility.levelled.any() or goal.utility.charges_power
        if is_staged or problem.integer_bits or solution.shortfall_bps.any():
            return False
        shares = _QUICK_WITH_MINIMUMS if goal.target_bps.any() else _QUICK_ENOUGH, _HOPEFUL, _AFTER_PRUNING
        enough, hopeful, least = (merit_short_of(goal, solution, share)[1] for share in shares)
        lagrangian = lagrangian_at(problem, goal, solution)
        lagrangian = self._lagrangian = lagrangian.stiffened(
            solution.rate_bps / problem.symbol_rate_hz, _ROOM_COST
        )
        centres = run_centres(self._starts)
        wanted_mw = without_jitter(solution.power_mw[centres])
        wanted_mw = np.clip(wanted_mw, problem.lowest_mw[centres], problem.limit_mw[centres])
        search = self._traced(CoordinateAscent(self._sample, self._spaces, wanted_mw), lagrangian)
        checkpoint = partial(self._checkpoint, self._fraction)
        ended = touch_up(
            search, lagrangian, goal, lambda: self._judge(search).rate_bps, checkpoint, enough, hopeful
        )
        if ended is None:
            return False
        self._lagrangian = ended
        if not self._pruned(search, goal.target_bps * (1 + _SAMPLING_ERROR), least):
            self.prune(least)
        return True

    def _search(self, solution: Solution, lagrangian: AugmentedLagrangian) -> None:
        self._targets_in_reach = not solution.shortfall_bps.any()
        enough = merit_short_of(self._goal, solution, _CLOSE_ENOUGH)
        trials = []
        for power_mw in block_layouts(self._problem, self._rules, solution.power_mw, lagrangian):
            trials.append(self._try(power_mw, lagrangian, enough))
            if self._best_merit >= enough:
                return
        self._complete(*max(trials, key=lambda trial: trial[0].value(lagrangian)))
        if lagrangian.is_linear:
            return
        # Layouts rest on the solver's multipliers, which say little where its targets are barely in reach.
        if self._best_merit < merit_short_of(self._goal, solution, _FAIRLY_CLOSE):
            self._complete_from(solution.power_mw, lagrangian)
        # Minimum rates are often set from what lines have without management.
        if self._best_merit[0] < 0 and self._targets_in_reach:
            self._complete_from(static_spectra(self._problem), lagrangian)

    def _try(
        self, power_mw: FloatArray, lagrangian: AugmentedLagrangian, enough: Merit
    ) -> tuple[CoordinateAscent, AugmentedLagrangian]:
        search = self._traced(self._search_from(power_mw), lagrangian)
        for radius in _TRIAL_RADII:
            lagrangian = self._sweep(search, lagrangian, radius)
            self._advance(_TRIALS_DONE)
            self._evaluate(search)
            if self._best_merit >= enough:
                break
        return search, lagrangian

    def _traced(self, search: CoordinateAscent, lagrangian: AugmentedLagrangian) -> CoordinateAscent:
        for line in self._lines:
            self._checkpoint(self._fraction)
            search.trace(line, lagrangian)
        return search

    def _complete_from(self, power_mw: FloatArray, lagrangian: AugmentedLagrangian) -> None:
        search = self._following(power_mw)
        self._complete(search, lagrangian.restarted(search.bits()))

    def _complete(self, search: CoordinateAscent, lagrangian: AugmentedLagrangian) -> None:
        lagrangian = self._ascend(search, lagrangian)
        if not lagrangian.is_linear or self._problem.integer_bits:
            self._finish(search, lagrangian)

    def _ascend(self, search: CoordinateAscent, lagrangian: AugmentedLagrangian) -> AugmentedLagrangian:
        gains: list[float] = []
        for radius in islice(cycle(_ASCENT_RADII), self._sweeps(_MOST_ASCENT_SWEEPS)):
            before, updated = search.value(lagrangian), self._sweep(search, lagrangian, radius)
            bits = search.bits()
            gains.append((search.value(lagrangian) - before) / lagrangian.size(bits))
            lagrangian = updated
            self._advance(_ASCENT_DONE)
            is_settled = len(gains) >= _PATIENCE and sum(gains[-_PATIENCE:]) < _LEAST_GAIN
            if is_settled and (lagrangian.is_met(bits) or not self._targets_in_reach):
                break
        self._evaluate(search)
        return lagrangian

    def _finish(self, sampled: CoordinateAscent, lagrangian: AugmentedLagrangian) -> None:
        """A sample misjudges rates by too much to hold a minimum, and cannot see the steps of whole bits."""
        search = self._search_at(sampled.paths, is_exact=True)
        merits = [self._best_merit]
        for sweeps, radius in enumerate(islice(cycle(_WHOLE_BIT_RADII), _MOST_FINISHING_SWEEPS), 1):
            for line in self._lines:
                self._checkpoint(self._fraction)
                if self._problem.integer_bits:
                    _move(search, line, lagrangian, radius)
                search.pattern_search(line, lagrangian, _FINISHING_RADIUS)
            lagrangian = self._lagrangian = lagrangian.updated(search.bits(), *_FINISHING_PENALTY)
            self._advance(1.0)
            tolerance = _LEAST_GAIN * _leverage(self._goal, self._evaluate(search).rate_bps)
            merits.append(self._best_merit)
            is_settled = sweeps >= _PATIENCE and np.allclose(merits[-1], merits[-1 - _PATIENCE], tolerance, 0)
            is_done = is_settled or sweeps >= self._sweeps(_MOST_FINISHING_SWEEPS)
            if is_done and (self._best_merit[0] == 0 or not self._targets_in_reach):
                break

    def _lift(self) -> None:
        assert self._best is not None
        rate_bps, symbol_rate_hz = self._best.rate_bps, self._problem.symbol_rate_hz
        wanted_bps = self._goal.kept_bps(rate_bps / _NEAR_CAP)
        if not (self._targets_in_reach and (rate_bps < wanted_bps).any()):
            return
        search, wanted_bits = self._search_at(self._best_paths, is_exact=True), wanted_bps / symbol_rate_hz
        least_bits = wanted_bits if self._problem.integer_bits else wanted_bits * ABOVE_TARGET
        lines = self._lines
        for line in lines * _LIFTING_ROUNDS:
            self._checkpoint(self._fraction)
            if line in lines and search.bits()[line] < least_bits[line]:
                if lift(search, line, self._lagrangian, least_bits[line]):
                    self._evaluate(search)
                else:
                    lines = [other for other in lines if other != line]

    def prune(self, least_utility: float = -np.inf) -> None:
        problem, lagrangian = self._problem, self._lagrangian
        search = self._search_at(self._best_paths, is_exact=not lagrangian.is_linear or problem.integer_bits)
        assert self._best is not None
        self._pruned(search, self._goal.kept_bps(self._best.rate_bps), least_utility)

    def _pruned(self, search: CoordinateAscent, kept_bps: FloatArray, least_utility: float) -> bool:
        """The pruned masks win unless they miss a minimum by more, or that utility. True if they win."""
        pruner = Pruner(search, self._lagrangian, kept_bps / self._problem.symbol_rate_hz)
        for line in self._lines:
            self._checkpoint(self._fraction)
            pruner.prune(line)
        self._best_merit = (self._best_merit[0] * (1 + _LEAST_GAIN), least_utility)
        return self._judge(search) is self._best

    def _search_at(self, paths: Mapping[int, IntArray], *, is_exact: bool) -> CoordinateAscent:
        lowest_mw = self._problem.lowest_mw
        search = CoordinateAscent(*self._every_tone, lowest_mw) if is_exact else self._search_from(lowest_mw)
        for line, path in paths.items():
            search.set_path(line, path)
        return search

    @cached_property
    def _every_tone(self) -> tuple[Sample, dict[int, PathSpace]]:
        sample = sample_binder(self._problem, np.arange(self._problem.tone_count + 1), exact_bits=True)
        return sample, self._spaces_on(sample)

    def _sweep(
        self, search: CoordinateAscent, lagrangian: AugmentedLagrangian, radius: int | None
    ) -> AugmentedLagrangian:
        self._pending = search
        for line in self._lines:
            self._checkpoint(self._fraction)
            _move(search, line, lagrangian, radius)
            if radius is not None and not lagrangian.is_linear:
                search.pattern_search(line, lagrangian, radius)
        return lagrangian.updated(search.bits(), *_ASCENT_PENALTY)

    def _sweeps(self, most: int) -> int:
        return min(max(most * _FULL_EFFORT_LINES // len(self._lines), _FEWEST_SWEEPS), most)

    def _advance(self, stage_end: float) -> None:
        """How many sweeps a stage takes is not known, so each covers a part of what is left of it."""
        self._fraction += max(stage_end - self._fraction, 0) / 5

    def _evaluate(self, search: CoordinateAscent) -> MaskPlan:
        """Evaluate a search's masks exactly, and return the best so far."""
        self._judge(search)
        assert self._best is not None
        return self._best

    def _judge(self, search: CoordinateAscent) -> MaskPlan:
        """A search's masks with their exact rates. They are kept if they are the best so far."""
        masks = {line: search.spaces[line].mask(path) for line, path in search.paths.items()}
        plan = MaskPlan.of(self._problem, masks)
        merit = self._goal.merit(plan.rate_bps, plan.power_mw.sum(axis=0))
        if self._best is None or merit > self._best_merit:
            self._best, self._best_merit, self._best_paths = plan, merit, dict(search.paths)
        self._pending = None
        return plan

    def _following(self, power_mw: FloatArray) -> CoordinateAscent:
        search = self._search_from(power_mw)
        for line in self._lines:
            search.follow(line)
        return search

    def _search_from(self, power_mw: FloatArray) -> CoordinateAscent:
        return CoordinateAscent(self._sample, self._spaces, power_mw[run_centres(self._starts)])

    def _spaces_on(self, sample: Sample) -> dict[int, PathSpace]:
        return {line: PathSpace(self._problem, self._shapes[line], sample, line) for line in self._lines}


def survives_floor(floored: Problem, goal: Goal, free: Solution) -> bool:
    """Whether the spectra, lifted on to the masks' floor, are still worth tracing."""
    if free.multipliers is None or not goal.target_bps.any():
        return True
    weight, lifted_bps = free.multipliers.weight, floored.rates_bps(floored.within_limits(free.power_mw))
    return bool(weight @ lifted_bps >= (1 - _QUICK_WITH_MINIMUMS) * weight @ free.rate_bps)


def floor_matters(goal: Goal, free: Solution, floored: Solution) -> bool:
    """Whether the masks' floor costs the spectra so much that a fit should aim at the floored ones."""
    merit = goal.merit(floored.rate_bps, floored.power_mw.sum(axis=0))
    return merit < merit_short_of(goal, free, _LEAST_GAIN)


def merit_short_of(goal: Goal, solution: Solution, share: float) -> Merit:
    """The merit of a plan that falls this share short of the solution."""
    return lessened_merit(goal, solution.rate_bps, solution.power_mw.sum(axis=0), share)


def lessened_merit(goal: Goal, rate_bps: FloatArray, spent_mw: FloatArray, share: float) -> Merit:
    missed, utility = goal.merit(rate_bps, spent_mw)
    return missed * (1 + share) ** 2, utility - share * _leverage(goal, rate_bps) * abs(utility)


def _leverage(goal: Goal, rate_bps: FloatArray) -> float:
    """The share of a plan's merit that matters as much as a whole share of rate."""
    if goal.utility.charges_power:
        return _POWER_LEVERAGE
    if goal.is_sated(rate_bps):
        return _IDLE_LEVERAGE
    levelled_bps = rate_bps[goal.utility.levelled]
    has_faster = levelled_bps.max(initial=0) > SAME_LEVEL * levelled_bps.min(initial=np.inf)
    return _TIE_LEVERAGE if goal.has_caps or has_faster else 1


def _move(search: CoordinateAscent, line: int, lagrangian: AugmentedLagrangian, radius: int | None) -> None:
    if radius is None:
        search.redraw(line, lagrangian)
    else:
        search.linearised_step(line, lagrangian, radius)
