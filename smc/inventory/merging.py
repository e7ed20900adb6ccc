"""A binder's rows laid over the stored binder. What the list has no column for stays as it is."""

import re
from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

from pydantic import ValidationError

from api_schemas.binders import BinderSpec, LineSpec
from api_schemas.field_errors import field_errors, first_faults
from api_schemas.imports import BinderChange, FieldChange, LineChange
from dsm.errors import InputError
from dsm.parsing.delimited import Row
from dsm.parsing.text import is_blank, quoted, spellings
from dsm.plant.profiles import find_profile
from dsm.reports.report import DIRECTIONS
from smc.inventory.line_list import stated_direction
from smc.inventory.line_rows import checked_line, fields_with_columns, line_fields

_RATES = ("tier_bps", "min_rate_bps")
_UNIQUE = ("id", "report_line", "vce_port_index")
_OF_LINE = re.compile(r"lines\[([0-9]+)\]\.?(.*)")


@dataclass(frozen=True)
class NewBinderDefaults:
    """For a binder that is not stored yet. Its rows' own columns go first."""

    profile: str | None = None
    cable: str | None = None


def merged_binder(rows: Sequence[Row], stored: BinderSpec | None, defaults: NewBinderDefaults) -> BinderSpec:
    """Stored lines keep their order, so a list that was only sorted anew changes nothing."""
    side = stated_direction(rows) or "downstream"
    if side not in DIRECTIONS:
        row = next(row for row in rows if row.text("direction"))
        raise row.error("direction", "is neither downstream nor upstream")
    profiles = [_profile_in(row) for row in rows]
    settings: dict[str, Any] = {"profile": _binder_profile(rows, profiles, stored, defaults.profile)}
    if stored is not None:
        settings = (
            stored.model_dump(include=set(BinderSpec.model_fields) - {"lines"}, exclude_defaults=True)
            | settings
        )
    elif defaults.cable:
        settings["cable"] = defaults.cable
    with_columns = fields_with_columns(rows[0].cells, side)
    before = {line.id: line for line in stored.lines} if stored else {}
    lines = []
    for row, profile in zip(rows, profiles, strict=True):
        stated = line_fields(row, side)
        stated["id"] = next((each for each in spellings(stated["id"]) if each in before), stated["id"])
        old = before.get(stated["id"])
        stated.pop("report", None)
        if profile and (profile != settings["profile"] or (old and old.profile == profile)):
            stated["profile"] = profile
        if stored and old:
            lines.append(_merged_line(row, stated, old, with_columns, stored.cable))
        else:
            lines.append(checked_line(row, stated))
    _refuse_repeats(rows, lines)
    places = {line_id: place for place, line_id in enumerate(before)}
    order = sorted(range(len(lines)), key=lambda index: places.get(lines[index].id, len(places)))
    lines = [lines[index] for index in order]
    if stored and stored.profile == settings["profile"] and stored.lines == lines:
        return stored
    return _checked_binder([rows[index] for index in order], settings | {"lines": lines})


def binder_change(binder_id: str, stored: BinderSpec | None, merged: BinderSpec) -> BinderChange:
    after = {line.id: line for line in merged.lines}
    if stored is None:
        return BinderChange(id=binder_id, status="new", lines_added=list(after))
    before = {line.id: line for line in stored.lines}
    found: dict[str, Any] = {
        "changes": _differences({"profile": stored.profile}, {"profile": merged.profile}),
        "lines_added": [line_id for line_id in after if line_id not in before],
        "lines_removed": [line_id for line_id in before if line_id not in after],
        "lines_changed": [
            LineChange(id=line_id, changes=changes)
            for line_id, line in after.items()
            if before.get(line_id, line) is not line
            and (changes := _differences(_flat(before[line_id]), _flat(line)))
        ],
    }
    return BinderChange(id=binder_id, status="changed" if any(found.values()) else "unchanged", **found)


