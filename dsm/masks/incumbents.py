"""The plans that a search has so far, and whether a further fit could beat them.

No masks beat the spectra above their floor. As in branch and bound, a fit is skipped where those add little
to the best plan, or to the baseline.
"""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from dsm.masks.fit.schedule import Merit, lessened_merit
from dsm.masks.mask import MaskPlan
from dsm.masks.port import Node, Plan
from dsm.solver.guidance import is_in_reach
from dsm.solver.objective import Goal, Objective
from dsm.solver.solution import Solution
from dsm.types import FloatArray

# What spectra must add, as a share of the objective, to be worth a quick fit, and to be worth the full
# search. That takes five times as long, and wins back about half of what the quick fit leaves.
CLOSE_ENOUGH, _WORTH_SEARCHING = 2e-3, 4e-3
# Where crosstalk is learned, this much is worth a first fit. Only reports under a changed plan tell the
# disturbers apart, and they often show a far larger gain.
WORTH_LEARNING_FROM = 5e-4
# A minimum that is missed by less than the first share may be met by a refit, for a gain of the second.
NEAR_MISS, _WORTH_REFITTING = 0.01, 0.02
# The margins for what is uncertain are rough themselves. A plan with the first share of them has them, and
# one with the second is not fitted again for their sake alone.
LEAST_SHARE_OF_MARGIN, _FAIR_SHARE_OF_MARGIN = 0.9, 0.5
# Where the masks' floor leaves too little room for the margins, they take this share of what it leaves.
_SHARE_OF_ROOM = 0.75
# No line retrains for less than this share of the objective.
_LEAST_GAIN = 1e-4
# The most of the objective, such as the slowest line's rate, that a plan may give up for faster lines.
_MOST_LOSS = 5e-3


class Incumbents:
    """Fits aim at `objective`, plans are ranked by `goal`, and the best must beat the baseline by `judged`.

    The three differ only in how much of the margins their minimums have.
    """

    def __init__(self, node: Node, objective: Objective, judged: Goal) -> None:
        self._node, self._judged = node, judged
        self.plans: list[Plan] = []
        self._aim_at(objective)

    @property
    def best(self) -> Plan:
        return max(self.plans, key=lambda plan: plan.merit(self.goal))

    def with_minimums(self, target_bps: FloatArray) -> Objective:
        by_line = dict(zip(self._node.problem.line_ids, target_bps.tolist(), strict=True))
        return replace(self.objective, min_rate_bps=by_line)

    def could_win(
        self,
        rate_bps: FloatArray,
        spent_mw: FloatArray,
        share: float = CLOSE_ENOUGH,
        others: Sequence[MaskPlan] = (),
    ) -> bool:
        """Whether a plan with these [N] rates and powers would be the best, by more than the share."""
        goal = self._with_margins(_FAIR_SHARE_OF_MARGIN)
        plans: list[Plan | MaskPlan] = [*self.plans, *others]
        rivals = [(goal, goal.merit(plan.rate_bps, plan.power_mw.sum(axis=0))) for plan in plans]
        if not self._node.is_assumed:
            rivals.append((self._judged, self._baseline_merit(spent_mw)))
        return all(merit < _hoped_merit(goal, rate_bps, spent_mw, share) for goal, merit in rivals)

    def is_promising(self, rate_bps: FloatArray, spent_mw: FloatArray) -> bool:
        """Spectra that lack only margins are not: `lower_margins` comes first."""
        lacks_only_margins = is_in_reach(self._judged.target_bps, rate_bps) and not is_in_reach(
            self._aim.target_bps, rate_bps
        )
        return self.could_win(rate_bps, spent_mw) and not lacks_only_margins

    def is_worth_searching(self, bound: Solution, quick: MaskPlan | None) -> bool:
        """Minimums slow the search. Its last thousandth counts only on a problem file's exact channel."""
        if self._node.is_assumed or quick is None or not self.objective.has_targets:
            return True
        return self.could_win(bound.rate_bps, bound.power_mw.sum(axis=0), _WORTH_SEARCHING, [quick])

    def lower_margins(self, reached_bps: FloatArray) -> None:
        least_bps = self._judged.target_bps
        room_bps = np.maximum(reached_bps - least_bps, 0.0)
        self._aim_at(
            self.with_minimums(np.minimum(self._aim.target_bps, least_bps + _SHARE_OF_ROOM * room_bps))
        )

    def beats_baseline(self, plan: Plan) -> bool:
        node, goal = self._node, self._judged
        charges_power = goal.utility.charges_power
        spent_mw = (node.baseline if charges_power else plan).power_mw.sum(axis=0)
        missed, utility = self._baseline_merit(spent_mw)
        # A modem shifts power between its own tones, so what a mask seems to add to a line alone is not real.
        is_alone = len(node.ports) == 1 and not (node.is_assumed or charges_power)
        # What breaks ties must not win over a clear loss in the objective itself.
        before, after = (goal.utility(each.rate_bps, spent_mw) for each in (node.baseline, plan))
        loses = after < before - _MOST_LOSS * abs(before)
        least = np.inf if is_alone or loses else utility + _LEAST_GAIN * abs(utility)
        return plan.merit(goal) > (missed, least)

    def _baseline_merit(self, spent_mw: FloatArray) -> Merit:
        """Beside a plan that spends this. Less power alone is no reason to retrain, unless it is the aim."""
        baseline, goal = self._node.baseline, self._judged
        return baseline.merit(goal) if goal.utility.charges_power else goal.merit(baseline.rate_bps, spent_mw)

    def _aim_at(self, objective: Objective) -> None:
        self.objective, self._aim = objective, objective.goal(self._node.problem)
        self.goal = self._with_margins(LEAST_SHARE_OF_MARGIN)

    def _with_margins(self, share: float) -> Goal:
        margin_bps = np.maximum(self._aim.target_bps - self._judged.target_bps, 0.0)
        return replace(self._aim, target_bps=self._aim.target_bps - (1 - share) * margin_bps)


def _hoped_merit(goal: Goal, rate_bps: FloatArray, spent_mw: FloatArray, share: float) -> Merit:
    """What a rival must reach, for spectra with these [N] rates and powers not to be worth their fit."""
    missed, utility = lessened_merit(goal, rate_bps, spent_mw, share)
    if is_in_reach(goal.target_bps, rate_bps):
        return 0.0, utility
    if missed > -(NEAR_MISS**2):
        return 0.0, lessened_merit(goal, rate_bps, spent_mw, _WORTH_REFITTING)[1]
    return goal.merit((1 - share) * rate_bps, spent_mw)[0], utility
