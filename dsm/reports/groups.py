"""Tables with one entry for each group of tones, and group sizes that are missing or wrong."""

from collections.abc import Mapping
from dataclasses import dataclass, replace
from typing import Self

import numpy as np

from dsm.errors import InputError
from dsm.parsing.text import is_blank, parse_number, quoted
from dsm.reports.bands import (
    LONG_UPSTREAM_TONES,
    LOWEST_DOWNSTREAM_TONE,
    direction_holding,
    edges_met,
    inside,
    nearly_all,
    plans_for,
    stretches,
)
from dsm.reports.modes import Mode
from dsm.reports.report import MOST_TONES, Bands
from dsm.types import Direction, FloatArray

GROUP_SIZES = (1, 2, 4, 8, 16)
MOST_GROUPS = 512
# Crosstalk and CSV rows may be grouped more coarsely than a modem's own tables.
LARGEST_GROUP = 64
# Scattered gaps would meet any plan by chance.
_MOST_STRETCHES = 9
# How far beyond its own group a table's edge may lie from that of a stated band.
_STATED_EDGE_TONES = 8
_LOADED_TONES_COVERED = 0.9


@dataclass(frozen=True)
class GroupedTable:
    """Entry i stands for the `size` tones from i·`size`. `size` is None if the file does not give it."""

    values: FloatArray
    size: int | None
    where: str

    def by_tone(self, size: int) -> FloatArray:
        # One entry beyond the last tone is kept, so that the excess is noticed.
        return np.repeat(self.values[: MOST_TONES // size + 1], size)

    def after_marks(self, count: int) -> Self:
        return replace(self, values=np.concatenate([np.full(count, np.nan), self.values]))


def usual_group_size(tone_count: int) -> int:
    """G.993.2's rule: the smallest size at which 512 groups hold every tone."""
    return next(size for size in GROUP_SIZES if tone_count <= size * MOST_GROUPS)


def unsqueezed(table: FloatArray) -> FloatArray | None:
    """The first half spread out, if the third quarter repeats the second, as no true curve does."""
    if len(table) != MOST_GROUPS:
        return None
    _, second, third, _ = np.split(table, 4)
    is_curve = len(np.unique(second)) > 2
    return (
        np.repeat(table[: MOST_GROUPS // 2], 2) if is_curve and np.array_equal(second, third, True) else None
    )


def parse_group_size(value: object, where: str) -> int | None:
    """None for a size that is left blank or 0, as firmware does for a table that it has not filled."""
    if value is None or is_blank(str(value)) or (size := parse_number(str(value))) == 0:
        return None
    if size is None or size not in GROUP_SIZES:
        raise InputError(where, f"a group size is 1, 2, 4, 8 or 16, not {quoted(value)}")
    return int(size)


def settle_group_size(
    table: GroupedTable,
    others: Mapping[str, GroupedTable],
    mode: Mode,
    direction: Direction | None,
    bands: Bands,
) -> tuple[int, str | None]:
    """The size to use, and a warning unless it is plainly right.

    `others` and the stated `bands` are of the same `direction`, which is None for a table of both.
    """
    count, stated, standard = len(table.values), table.size, mode.standard
    if size := _size_from_stated_bands(table, bands):
        fault = (
            f"the group size is given as {stated}, but the band plan shows that it is {size}, which is used"
        )
        return size, fault if stated not in (None, size) else None
    if stated and stated > 1:
        size, evidence = _size_in_place_of_stated(table.values, stated, mode, direction)
        warning = f"the group size is given as {stated}, but {evidence} that it is {size}, which is used"
        return size, warning if size != stated else None
    if standard == "adsl2" or count > MOST_GROUPS:
        return 1, None
    fault = "the group size is given as 1" if stated else "no group size is given"
    alike = [other for other in others.values() if len(other.values) == count]
    for size, evidence in (
        (max((other.size or 1 for other in alike), default=1), "the other tables show"),
        (max(size_from_band_edges(other.values) for other in (table, *alike)), "the band edges show"),
        (_size_from_bits(table, others.get("bits")), "the bit allocation shows"),
    ):
        if size > 1:
            return size, f"{fault}, but {evidence} that it is {size}, which is used"
    if not stated and standard:
        raise InputError(table.where, f"{fault}, so the tones of its {count} entries are not known")
    if not stated:
        return 1, f"{fault}; 1 is used, which is right for ADSL but seldom for VDSL2"
    if count == MOST_GROUPS and not _fits_adsl_bands(table.values):
        return 1, f"{fault}, so the tables end at tone {count - 1}; some modems give 1 in place of 8"
    return 1, None


def _fits_adsl_bands(values: FloatArray) -> bool:
    """Whether the values lie where one direction has them, if each entry is a tone."""
    measured = np.flatnonzero(~np.isnan(values))
    return bool(measured[0] >= LOWEST_DOWNSTREAM_TONE or measured[-1] < LONG_UPSTREAM_TONES)


def _size_in_place_of_stated(
    values: FloatArray, stated: int, mode: Mode, direction: Direction | None
) -> tuple[int, str]:
    """`stated`, unless something shows another size."""
    measured = np.flatnonzero(~np.isnan(values))
    if mode.standard == "adsl2" and measured[-1] * stated >= mode.tone_count >= len(values):
        return max(
            size for size in GROUP_SIZES if size * len(values) <= mode.tone_count
        ), "the mode's tones show"
    size = size_from_band_edges(values, stated, is_30a=mode.profile == "30a")
    if not size or mode.standard == "gfast":
        return stated, ""
    is_too_long = len(values) * stated > MOST_TONES
    fits = is_too_long or direction in (
        None,
        direction_holding(measured * size * (1 + (mode.profile == "30a"))),
    )
    return size if fits else stated, "the band edges show"


def size_from_band_edges(values: FloatArray, preferred: int = 0, *, is_30a: bool = False) -> int:
    """The size that puts most ends of measured stretches, and at least two, on a known plan's edges; or 0."""
    runs = stretches(~np.isnan(values))
    if len(runs) > _MOST_STRETCHES:
        return 0
    plans = plans_for(is_30a)
    met = {size: max(edges_met(runs.ravel() * size, plan[:4]) for plan in plans) for size in GROUP_SIZES}
    return _best_size(met, preferred)


def _size_from_stated_bands(table: GroupedTable, bands: Bands) -> int:
    """The size at which the table lies inside the bands and has at least two of their edges; or 0."""
    is_measured = ~np.isnan(table.values)
    runs, entries = stretches(is_measured), np.flatnonzero(is_measured)
    if not bands or len(runs) > _MOST_STRETCHES:
        return 0
    within = inside(bands, len(is_measured) * GROUP_SIZES[-1])
    met = {
        size: edges_met(np.ravel(bands), runs.ravel() * size, size + _STATED_EDGE_TONES)
        for size in GROUP_SIZES
        if nearly_all(within[entries * size + size // 2])
    }
    return _best_size(met, table.size)


def _best_size(edges_met_at: Mapping[int, int], preferred: int | None) -> int:
    size = max(edges_met_at, key=lambda size: (edges_met_at[size], size == preferred), default=0)
    return size if size and edges_met_at[size] >= 2 else 0


def _size_from_bits(table: GroupedTable, bits: GroupedTable | None) -> int:
    """The size at which the table covers the tones that carry bits, or 0."""
    if bits is None:
        return 0
    by_tone = bits.by_tone(bits.size or 1)
    loaded = np.flatnonzero(by_tone > 0)
    count = len(table.values)
    if not loaded.size or loaded[-1] < count:
        return 0
    measured = np.append(~np.isnan(table.values), False)
    fitting = [
        size
        for size in GROUP_SIZES
        if measured[np.minimum(loaded // size, count)].mean() >= _LOADED_TONES_COVERED
    ]
    if len(fitting) == 1:
        return fitting[0]
    return next((size for size in fitting if size * count == len(by_tone)), 0)
