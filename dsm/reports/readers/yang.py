"""State data of the Broadband Forum's `bbf-vdsl` and `bbf-fast` modules, as RESTCONF JSON or NETCONF XML."""

import base64
from collections.abc import Iterator, Sequence
from typing import Any

import numpy as np

from dsm.errors import InputError
from dsm.parsing.text import quoted
from dsm.parsing.tree import Node
from dsm.reports.codes import decode_codes, decode_xlin, number_list, unpack_octets, whole_number
from dsm.reports.document import Document
from dsm.reports.draft import Draft, check_pair_count
from dsm.reports.groups import LARGEST_GROUP, parse_group_size
from dsm.reports.modes import Mode
from dsm.reports.report import (
    DIRECTIONS,
    MOST_TONES,
    TITLES,
    Crosstalk,
    CrosstalkReference,
    Standard,
    vce_port_name,
)
from dsm.types import Direction, FloatArray

_LEAVES = {f"{name}ps": name for name in (*TITLES, "xlin", "xlog")}
# A later leaf takes the place of an earlier one.
_FIGURES = {
    "attainable-net-data-rate": ("attainable_rate_bps", 1e3),
    "actual-data-rate": ("actual_rate_bps", 1e3),
    "actual-net-data-rate": ("actual_rate_bps", 1e3),
    "net-data-rate": ("actual_rate_bps", 1e3),
    "snr-margin": ("snr_margin_db", 0.1),
    "actual-aggregate-transmit-power": ("power_dbm", 0.1),
    "actual-psd": ("mean_psd_dbm_hz", 0.1),
}
_MODE_LEAVES = ("xdsl-transmission-system", "profile")
_STATUS_LEAVES = {*_FIGURES, *_MODE_LEAVES, "mrefpsd", "actual-tx-psd-ps"}
_FORMATS: dict[Standard, str] = {"vdsl2": "bbf-vdsl", "gfast": "bbf-fast"}
# (first tone, last tone, group size)
_Band = tuple[int, int, int]


def read(document: Document) -> list[Draft] | None:
    drafts: dict[str | None, dict[Standard, Draft]] = {}
    check_pair_count(
        sum(not _unprefixed(n.members).keys().isdisjoint(("xlinps", "xlogps")) for n in document.nodes)
    )
    line_of_port = dict(_vce_ports(document.nodes))
    for node in document.nodes:
        members = _unprefixed(node.members)
        for leaf in filter(_LEAVES.__contains__, members):
            # The bit table of G.fast's management channel has the same name as the line's own.
            if leaf == "bitsps" and _local(node.path[-1] if node.path else "") not in DIRECTIONS:
                continue
            line, standard = _interface_name(node), _standard(node, leaf)
            draft = drafts.setdefault(line, {}).setdefault(standard, _new_draft(node, line, standard))
            _add_leaf(draft, node, leaf, line_of_port)
    for node in document.nodes:
        members = _unprefixed(node.members)
        if not _STATUS_LEAVES.isdisjoint(members):
            standard_of_node = _module_standard(node)
            if standard_of_node and (found := drafts.get(_interface_name(node), {}).get(standard_of_node)):
                with found.optional():
                    _add_status(found, node, members)
    return [_draft_in_use(by_standard) for by_standard in drafts.values()] or None


def _local(key: object) -> str:
    return str(key).rpartition(":")[2]


def _unprefixed(members: object) -> dict[str, Any]:
    return {_local(key): value for key, value in members.items()} if isinstance(members, dict) else {}


def _interface_name(node: Node) -> str | None:
    name = node.inherited("name", "ietf-interfaces:name")
    return None if name in (None, "") else str(name)


def _vce_ports(nodes: Sequence[Node]) -> Iterator[tuple[str, str]]:
    for node in nodes:
        port = _unprefixed(node.members).get("vce-port-index")
        is_own = port is not None and "xlogdisturber" not in map(_local, node.path)
        if is_own and (name := _interface_name(node)) is not None:
            yield str(port), name


def _module_standard(node: Node) -> Standard | None:
    for key in map(str, reversed((*node.path, *node.members))):
        if key.startswith("bbf-fast:"):
            return "gfast"
        if key.startswith("bbf-vdsl:") or key in ("xtu-c", "xtu-r"):
            return "vdsl2"
    return None


def _standard(node: Node, leaf: str) -> Standard:
    if standard := _module_standard(node):
        return standard
    raise InputError(node.field(leaf), "is under neither bbf-vdsl nor bbf-fast, whose QLN codes differ")


def _new_draft(node: Node, line: str | None, standard: Standard) -> Draft:
    draft = Draft(_FORMATS[standard], line=line, mode=Mode.of_standard(standard))
    if (status := node.inherited("oper-status")) not in (None, "up"):
        draft.down_state = f"oper-status {quoted(status)}"
    mode = _local(node.inherited("operational-mode", "bbf-fastdsl:operational-mode"))
    if mode == ("mode-vdsl" if standard == "gfast" else "mode-fast"):
        draft.down_state = f"operational-mode {quoted(mode)}"
    return draft


def _draft_in_use(by_standard: dict[Standard, Draft]) -> Draft:
    """A port that can run both standards may keep the tables of both."""
    drafts = list(by_standard.values())
    filled = [draft for draft in drafts if draft.has_hlog] or drafts[:1]
    live = [draft for draft in filled if not draft.down_state] or filled
    if len(live) > 1:
        cause = "has both VDSL and G.fast tables, and no operational-mode to tell which are in use"
        raise InputError(f"line {live[0].line!r}", cause)
    return live[0]


