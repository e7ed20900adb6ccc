"""Says when a plan does less than an operator would think."""

from contextlib import suppress

from api_schemas.binders import BinderSpec
from api_schemas.gains import gain_in_words
from api_schemas.plan_checks import PlanCheck
from dsm.errors import InputError
from dsm.plant.profiles import find_profile
from dsm.types import Direction
from smc.store.plan_checks import DueCheck
from smc.store.plans import Plan, settings_of

# Less is within the error of a report.
_LOSS_WORTH_A_WARNING_PERCENT = 1.0


def plan_warnings(plan: Plan, direction: Direction, changed_line_count: int) -> list[str]:
    """`changed_line_count` is against the plan that this one replaces."""
    warnings, settings = [], settings_of(plan)
    if not settings:
        warnings.append("This plan sets nothing on any port, so the lines run their baseline.")
    elif changed_line_count == 0:
        warnings.append("This plan has the settings of the one that it replaces, so it changes nothing.")
    masked_ids = {line_id for line_id, own in settings.items() if own.breakpoints}
    for name in _maskless_profiles(plan.binder, direction):
        own_ids = {line.id for line in plan.binder.lines if (line.profile or plan.binder.profile) == name}
        if own_ids:
            outcome = "a node may refuse this plan's" if own_ids & masked_ids else "this plan gives it none"
            warnings.append(f"A port of {name} takes no {direction} mask, so {outcome}.")
    return warnings


def check_warnings(check: PlanCheck | None, due: DueCheck | None) -> list[str]:
    if due is not None and due.error is not None:
        return [f"The plan could not be checked on the newest reports: {due.error}."]
    standings = (
        {"no plan": check.against_baseline, "what it replaced": check.against_replaced} if check else {}
    )
    for other, standing in standings.items():
        if standing is not None and standing.gain_percent < -_LOSS_WORTH_A_WARNING_PERCENT:
            gain = gain_in_words(standing.gain_percent, standing.measure)
            return [f"On the newest reports this plan does worse than {other}: {gain}; {standing.losses}."]
    return []


def _maskless_profiles(binder: BinderSpec, direction: Direction) -> list[str]:
    if binder.mask_rules is not None and binder.mask_rules.takes_mask is not None:
        return [] if binder.mask_rules.takes_mask else binder.profile_names
    # A stored plan must open whatever has become of its profiles.
    with suppress(InputError):
        profiles = [binder.to_profile(), *map(find_profile, binder.profile_names[1:])]
        return [profile.name for profile in profiles if profile.plan(direction).mask is None]
    return []
