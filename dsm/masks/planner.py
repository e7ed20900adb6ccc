"""From per-tone spectra to a plan: the settings of all ports, with the knobs that a job allows.

Several kinds of plan are tried, the cheapest first, until one is close to the spectra. Each is judged by what
the ports would send under it. The baseline is one of them, so no plan is worse than none.
"""

from collections.abc import Collection, Mapping, Sequence
from contextlib import suppress
from dataclasses import dataclass, replace

import numpy as np

from dsm.masks.design import Effort, fit_masks
from dsm.masks.fit.backoff_knob import backoff_near, own_backoff, propose_backoff, without_idle_bands
from dsm.masks.fit.carrier_knob import propose_silence
from dsm.masks.fit.lagrangian import AugmentedLagrangian, lagrangian_at
from dsm.masks.fit.line_path import MaskShape
from dsm.masks.fit.schedule import merit_short_of
from dsm.masks.fit.tuning import Proposer, Tuner
from dsm.masks.incumbents import CLOSE_ENOUGH, NEAR_MISS, Incumbents
from dsm.masks.mask import Mask, to_mw
from dsm.masks.neutral import shown_masks
from dsm.masks.port import Node, Plan
from dsm.masks.power_cap import with_caps
from dsm.masks.rules import CODED_STEP_DB, MaskRules
from dsm.masks.settings import NO_BACKOFF, UNTOUCHED, Knob, PortSettings
from dsm.solver.guidance import Unpromising
from dsm.solver.objective import Goal, Objective
from dsm.solver.problem import Problem
from dsm.solver.run import StoppedEarly
from dsm.solver.solution import Solution
from dsm.types import FloatArray

# A plan within this share of the spectra spares the fits that start anew.
_FAIRLY_CLOSE = 6e-3
# Masks that nearly meet their minimums are fitted again this often, with this much to spare.
_REFITS, _HEADROOM = 2, 5e-4
_WINDOW_STEP_DB = 1.5
# A port at its budget must not seem to be over it.
_UNDER_BUDGET = 1 - 1e-7
# Masks that can all but switch tones off show where a carrier mask would.
_SWITCHING = {
    "min_level_dbm_hz": -140,
    "max_slope_db_per_tone": 140,
    "max_span_db": None,
    "max_breakpoints": 32,
}


@dataclass(frozen=True, eq=False)
class Design:
    """`knobs` are those that the ports have.

    `masked` is what a result gives as the masks. Where masks are the only knob, each managed line has one,
    also if the plan leaves its port alone: the highest legal one, or for a problem file the best found.
    """

    plan: Plan
    masked: Plan
    knobs: frozenset[Knob]


def freest_settings(node: Node) -> list[PortSettings]:
    """Back-off is off wherever a plan may do that."""
    return [
        PortSettings(backoff=NO_BACKOFF)
        if managed and port.has_backoff and not port.backoff_is_mandatory
        else UNTOUCHED
        for port, managed in zip(node.ports, node.problem.managed, strict=True)
    ]


def shapeable_problem(
    node: Node, settings: Sequence[PortSettings] | None = None, untouched: Collection[int] = ()
) -> Problem:
    """The problem within what the ports allow under these settings. What they cannot shape is fixed.

    That is US0, and all of an unmanaged line and of one that is to stay `untouched`.
    """
    problem, baseline_mw = node.problem, node.baseline.power_mw
    managed, limit_mw = problem.managed.copy(), baseline_mw.copy()
    managed[list(untouched)] = False
    for line, own in enumerate(settings or freest_settings(node)):
        port, us0 = node.ports[line], slice(node.ports[line].us0_tone_count)
        if managed[line]:
            limit_mw[:, line] = port.allowed_mw(own)
            if (baseline_mw[us0, line] < limit_mw[us0, line]).any():
                # The ceiling that holds US0 down would cut any other tone that rose above it.
                limit_mw[:, line] = np.minimum(
                    limit_mw[:, line], baseline_mw[us0, line].max() * _UNDER_BUDGET
                )
    has_us0 = bool(node.is_us0.any())
    if not (has_us0 or untouched) and np.array_equal(limit_mw, problem.limit_mw):
        return problem
    floor_mw = np.where(node.is_us0, limit_mw, 0.0) if has_us0 else problem.floor_mw
    return replace(
        problem, limit_mw=limit_mw, floor_mw=floor_mw, unmanaged=None if managed.all() else ~managed
    )