def _profile_in(row: Row) -> str | None:
    try:
        return None if is_blank(row.text("profile")) else find_profile(row.text("profile")).name
    except InputError as error:
        raise InputError(f"row {row.number}, profile", error.cause) from error


def _binder_profile(
    rows: Sequence[Row], profiles: Sequence[str | None], stored: BinderSpec | None, default: str | None
) -> str:
    """A stored binder keeps its own, unless every row names a profile and none of these is in use there."""
    if stored and set(profiles) & {None, *stored.profile_names}:
        return stored.profile
    if default and None in profiles:
        return default
    for name, _ in Counter(filter(None, profiles)).most_common(1):
        return name
    cause = f"is needed for the new binder {quoted(rows[0].text('binder'))}; give one, or a column of them"
    raise InputError(f"row {rows[0].number}, profile", cause)


def _merged_line(
    row: Row, stated: dict[str, Any], old: LineSpec, with_columns: set[str], binder_cable: str
) -> LineSpec:
    """An empty cell puts its field back to the default."""
    whole = old.model_dump(exclude_defaults=True)
    kept = {name: value for name, value in whole.items() if name not in with_columns}
    # No cell can hold a curve.
    if isinstance(old.psd_dbm_hz, list) and stated.get("unmanaged", kept.get("unmanaged")):
        kept["psd_dbm_hz"] = old.psd_dbm_hz
    fields = kept | stated
    for name in _RATES:
        others = {
            side: bps for side, bps in kept.get(name, {}).items() if f"{name}.{side}" not in with_columns
        }
        if rates := others | stated.get(name, {}):
            fields[name] = rates
        else:
            fields.pop(name, None)
    if stated.get("sections") and "length_m" in kept:
        total_m = sum(section["length_m"] for section in stated["sections"])
        fields["length_m"] = kept["length_m"] if stated["sections"] == whole.get("sections") else total_m
    if fields == whole:
        return old
    try:
        line = checked_line(row, fields)
    except InputError as error:
        checked_line(row, stated)
        others_named = ", ".join(name for name in fields if fields[name] != stated.get(name))
        advice = f"the stored line keeps what has no column here ({others_named})"
        raise InputError(error.field, f"{error.cause}; {advice}") from error
    return (
        line.model_copy(update={"cable": None}) if (old.cable, line.cable) == (None, binder_cable) else line
    )


def _refuse_repeats(rows: Sequence[Row], lines: Sequence[LineSpec]) -> None:
    for name in _UNIQUE:
        first_rows: dict[object, Row] = {}
        for row, line in zip(rows, lines, strict=True):
            if (value := getattr(line, name)) is not None and first_rows.setdefault(value, row) is not row:
                cause = f"{quoted(value)} is also in row {first_rows[value].number}, of the same binder"
                raise InputError(f"row {row.number}, {name}", cause)


def _checked_binder(rows: Sequence[Row], fields: dict[str, Any]) -> BinderSpec:
    """A fault of the whole binder is laid at its first row."""
    try:
        return BinderSpec.model_validate(fields)
    except ValidationError as error:
        fault = field_errors(first_faults(error))[0]
        if of_line := _OF_LINE.fullmatch(fault.field):
            raise InputError(f"row {rows[int(of_line[1])].number}, {of_line[2]}", fault.cause) from error
        place = f"row {min(row.number for row in rows)}, binder {quoted(rows[0].text('binder'))}"
        raise InputError(f"{place}, {fault.field}", fault.cause) from error


def _flat(line: LineSpec) -> dict[str, Any]:
    fields = line.model_dump(mode="json")
    for name in _RATES:
        rates = fields.pop(name) or {}
        fields |= {f"{name}.{side}": rates.get(side) for side in DIRECTIONS}
    return fields


def _differences(before: dict[str, Any], after: dict[str, Any]) -> list[FieldChange]:
    return [
        FieldChange(field=name, before=before[name], after=value)
        for name, value in after.items()
        if value != before[name]
    ]
