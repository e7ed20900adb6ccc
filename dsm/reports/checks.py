"""The checks that do not depend on the format. Every reader's tables pass through `settle`."""

from dataclasses import replace
from typing import TYPE_CHECKING

import numpy as np

from dsm.errors import InputError
from dsm.reports.bands import LONG_UPSTREAM_TONES, LOWEST_DOWNSTREAM_TONE, direction_holding
from dsm.reports.decibels import stray_mark
from dsm.reports.directions import Split, has_halves, is_gfast, split_by_curve, split_by_plan
from dsm.reports.groups import GroupedTable, settle_group_size, size_from_band_edges
from dsm.reports.modes import Mode
from dsm.reports.report import DIRECTIONS, TITLES, has_values, on_tones, tone_ranges_text
from dsm.types import BoolArray, Direction, FloatArray

if TYPE_CHECKING:
    from dsm.reports.draft import Draft

# G.992.5 reports QLN for only the first 256 of its tones.
_WHOLE_TABLE_ENTRIES = 256
_SMALLEST_TABLE_ENTRIES = 32
_ADSL_TONES = (256, 512)
# Entries that a downstream list from tone 0 leaves unmeasured, in any annex.
_BELOW_DOWNSTREAM = LOWEST_DOWNSTREAM_TONE - 4
# Two tables that agree in fewer different values than this may do so by chance.
_LEAST_COPIED_VALUES = 8
_LOADED_TONES_COVERED = 0.6


def settle(draft: "Draft") -> None:
    """Leaves each table in `draft.tables`, by direction and tone, and warns of what it had to decide."""
    _blank_stray_marks(draft)
    _shift_lists_to_their_tones(draft)
    _split_shared_tables(draft)
    _drop_copies(draft)
    for direction in DIRECTIONS:
        _spread_groups(draft, direction)
        _cut_to_mode(draft, direction)
        _compare_with_bits(draft, direction)
        _fill_in_psd(draft, direction)
    _unswap_power(draft)


def _blank_stray_marks(draft: "Draft") -> None:
    tables: list[tuple[Direction | None, str, FloatArray, int | None]] = [
        *((side, name, table.values, table.size) for (side, name), table in draft.grouped.items()),
        *((None, name, table.values, table.size) for name, table in draft.shared.items()),
        *((side, name, values, 1) for (side, name), values in draft.tables.items()),
    ]
    for direction, name, values, size in tables:
        if (mark := stray_mark(name, values, size or 1)) is not None:
            values[values == mark] = np.nan
            cause = "it fills whole stretches far from the rest of the curve"
            draft.warn(f"{TITLES[name]} of {mark:g} is read as 'not measured', since {cause}", direction)


