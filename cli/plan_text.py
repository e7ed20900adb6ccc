"""Active plans, previews and the history as people read them in a terminal."""

from collections.abc import Mapping, Sequence

from api_schemas.active_plans import ActivePlan, PlanChange, PlanPreview
from api_schemas.gains import NEGLIGIBLE_SHARE, gain_in_words
from api_schemas.plan_checks import CheckedLine
from cli.errors import printable
from cli.plain_text import RATE_SOURCES, mbps_cell, print_warnings

_FIGURES_WIDTH = 44


def print_change(change: PlanChange) -> None:
    """On one line."""
    what = f"job {change.job_id}" if change.job_id else "no plan"
    verb = "applied" if change.action == "apply" else "rolled back to"
    who = "the policy" if change.by_policy else change.changed_by or "a local user"
    note = f" ({change.note})" if change.note else ""
    _say(
        f"{change.changed_at:%Y-%m-%d %H:%M:%S} UTC  {_against_baseline(change):{_FIGURES_WIDTH}}  "
        f"{change.direction} revision {change.revision}: {who} {verb} {what}{note}"
    )


def print_outcome(active: ActivePlan) -> None:
    """The last change, and what to know of it."""
    if active.last_change is None:
        return _say(f"No {active.direction} plan has been applied.")
    print_change(active.last_change)
    print_warnings([*active.binder_changes, *active.warnings])


def print_active(active: ActivePlan) -> None:
    print_outcome(active)
    if (check := active.check) is not None:
        _print_table(
            {
                "Line": [line.id for line in check.lines],
                "Promised": [
                    _promise(line.promised_rate_bps, line.promised_range_bps) for line in check.lines
                ],
                "Delivered": [_delivered(line) for line in check.lines],
                "Expected now": [mbps_cell(line.expected_rate_bps) for line in check.lines],
                "Baseline now": [mbps_cell(line.baseline_rate_bps) for line in check.lines],
            }
        )
        for other, own in (
            ("the baseline", check.against_baseline),
            ("what it replaced", check.against_replaced),
        ):
            if own is not None:
                _say(f"Against {other}: {gain_in_words(own.gain_percent, own.measure)}; {own.losses}.")
    elif active.lines:
        _print_table(
            {
                "Line": [line.id for line in active.lines],
                "Promised": [_promise(line.rate_bps, line.rate_range_bps) for line in active.lines],
                "Baseline": [mbps_cell(line.baseline_rate_bps) for line in active.lines],
            }
        )
    if active.check_is_due:
        _say("There are newer reports, which these figures do not include yet.")


def print_preview(preview: PlanPreview, *, with_table: bool) -> None:
    found = preview.on_newest_reports or preview
    if with_table:
        _print_table(
            {
                "Line": [line.id for line in found.lines],
                "Baseline": [mbps_cell(line.baseline_rate_bps) for line in found.lines],
                "Before": [mbps_cell(line.active_rate_bps) for line in found.lines],
                "After": [mbps_cell(line.rate_bps) for line in found.lines],
                "Retrains": ["yes" if line.settings_change else "no" for line in found.lines],
            }
        )
    channel = "the job's channel" if found is preview else "the newest reports"
    other = f"revision {found.revision}" if found.revision else "the baseline"
    _say(
        f"Against {other}, on {channel}: {gain_in_words(found.gain_percent, found.measure)}; {found.losses}."
    )
    if with_table:
        print_warnings([*preview.binder_changes, *preview.warnings])


def _against_baseline(change: PlanChange) -> str:
    if change.job_id is None:
        return "the baseline"
    if not change.total_baseline_rate_bps or change.total_rate_bps is None or change.losses is None:
        return "baseline not known"
    gain = change.total_rate_bps / change.total_baseline_rate_bps - 1
    total = f"{gain:+z.1%} on the baseline"
    if not change.losses.worst:
        return f"{total}, {'only above the tiers' if gain < -NEGLIGIBLE_SHARE else 'no line loses'}"
    worst, more = change.losses.worst[0], change.losses.line_count - 1
    return f"{total}, {worst.id!r} {worst.change:.1%}" + (f" and {more} more" if more else "")


def _promise(rate_bps: float | None, range_bps: tuple[float, float] | None) -> str:
    return mbps_cell(rate_bps) + (
        f" ({mbps_cell(range_bps[0])} to {mbps_cell(range_bps[1])})" if range_bps else ""
    )


def _delivered(line: CheckedLine) -> str:
    own = line.delivered
    return "-" if own is None else f"{mbps_cell(own.rate_bps)} (by {RATE_SOURCES[own.source]})"


def _print_table(columns: Mapping[str, Sequence[str]]) -> None:
    """The first column is text, and the others are figures."""
    cells = [[name, *map(printable, values)] for name, values in columns.items()]
    widths = [max(map(len, column)) for column in cells]
    print("Rates in Mbit/s")
    for first, *others in zip(*cells, strict=True):
        print(first.ljust(widths[0]), *map(str.rjust, others, widths[1:]), sep="   ")


def _say(text: str) -> None:
    print(printable(text))
