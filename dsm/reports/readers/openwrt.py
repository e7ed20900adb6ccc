"""OpenWrt's `ubus call dsl statistics`, in decibels, with or without `ubus call dsl metrics` beside it."""

from dsm.errors import InputError
from dsm.parsing.text import quoted
from dsm.parsing.tree import Node
from dsm.reports.codes import number_list
from dsm.reports.document import Document
from dsm.reports.draft import Draft
from dsm.reports.groups import parse_group_size
from dsm.reports.report import DIRECTIONS, DSL_TONE_SPACING_HZ, TITLES, standard_named_in


def read(document: Document) -> list[Draft] | None:
    tables = [node for node in document.nodes if _is_table(node)]
    if not tables:
        return None
    draft = Draft("openwrt", tone_spacing_hz=DSL_TONE_SPACING_HZ)
    for metrics in (node.members for node in document.nodes if {"state", "up"} <= node.members.keys()):
        draft.standard = standard_named_in(str(metrics.get("standard")))
        draft.down_state = None if metrics["up"] else f"state {quoted(metrics['state'])}"
    for node in tables:
        where = node.field("data")
        values = number_list(node.members["data"], where)
        if str(node.members.get("groups", len(values))) != str(len(values)):
            raise InputError(
                where, f"has {len(values)} entries, but groups is {quoted(node.members['groups'])}"
            )
        size = parse_group_size(node.members.get("groupsize"), node.field("groupsize"))
        direction = next(side for side in DIRECTIONS if side == node.path[-1])
        draft.add_decibels(direction, str(node.path[-2]), values, size, where)
    return [draft]


def _is_table(node: Node) -> bool:
    is_placed = len(node.path) >= 2 and node.path[-2] in TITLES and node.path[-1] in DIRECTIONS
    return is_placed and "data" in node.members
