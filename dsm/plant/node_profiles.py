"""Which of the known profiles an access node must run for a binder's band plan."""

from collections.abc import Sequence

import numpy as np

from dsm.masks.settings import ToneRange
from dsm.plant.ports import tunable_backoff_bands
from dsm.plant.profiles import Profile, all_profiles, find_profile
from dsm.reports.report import DIRECTIONS

# A problem file names no profile: it gets the first of these that has its tones.
_USUAL_PROFILES = ("vdsl2-17a", "vdsl2-35b", "vdsl2-30a", "gfast-106a", "gfast-212a")
# People round a band's edge, as in 138 kHz for tone 33.
_EDGE_TONES = 2
# bbf-vdsl and RFC 5650 count tones of this width in every profile.
_XDSL_SPACING_HZ = 4312.5


def known_profile(own: Profile) -> Profile | None:
    """The one that `own` is named after, or else the closest of its kind, if it holds all of its bands."""
    named = find_profile(own.name)
    if own == named or _holds(named, own):
        return named
    variant = named.mode and named.mode.variant
    fitting = [
        each for each in all_profiles().values() if each.standard == own.standard and _holds(each, own)
    ]
    return min(
        fitting,
        key=lambda each: (
            (each.mode and each.mode.variant) != variant,
            sum(len(each.tones(d)) for d in DIRECTIONS),
        ),
        default=None,
    )


def usual_profile(tone_spacing_hz: float, top_tone: int) -> Profile | None:
    """For a problem file. If none reaches the top tone, the widest with this spacing."""
    usual = map(find_profile, _USUAL_PROFILES)
    suitable = [each for each in usual if np.isclose(each.tone_spacing_hz, tone_spacing_hz)]
    return next((each for each in suitable if each.top_tone >= top_tone), suitable[-1] if suitable else None)


def backoff_bands(known: Profile) -> Sequence[ToneRange]:
    """US1, US2 and so on, as wide as a binder may round them where they do not touch."""
    bands = tunable_backoff_bands(known, "upstream")
    edges = {tone for band in bands for tone in band}
    return [
        (first - _EDGE_TONES * (first - 1 not in edges), last + _EDGE_TONES * (last + 1 not in edges))
        for first, last in bands
    ]


def tone_stride(known: Profile) -> int:
    """How many tones of the management formats one tone of the profile spans: 2 in VDSL2 30a."""
    return 1 if known.standard == "gfast" else round(known.tone_spacing_hz / _XDSL_SPACING_HZ)


def _holds(known: Profile, own: Profile) -> bool:
    edges = np.arange(-_EDGE_TONES, _EDGE_TONES + 1)
    return bool(np.isclose(known.tone_spacing_hz, own.tone_spacing_hz)) and all(
        np.isin(own.tones(direction), known.tones(direction)[:, None] + edges).all()
        for direction in DIRECTIONS
    )
