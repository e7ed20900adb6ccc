"""G.997.1 codes as JSON: one line's report, a list of them, or an object of them by line."""

import re
from typing import Any, get_args

import numpy as np

from dsm.errors import InputError
from dsm.parsing.text import listed
from dsm.parsing.tree import Node
from dsm.reports.bands import as_bands
from dsm.reports.codes import decode_codes, decode_xlin, number_list, whole_number
from dsm.reports.document import Document
from dsm.reports.draft import Draft, check_pair_count
from dsm.reports.figures import FIGURE_RANGES, checked_figure
from dsm.reports.groups import LARGEST_GROUP, parse_group_size
from dsm.reports.modes import Mode
from dsm.reports.report import (
    DIRECTIONS,
    MOST_TONES,
    TITLES,
    Bands,
    Crosstalk,
    CrosstalkReference,
    find_standard,
)
from dsm.reports.times import parse_time
from dsm.types import Direction

_REPORT_KEYS = {"standard", "mode", "profile", "line", "measured_at", "qln_includes_crosstalk", *DIRECTIONS}
_STATUS_KEYS = (*FIGURE_RANGES, "psd_dbm_hz", "bands")
_DIRECTION_KEYS = {
    "group_size",
    "crosstalk",
    *_STATUS_KEYS,
    *TITLES,
    *(f"{name}_group_size" for name in TITLES),
}
_CROSSTALK_KEYS = {"disturber", "reference", "group_size", "first_tone", "xlog", "xlin", "xlin_scale"}


def read(document: Document) -> list[Draft] | None:
    check_pair_count(sum("disturber" in node.members for node in document.nodes))
    return [_draft(node) for node in document.nodes if _is_report(node.members)] or None


def _is_report(members: dict[str, Any]) -> bool:
    sides = [members[side] for side in DIRECTIONS if isinstance(members.get(side), dict)]
    tables = [side[name] for side in sides for name in TITLES if name in side]
    # OpenWrt's metrics have a standard too, and call the margin snr.
    is_ours = "standard" in members and "up" not in members
    return any(is_ours or isinstance(table, list) for table in tables)


def _draft(node: Node) -> Draft:
    members = node.members
    stated = node.inherited("standard")
    if stated is None:
        cause = "is missing; give vdsl2, adsl2 or gfast, as their QLN codes differ"
        raise InputError(node.field("standard"), cause)
    line = members.get("line")
    if line is None and node.parent and node.path[-1] not in ("report", "reports", "lines", "data"):
        line = node.path[-1] if isinstance(node.path[-1], str) else None
    draft = Draft(
        "g997-json",
        line=None if line is None else str(line),
        mode=Mode.of_standard(find_standard(str(stated), node.field("standard"))),
    )
    # As the name of a coding, adsl2 also stands for ADSL2+.
    for named in (node.inherited("mode"), node.inherited("profile"), re.sub("(?i)^adsl2$", "", str(stated))):
        draft.add_mode(named)
    if (time := node.inherited("measured_at")) is not None:
        draft.measured_at = parse_time(time, node.field("measured_at"))
    draft.qln_includes_crosstalk = node.inherited("qln_includes_crosstalk")
    if not isinstance(draft.qln_includes_crosstalk, bool | None):
        raise InputError(node.field("qln_includes_crosstalk"), "must be true or false")
    _warn_of_unknown_keys(draft, members, _REPORT_KEYS)
    for direction in DIRECTIONS:
        if members.get(direction) is not None:
            _add_direction(draft, direction, members[direction], node.field(direction))
    return draft


def _add_direction(draft: Draft, direction: Direction, side: object, where: str) -> None:
    if not isinstance(side, dict):
        raise InputError(where, "must be an object with group_size, hlog and qln")
    _warn_of_unknown_keys(draft, side, _DIRECTION_KEYS)
    for name in TITLES:
        if side.get(name) not in (None, "", "None"):
            # Bits are given for each tone, unless the file says otherwise.
            key = f"{name}_group_size" if f"{name}_group_size" in side or name == "bits" else "group_size"
            size = parse_group_size(side.get(key), f"{where}.{key}")
            codes = number_list(side[name], f"{where}.{name}")
            draft.add_codes(direction, name, codes, size, f"{where}.{name}")
    _add_status(draft, direction, side, where)
    pairs = side.get("crosstalk") or []
    if not isinstance(pairs, list):
        raise InputError(f"{where}.crosstalk", "must be a list, with an entry for each disturber")
    for index, pair in enumerate(pairs):
        place = f"{where}.crosstalk[{index}]"
        if not isinstance(pair, dict):
            raise InputError(place, "must be an object with disturber, reference, and xlog or xlin")
        _warn_of_unknown_keys(draft, pair, _CROSSTALK_KEYS)
        draft.add_crosstalk(direction, _crosstalk({"group_size": side.get("group_size")} | pair, place))


def _add_status(draft: Draft, direction: Direction, side: dict[str, Any], where: str) -> None:
    for key in (key for key in _STATUS_KEYS if side.get(key) is not None):
        value, place = side[key], f"{where}.{key}"
        with draft.optional():
            if key == "psd_dbm_hz":
                draft.add_decibels(direction, "psd", number_list(value, place), 1, place)
            elif key == "bands":
                draft.band_plan[direction] = _bands(value, place)
            else:
                draft.add_figure(direction, key, checked_figure(key, value, place))


def _bands(pairs: object, where: str) -> Bands:
    if not isinstance(pairs, list) or any(not isinstance(pair, list) or len(pair) != 2 for pair in pairs):
        raise InputError(where, "must be a list of [first tone, last tone]")
    edges = [whole_number(edge, 0, MOST_TONES - 1, where) for pair in pairs for edge in pair]
    return as_bands(zip(edges[::2], edges[1::2], strict=True))


def _crosstalk(pair: dict[str, Any], where: str) -> Crosstalk:
    if not isinstance(pair.get("disturber"), str | int):
        raise InputError(f"{where}.disturber", "must be the id of the line that the crosstalk comes from")
    if pair.get("reference") not in get_args(CrosstalkReference):
        cause = "must say what the values are relative to: absolute, victim or disturber"
        raise InputError(f"{where}.reference", cause)
    if ("xlog" in pair) == ("xlin" in pair):
        raise InputError(where, "must have either xlog or xlin")
    if "xlog" in pair:
        gain_db = decode_codes("xlog", number_list(pair["xlog"], f"{where}.xlog"), None, f"{where}.xlog")
    else:
        parts = pair["xlin"]
        if isinstance(parts, list) and all(isinstance(part, list) and len(part) == 2 for part in parts):
            parts = [number for part in parts for number in part]
        scale = whole_number(pair.get("xlin_scale"), 0, 65535, f"{where}.xlin_scale")
        gain_db = decode_xlin(number_list(parts, f"{where}.xlin"), scale, f"{where}.xlin")
    size = whole_number(pair["group_size"], 1, LARGEST_GROUP, f"{where}.group_size")
    first = whole_number(pair.get("first_tone", 0), 0, MOST_TONES - 1, f"{where}.first_tone")
    by_tone = np.concatenate([np.full(first, np.nan), np.repeat(gain_db[: MOST_TONES // size], size)])
    return Crosstalk(str(pair["disturber"]), pair["reference"], by_tone)


def _warn_of_unknown_keys(draft: Draft, members: dict[str, Any], known: set[str]) -> None:
    if unknown := [key for key in members if key not in known]:
        draft.warn(f"keys that are not read: {listed(unknown)}")
