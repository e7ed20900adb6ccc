"""The overview of binders as a table for a terminal, or as CSV."""

import sys
from collections.abc import Sequence
from datetime import UTC, datetime

from api_schemas.overview import BinderStanding, Overview
from cli.plain_text import UNKNOWN, mbps_cell, print_columns

_CSV_COLUMNS = (
    "id",
    "profile",
    "line_count",
    "gain_bps",
    "modelled_gain_bps",
    "tiered_line_count",
    "under_tier_line_count",
    "finding_count",
    "finding_cost_bps",
    "faulty_line_count",
    "reported_line_count",
)


def print_csv(items: Sequence[BinderStanding]) -> None:
    from dsm.masks.formats.spreadsheet import write_csv

    rows = (
        [
            *(getattr(item, name) for name in _CSV_COLUMNS),
            item.oldest_report_at and item.oldest_report_at.isoformat(timespec="seconds"),
            item.faulty_lines[0].id if item.faulty_lines else None,
        ]
        for item in items
    )
    sys.stdout.buffer.write(write_csv([*_CSV_COLUMNS, "oldest_report_at", "costliest_faulty_line"], rows))


def print_overview(overview: Overview) -> None:
    totals = overview.totals
    if not totals.binder_count:
        print("There are no binders yet. Store some with `smc upload inventory`.")
        return
    if rows := [_cells(item) for item in overview.items]:
        titles = [title for title in rows[0] if any(row[title] for row in rows)]
        print_columns([titles, *([row[title] for title in titles] for row in rows)])
        more = "" if overview.total_is_exact else "more than "
        print(
            f"\nShown: {len(rows)} of {more}{overview.total}. Rates are in Mbit/s, and {UNKNOWN} is unknown."
        )
    else:
        print("No binder matches.")
    print(f"All binders: {totals.binder_count}, lines: {totals.line_count}")
    print(
        f"Gain: {mbps_cell(totals.gain_bps)} Mbit/s, known for {totals.forecast_binder_count} of the binders"
    )
    if totals.modelled_gain_bps:
        print(f"Of that, {mbps_cell(totals.modelled_gain_bps)} Mbit/s rest on the crosstalk model alone")
    print(f"Lines under their tier: {totals.under_tier_line_count} of {totals.tiered_line_count}")
    print(f"Findings: {totals.finding_count}, at a cost of {mbps_cell(totals.finding_cost_bps)} Mbit/s")
    if totals.pending_binder_count:
        print(
            f"Binders that a worker has yet to bring up to date: {totals.pending_binder_count} (see --wait)"
        )


def _cells(item: BinderStanding) -> dict[str, str]:
    under = UNKNOWN if item.under_tier_line_count is None else item.under_tier_line_count
    active = [name for name in ("downstream", "upstream") if getattr(item, name).active_job_id]
    return {
        "BINDER": item.id,
        "LINES": str(item.line_count),
        "GAIN": mbps_cell(item.gain_bps) + " (model)" * bool(item.modelled_gain_bps),
        "ACTIVE PLAN": "both" if len(active) == 2 else "".join(active),
        "UNDER TIER": f"{under} of {item.tiered_line_count}" if item.tiered_line_count else "",
        "FINDINGS": UNKNOWN if item.finding_count is None else str(item.finding_count),
        "COST": mbps_cell(item.finding_cost_bps) if item.finding_count else "",
        "OLDEST REPORT": _age(item.oldest_report_at),
        "FAULTY LINES": _named([line.id for line in item.faulty_lines], item.faulty_line_count),
        "MATCHED LINES": _named(item.matched_line_ids, item.matched_line_count),
    }


def _age(moment: datetime | None) -> str:
    if moment is None:
        return UNKNOWN
    hours = max((datetime.now(UTC) - moment).total_seconds() / 3600, 0)
    return f"{hours:.0f} h" if hours < 48 else f"{hours / 24:.0f} days"


def _named(line_ids: Sequence[str], count: int, most: int = 3) -> str:
    return ", ".join(line_ids[:most]) + (f" and {count - most} more" if count > most else "")