def usable_knobs(node: Node, knobs: Collection[Knob], rules: Mapping[int, MaskRules]) -> frozenset[Knob]:
    """`rules` has an entry for each line whose port takes a mask."""
    lines = np.flatnonzero(node.problem.managed).tolist()
    has: dict[Knob, bool] = {
        "psd_mask": any(line in rules for line in lines),
        "upstream_backoff": any(_has_tunable_backoff(node, line) for line in lines),
        "carrier_mask": bool(lines),
    }
    return frozenset(knob for knob in knobs if has[knob])


def design_plan(
    node: Node,
    quieter: Node,
    solution: Solution,
    rules: Mapping[int, MaskRules],
    knobs: Collection[Knob],
    objective: Objective,
    effort: Effort,
    judged_by: Objective | None = None,
    least_gain: float = CLOSE_ENOUGH,
) -> Design:
    """`solution` is that of `shapeable_problem(quieter)`, and the objective has its minimums in bit/s.

    `quieter` is the node with US0 turned down by power caps, or else the node itself. `judged_by` compares
    the plan with the baseline, in place of the objective. Spectra that add less than the share `least_gain`
    to the baseline get no fit.
    """
    goal, usable = objective.goal(node.problem), usable_knobs(node, knobs, rules)
    so_far = Incumbents(node, objective, goal if judged_by is None else judged_by.goal(node.problem))
    if so_far.could_win(solution.rate_bps, solution.power_mw.sum(axis=0), least_gain):
        with suppress(StoppedEarly):
            _Search(quieter, solution, rules if "psd_mask" in usable else {}, usable, so_far, effort).run()
    found = with_caps(node, quieter, so_far.best, so_far.goal) if so_far.plans else node.baseline
    plan = found if so_far.beats_baseline(found) else node.baseline
    return Design(plan, found if node.is_assumed else shown_masks(node, plan, rules, knobs), usable)


def _has_tunable_backoff(node: Node, line: int) -> bool:
    return bool(node.ports[line].backoff_bands) and own_backoff(node.ports[line]) is not None


