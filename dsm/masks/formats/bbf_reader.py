"""Reads the profiles of bbf-vdsl and bbf-fast, wherever in a reply they stand."""

from collections.abc import Iterator
from dataclasses import dataclass
from typing import Any

from dsm.errors import InputError
from dsm.masks.formats.bbf import SUFFIX
from dsm.masks.formats.configuration import (
    BACKOFF_OFF,
    HIGHEST_TONE,
    CodedBackoff,
    CodedSettings,
    other_tones,
)
from dsm.masks.formats.node import whole_number
from dsm.masks.settings import ToneRange
from dsm.parsing.text import quoted
from dsm.parsing.tree import objects
from dsm.types import Direction


@dataclass(frozen=True)
class _Entry:
    """An object of the tree, and its place for a message."""

    field: str
    members: Any

    def get(self, key: str, default: object = None) -> Any:
        return self.members.get(key, default) if isinstance(self.members, dict) else default

    def number(self, key: str, highest: int, *, lowest: int = 0, default: int | str = "") -> int:
        return whole_number(self.field, key, self.get(key, default), lowest, highest)

    def container(self, key: str) -> "_Entry":
        return _Entry(self.field, self.get(key))

    def entries(self, key: str) -> list["_Entry"]:
        """XML does not tell a list of one from its entry."""
        found = self.get(key) or []
        return [
            _Entry(f"{self.field}, {key}", each) for each in (found if isinstance(found, list) else [found])
        ]


def read_tree(tree: Any, direction: Direction) -> dict[str, CodedSettings]:
    """What the profiles of each name set in this direction."""
    found: dict[str, dict[str, Any]] = {}
    for members in objects(tree):
        settings = [(members["name"], _spectrum(_named(members), direction))] if "name" in members else []
        for key in members:
            if key.rpartition(":")[2] == f"{direction}-power-back-off-profile":
                profiles = (each.members for each in _Entry("", members).entries(key) if each.get("name"))
                settings += [
                    (each["name"], iter([("backoff", _backoff(_named(each), direction))]))
                    for each in profiles
                ]
        for name, values in settings:
            for setting, value in values:
                if setting in found.setdefault(str(name), {}):
                    raise InputError(f"profile {quoted(name)}", "stands twice in the file")
                found[str(name)][setting] = value
        if "name" in members and members.keys() & {"ts", "xtse", "profiles"}:
            found.setdefault(str(members["name"]), {})
    return {name: CodedSettings(**values) for name, values in found.items()}


def _named(members: dict[str, Any]) -> _Entry:
    return _Entry(f"profile {quoted(members['name'])}", members)


def _spectrum(profile: _Entry, direction: Direction) -> Iterator[tuple[str, Any]]:
    suffix, fast = SUFFIX[direction], profile.container(direction)
    for points, key in (
        (profile.container(f"psd-mask-{suffix}").entries("psdmask"), "sub-carrier"),
        (fast.entries("mibpsdmask"), "sub-carrier-index"),
    ):
        if points:
            yield "mask", [(point.number(key, 65535), point.number("psd-level", 255)) for point in points]
    if profile.get(key := f"maximum-aggregate-transmit-power-{suffix}") is not None:
        yield "power_cap", profile.number(key, 255)
    if fast.get(key := "maximum-aggregate-transmit-power") is not None:
        yield "power_cap", fast.number(key, 310, lowest=-310)
    tones = [
        whole_number(each.field, "a tone", each.members, 0, 511)
        for each in profile.entries(f"carmask{suffix}")
    ]
    masked = [*((tone, tone) for tone in tones), *_bands(fast, "carmask")]
    if allowed := _bands(profile, "vdsl2-carmask"):
        masked += other_tones(allowed)
    if masked:
        yield "masked_tones", masked


def _bands(holder: _Entry, key: str) -> list[ToneRange]:
    starts = [(band, band.number("start-index", HIGHEST_TONE)) for band in holder.entries(key)]
    return [(first, band.number("stop-index", HIGHEST_TONE, lowest=first)) for band, first in starts]


def _backoff(profile: _Entry, direction: Direction) -> CodedBackoff:
    if direction == "downstream":
        return CodedBackoff(is_kept=profile.number("dpboesel", 511, default=0) > 0)
    least_a = BACKOFF_OFF[0]
    # bbf-fast has one band, and counts a from its lowest value.
    bands = {
        1: (
            least_a + profile.number("upbopsd-a", 4095, default=0),
            profile.number("upbopsd-b", 4095, default=0),
        )
    }
    for band in profile.entries("upbopsd-pb"):
        a = band.number("upbopsd-a", 8095, lowest=least_a, default=least_a)
        bands[band.number("band", 4)] = a, band.number("upbopsd-b", 4095, default=0)
    if str(profile.get("upbo-force-electrical-length")).lower() != "true":
        return CodedBackoff(bands=bands)
    keys = ("upbo-electrical-length", "upbo-upstream-electrical-length")
    return CodedBackoff(
        bands=bands, electrical_length=max(profile.number(key, 1280, default=0) for key in keys)
    )
