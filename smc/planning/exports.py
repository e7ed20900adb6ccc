"""A result as a file for an access node or a spreadsheet."""

import json
from dataclasses import dataclass

import numpy as np

from api_schemas.exports import ExportRequest
from api_schemas.results import LineResult, Result
from api_schemas.settings import as_mask
from dsm.errors import InputError
from dsm.masks.formats import bbf, node, rfc5650, spreadsheet, yang_xml
from dsm.masks.mask import Mask
from dsm.plant.profiles import Profile, find_profile

# A problem file names no profile: it gets the first of these that has its tones.
_USUAL_PROFILES = ("vdsl2-17a", "vdsl2-35b", "gfast-106a", "gfast-212a")
_HIGHEST_US0_TONE = 64
MEDIA_TYPES = {"json": "application/json", "xml": "application/xml", "csv": "text/csv"}


@dataclass(frozen=True)
class Export:
    content: bytes
    suffix: str


def export_result(result: Result, request: ExportRequest) -> Export:
    """Lines that have no mask are left out of every format but `spectra-csv`."""
    lines = _chosen_lines(result, request.line)
    if request.format == "spectra-csv":
        return _spectra_csv(result, lines)
    masks = _masks(lines, must_all_have_one=bool(request.line))
    if request.format == "csv":
        return _masks_csv(result, masks)
    profile = _profile(result, request)
    coded = _coded(result, masks, profile, request.format)
    if request.format == "rfc5650":
        return _octet_strings(result, coded, request.padding or "00")
    if request.format == "bbf-fast":
        tree = bbf.fast_tree(coded, result.direction, profile.name)
    else:
        tree = bbf.vdsl_tree(coded, result.direction, profile.name, request.classmask, request.limitmask)
    if request.encoding == "edit-config":
        # Merged, the breakpoints of an earlier mask would stay between the new ones.
        holders = (bbf.VDSL_MASKS[result.direction], result.direction)
        return Export(yang_xml.write_edit_config(tree, holders, request.datastore or "running"), "xml")
    return Export(yang_xml.write_xml(tree), "xml") if request.encoding == "xml" else _json(tree)


def _chosen_lines(result: Result, line_ids: list[str]) -> list[LineResult]:
    by_id = {line.id: line for line in result.lines}
    for line_id in line_ids:
        if line_id not in by_id:
            raise InputError("line", f"the result has no line {line_id!r}")
    return [by_id[line_id] for line_id in dict.fromkeys(line_ids or by_id)]


def _masks(lines: list[LineResult], *, must_all_have_one: bool) -> dict[str, Mask]:
    masks = {}
    for line in lines:
        if line.mask is not None:
            masks[line.id] = as_mask(f"mask of line {line.id!r}", line.mask.breakpoints)
        elif must_all_have_one:
            raise InputError("line", f"line {line.id!r} has no mask")
    if not masks:
        raise InputError("result", "no line has a mask")
    return masks


def _profile(result: Result, request: ExportRequest) -> Profile:
    named = request.profile or result.profile
    candidates = [find_profile(name) for name in ([named] if named else _USUAL_PROFILES)]
    suitable = [each for each in candidates if np.isclose(each.tone_spacing_hz, result.tone_spacing_hz)]
    if not suitable:
        cause = f"{named or 'every profile'} has a tone spacing other than {result.tone_spacing_hz:g} Hz"
        raise InputError("profile", cause)
    profile = next((each for each in suitable if _top_tone(each) >= result.tones[-1]), suitable[-1])
    if _top_tone(profile) < result.tones[-1] and profile.name != result.profile:
        raise InputError(
            "profile", f"{profile.name} ends at tone {_top_tone(profile)}, the result at {result.tones[-1]}"
        )
    if (profile.standard == "gfast") != (request.format == "bbf-fast"):
        advice = "bbf-fast" if profile.standard == "gfast" else "bbf-vdsl or rfc5650"
        raise InputError("format", f"{request.format} cannot hold masks for {profile.name}; use {advice}")
    return profile


def fast_span(profile: Profile) -> tuple[int, int]:
    """The two tones that a G.fast mask must run between, however a binder narrows its bands."""
    return bbf.FAST_CAPACITY.tones[0], int(find_profile(profile.name).tones("downstream")[-1]) + 1


def _top_tone(profile: Profile) -> int:
    return int(max(profile.tones("downstream")[-1], profile.tones("upstream")[-1]))


def _coded(
    result: Result, masks: dict[str, Mask], profile: Profile, format_name: str
) -> dict[str, node.CodedMask]:
    if profile.standard == "gfast":
        capacity = bbf.FAST_CAPACITY
        masks = {line_id: node.spanning(mask, *fast_span(profile)) for line_id, mask in masks.items()}
    else:
        capacity = node.xdsl_capacity(format_name, result.direction, profile.standard)
        if profile.unshaped_tones(result.direction).size:
            first_tone = next((tone for tone in result.tones if tone > _HIGHEST_US0_TONE), None)
            if first_tone is None:
                raise InputError("profile", f"all tones lie in US0, which {profile.name} does not shape")
            masks = {line_id: node.from_tone(mask, first_tone) for line_id, mask in masks.items()}
    headroom_db = result.mask_rules.headroom_db
    return {line_id: node.encode(line_id, mask, headroom_db, capacity) for line_id, mask in masks.items()}


def _octet_strings(result: Result, coded: dict[str, node.CodedMask], padding: rfc5650.Padding) -> Export:
    name, oid = rfc5650.OBJECTS[result.direction]
    lines = [
        {"id": line_id, "octets": rfc5650.write_octets(points, result.direction, padding).hex()}
        for line_id, points in coded.items()
    ]
    return _json({"object": name, "oid": oid, "direction": result.direction, "lines": lines})


def _masks_csv(result: Result, masks: dict[str, Mask]) -> Export:
    headroom_db = result.mask_rules.headroom_db
    rows = (
        (line_id, result.direction, tone, tone * result.tone_spacing_hz, level, level + headroom_db)
        for line_id, mask in masks.items()
        for tone, level in zip(mask.tones.tolist(), mask.level_dbm_hz.tolist(), strict=True)
    )
    return Export(spreadsheet.write_csv(spreadsheet.MASK_COLUMNS, rows), "csv")


def _spectra_csv(result: Result, lines: list[LineResult]) -> Export:
    rows = (
        (line.id, result.direction, tone, tone * result.tone_spacing_hz, psd_dbm_hz, bits)
        for line in lines
        for tone, psd_dbm_hz, bits in zip(result.tones, line.psd_dbm_hz, line.bits, strict=True)
    )
    return Export(spreadsheet.write_csv(spreadsheet.SPECTRUM_COLUMNS, rows), "csv")


def _json(tree: object) -> Export:
    return Export(f"{json.dumps(tree, indent=2)}\n".encode(), "json")
