"""Writes instance data of the Broadband Forum's YANG modules bbf-vdsl and bbf-fast, as RFC 7951 trees.

NETCONF removes the entries of a list by key, or else with all that stands beside them. A change therefore
names each entry that may be stale, where the list has the operator's settings for neighbours.
"""

from collections.abc import Collection, Iterable, Sequence
from typing import Any

from dsm.masks.formats.configuration import BACKOFF_OFF, CodedSettings, PortConfiguration, tones_in
from dsm.masks.formats.node import Capacity, profile_name
from dsm.masks.formats.yang_xml import Edit, Tree
from dsm.masks.settings import ToneRange
from dsm.types import Direction

FAST_CAPACITY = Capacity("bbf-fast", 32, range(39, 4097), 255)
SUFFIX: dict[Direction, str] = {"downstream": "ds", "upstream": "us"}

_LINE_PROFILE = "line-spectrum-profile"


def write_tree(
    ports: Sequence[PortConfiguration], *, is_change: bool, kept_backoff_profile: str | None
) -> Tree:
    """Each line's profiles, all named after it, and the binding of those that have an interface."""
    tree: Tree = {}
    interfaces = []
    for port in ports:
        module = "fast" if port.standard == "gfast" else "vdsl"
        name = profile_name(port.line_id)
        profiles = _fast_profiles(port) if module == "fast" else _vdsl_profiles(port, name, is_change)
        spectrum = tree.setdefault(f"bbf-{module}:{module}", {"spectrum": {}})["spectrum"]
        for kind, members in profiles.items():
            spectrum.setdefault(kind, []).append({"name": name, **members})
        references = {_LINE_PROFILE: name}
        for direction, settings in port.directions.items():
            kind = f"{direction}-power-back-off-profile"
            if settings.backoff is None:
                continue
            if not settings.backoff.is_kept:
                references[kind] = name
            elif direction == "downstream":
                if is_change and kept_backoff_profile != name:
                    spectrum.setdefault(kind, []).append(Edit("remove", {"name": name}))
                if kept_backoff_profile:
                    references[kind] = kept_backoff_profile
        if port.interface:
            interfaces.append(
                {"name": port.interface, "bbf-fastdsl:line": {f"bbf-{module}:line": references}}
            )
    return tree | ({"ietf-interfaces:interfaces": {"interface": interfaces}} if interfaces else {})


def _vdsl_profiles(port: PortConfiguration, name: str, is_change: bool) -> dict[str, Tree]:
    mode, system = port.mode, f"xts{port.mode.transmission_system}"
    line: Tree = {"xtse": [{"ts": system, "mode-specific-psd-profile": name}]}
    psd: Tree = {"ts": system, "upstream_psd_mask_selection": mode.upstream_mask_number}
    profiles = {_LINE_PROFILE: line, "mode-specific-psd-profile": psd}
    for direction, settings in port.directions.items():
        suffix = SUFFIX[direction]
        mask = _stated(
            psdmask=[{"sub-carrier": tone, "psd-level": code} for tone, code in settings.mask or ()]
        )
        is_replaced = is_change and settings.mask is not None
        psd[f"psd-mask-{suffix}"] = Edit("replace" if mask else "remove", mask) if is_replaced else mask
        psd[f"maximum-aggregate-transmit-power-{suffix}"] = settings.power_cap
        if port.standard != "vdsl2":
            tones = tones_in(settings.masked_tones)
            stale = sorted(set(tones_in(settings.stale_masked_tones)) - set(tones))
            line[f"carmask{suffix}"] = [*(Edit("remove", tone) for tone in stale), *tones]
        if (backoff := settings.backoff) is None or not backoff.has_values:
            continue
        if direction == "downstream":
            profiles["downstream-power-back-off-profile"] = {"dpboesel": 0}
            continue
        profiles["upstream-power-back-off-profile"] = {
            "upbo-electrical-length": backoff.electrical_length,
            "upbo-force-electrical-length": backoff.electrical_length is not None,
            "upbopsd-pb": [
                {"band": n, "upbopsd-a": a, "upbopsd-b": b} for n, (a, b) in backoff.bands.items()
            ],
        }
    if port.standard == "vdsl2":
        line["profiles"] = f"profile-{mode.variant}"
        psd |= {"limitmask": mode.limitmask, "classmask": mode.classmask}
        if not is_change or port.stale_band_starts is not None:
            line["vdsl2-carmask"] = _bands(port.allowed_bands, port.stale_band_starts or ())
    return {kind: _stated(**members) for kind, members in profiles.items()}


def _fast_profiles(port: PortConfiguration) -> dict[str, Tree]:
    line = {direction: _fast_direction(settings) for direction, settings in port.directions.items()}
    profiles = {_LINE_PROFILE: _stated(profiles=f"g.9701-profile-{port.mode.variant}", **line)}
    if (backoff := port.directions["upstream"].backoff) and backoff.has_values:
        a, b = backoff.bands.get(1, BACKOFF_OFF)
        members = {
            "upbopsd-a": a - BACKOFF_OFF[0],
            "upbopsd-b": b,
            "upbo-upstream-electrical-length": backoff.electrical_length,
            "upbo-force-electrical-length": backoff.electrical_length is not None,
        }
        profiles["upstream-power-back-off-profile"] = _stated(**members)
    return profiles


def _fast_direction(settings: CodedSettings) -> Tree:
    points = [{"sub-carrier-index": tone, "psd-level": code} for tone, code in settings.mask or ()]
    members = {
        "maximum-aggregate-transmit-power": settings.power_cap,
        "carmask": _bands(settings.masked_tones, [first for first, _ in settings.stale_masked_tones]),
        "mibpsdmask": _in_place_of(settings.stale_breakpoints, "sub-carrier-index", points),
    }
    return _stated(**members)


def _bands(bands: Iterable[ToneRange], stale_starts: Collection[int]) -> list[Any]:
    entries = [{"start-index": first, "stop-index": last} for first, last in bands]
    return _in_place_of(stale_starts, "start-index", entries)


def _in_place_of(stale: Collection[int], key: str, entries: Sequence[Tree]) -> list[Any]:
    gone = sorted(set(stale) - {entry[key] for entry in entries})
    return [*(Edit("remove", {key: value}) for value in gone), *entries]


def _stated(**members: Any) -> Tree:
    return {name: value for name, value in members.items() if value not in (None, [], {})}
