"""OpenWrt's `ubus call dsl statistics`, in decibels, with or without `ubus call dsl metrics` beside it."""

from typing import Any

from dsm.errors import InputError
from dsm.parsing.text import parse_number, quoted
from dsm.parsing.tree import Node
from dsm.reports.bands import as_bands
from dsm.reports.codes import number_list, whole_number
from dsm.reports.document import Document
from dsm.reports.draft import Draft
from dsm.reports.groups import parse_group_size
from dsm.reports.report import DIRECTIONS, DSL_TONE_SPACING_HZ, MOST_TONES, TITLES

_FIGURES = {
    "attndr": "attainable_rate_bps",
    "data_rate": "actual_rate_bps",
    "snr": "snr_margin_db",
    "actatp": "power_dbm",
    "actps": "mean_psd_dbm_hz",
}


def read(document: Document) -> list[Draft] | None:
    tables = [node for node in document.nodes if _is_table(node)]
    states = [node.members for node in document.nodes if {"state", "up"} <= node.members.keys()]
    if not tables and not states:
        return None
    draft = Draft("openwrt", tone_spacing_hz=DSL_TONE_SPACING_HZ, may_swap_power=True)
    for metrics in states[-1:]:
        _add_metrics(draft, metrics)
    for direction in DIRECTIONS:
        bands = [node.members for node in document.nodes if node.path[-3:-1] == ("bands", direction)]
        with draft.optional():
            edges = [
                whole_number(band.get(key), 0, MOST_TONES, "bands")
                for band in bands
                for key in ("start", "end")
            ]
            if edges:
                draft.band_plan[direction] = as_bands(zip(edges[::2], edges[1::2], strict=True))
    for node in tables:
        where = node.field("data")
        values = number_list(node.members["data"], where)
        if parse_number(str(node.members.get("groups", len(values)))) != len(values):
            raise InputError(
                where, f"has {len(values)} entries, but groups is {quoted(node.members['groups'])}"
            )
        size = parse_group_size(node.members.get("groupsize"), node.field("groupsize"))
        direction = next(side for side in DIRECTIONS if side == node.path[-1])
        draft.add_decibels(direction, str(node.path[-2]), values, size, where)
    return [draft]


def _add_metrics(draft: Draft, metrics: dict[str, Any]) -> None:
    draft.down_state = None if metrics["up"] else f"state {quoted(metrics['state'])}"
    for text in (metrics.get("standard"), metrics.get("profile"), f"Annex {metrics.get('annex', '')}"):
        draft.add_mode(text)
    for direction in DIRECTIONS:
        if isinstance(side := metrics.get(direction), dict):
            for key, name in _FIGURES.items():
                draft.add_figure(direction, name, side.get(key))


def _is_table(node: Node) -> bool:
    is_placed = len(node.path) >= 2 and node.path[-2] in TITLES and node.path[-1] in DIRECTIONS
    return is_placed and "data" in node.members