def _add_status(draft: Draft, node: Node, members: dict[str, Any]) -> None:
    for leaf in filter(members.__contains__, _MODE_LEAVES):
        stated = Mode.named_in(members[leaf])
        # bbf-vdsl also serves the ADSL modes.
        is_adsl = stated.standard == "adsl2" and draft.mode.standard == "vdsl2"
        draft.mode = stated if is_adsl else draft.mode.completed_by(stated)
    direction = (
        next((side for side in DIRECTIONS if side == _local(node.path[-1])), None) if node.path else None
    )
    if direction is None:
        return
    for leaf, (name, unit) in _FIGURES.items():
        draft.add_figure(direction, name, members.get(leaf), unit)
    if "mrefpsd" in members:
        draft.add_psd_breakpoints(direction, _octets(members["mrefpsd"], node.field("mrefpsd")))
    if "actual-tx-psd-ps" in members:
        where = node.field("actual-tx-psd-ps")
        draft.add_codes(direction, "psd", _codes("psd", members["actual-tx-psd-ps"], where), 1, where)


def _add_leaf(draft: Draft, node: Node, leaf: str, line_of_port: dict[str, str]) -> None:
    name, members, where = _LEAVES[leaf], _unprefixed(node.members), node.field(leaf)
    sides = [side for side in DIRECTIONS if side in map(_local, node.path)]
    if len(sides) != 1:
        raise InputError(where, "is under neither downstream nor upstream")
    codes = _codes(name, members[leaf], where)
    if name in TITLES:
        key = f"{name}-sub-carrier-group-size"
        draft.add_codes(sides[0], name, codes, parse_group_size(members.get(key), node.field(key)), where)
    elif codes.size:
        _add_crosstalk(draft, sides[0], node, codes, line_of_port)


def _codes(name: str, value: object, where: str) -> FloatArray:
    if isinstance(value, list):
        return number_list(value, where)
    return unpack_octets(name, _octets(value, where), where)


def _octets(value: object, where: str) -> bytes:
    try:
        return base64.b64decode("".join(str(value or "").split()), validate=True)
    except ValueError as error:
        raise InputError(where, f"is not base64, or is cut off: {quoted(value)}") from error


def _add_crosstalk(
    draft: Draft, direction: Direction, node: Node, codes: FloatArray, line_of_port: dict[str, str]
) -> None:
    members = _unprefixed(node.members)
    if "xlinps" in members:
        where, port = node.field("xlinps"), members.get("xlin-disturber")
        scale = whole_number(members.get("xlin-scale"), 0, 65535, node.field("xlin-scale"))
        gain_db, bands = decode_xlin(codes, scale, where), members.get("xlinbands")
    else:
        where, port = node.field("xlogps"), _unprefixed(members.get("xlogdisturber")).get("vce-port-index")
        gain_db = decode_codes("xlog", codes, "gfast", where)
        bands = _unprefixed(members.get("xlogbands")).get("xlog")
    if not str(port).isdecimal():
        draft.warn("crosstalk is not used, as it names no disturber", direction)
        return
    by_tone = _on_bands(gain_db, _bands(bands, members.get("xlin-sub-carrier-group-size"), where), where)
    disturber = line_of_port.get(str(port)) or vce_port_name(whole_number(port, 0, 65535, where))
    # The modules leave this to G.9701 (clause 11.4.1.2.9) and G.993.5.
    reference: CrosstalkReference = "victim" if direction == "downstream" else "disturber"
    draft.warn(f"crosstalk is taken as relative to the {reference}'s direct channel", direction)
    draft.add_crosstalk(direction, Crosstalk(disturber, reference, by_tone))


def _bands(entries: object, common_size: object, where: str) -> list[_Band]:
    bands = []
    for entry in map(_unprefixed, entries if isinstance(entries, list) else [entries] if entries else []):
        first = whole_number(entry.get("start-index"), 0, MOST_TONES - 1, f"{where}, start-index")
        last = whole_number(entry.get("stop-index", first), first, MOST_TONES - 1, f"{where}, stop-index")
        size = whole_number(entry.get("group-size", common_size), 1, LARGEST_GROUP, f"{where}, group size")
        bands.append((first, last, size))
    return sorted(bands) or [(0, -1, whole_number(common_size, 1, LARGEST_GROUP, f"{where}, group size"))]


def _on_bands(values: FloatArray, bands: Sequence[_Band], where: str) -> FloatArray:
    """Entries run through the bands in turn. With no bands, they start at tone 0."""
    if bands[0][1] < 0:
        return np.repeat(values[: MOST_TONES // bands[0][2]], bands[0][2])
    needed = sum((last - first) // size + 1 for first, last, size in bands)
    if len(values) < needed or not np.isnan(values[needed:]).all():
        raise InputError(where, f"has {len(values)} entries, but its bands need {needed}")
    by_tone, used = np.full(MOST_TONES, np.nan), 0
    for first, last, size in bands:
        entries = used + np.arange(last - first + 1) // size
        by_tone[first : last + 1], used = values[entries], entries[-1] + 1
    return by_tone
