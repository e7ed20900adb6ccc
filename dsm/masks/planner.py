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
from dsm.masks.fit.lagrangian import lagrangian_at
from dsm.masks.fit.line_path import MaskShape
from dsm.masks.fit.schedule import merit_short_of
from dsm.masks.fit.tuning import Proposer, Tuner
from dsm.masks.mask import Mask, to_mw
from dsm.masks.neutral import shown_masks
from dsm.masks.port import Node, Plan
from dsm.masks.power_cap import with_caps
from dsm.masks.rules import CODED_STEP_DB, MaskRules
from dsm.masks.settings import NO_BACKOFF, UNTOUCHED, Knob, PortSettings
from dsm.solver.objective import Goal, Objective
from dsm.solver.problem import Problem
from dsm.solver.run import StoppedEarly
from dsm.solver.solution import Solution
from dsm.types import FloatArray

# A plan within the first share of the spectra ends the search, and within the second it spares the fits that
# start anew. Less buys little rate with further fits.
_CLOSE_ENOUGH, _FAIRLY_CLOSE = 2e-3, 6e-3
# Masks that miss a minimum by less than this share are fitted again this often, with this much to spare.
_NEAR_MISS, _REFITS, _HEADROOM = 0.01, 2, 5e-4
_WINDOW_STEP_DB = 1.5
# No line retrains for less than this share of the objective.
_LEAST_GAIN = 1e-4
# The most of the objective, such as the slowest line's rate, that a plan may give up for faster lines.
_MOST_LOSS = 5e-3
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
) -> Design:
    """`solution` is that of `shapeable_problem(quieter)`, and the objective has its minimums in bit/s.

    `quieter` is the node with US0 turned down by power caps, or else the node itself. `judged_by` compares
    the plan with the baseline, in place of the objective.
    """
    goal, usable = objective.goal(node.problem), usable_knobs(node, knobs, rules)
    search = _Search(quieter, solution, rules if "psd_mask" in usable else {}, usable, objective, effort)
    with suppress(StoppedEarly):
        search.run()
    plan = found = with_caps(node, quieter, search.best, goal) if search.plans else node.baseline
    if not _beats_baseline(node, found, goal if judged_by is None else judged_by.goal(node.problem)):
        plan = node.baseline
    return Design(plan, found if node.is_assumed else shown_masks(node, plan, rules, knobs), usable)


def _beats_baseline(node: Node, plan: Plan, goal: Goal) -> bool:
    charges_power = goal.utility.charges_power
    # Less power alone is no reason to retrain a line, unless that is the aim.
    spent_mw = (node.baseline if charges_power else plan).power_mw.sum(axis=0)
    missed, utility = goal.merit(node.baseline.rate_bps, spent_mw)
    # A modem shifts power between its own tones, so what a mask seems to add to a line alone is not real.
    is_alone = len(node.ports) == 1 and not (node.is_assumed or charges_power)
    # What breaks ties must not win over a clear loss in the objective itself.
    before, after = (goal.utility(each.rate_bps, spent_mw) for each in (node.baseline, plan))
    loses = after < before - _MOST_LOSS * abs(before)
    return plan.merit(goal) > (missed, np.inf if is_alone or loses else utility + _LEAST_GAIN * abs(utility))


def _has_tunable_backoff(node: Node, line: int) -> bool:
    return bool(node.ports[line].backoff_bands) and own_backoff(node.ports[line]) is not None


