"""Whether a report comes from a line on its binder's profile, and if not, from which.

Only what a report has counts: a long line has no upper bands, and a shaped one no lowest tones.
"""

import math
import re
from collections.abc import Collection
from dataclasses import dataclass

import numpy as np

from dsm.plant.node_profiles import known_profile
from dsm.plant.profiles import Profile, all_profiles
from dsm.reports.report import DIRECTIONS, GFAST_TONE_SPACING_HZ, Bands, Report, tone_ranges, tone_ranges_text
from dsm.types import Direction, IntArray

MISFIT = "the report does not fit"

# Modems place a band's edge a few tones off, and report in groups of up to 16 tones.
_EDGE_TONES, _LARGEST_GROUP = 3, 16
_LEAST_TELLING_TONES = 6
# Every VDSL2 band plan changes direction between these tones. A table that does not is the cable's own.
_ALWAYS_TURNS = (690, 1210)
_ADSL_ANNEX = re.compile(r"Annex [ABJM]\b")
_STANDARDS = {"ADSL2+": "adsl2plus", "ADSL2": "adsl2", "ADSL": "adsl2", "VDSL2": "vdsl2", "G.fast": "gfast"}


@dataclass(frozen=True)
class _Evidence:
    """Tones that a line uses in one direction, by its Hlog or by its stated bands."""

    direction: Direction
    bands: Bands

    def outside(self, profiles: Collection[Profile], *, is_exact: bool = False) -> IntArray:
        """The tones that are in none of the profiles; none if the edges' rounding explains them."""
        tones = np.concatenate([np.arange(first, last + 1) for first, last in self.bands])
        allowed = np.sort(np.concatenate([profile.tones(self.direction) for profile in profiles]))
        outside: IntArray = tones[~np.isin(tones, allowed)]
        group = math.gcd(_LARGEST_GROUP, *(edge for first, last in self.bands for edge in (first, last + 1)))
        reach = _EDGE_TONES + group - 1
        is_far = allowed.searchsorted(outside - reach) == allowed.searchsorted(outside + reach, "right")
        return outside if is_exact or is_far.sum() >= _LEAST_TELLING_TONES else outside[:0]


def misfit_warning(profile: Profile, report: Report) -> str | None:
    """Says how the report differs from `profile`, which has the binder's changes, and names one that fits."""
    known = known_profile(profile) or profile
    evidence = _evidence(report)
    # A binder that narrows its profile means to leave those tones out.
    outside = {each: tones for each in evidence if (tones := each.outside((profile, known))).size}
    reasons = [f"it states {stated}" for stated in _contradictions(known, report)]
    for direction in DIRECTIONS:
        if parts := [tones for each, tones in outside.items() if each.direction == direction]:
            tones_text = tone_ranges_text(np.unique(np.concatenate(parts)))
            reasons.append(f"its {direction} tones {tones_text} lie outside the profile and are left out")
    if not reasons:
        return None
    if fitting := _closest(known, report, evidence):
        advice = f"it fits {fitting.name}"
    elif outside and (closest := _closest(known, report, outside)):
        advice = f"{closest.name} comes closest"
    else:
        advice = "no known profile fits, so state its bands in profile_overrides"
    return f"{MISFIT} {profile.name}: {', and '.join(reasons)}; {advice}"


def fitting_profile(near: Profile, report: Report) -> Profile | None:
    """Of the known profiles that the report fits, the most like `near`."""
    return _closest(near, report, _evidence(report))


def _evidence(report: Report) -> list[_Evidence]:
    stated = dict(report.band_plan)
    if report.tone_spacing_hz != GFAST_TONE_SPACING_HZ:
        # Broadcom states the widest US0 that it could use, which reaches into the downstream band.
        start = min((first for first, _ in stated.get("downstream", ())), default=math.inf)
        stated["upstream"] = tuple(
            (first, last)
            for first, last in stated.get("upstream", ())
            if not first < start < last - _LARGEST_GROUP
        )
    measured = {
        direction: tuple(tone_ranges(np.flatnonzero(~np.isnan(measurement.hlog_db))))
        for direction, measurement in report.measurements().items()
    }
    return [
        _Evidence(direction, bands)
        for direction, bands in (*measured.items(), *stated.items())
        if bands and not _is_whole_cable(bands, report)
    ]


def _is_whole_cable(bands: Bands, report: Report) -> bool:
    is_duplexed_in_time = report.tone_spacing_hz == GFAST_TONE_SPACING_HZ
    covers_a_turn = any(first <= _ALWAYS_TURNS[0] and last >= _ALWAYS_TURNS[1] for first, last in bands)
    return report.format == "touchstone" or (covers_a_turn and not is_duplexed_in_time)


def _contradictions(profile: Profile, report: Report) -> list[str]:
    """What the report states that does not hold for the profile."""
    stated, mode = [], profile.mode
    standard = _STANDARDS.get((report.mode or "").partition(" ")[0], profile.standard)
    annex = _ADSL_ANNEX.search(report.mode or "") if standard.startswith("adsl") else None
    if standard != profile.standard or (annex and mode and annex[0] != mode.band_plan):
        stated.append(str(report.mode))
    if report.profile and mode and report.profile != mode.variant:
        stated.append(f"profile {report.profile}")
    return stated


def _closest(near: Profile, report: Report, evidence: Collection[_Evidence]) -> Profile | None:
    def distance(profile: Profile) -> tuple[int, ...]:
        variants = (each.mode and each.mode.variant for each in (profile, near))
        return (
            profile.standard != near.standard,
            len(set(variants)) > 1,
            not np.array_equal(profile.unshaped_tones("upstream"), near.unshaped_tones("upstream")),
            sum(len(each.outside([profile], is_exact=True)) for each in evidence),
            sum(len(profile.tones(direction)) for direction in DIRECTIONS),
        )

    fitting = (
        profile
        for profile in all_profiles().values()
        if profile.tone_spacing_hz == (report.tone_spacing_hz or near.tone_spacing_hz)
        and not _contradictions(profile, report)
        and not any(each.outside([profile]).size for each in evidence)
    )
    return min(fitting, key=distance, default=None)