class _Search:
    def __init__(
        self,
        node: Node,
        solution: Solution,
        rules: Mapping[int, MaskRules],
        knobs: frozenset[Knob],
        so_far: Incumbents,
        effort: Effort,
    ) -> None:
        self._node, self._solution, self._knobs = node, solution, knobs
        self._so_far, self._effort, self._has_fitted = so_far, effort, False
        self._lines: list[int] = np.flatnonzero(node.problem.managed).tolist()
        self._shapes = {
            line: MaskShape(rules[line], node.ports[line].shaped_tones)
            for line in self._lines
            if line in rules
        }

    @property
    def _goal(self) -> Goal:
        return self._so_far.goal

    @property
    def _lagrangian(self) -> AugmentedLagrangian:
        return lagrangian_at(self._node.problem, self._goal, self._solution)

    def run(self) -> None:
        tuned = self._tune_backoff() if "upstream_backoff" in self._knobs else None
        if self._shapes:
            self._fit_masks(tuned)
        if "carrier_mask" in self._knobs and self._is_worth_more():
            with suppress(Unpromising):
                self._silence_tones()

    def _is_worth_more(self, share: float = CLOSE_ENOUGH) -> bool:
        if not self._so_far.plans:
            return True
        self._effort.checkpoint()
        return self._so_far.best.merit(self._goal) < merit_short_of(self._goal, self._solution, share)

    def _misses_minimum(self) -> bool:
        return (
            bool(self._so_far.plans)
            and self._is_worth_more()
            and self._so_far.best.merit(self._goal)[0] < 0
            and not self._solution.shortfall_bps.any()
        )

    def _tune_backoff(self) -> Plan:
        ports, power_mw = self._node.ports, self._solution.power_mw
        lines = [line for line in self._lines if _has_tunable_backoff(self._node, line)]
        proposers: dict[int, list[Proposer]] = {line: [propose_backoff] for line in lines}
        own, near, bits = (
            [UNTOUCHED] * len(ports),
            [UNTOUCHED] * len(ports),
            self._node.problem.bits(power_mw),
        )
        for line in lines:
            own[line] = near[line] = PortSettings(backoff=own_backoff(ports[line]))
            if not ports[line].backoff_is_mandatory:
                near[line] = PortSettings(backoff=backoff_near(ports[line], power_mw[:, line], bits[:, line]))
        self._tune(near, proposers)
        # Minimum rates are often set from the baseline, and the search that starts there keeps them.
        if self._misses_minimum():
            self._tune(own, proposers, is_start_feasible=True)
        return self._so_far.best

    def _fit_masks(self, tuned: Plan | None) -> None:
        ports, free = self._node.ports, freest_settings(self._node)
        if tuned is not None and self._is_worth_more():
            # Back-off stays in the bands where it goes under a mask's floor.
            self._fit(
                [
                    without_idle_bands(port, own, tuned.power_mw[:, line] < self._floor_mw(line))
                    for line, (port, own) in enumerate(zip(ports, tuned.settings, strict=True))
                ]
            )
        if self._node.is_assumed and tuned is None:
            # Whoever gives a problem file takes its masks as all that there is to a plan.
            self._fit(free)
            return
        kept = [UNTOUCHED if self._backoff_helps(line) else own for line, own in enumerate(free)]
        bases = [free] if tuned is not None or kept == free else [free, kept]
        # A fit that cannot meet the minimums is the slowest, and the one above a mask's floor often cannot.
        for base in reversed(bases) if self._goal.target_bps.any() else bases:
            if self._is_worth_more(_FAIRLY_CLOSE):
                self._fit(base)
        if self._misses_minimum():
            # A mask under the limit, in half decibels, cannot quite give what the limit itself does.
            short = np.flatnonzero(self._goal.shortfall_bps(self._so_far.best.rate_bps)).tolist()
            self._fit([replace(own, mask=None) for own in self._so_far.best.settings], untouched=short)
        if self._misses_minimum() and any(own is not UNTOUCHED for own in free):
            self._fit([UNTOUCHED] * len(ports))
        self._refit_near_miss()

    def _refit_near_miss(self) -> None:
        """A plan that gains well but misses a minimum by a hair is fitted again, aiming that much higher."""
        goal = self._goal
        near = [plan for plan in self._so_far.plans if -(NEAR_MISS**2) < plan.merit(goal)[0] < 0]
        if not near or not self._is_worth_more():
            return
        plan, aim_bps = max(near, key=lambda each: each.merit(goal)[1]), goal.target_bps
        for _ in range(_REFITS):
            (missed, best), (_, utility) = self._so_far.best.merit(goal), plan.merit(goal)
            short_bps = goal.shortfall_bps(plan.rate_bps)
            if not short_bps.any() or (missed == 0 and utility < best + CLOSE_ENOUGH * abs(best)):
                return
            aim_bps = np.minimum(
                aim_bps + 2 * short_bps + _HEADROOM * aim_bps * (short_bps > 0), goal.cap_bps
            )
            shapes = {
                line: shape if short_bps[line] else _with_lower_window(shape, mask)
                for line, shape in self._shapes.items()
                if (mask := plan.settings[line].mask) is not None
            }
            settings = [replace(own, mask=None) for own in plan.settings]
            try:
                plan = self._node.run(self._masked(settings, shapes, self._so_far.with_minimums(aim_bps)))
            except Unpromising:
                return
            self._so_far.plans.append(plan)

    def _backoff_helps(self, line: int) -> bool:
        """Whether the port's own back-off goes under a mask's floor, where the spectra are under it too."""
        floor_mw, port = self._floor_mw(line), self._node.ports[line]
        is_lower = (port.backoff_mw() < floor_mw) & (port.limit_mw > floor_mw)
        return bool((is_lower & (self._solution.power_mw[:, line] < floor_mw)).any())

    def _floor_mw(self, line: int) -> FloatArray:
        floor_dbm_hz = self._shapes[line].rules.floor_dbm_hz if line in self._shapes else np.inf
        return to_mw(np.array(floor_dbm_hz), self._node.problem.tone_spacing_hz)

    def _silence_tones(self) -> None:
        proposers: dict[int, list[Proposer]] = {line: [propose_silence] for line in self._lines}
        start = self._so_far.best if self._so_far.plans else self._node.baseline
        self._tune(start.settings, proposers, is_start_feasible=start.merit(self._goal)[0] == 0)
        if not (self._shapes and self._is_worth_more(_FAIRLY_CLOSE)):
            return
        free, switching = freest_settings(self._node), {}
        for line, shape in self._shapes.items():
            rules = replace(shape.rules, **_SWITCHING, required_tones=(), limit_mask=())  # type: ignore[arg-type]
            switching[line] = shape._replace(rules=rules)
        floored = [
            own
            if own.mask is None
            else replace(own, mask=_at_least(own.mask, self._shapes[line].rules.floor_dbm_hz))
            for line, own in enumerate(self._masked(free, switching))
        ]
        tuner = Tuner(self._node, self._goal, floored, proposers, self._effort.checkpoint)
        tuner.optimise(self._lagrangian)
        if self._fit([replace(own, mask=None) for own in tuner.best.settings]):
            self._tune(self._so_far.plans[-1].settings, proposers)

    def _tune(
        self,
        start: Sequence[PortSettings],
        proposers: Mapping[int, Sequence[Proposer]],
        *,
        is_start_feasible: bool = False,
    ) -> None:
        tuner, lagrangian = (
            Tuner(self._node, self._goal, start, proposers, self._effort.checkpoint),
            self._lagrangian,
        )
        if is_start_feasible and self._goal.target_bps.any():
            lagrangian = lagrangian.restarted(tuner.best.rate_bps / self._node.problem.symbol_rate_hz)
        with suppress(StoppedEarly):
            tuner.optimise(lagrangian)
        tidied = tuple(map(without_idle_bands, self._node.ports, tuner.best.settings))
        self._so_far.plans.append(replace(tuner.best, settings=tidied))

    def _fit(self, settings: Sequence[PortSettings], untouched: Collection[int] = ()) -> bool:
        """Returns whether it added a plan."""
        shapes = {line: shape for line, shape in self._shapes.items() if line not in untouched}
        for may_lower_margins in True, False:
            try:
                self._so_far.plans.append(self._node.run(self._masked(settings, shapes)))
                return True
            except Unpromising as heading:
                if not (may_lower_margins and self._so_far.could_win(heading.rate_bps, heading.spent_mw)):
                    break
                self._so_far.lower_margins(heading.rate_bps)
        return False

    def _masked(
        self,
        settings: Sequence[PortSettings],
        shapes: Mapping[int, MaskShape],
        objective: Objective | None = None,
    ) -> list[PortSettings]:
        """Masks on top of the settings. A line that gets none stays as in the baseline."""
        node = self._node
        problem = shapeable_problem(node, settings, [line for line in self._lines if line not in shapes])
        is_solved = not (self._so_far.plans or self._has_fitted) and len(shapes) == len(self._lines)
        self._has_fitted = True
        masks = fit_masks(
            problem,
            self._solution,
            shapes,
            objective or self._so_far.objective,
            node.baseline.power_mw,
            self._effort,
            is_solved=is_solved,
            so_far=self._so_far,
        ).masks
        return [
            UNTOUCHED if mask is None else replace(own, mask=mask)
            for own, mask in zip(settings, masks, strict=True)
        ]


def _with_lower_window(shape: MaskShape, mask: Mask) -> MaskShape:
    """Where the rule on the span held a mask's floor up, the next may go lower, at the cost of its top."""
    rules, lowest_dbm_hz = shape.rules, float(mask.level_dbm_hz.min()) - _WINDOW_STEP_DB
    if rules.max_span_db is None or lowest_dbm_hz < rules.floor_dbm_hz:
        return shape
    top_dbm_hz = min(
        lowest_dbm_hz + rules.max_span_db // CODED_STEP_DB * CODED_STEP_DB, rules.max_level_dbm_hz
    )
    return shape._replace(rules=replace(rules, max_level_dbm_hz=top_dbm_hz))


def _at_least(mask: Mask, level_dbm_hz: float) -> Mask:
    return Mask(mask.tones, np.maximum(mask.level_dbm_hz, level_dbm_hz))
