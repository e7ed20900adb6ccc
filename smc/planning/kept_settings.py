"""Whether the settings of a warm start are still good, so that no mask is fitted and no line retrains."""

from collections.abc import Collection, Sequence
from typing import NamedTuple

import numpy as np

from api_schemas.plans import PlanRequest
from api_schemas.results import LineResult, Result
from api_schemas.settings import LineSettings
from dsm.masks.fit.schedule import merit_short_of
from dsm.masks.incumbents import LEAST_SHARE_OF_MARGIN
from dsm.masks.neutral import shown_masks
from dsm.masks.planner import Design, usable_knobs
from dsm.masks.port import Node, Plan, Port
from dsm.masks.settings import Knob, PortSettings
from dsm.solver.objective import Objective
from smc.planning.mask_rules import BinderRules
from smc.planning.spectra import Spectra

# Of the spectra's value. A new fit would itself give up a part of this.
_CLOSE_ENOUGH = 5e-3
# Where a port's rules cost more than that, a loss that has moved this little since the fit is as good.
_SAME_LOSS = 2e-3
KEPT_SETTINGS = (
    "The warm start's settings are legal, meet the minimum rates and are about as good as new ones would be, "
    "so the plan keeps them."
)


class Kept(NamedTuple):
    """`fit_loss` is still that of the fit, so that one small step after another cannot add up."""

    design: Design
    fit_loss: float | None


def loss_of(plan: Plan, spectra: Spectra) -> float:
    """The share of the spectra's value, by their objective, that the plan gives up."""
    goal = spectra.objective.goal(spectra.problem)
    whole, none = (merit_short_of(goal, spectra.solution, share)[1] for share in (0.0, 1.0))
    return float((whole - plan.merit(goal)[1]) / (whole - none)) if whole > none else 0.0


def still_good(
    earlier: Result,
    node: Node,
    request: PlanRequest,
    rules: Sequence[BinderRules],
    objective: Objective,
    spectra: Spectra,
) -> Kept | None:
    """The earlier settings on this problem, if they may stay. `objective` is without margins."""
    problem, by_id = node.problem, {line.id: line for line in earlier.lines}
    # Whoever names an algorithm wants its plan, and a mask means something else on other tones.
    if request.algorithm != "auto" or earlier.changes_nothing or earlier.tones != problem.tones.tolist():
        return None
    mask_rules = {at: own.masks for at, own in enumerate(rules) if own.takes_mask}
    knobs = usable_knobs(node, request.knobs, mask_rules)
    settings = []
    for index, (line_id, port) in enumerate(zip(problem.line_ids, node.ports, strict=True)):
        line = by_id.get(line_id)
        if line is None or line.settings is None or line.budget_mw != problem.budget_mw[index]:
            return None
        settings.append(line.settings.to_settings("warm_start"))
        allowed = knobs if problem.managed[index] else ()
        if not _is_legal(line, settings[-1], port, rules[index], allowed):
            return None
    plan, goal = node.run(settings), spectra.objective.goal(problem)
    asked_bps = objective.goal(problem).target_bps
    least_bps = asked_bps + LEAST_SHARE_OF_MARGIN * np.maximum(goal.target_bps - asked_bps, 0.0)
    loss, fit_loss = loss_of(plan, spectra), _comparable_loss(earlier, request, rules)
    is_as_fitted = fit_loss is not None and abs(loss - fit_loss) <= _SAME_LOSS
    is_good = (
        (plan.rate_bps >= least_bps).all()
        and (loss <= _CLOSE_ENOUGH or is_as_fitted)
        and plan.merit(judged := spectra.judged_by.goal(problem)) > node.baseline.merit(judged)
    )
    if not is_good:
        return None
    return Kept(Design(plan, shown_masks(node, plan, mask_rules, request.knobs), knobs), fit_loss)


def _comparable_loss(earlier: Result, request: PlanRequest, rules: Sequence[BinderRules]) -> float | None:
    """What the earlier fit gave up, if it had the same task."""
    is_same = (
        earlier.objective.model_dump() == request.objective.model_dump()
        and set(earlier.knobs or ()) == set(request.knobs)
        and [line.mask_rules or earlier.mask_rules for line in earlier.lines] == [own.masks for own in rules]
    )
    return earlier.fit_loss if is_same else None


def _is_legal(
    line: LineResult, own: PortSettings, port: Port, rules: BinderRules, knobs: Collection[Knob]
) -> bool:
    """Whether a new plan could set this, and would export it as the earlier one did."""
    if line.settings != LineSettings.of(own, port):
        return False
    if own.mask is not None:
        shaped = np.intersect1d(port.tones[port.us0_tone_count :], port.own_tones)
        if "psd_mask" not in knobs or not rules.takes_mask or rules.masks.faults(own.mask):
            return False
        if not np.isin(rules.masks.fixed_tones(shaped), own.mask.tones).all():
            return False
    if own.backoff is not None:
        bands = {(band.first_tone, band.last_tone) for band in own.backoff.bands}
        if ("upstream_backoff" if bands else "psd_mask") not in knobs or not bands <= set(port.backoff_bands):
            return False
        if port.backoff_is_mandatory and (port.backoff_mw(own.backoff) > port.backoff_mw()).any():
            return False
    if len(own.silenced_tones) > (port.most_silent_runs if "carrier_mask" in knobs else 0):
        return False
    return own.power_cap_dbm is None or "psd_mask" in knobs
