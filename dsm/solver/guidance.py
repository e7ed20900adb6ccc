"""What a planner can tell `auto` beside its objective, to save time where minimum rates are tight.

Spectra like those that it will find make a sample of the tones exact enough to hold such minimums. And `auto`
knows its rates long before it has spectra, so it can give up a solve whose outcome nobody would use.
"""

from collections.abc import Callable
from dataclasses import dataclass, fields, replace

from dsm.solver.objective import Goal, Objective
from dsm.solver.problem import Problem
from dsm.solver.stages import needs_stages
from dsm.types import FloatArray

# From [N] rates in bit/s and [N] total powers in mW.
Test = Callable[[FloatArray, FloatArray], bool]
# The share by which a rate that is known so early may be too low.
_DOUBT = 3e-4


class Unpromising(Exception):  # noqa: N818 - a signal, not an error
    """With the [N] rates and total powers that the solve was heading for."""

    def __init__(self, rate_bps: FloatArray, spent_mw: FloatArray) -> None:
        super().__init__()
        self.rate_bps, self.spent_mw = rate_bps, spent_mw


@dataclass(frozen=True, kw_only=True)
class _Guided(Objective):
    like_mw: FloatArray
    is_promising: Test | None

    def goal(self, problem: Problem) -> Goal:
        goal = replace(super().goal(problem), like_mw=self.like_mw)
        # A stage's rates are not the final ones.
        return goal if needs_stages(goal) else replace(goal, is_promising=self.is_promising)


def guided(objective: Objective, like_mw: FloatArray, is_promising: Test | None = None) -> Objective:
    """`like_mw` is [K, N]. A solve for this objective may raise `Unpromising` once the test fails."""
    own = {each.name: getattr(objective, each.name) for each in fields(Objective)}
    return _Guided(**own, like_mw=like_mw, is_promising=is_promising)


def is_in_reach(target_bps: FloatArray, heading_bps: FloatArray) -> bool:
    """Whether a solve that heads for these [N] rates may still meet the minimums."""
    return bool((heading_bps >= (1 - _DOUBT) * target_bps).all())


def screen(goal: Goal, rate_bps: FloatArray, spent_mw: FloatArray) -> None:
    if goal.is_promising is not None and not goal.is_promising(rate_bps, spent_mw):
        raise Unpromising(rate_bps, spent_mw)
