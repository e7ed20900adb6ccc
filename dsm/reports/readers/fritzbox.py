"""A FRITZ!Box's support data, whole or as go-dsl saves it. Tables are in tenths of a dB."""

import re

import numpy as np

from dsm.errors import InputError
from dsm.parsing.text import quoted
from dsm.reports.bands import LOWEST_DOWNSTREAM_TONE, as_bands
from dsm.reports.document import Document
from dsm.reports.draft import Draft
from dsm.reports.groups import MOST_GROUPS, usual_group_size
from dsm.reports.readers.console import console_text, last_value, numbered_rows, numbers_in
from dsm.reports.report import DSL_TONE_SPACING_HZ, SHORT_DIRECTIONS, TITLES
from dsm.types import Direction

SIGN = re.compile(r"^[ \t]*+(?:(?:HLOG|QLN)(?: [DU]S)? Array *:|#+ BEGIN SECTION DSL)", re.M)
_ARRAY = re.compile(r"(HLOG|QLN)(?: ([DU]S))? Array *:(.*)")
_CONTINUATION = re.compile(r"[-0-9, ]+")
_ADSL_LENGTHS = (32, 64, 256)
_FIGURES = (
    # go-dsl adds the box's answer to TR-064's GetInfo.
    ("attainable_rate_bps", 1e3, "<NewDownstreamMaxRate>{downstream}"),
    ("attainable_rate_bps", 1e3, "<NewUpstreamMaxRate>{upstream}"),
    ("actual_rate_bps", 1e3, "<NewDownstreamCurrRate>{downstream}"),
    ("actual_rate_bps", 1e3, "<NewUpstreamCurrRate>{upstream}"),
    ("snr_margin_db", 0.1, "<NewDownstreamNoiseMargin>{downstream}"),
    ("snr_margin_db", 0.1, "<NewUpstreamNoiseMargin>{upstream}"),
    ("actual_rate_bps", 1e3, "^ Downstream Rate: {downstream} kBit"),
    ("actual_rate_bps", 1e3, "^ Upstream Rate: {upstream} kBit"),
    ("snr_margin_db", 1, r"^ DS Margin \(dB\) : {downstream}"),
    ("snr_margin_db", 1, r"^ US Margin \(dB\) : {upstream}"),
)


def read(document: Document) -> list[Draft]:
    text = console_text(document)
    draft = Draft("fritzbox", tone_spacing_hz=DSL_TONE_SPACING_HZ)
    if (state := last_value(text, "Training State")) and "showtime" not in state.lower():
        draft.down_state = f"state {quoted(state)}"
    draft.add_mode(last_value(text, "VDSL2 Profile"))
    draft.add_printed_figures(text, _FIGURES)
    _add_bands(draft, text)
    for where, (title, side, entries) in _arrays(text):
        name, direction = title.lower(), SHORT_DIRECTIONS[(side or "DS").lower()]
        cells = entries.strip().removesuffix(",").split(",")
        if len(cells) <= 1:
            continue
        is_cut = text.endswith(entries) and len(cells[-1]) < min(len(cells[-2]), len("-963"))
        if is_cut or (len(cells) < MOST_GROUPS and len(cells) not in _ADSL_LENGTHS):
            cause = f"the {TITLES[name]} array is cut off after {len(cells)} of {MOST_GROUPS} entries"
            raise InputError(where, f"{cause}; save the support data again")
        tenths = np.array(numbers_in(cells, where))
        if text.endswith(entries) and len(cells[-1]) < len(cells[-2]):
            tenths[-1] = np.nan
        draft.add_decibels(direction, name, tenths / 10, _group_size(draft, direction), where)
    return [draft]


def _arrays(text: str) -> list[tuple[str, list[str]]]:
    """(place, [table, direction, entries]). A mail program may have wrapped the entries."""
    arrays: list[tuple[str, list[str]]] = []
    is_open = False
    for where, row in numbered_rows(text):
        if array := _ARRAY.match(row):
            arrays.append((where, list(array.groups())))
            is_open = True
        elif is_open := is_open and bool(_CONTINUATION.fullmatch(row)):
            arrays[-1][1].append(row)
    return [(where, [*parts[:2], "".join(parts[2:])]) for where, parts in arrays]


def _add_bands(draft: Draft, text: str) -> None:
    """Bands are given in the groups of the bit table."""
    size = last_value(text, "BAT Bins (?:per |P/)Group") or ""
    for label, direction in SHORT_DIRECTIONS.items():
        edges = re.findall("[0-9]{1,5}", last_value(text, f"{label} Bands") or "")
        if re.fullmatch("[0-9]{1,2}", size) and len(edges) % 2 == 0:
            # Some firmware ends the last band one group beyond the table.
            groups = zip(
                map(int, edges[::2]), (min(int(edge), MOST_GROUPS - 1) for edge in edges[1::2]), strict=True
            )
            tones = ((first * int(size), (last + 1) * int(size) - 1) for first, last in groups)
            draft.band_plan[direction] = as_bands(tones)
    bands = draft.band_plan.get("downstream")
    if size == "1" and bands and bands[0][0] >= LOWEST_DOWNSTREAM_TONE:
        draft.add_mode("ADSL")


def _group_size(draft: Draft, direction: Direction) -> int | None:
    """The file gives none. `settle` holds this one against the band edges, or finds one from them."""
    if draft.mode.profile in ("17a", "30a", "35b") or draft.mode.standard == "adsl2":
        return usual_group_size(draft.mode.tone_count)
    # For the 8 and 12 MHz profiles, sources disagree; this is G.993.2's rule.
    bands = draft.band_plan.get(direction)
    return usual_group_size(bands[-1][1] + 1) if bands else None
