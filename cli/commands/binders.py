"""`smc binders`."""

import sys
import time
from collections.abc import Sequence
from datetime import UTC, datetime
from typing import Annotated, Any

import typer

from api_schemas.overview import BinderIds, BinderStanding, Overview, Ranking, Trait
from cli.client.connection import DEFAULT_URL, Service, Url, path
from cli.errors import CommandError, printable
from dsm.errors import InputError

_PAGE_SIZE, _SHOWN = 1000, 20
_POLL_S, _PATIENCE_S = 0.2, 60.0
_UNKNOWN = "-"
_CSV_COLUMNS = (
    "id",
    "profile",
    "line_count",
    "gain_bps",
    "tiered_line_count",
    "under_tier_line_count",
    "finding_count",
    "finding_cost_bps",
    "faulty_line_count",
    "reported_line_count",
)


def command(
    search: Annotated[
        str | None, typer.Option(metavar="TEXT", help="Only binders with this in their id or a line's.")
    ] = None,
    having: Annotated[Trait | None, typer.Option(help="Only binders that have this.")] = None,
    rank: Annotated[Ranking, typer.Option(help="The most first, or for id the lowest.")] = "gain",
    reverse: Annotated[bool, typer.Option("--reverse", help="The least first.")] = False,
    limit: Annotated[
        int | None,
        typer.Option(min=1, metavar="COUNT", help=f"How many; by default {_SHOWN} in the table, else all."),
    ] = None,
    wait: Annotated[
        bool, typer.Option("--wait", help="First wait until the latest reports and jobs are taken in.")
    ] = False,
    as_json: Annotated[bool, typer.Option("--json", help="Print the overview as JSON.")] = False,
    as_csv: Annotated[bool, typer.Option("--csv", help="Print a row for each binder as CSV.")] = False,
    ids: Annotated[bool, typer.Option("--ids", help="Print only the ids, one to a line.")] = False,
    url: Url = DEFAULT_URL,
) -> None:
    """List the service's binders, ranked by gain, lines under their tier, findings or age of reports."""
    if as_json + as_csv + ids > 1:
        raise InputError("--json, --csv, --ids", "give one of them at most")
    wanted = {"search": search, "having": having, "rank": rank, "reverse": reverse}
    with Service(url) as service:
        if wait:
            _wait_for_workers(service)
        if ids:
            answer = service.call("GET", path("overview", "ids"), params=wanted)
            sys.stdout.writelines(f"{own}\n" for own in BinderIds(**answer.json()).binder_ids[:limit])
            return
        overview = _load(service, wanted, limit or (sys.maxsize if as_json or as_csv else _SHOWN))
    if as_json:
        print(overview.model_dump_json(ensure_ascii=True))
    elif as_csv:
        _print_csv(overview.items)
    else:
        _print_table(overview)


def _page(service: Service, **wanted: Any) -> Overview:
    return Overview.model_validate_json(service.call("GET", path("overview"), params=wanted).content)


def _load(service: Service, wanted: dict[str, Any], most: int) -> Overview:
    """As one page. A binder whose rank changes between two requests is still listed only once."""
    items: list[BinderStanding] = []
    while True:
        page = _page(service, **wanted, offset=len(items), limit=min(most - len(items), _PAGE_SIZE))
        items += page.items
        if len(items) == most or len(page.items) < _PAGE_SIZE:
            return page.model_copy(update={"items": list({item.id: item for item in items}.values())})


def _wait_for_workers(service: Service) -> None:
    fewest, since_s = sys.maxsize, time.monotonic()
    while pending := _page(service, limit=1).totals.pending_binder_count:
        if pending < fewest:
            fewest, since_s = pending, time.monotonic()
        elif time.monotonic() - since_s > _PATIENCE_S:
            raise CommandError(
                f"binders still pending after {_PATIENCE_S:g} s: {pending}; is a worker running?"
            )
        time.sleep(_POLL_S)


def _print_csv(items: Sequence[BinderStanding]) -> None:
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


def _print_table(overview: Overview) -> None:
    totals = overview.totals
    if not totals.binder_count:
        print("There are no binders yet. Store some with `smc upload inventory`.")
        return
    if rows := [_cells(item) for item in overview.items]:
        titles = [title for title in rows[0] if any(row[title] for row in rows)]
        lines = [titles, *([printable(row[title]) for title in titles] for row in rows)]
        widths = [max(map(len, column)) for column in zip(*lines, strict=True)]
        for cells in lines:
            print("  ".join(map(str.ljust, cells, widths)).rstrip())
        more = "" if overview.total_is_exact else "more than "
        print(
            f"\nShown: {len(rows)} of {more}{overview.total}. Rates are in Mbit/s, and {_UNKNOWN} is unknown."
        )
    else:
        print("No binder matches.")
    print(f"All binders: {totals.binder_count}, lines: {totals.line_count}")
    print(f"Gain: {_mbps(totals.gain_bps)} Mbit/s, known for {totals.forecast_binder_count} of the binders")
    print(f"Lines under their tier: {totals.under_tier_line_count} of {totals.tiered_line_count}")
    print(f"Findings: {totals.finding_count}, at a cost of {_mbps(totals.finding_cost_bps)} Mbit/s")
    if totals.pending_binder_count:
        print(
            f"Binders that a worker has yet to bring up to date: {totals.pending_binder_count} (see --wait)"
        )


def _cells(item: BinderStanding) -> dict[str, str]:
    under = _UNKNOWN if item.under_tier_line_count is None else item.under_tier_line_count
    active = [name for name in ("downstream", "upstream") if getattr(item, name).active_job_id]
    return {
        "BINDER": item.id,
        "LINES": str(item.line_count),
        "GAIN": _mbps(item.gain_bps),
        "ACTIVE PLAN": "both" if len(active) == 2 else "".join(active),
        "UNDER TIER": f"{under} of {item.tiered_line_count}" if item.tiered_line_count else "",
        "FINDINGS": _UNKNOWN if item.finding_count is None else str(item.finding_count),
        "COST": _mbps(item.finding_cost_bps) if item.finding_count else "",
        "OLDEST REPORT": _age(item.oldest_report_at),
        "FAULTY LINES": _named([line.id for line in item.faulty_lines], item.faulty_line_count),
        "MATCHED LINES": _named(item.matched_line_ids, item.matched_line_count),
    }


def _mbps(rate_bps: int | None) -> str:
    return _UNKNOWN if rate_bps is None else f"{rate_bps / 1e6:.2f}"


def _age(moment: datetime | None) -> str:
    if moment is None:
        return _UNKNOWN
    hours = max((datetime.now(UTC) - moment).total_seconds() / 3600, 0)
    return f"{hours:.0f} h" if hours < 48 else f"{hours / 24:.0f} days"


def _named(line_ids: Sequence[str], count: int, most: int = 3) -> str:
    return ", ".join(line_ids[:most]) + (f" and {count - most} more" if count > most else "")
