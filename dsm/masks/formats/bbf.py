"""Instance data of the Broadband Forum's YANG modules bbf-vdsl and bbf-fast, as RFC 7951 trees."""

import hashlib
import re
from collections.abc import Iterator, Mapping
from typing import Any
from urllib.parse import quote

from dsm.errors import InputError
from dsm.masks.formats.node import Capacity, CodedMask
from dsm.parsing.text import quoted
from dsm.parsing.tree import objects
from dsm.types import Direction

Tree = dict[str, Any]

FAST_CAPACITY = Capacity("bbf-fast", 32, range(39, 4097), 255)
VDSL_MASKS: dict[Direction, str] = {"downstream": "psd-mask-ds", "upstream": "psd-mask-us"}

_ADSL_SYSTEMS = {"adsl2": "xts19", "adsl2plus": "xts41"}
_VDSL2_ANNEX_B = "xts58"
# By profile class: G.997.1's class mask for band plan 998, and the first limit mask of that class.
_VDSL2_CLASSES = {
    "8": ("class5", "o1b1"),
    "12": ("class5", "o3b1"),
    "17": ("class6", "o5b1"),
    "35": ("class9", "o9b1"),
}
_LONGEST_NAME = 64
_DIGEST_CHARACTERS = 12
_PRINTABLE_ASCII = "".join(map(chr, range(32, 127))).replace("%", "")


def profile_name(line_id: str) -> str:
    """The line's id in the 64 printable ASCII characters that the modules allow. No two ids share a name."""
    name = quote(line_id, safe=_PRINTABLE_ASCII, errors="surrogatepass")
    if len(name) <= _LONGEST_NAME:
        return name
    digest = hashlib.sha256(name.encode()).hexdigest()[:_DIGEST_CHARACTERS]
    return f"{name[: _LONGEST_NAME - _DIGEST_CHARACTERS - 2]}%%{digest}"


def vdsl_tree(
    masks: Mapping[str, CodedMask],
    direction: Direction,
    profile: str,
    classmask: str | None = None,
    limitmask: str | None = None,
) -> Tree:
    """A spectrum profile and its PSD profile for each line. `profile` is like vdsl2-17a."""
    system = _ADSL_SYSTEMS.get(profile, _VDSL2_ANNEX_B)
    enabled, limits = {}, {}
    if system == _VDSL2_ANNEX_B:
        variant = profile.removeprefix("vdsl2-")
        usual_class, usual_limit = _VDSL2_CLASSES[variant[:-1]]
        enabled = {"profiles": f"profile-{variant}"}
        limits = {"limitmask": limitmask or usual_limit, "classmask": classmask or usual_class}
    line_profiles, psd_profiles = [], []
    for line_id, points in masks.items():
        name = profile_name(line_id)
        psdmask = [{"sub-carrier": tone, "psd-level": code} for tone, code in points]
        line_profiles.append(
            {"name": name, "xtse": [{"ts": system, "mode-specific-psd-profile": name}], **enabled}
        )
        psd_profiles.append(
            {"name": name, "ts": system, VDSL_MASKS[direction]: {"psdmask": psdmask}, **limits}
        )
    spectrum = {"line-spectrum-profile": line_profiles, "mode-specific-psd-profile": psd_profiles}
    return {"bbf-vdsl:vdsl": {"spectrum": spectrum}}


def fast_tree(masks: Mapping[str, CodedMask], direction: Direction, profile: str) -> Tree:
    """A spectrum profile for each line. `profile` is like gfast-106a."""
    profiles = [
        {
            "name": profile_name(line_id),
            "profiles": f"g.9701-profile-{profile.removeprefix('gfast-')}",
            direction: {
                "mibpsdmask": [{"sub-carrier-index": tone, "psd-level": code} for tone, code in points]
            },
        }
        for line_id, points in masks.items()
    ]
    return {"bbf-fast:fast": {"spectrum": {"line-spectrum-profile": profiles}}}


def read_tree(tree: Any, direction: Direction) -> Iterator[tuple[str, CodedMask]]:
    """Each profile of either module that has a mask for this direction, wherever in a reply it stands."""
    for profile in objects(tree):
        for container, member, tone_key in (
            (VDSL_MASKS[direction], "psdmask", "sub-carrier"),
            (direction, "mibpsdmask", "sub-carrier-index"),
        ):
            holder = profile.get(container)
            if "name" in profile and isinstance(holder, dict) and (points := holder.get(member)):
                field = f"profile {quoted(profile['name'])}, {member}"
                yield (
                    str(profile["name"]),
                    [
                        (_whole(field, point, tone_key, 65535), _whole(field, point, "psd-level", 255))
                        for point in (points if isinstance(points, list) else [points])
                    ],
                )


def _whole(field: str, point: Any, key: str, highest: int) -> int:
    text = str(point.get(key, "") if isinstance(point, dict) else "").strip()
    if not re.fullmatch("[0-9]{1,5}", text) or int(text) > highest:
        raise InputError(field, f"{key} must be a whole number from 0 to {highest}, not {quoted(text)}")
    return int(text)
