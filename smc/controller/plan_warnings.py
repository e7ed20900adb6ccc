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
    """The gravest first. `changed_line_count` is against the plan that this one replaces."""
    settings, binder = settings_of(plan), plan.binder
    maskless = _maskless_profiles(binder, direction)
    masked_ids = {line_id for line_id, own in settings.items() if own.breakpoints}
    in_use = {line.profile or binder.profile for line in binder.lines}
    masked = {line.profile or binder.profile for line in binder.lines if line.id in masked_ids}
    warnings = []
    if refusing := [name for name in maskless if name in masked]:
        warnings.append(f"{_takes_no_mask(refusing, direction)}, so a node may refuse this plan's.")
    if not settings:
        warnings.append("This plan sets nothing on any port, so the lines run their baseline.")
    elif changed_line_count == 0:
        warnings.append("This plan has the settings of the one that it replaces, so it changes nothing.")
    if left_out := [name for name in maskless if name in in_use - masked]:
        warnings.append(f"{_takes_no_mask(left_out, direction)}, so this plan gives it none.")
    return warnings


def _takes_no_mask(profile_names: list[str], direction: Direction) -> str:
    return f"A port of {' or '.join(profile_names)} takes no {direction} mask"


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
