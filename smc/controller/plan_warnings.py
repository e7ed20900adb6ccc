"""Says when applying a plan does less than an operator would think."""

from contextlib import suppress

from api_schemas.binders import BinderSpec
from dsm.errors import InputError
from dsm.types import Direction
from smc.store.plans import Plan, settings_of


def plan_warnings(plan: Plan, direction: Direction, changed_line_count: int) -> list[str]:
    """`changed_line_count` is against the plan that this one replaces."""
    warnings, settings = [], settings_of(plan)
    if not settings:
        warnings.append("This plan sets nothing on any port, so the lines run their baseline.")
    elif changed_line_count == 0:
        warnings.append("This plan has the settings of the one that it replaces, so it changes nothing.")
    if not _takes_mask(plan.binder, direction):
        is_masked = any(line.breakpoints for line in settings.values())
        outcome = "so a node may refuse this plan's masks" if is_masked else "so this plan has none"
        warnings.append(f"A port of {plan.binder.profile} takes no {direction} mask, {outcome}.")
    return warnings


def _takes_mask(binder: BinderSpec, direction: Direction) -> bool:
    if binder.mask_rules is not None and binder.mask_rules.takes_mask is not None:
        return binder.mask_rules.takes_mask
    # A stored plan must open whatever has become of its profile.
    with suppress(InputError):
        return binder.to_profile().plan(direction).mask is not None
    return True
