"""Which rules hold for the masks of a binder."""

from dataclasses import replace

import numpy as np

from api_schemas.plans import MaskRuleOverrides
from dsm.masks.formats.bbf import FAST_CAPACITY
from dsm.masks.rules import MaskRules, standard_rules
from dsm.plant.profiles import Profile, find_profile
from dsm.types import Direction
from smc.planning.problems import PreparedProblem


def rules_for(prepared: PreparedProblem, requested: MaskRuleOverrides | None = None) -> MaskRules:
    """The profile's rules, changed by the binder and then by the request. A problem file has VDSL2's."""
    direction, profile = prepared.problem.direction, prepared.profile
    required_tones = () if profile is None else _required_tones(profile, direction)
    standard = "vdsl2" if profile is None else profile.standard
    rules = replace(standard_rules(direction, standard), required_tones=required_tones)
    for overrides in prepared.mask_overrides, requested:
        rules = rules if overrides is None else overrides.applied_to(rules)
    if standard == "vdsl2" and rules.max_breakpoints == 2 and rules.required_tones == required_tones:
        # A straight line has no point to spare for the start above US0; the export cuts it there instead.
        return replace(rules, required_tones=())
    return rules


def fast_span(profile: Profile) -> tuple[int, int]:
    """The two tones that a G.fast mask must run between, however a binder narrows its bands."""
    return FAST_CAPACITY.tones[0], int(find_profile(profile.name).tones("downstream")[-1]) + 1


def _required_tones(profile: Profile, direction: Direction) -> tuple[int, ...]:
    if profile.standard == "gfast":
        return fast_span(profile)
    # A node is given the mask from above US0 on, so it must have a point to start from there.
    unshaped = profile.unshaped_tones(direction)
    shaped = np.setdiff1d(profile.tones(direction), unshaped)
    return (int(shaped[0]),) if unshaped.size and shaped.size else ()
