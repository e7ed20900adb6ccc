"""Which rules hold for the masks of a binder: its profile's, changed by the binder and by the request."""

from dataclasses import dataclass, replace
from itertools import combinations
from typing import Any

import numpy as np

from api_schemas.plans import MaskRuleOverrides
from dsm.errors import InputError
from dsm.masks.rules import MaskRules, standard_rules
from dsm.plant.profiles import Profile, level_at
from dsm.reports.report import tone_ranges
from dsm.types import Direction, IntArray
from dsm.warning import Caution, Harm
from smc.planning.problems import PreparedProblem

# These rules of a profile give way where they cannot hold beside the stated ones.
_GIVING_WAY = {
    "band_edges": "have a breakpoint on each band edge",
    "min_level_dbm_hz": "keep above the profile's lowest level",
    "under_limit_mask": "keep under the limit mask",
}


@dataclass(frozen=True)
class BinderRules:
    """`masks` also says how to read a given mask where the ports take none."""

    masks: MaskRules
    takes_mask: bool
    warnings: tuple[str, ...] = ()


def rules_of_lines(
    prepared: PreparedProblem, requested: MaskRuleOverrides | None = None
) -> list[BinderRules]:
    profiles = prepared.line_profiles
    distinct = {each and each.name: each for each in profiles}
    by_name = {name: _rules(prepared, each, requested) for name, each in distinct.items()}
    return [by_name[each and each.name] for each in profiles]


def rules_for(prepared: PreparedProblem, requested: MaskRuleOverrides | None = None) -> BinderRules:
    """Those of the binder's own profile. Raises `InputError` for stated rules that contradict each other."""
    return _rules(prepared, prepared.profile, requested)


def _rules(
    prepared: PreparedProblem, profile: Profile | None, requested: MaskRuleOverrides | None
) -> BinderRules:
    """A problem file has the rules of the formats."""
    stated: dict[str, Any] = {}
    for overrides in prepared.mask_overrides, requested:
        stated |= {} if overrides is None else overrides.model_dump(exclude_none=True)
    direction = prepared.problem.direction
    tones = prepared.problem.tones if profile is None else profile.tones(direction)
    us0_tones = tones[: 0 if profile is None else len(profile.unshaped_tones(direction))]
    has_rules = profile is None or profile.plan(direction).mask is not None
    takes_mask = stated.pop("takes_mask", has_rules) and len(us0_tones) < len(tones)
    if len(us0_tones) < len(tones):
        tones = tones[len(us0_tones) :]
    if us0_tones.size and "required_tones" in stated:
        stated["required_tones"] = [tone for tone in stated["required_tones"] if tone > us0_tones[-1]]
    if profile is not prepared.profile and "required_tones" in stated:
        stated["required_tones"] = np.intersect1d(stated["required_tones"], tones).astype(int).tolist()
    own = {} if profile is None else _profile_rules(profile, direction, stated.get("headroom_db"))
    yielding = [name for name in _GIVING_WAY if own.get(name) and name not in stated]
    refusal = None
    for dropped in (names for count in range(len(yielding) + 1) for names in combinations(yielding, count)):
        fields = {name: value for name, value in own.items() if name not in dropped} | stated
        try:
            rules = _built(fields, profile, direction, tones)
        except InputError as error:
            refusal = error
            continue
        warnings = (
            f"Under the stated mask_rules the masks cannot {_GIVING_WAY[name]}; a node may refuse them."
            for name in dropped
        )
        return BinderRules(
            rules, takes_mask, tuple(Caution(text, Harm.NOT_RUN_AS_PLANNED) for text in warnings)
        )
    assert refusal is not None
    raise refusal


def _profile_rules(profile: Profile, direction: Direction, headroom_db: float | None) -> dict[str, Any]:
    """In the names of `MaskRuleOverrides`."""
    headroom_db = profile.peak_headroom_db if headroom_db is None else headroom_db
    rules: dict[str, Any] = {"headroom_db": headroom_db, "max_level_dbm_hz": 0.0 - headroom_db}
    if (node := profile.plan(direction).mask) is None:
        return rules
    return rules | {
        "max_breakpoints": node.max_breakpoints,
        "min_level_dbm_hz": node.lowest_dbm_hz - headroom_db,
        "max_span_db": node.max_span_db,
        "required_tones": node.required_tones,
        "band_edges": node.band_edges,
        "under_limit_mask": True,
    }


def _built(
    fields: dict[str, Any], profile: Profile | None, direction: Direction, tones: IntArray
) -> MaskRules:
    """`tones` are those that a mask shapes."""
    edges = [tone for band in tone_ranges(tones) for tone in band]
    required = {*fields.pop("required_tones", ()), *(edges if fields.pop("band_edges", False) else ())}
    is_under_limit = fields.pop("under_limit_mask", False)
    standard = "vdsl2" if profile is None else profile.standard
    rules = replace(standard_rules(direction, standard), **fields, required_tones=tuple(sorted(required)))
    fixed = rules.fixed_tones(tones)
    if not is_under_limit:
        return rules
    if profile is None:
        raise InputError("mask_rules.under_limit_mask", "needs a profile, and a problem file has none")
    limit_mask, khz = profile.plan(direction).limit_mask, profile.tone_spacing_hz / 1000
    bends = np.array([point_khz / khz for point_khz, _ in limit_mask])
    corners = np.union1d(np.intersect1d(np.r_[np.ceil(bends) - 1, np.ceil(bends)], tones), [*edges, *fixed])
    level_dbm_hz = level_at(corners * khz, limit_mask) - rules.headroom_db
    points = zip(corners.astype(int).tolist(), level_dbm_hz.tolist(), strict=True)
    return replace(rules, limit_mask=tuple(points))
