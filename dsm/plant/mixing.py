"""Lines of several profiles in one binder, and the groups of them that are vectored together."""

from itertools import combinations

import numpy as np

from dsm.errors import InputError
from dsm.plant.binder import Binder
from dsm.plant.profiles import Profile
from dsm.reports.report import DIRECTIONS, tone_ranges_text
from dsm.types import BoolArray, Direction, IntArray
from dsm.warning import Caution, Harm

# Vectoring leaves out US0, so band plans may differ up to there.
HIGHEST_US0_TONE = 64


def check_mix(binder: Binder) -> None:
    """Raises `InputError`, naming the line, for profiles that cannot share a problem or a vectored group."""
    first_of_group: dict[str, dict[str, Profile]] = {}
    for index, line in enumerate(binder.lines):
        own, field = binder.profile_of(line), f"lines[{index}]"
        if _grid(own) != _grid(binder.profile):
            raise InputError(
                f"{field}.profile",
                f"line {line.id!r} has {own.name}, whose tones or symbols differ from those of "
                f"{binder.profile.name}; give such lines a binder of their own, and keep the two apart in "
                "frequency with bands_khz or notches_khz",
            )
        if line.vector_group is None:
            continue
        if own.standard not in ("vdsl2", "gfast"):
            raise InputError(
                f"{field}.vector_group", f"line {line.id!r} has {own.name}, which has no vectoring"
            )
        members = first_of_group.setdefault(line.vector_group, {})
        for other in members.values() if own.name not in members else ():
            if any((_opposed_tones(own, other, side) > HIGHEST_US0_TONE).any() for side in DIRECTIONS):
                cause = f"has {own.name}, whose band plan cannot be vectored with {other.name} in its group"
                raise InputError(f"{field}.vector_group", f"line {line.id!r} {cause}")
        members[own.name] = own


def vectored_pairs(binder: Binder) -> BoolArray:
    """[N, N] true for two different lines of one group."""
    groups = np.array([line.vector_group for line in binder.lines], object)
    is_grouped = np.array([line.vector_group is not None for line in binder.lines])
    pairs: BoolArray = np.equal.outer(groups, groups) & is_grouped & ~np.eye(len(groups), dtype=bool)
    return pairs


def mix_warnings(binder: Binder, direction: Direction) -> list[str]:
    warnings = []
    for first, second in combinations(binder.profiles(), 2):
        opposed = np.union1d(
            _opposed_tones(first, second, direction), _opposed_tones(second, first, direction)
        )
        if opposed.size:
            warnings.append(
                f"{first.name} and {second.name} send in opposite directions on tones "
                f"{tone_ranges_text(opposed)}; their near-end crosstalk is not modelled"
            )
    ungrouped = [binder.profile_of(line) for line in binder.lines if line.vector_group is None]
    usually = [each.name for each in ungrouped if each.standard == "gfast" or "35b" in each.name]
    if usually and len(binder.lines) > 1:
        warnings.append(
            f"vectoring is not modelled for lines with no vector_group, though {usually[0]} is nearly always "
            "run with it"
        )
    return [Caution(text, Harm.WRONG_RATES) for text in warnings]


def _grid(profile: Profile) -> tuple[float, ...]:
    shares = (profile.plan(side).time_share for side in DIRECTIONS)
    return profile.tone_spacing_hz, profile.symbol_rate_hz, *shares


def _opposed_tones(own: Profile, other: Profile, direction: Direction) -> IntArray:
    """Where `own` has this direction and `other` the opposite one. G.fast takes turns instead."""
    if own.plan(direction).time_share < 1:
        return np.empty(0, np.int64)
    opposite = next(side for side in DIRECTIONS if side != direction)
    return np.intersect1d(own.tones(direction), other.tones(opposite))