class _Search:
    def __init__(
        self,
        node: Node,
        solution: Solution,
        rules: Mapping[int, MaskRules],
        knobs: frozenset[Knob],
        objective: Objective,
        effort: Effort,
    ) -> None:
        self._node, self._solution, self._knobs = node, solution, knobs
        self._objective, self._effort, self._goal = objective, effort, objective.goal(node.problem)
        self._lines: list[int] = np.flatnonzero(node.problem.managed).tolist()
        self._shapes = {
            line: MaskShape(rules[line], node.ports[line].shaped_tones)
            for line in self._lines
            if line in rules
        }
        self._lagrangian = lagrangian_at(node.problem, self._goal, solution)
        self.plans: list[Plan] = []

    @property
    def best(self) -> Plan:
        return max(self.plans, key=lambda plan: plan.merit(self._goal))

    def run(self) -> None:
        tuned = self._tune_backoff() if "upstream_backoff" in self._knobs else None
        if self._shapes:
            self._fit_masks(tuned)
        if "carrier_mask" in self._knobs and self._is_worth_more():
            self._silence_tones()

    def _is_worth_more(self, share: float = _CLOSE_ENOUGH) -> bool:
        if not self.plans:
            return True
        self._effort.checkpoint()
        return self.best.merit(self._goal) < merit_short_of(self._goal, self._solution, share)

    def _misses_minimum(self) -> bool:
        return (
            self._is_worth_more()
            and self.best.merit(self._goal)[0] < 0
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
        return self.best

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
            short = np.flatnonzero(self._goal.shortfall_bps(self.best.rate_bps)).tolist()
            self._fit([replace(own, mask=None) for own in self.best.settings], untouched=short)
        if self._misses_minimum() and any(own is not UNTOUCHED for own in free):
            self._fit([UNTOUCHED] * len(ports))
        self._refit_near_miss()

    def _refit_near_miss(self) -> None:
        """A plan that gains well but misses a minimum by a hair is fitted again, aiming that much higher."""
        goal, line_ids = self._goal, self._node.problem.line_ids
        near = [plan for plan in self.plans if -(_NEAR_MISS**2) < plan.merit(goal)[0] < 0]
        if not near or not self._is_worth_more():
            return
        plan, aim_bps = max(near, key=lambda each: each.merit(goal)[1]), goal.target_bps
        for _ in range(_REFITS):
            (missed, best), (_, utility) = self.best.merit(goal), plan.merit(goal)
            short_bps = goal.shortfall_bps(plan.rate_bps)
            if not short_bps.any() or (missed == 0 and utility < best + _CLOSE_ENOUGH * abs(best)):
                return
            aim_bps = np.minimum(
                aim_bps + 2 * short_bps + _HEADROOM * aim_bps * (short_bps > 0), goal.cap_bps
            )
            raised = replace(self._objective, min_rate_bps=dict(zip(line_ids, aim_bps.tolist(), strict=True)))
            shapes = {
                line: shape if short_bps[line] else _with_lower_window(shape, mask)
                for line, shape in self._shapes.items()
                if (mask := plan.settings[line].mask) is not None
            }
            settings = [replace(own, mask=None) for own in plan.settings]
            self.plans.append(self._node.run(self._masked(settings, shapes, raised)))
            plan = self.plans[-1]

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
        start = self.best if self.plans else self._node.baseline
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
        self._fit([replace(own, mask=None) for own in tuner.best.settings])
        self._tune(self.plans[-1].settings, proposers)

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
        self.plans.append(replace(tuner.best, settings=tidied))

    def _fit(self, settings: Sequence[PortSettings], untouched: Collection[int] = ()) -> None:
        shapes = {line: shape for line, shape in self._shapes.items() if line not in untouched}
        self.plans.append(self._node.run(self._masked(settings, shapes)))

    def _masked(
        self,
        settings: Sequence[PortSettings],
        shapes: Mapping[int, MaskShape],
        objective: Objective | None = None,
    ) -> list[PortSettings]:
        """Masks on top of the settings. A line that gets none stays as in the baseline."""
        node = self._node
        problem = shapeable_problem(node, settings, [line for line in self._lines if line not in shapes])
        is_solved = not self.plans and len(shapes) == len(self._lines)
        masks = fit_masks(
            problem,
            self._solution,
            shapes,
            objective or self._objective,
            node.baseline.power_mw,
            self._effort,
            is_solved=is_solved,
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
