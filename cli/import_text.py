"""What an upload for many binders changed, in words."""

import json
from collections import Counter
from collections.abc import Iterator, Sequence
from typing import Any

from cli.errors import printable
from cli.plain_text import counted
from dsm.parsing.text import listed

_MOST_SHOWN = 50


def print_inventory(taken: dict[str, Any]) -> None:
    totals = taken["totals"]
    listing = f"{counted(totals['lines'], 'line')} in {counted(len(taken['binders']), 'binder')}"
    print(f"Dry run of {listing}; nothing is stored." if taken["dry_run"] else f"Imported {listing}.")
    for noun, states in (
        ("binders", ("new", "changed", "unchanged")),
        ("lines", ("added", "changed", "removed")),
    ):
        print(f"{noun.title()}: " + ", ".join(f"{totals[f'{noun}_{state}']:,} {state}" for state in states))
    # What can do harm comes first.
    ranked = sorted(taken["binders"], key=lambda each: (not each["lines_removed"], each["status"] == "new"))
    _print_some([f"  {binder['id']}: {change}" for binder in ranked for change in _changes(binder)])
    _print_some(
        [
            f"Outdated: the active {plan['direction']} plan of {plan['binder_id']}. "
            + " ".join(plan["binder_changes"])
            for plan in taken["outdated_plans"]
        ]
    )
    _print_some([f"Warning: {warning}" for warning in taken["warnings"]])


def print_network_reports(taken: dict[str, Any]) -> None:
    print(f"Stored {counted(len(taken['items']), 'report')} for {counted(taken['binder_count'], 'binder')}.")
    counts = Counter(warning for report in taken["items"] for warning in report["warnings"])
    first = {warning: report for report in reversed(taken["items"]) for warning in report["warnings"]}
    _print_some(
        [
            f"Warning: line {first[warning]['line_id']} of {first[warning]['binder_id']}"
            + f" and {count - 1:,} more" * (count > 1)
            + f": {warning}"
            for warning, count in counts.most_common()
        ]
    )
    _print_some([f"Skipped: {cause}" for cause in taken["skipped"]])


def _changes(binder: dict[str, Any]) -> Iterator[str]:
    if binder["status"] == "new":
        yield f"new, with {counted(len(binder['lines_added']), 'line')}"
        return
    yield from map(_difference, binder["changes"])
    for verb, key in ("removes", "lines_removed"), ("adds", "lines_added"):
        if binder[key]:
            yield f"{verb} {listed(binder[key])}"
    for line in binder["lines_changed"]:
        yield f"line {line['id']!r}: {'; '.join(map(_difference, line['changes']))}"


def _difference(change: dict[str, Any]) -> str:
    before, after = (_value(change[key]) for key in ("before", "after"))
    return f"{change['field']} {before} -> {after}"


def _value(value: object) -> str:
    if value in (None, []):
        return "none"
    return f"{value:.12g}" if isinstance(value, float) else json.dumps(value, ensure_ascii=False)


def _print_some(rows: Sequence[str]) -> None:
    for row in rows[:_MOST_SHOWN]:
        print(printable(row))
    if len(rows) > _MOST_SHOWN:
        print(f"  and {len(rows) - _MOST_SHOWN:,} more, which --json lists")
