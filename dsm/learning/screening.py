"""Which of a line's reports describe the cable as it is today."""

from bisect import bisect_left
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Literal

import numpy as np

from dsm.learning.equations import Equations
from dsm.learning.fit import LineFit
from dsm.learning.variation import USUAL_VARIANCES, Variation
from dsm.types import FloatArray

Finding = Literal["agree", "noise_rose", "wild", "unconfirmed", "changed", "unexplained"]
_PLAIN_MISFIT, _MOST_MISFIT = 1.2, 3.0
# A cable that is merely rough must not look like one that changed.
_GENEROUS_VARIANCES = USUAL_VARIANCES * [2, 16, 1, 1]
_ROUNDS, _PASSES = 2, 2


@dataclass(frozen=True, eq=False)
class Screened:
    """A first fit to the reports that are kept, and what was found at the report of which age."""

    fit: LineFit
    finding: Finding = "agree"
    age: int = 0


def screen(equations: Equations, pair_priors: FloatArray, cell_hz: FloatArray) -> Screened:
    """Keep all reports if they agree; otherwise the mildest account that fits, and last the newest alone."""
    variation = Variation(cell_hz, _GENEROUS_VARIANCES)

    def attempt(ages: Sequence[int], new_noise_since: int | None = None) -> tuple[LineFit, bool]:
        kept = equations.of_reports(ages)
        fit = LineFit(kept if new_noise_since is None else kept.with_new_noise(new_noise_since), len(cell_hz))
        for _ in range(_ROUNDS):
            for _ in range(_PASSES):
                fit.refine(pair_priors, variation, robust=False)
            # A fit that has not settled is loose, and hides a contradiction.
            if (misfit := fit.misfit(variation)) <= _PLAIN_MISFIT:
                break
        return fit, misfit <= _MOST_MISFIT

    ages = np.unique(equations.age).tolist()
    fit, agree = attempt(ages)
    if agree:
        return Screened(fit)
    # How many of the newest reports agree with each other.
    count = bisect_left(range(1, len(ages)), True, key=lambda count: not attempt(ages[:count])[1])
    recent, odd, older = ages[:count], ages[count], ages[count + 1 :]
    if recent:
        fit, agree = attempt(ages, new_noise_since=recent[-1])
        if agree:
            return Screened(fit, "noise_rose", recent[-1])
        fit, agree = attempt(recent + older)
        if agree:
            return Screened(fit, "wild", odd)
    if count <= 1 and len(ages) > 2:
        # Good news waits for a second report if it contradicts two that agree. Bad news does not.
        fit, agree = attempt(ages[1:])
        newest = equations.of_reports(ages[:1])
        if agree and np.median(newest.share @ fit.levels.marginal_mean - newest.target) > 0:
            return Screened(fit, "unconfirmed", ages[0])
    if recent:
        return Screened(attempt(recent)[0], "changed", recent[-1])
    return Screened(attempt(ages[:1])[0], "unexplained", ages[0])