def _shift_lists_to_their_tones(draft: "Draft") -> None:
    """In ADSL modes, some firmware begins a downstream list after the upstream tones."""
    hlog, upstream = (draft.grouped.get((side, "hlog")) for side in DIRECTIONS)
    if not hlog or (hlog.size or 1) > 1 or draft.mode.standard not in (None, "adsl2"):
        return
    offset = -len(hlog.values) % _WHOLE_TABLE_ENTRIES
    is_short = LOWEST_DOWNSTREAM_TONE <= offset <= LONG_UPSTREAM_TONES + 1
    if not (
        is_short and len(hlog.values) + offset in _ADSL_TONES and has_values(hlog.values[:_BELOW_DOWNSTREAM])
    ):
        return
    fault = f"the lists have {len(hlog.values)} entries, and values where no downstream tone is"
    if not (draft.may_skip_tones or (upstream and len(upstream.values) == offset)):
        draft.warn(f"{fault}; if they begin at tone {offset}, put {offset} marks before each", "downstream")
        return
    draft.warn(f"{fault}, so they are read as beginning at tone {offset}", "downstream")
    for (direction, name), table in draft.grouped.items():
        if direction == "downstream" and len(table.values) + offset in _ADSL_TONES:
            draft.grouped[direction, name] = replace(table.after_marks(offset), size=1)
        elif direction == "upstream" and draft.mode.annex == "B" and len(table.values) == offset // 2:
            # Annex B leaves the lower half of the upstream tones to ISDN.
            draft.grouped[direction, name] = replace(table.after_marks(offset // 2), size=1)


def _split_shared_tables(draft: "Draft") -> None:
    if not draft.shared:
        return
    both = draft.band_plan.get("downstream", ()) + draft.band_plan.get("upstream", ())
    sizes = dict.fromkeys(draft.shared, 1)
    for name, table in draft.shared.items():
        if table.size != 1 and has_values(table.values):
            sizes[name], warning = settle_group_size(table, {}, draft.mode, None, both)
            draft.warn(warning)
    by_tone = {name: table.by_tone(sizes[name]) for name, table in draft.shared.items()}
    tones = np.arange(max(map(len, by_tone.values())))
    curves = (by_tone[name] for name in ("hlog", "qln", "snr") if name in by_tone)
    curve = on_tones(next(filter(has_values, curves), np.empty(0)), tones)
    if not draft.mode.family and is_gfast(curve, draft.band_plan):
        draft.mode = Mode("G.fast")
        if not draft.band_plan:
            draft.warn(f"the table's halves are alike, so it is read as G.fast{_deciding(draft)}")
    if draft.mode.standard == "gfast":
        half = len(curve) // 2 if has_halves(curve) else len(curve)
        for name, values in by_tone.items():
            draft.tables["downstream", name], draft.tables["upstream", name] = values[:half], values[half:]
        return
    split = _split(draft, curve)
    for name, values in by_tone.items():
        down, up = (
            _tones_in_group(mask, sizes[name], len(values)) for mask in (split.downstream, split.upstream)
        )
        draft.tables["downstream", name] = np.where((down > 0) & (down >= up), values, np.nan)
        draft.tables["upstream", name] = np.where(up > down, values, np.nan)


def _split(draft: "Draft", curve: FloatArray) -> Split:
    if not draft.band_plan.get("downstream") or draft.mode.standard == "adsl2":
        split = split_by_curve(curve, draft.mode)
        if split.guess:
            draft.warn(f"with no band plan in the capture, {split.guess}{_deciding(draft)}")
        return split
    plan = {side: draft.band_plan.get(side, ()) + draft.discovery_plan.get(side, ()) for side in DIRECTIONS}
    split = split_by_plan(len(curve), plan)
    size = max(table.size or 0 for table in draft.shared.values())
    if size == 1 and (outside := ~np.isnan(curve) & ~split.downstream & ~split.upstream).any():
        draft.warn(f"tones outside the band plan are ignored: {tone_ranges_text(np.flatnonzero(outside))}")
    return split


def _deciding(draft: "Draft") -> str:
    return f"; add the output of {draft.plan_command}, which decides it" if draft.plan_command else ""


def _tones_in_group(mask: BoolArray, size: int, tone_count: int) -> FloatArray:
    """For each tone, how many tones of its group are in `mask`."""
    groups = np.arange(tone_count) // size
    return np.bincount(groups, mask[:tone_count])[groups].astype(np.float64)


def _drop_copies(draft: "Draft") -> None:
    """Some firmware gives one direction's table for both. In G.fast, both have the same tones by design."""
    for name in TITLES if draft.mode.standard != "gfast" else ():
        down, up = (_as_given(draft, side, name) for side in DIRECTIONS)
        common = min(len(down.values), len(up.values))
        first, second = down.values[:common], up.values[:common]
        if len(np.unique(first)) <= _LEAST_COPIED_VALUES or not np.array_equal(first, second, equal_nan=True):
            continue
        whole = down if len(down.values) == max(len(down.values), len(up.values)) else up
        values = whole.by_tone(size_from_band_edges(whole.values) or whole.size or 1)
        # A table of every tone, as from a model or a network analyser, rightly serves both directions.
        if has_values(values[:1]) or not (owner := direction_holding(np.flatnonzero(np.nan_to_num(values)))):
            continue
        copy: Direction = "upstream" if owner == "downstream" else "downstream"
        if name == "hlog" or (copy, "hlog") in draft.grouped | draft.tables:
            draft.warn(f"{TITLES[name]} is a copy of the {owner} one, so it is not used", copy)
        draft.grouped.pop((copy, name), None)
        draft.tables.pop((copy, name), None)


def _as_given(draft: "Draft", direction: Direction, name: str) -> GroupedTable:
    by_tone = GroupedTable(draft.tables.get((direction, name), np.empty(0)), 1, "")
    return draft.grouped.get((direction, name), by_tone)


def _spread_groups(draft: "Draft", direction: Direction) -> None:
    grouped = {name: table for (side, name), table in draft.grouped.items() if side == direction}
    filled = {name: table for name, table in grouped.items() if has_values(table.values)}
    for name, table in grouped.items():
        size = table.size or 1
        if name in filled and name not in ("bits", "psd"):
            others = {other: filled[other] for other in filled if other not in (name, "psd")}
            try:
                bands = draft.band_plan.get(direction, ())
                size, warning = settle_group_size(table, others, draft.mode, direction, bands)
            except InputError:
                if "hlog" in filled:
                    raise
                # Without Hlog, this direction is not worth refusing the other one for.
                draft.warn(f"{TITLES[name]} has no group size, so it is not kept", direction)
                continue
            draft.warn(warning, direction)
        if name in filled or (direction, name) not in draft.tables:
            draft.tables[direction, name] = table.by_tone(size)
    if {"hlog", "qln"} <= filled.keys():
        _compare_lengths(draft, direction)
    elif draft.last_table == (direction, "hlog") and "hlog" in grouped and "qln" not in grouped:
        count = len(grouped["hlog"].values)
        if count > _SMALLEST_TABLE_ENTRIES and count % _SMALLEST_TABLE_ENTRIES:
            cause = f"the file ends after {count} entries of Hlog and has no QLN, so it is cut off"
            raise InputError(grouped["hlog"].where, cause)


def _compare_lengths(draft: "Draft", direction: Direction) -> None:
    tones = {name: len(draft.tables[direction, name]) for name in ("hlog", "qln")}
    shorter, longer = sorted(tones, key=tones.__getitem__)
    if tones[shorter] < tones[longer]:
        cause = f"{TITLES[shorter]} covers {tones[shorter]} tones and {TITLES[longer]} {tones[longer]}"
        table = draft.grouped[direction, shorter]
        if draft.last_table == (direction, shorter) and len(table.values) % _WHOLE_TABLE_ENTRIES:
            raise InputError(table.where, f"{cause}, so the file is cut off")
        draft.warn(cause, direction)


def _cut_to_mode(draft: "Draft", direction: Direction) -> None:
    count = draft.mode.tone_count
    for (side, name), table in draft.tables.items():
        if side == direction:
            if np.nan_to_num(table[count:]).any():
                cause = f"has more rows than this mode's {count} tones; the rest is ignored"
                draft.warn(f"{TITLES.get(name, 'PSD')} {cause}", direction)
            draft.tables[side, name] = table[:count]


def _compare_with_bits(draft: "Draft", direction: Direction) -> None:
    """Hlog that misses the tones in use lies on the wrong ones, whatever the cause."""
    hlog, bits = (draft.tables.get((direction, name), np.empty(0)) for name in ("hlog", "bits"))
    loaded = np.flatnonzero(bits > 0)
    if has_values(hlog) and loaded.size >= _SMALLEST_TABLE_ENTRIES:
        covered = (~np.isnan(on_tones(hlog, loaded))).mean()
        if covered < _LOADED_TONES_COVERED:
            advice = "check its group size and first tone"
            draft.warn(f"Hlog covers only {covered:.0%} of the tones that carry bits; {advice}", direction)


def _fill_in_psd(draft: "Draft", direction: Direction) -> None:
    """Breakpoints also span the other direction's bands, so the PSD is kept where a table has values."""
    if direction not in draft.psd_breakpoints:
        return
    points, levels_dbm_hz = draft.psd_breakpoints[direction]
    tones = np.arange(min(int(points[-1]) + 1, draft.mode.tone_count))
    tables = [on_tones(draft.tables.get((direction, name), np.empty(0)), tones) for name in TITLES]
    in_use = np.nan_to_num(tables).any(axis=0)
    psd_dbm_hz = np.interp(tones, points, levels_dbm_hz, left=np.nan)
    draft.tables[direction, "psd"] = np.where(in_use, psd_dbm_hz, np.nan)


def _unswap_power(draft: "Draft") -> None:
    down, up = (draft.figures.get((side, "power_dbm")) for side in DIRECTIONS)
    if (
        draft.may_swap_power
        and draft.mode.standard == "vdsl2"
        and down is not None
        and up is not None
        and up > down
    ):
        draft.figures["downstream", "power_dbm"], draft.figures["upstream", "power_dbm"] = up, down
        draft.warn(
            "Lantiq chips give each direction's VDSL2 power for the other, so the two are swapped back"
        )
