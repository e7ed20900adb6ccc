"""Tables with one entry for each group of tones, and group sizes that are missing or wrong."""

from collections.abc import Mapping
from dataclasses import dataclass

import numpy as np

from dsm.errors import InputError
from dsm.parsing.text import is_blank, parse_number, quoted
from dsm.reports.report import MOST_TONES, Standard
from dsm.types import FloatArray

GROUP_SIZES = (1, 2, 4, 8, 16)
MOST_GROUPS = 512
# Crosstalk and CSV rows may be grouped more coarsely than a modem's own tables.
LARGEST_GROUP = 64
# The tones at which the direction changes in VDSL2's band plans 998 and 997.
_BAND_EDGES = ((870, 1206, 1972, 2783), (696, 1183, 1635, 2783))
_EDGE_TOLERANCE_TONES = 24
_LOWEST_DOWNSTREAM_TONE = 32
_HIGHEST_ADSL_UPSTREAM_TONE = 63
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


def parse_group_size(value: object, where: str) -> int | None:
    """None for a size that is left blank or 0, as firmware does for a table that it has not filled."""
    if value is None or is_blank(str(value)) or (size := parse_number(str(value))) == 0:
        return None
    if size is None or size not in GROUP_SIZES:
        raise InputError(where, f"a group size is 1, 2, 4, 8 or 16, not {quoted(value)}")
    return int(size)


def settle_group_size(
    table: GroupedTable, others: Mapping[str, GroupedTable], standard: Standard | None
) -> tuple[int, str | None]:
    """The size to use, and a warning unless it is plainly right. `others` are of the same direction."""
    count, stated = len(table.values), table.size
    if stated and stated > 1:
        if count * stated > MOST_TONES and _size_from_band_edges(table.values) == 1:
            return 1, f"the group size is given as {stated}, but the band edges show an entry for each tone"
        return stated, None
    if standard == "adsl2" or count > MOST_GROUPS:
        return 1, None
    fault = "the group size is given as 1" if stated else "no group size is given"
    alike = [other for other in others.values() if len(other.values) == count]
    for size, evidence in (
        (max((other.size or 1 for other in alike), default=1), "the other tables show"),
        (max(_size_from_band_edges(other.values) for other in (table, *alike)), "the band edges show"),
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
    return bool(measured[0] >= _LOWEST_DOWNSTREAM_TONE or measured[-1] <= _HIGHEST_ADSL_UPSTREAM_TONE)


def _size_from_band_edges(values: FloatArray) -> int:
    """The size that puts at least two ends of measured stretches on a band plan's edges, or 0."""
    edges = np.flatnonzero(np.diff(np.isnan(values))) + 1
    for plan in _BAND_EDGES:
        # Scattered gaps would meet any plan by chance.
        for size in GROUP_SIZES if 2 <= len(edges) <= 4 * len(plan) else ():
            distance = np.abs(np.subtract.outer(plan, edges * size)).min(axis=1)
            if (distance <= _EDGE_TOLERANCE_TONES).sum() >= 2:
                return size
    return 0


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
