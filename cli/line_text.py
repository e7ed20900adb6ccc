"""One line as people read it in a terminal."""

from functools import partial

import numpy as np

from api_schemas.ids import short_id
from api_schemas.inventory import StoredReport
from api_schemas.lines import (
    LineDirection,
    LineHistory,
    LineStatus,
    ReportChanges,
    ReportFigures,
    ReportInBrief,
)
from cli.errors import printable
from cli.learned_text import print_disturbers
from cli.plain_text import RATE_SOURCES, findings_in_words, mbps_cell, print_warnings
from cli.tables import print_rows
from dsm.plant.profiles import Profile
from dsm.reports.report import DIRECTIONS
from dsm.types import Direction

_LOUDEST_SHOWN = 5
_STRETCHES = 5
# A column whose cells are all empty is left out.
_mbps = partial(mbps_cell, unknown="")
_TABLES = {"Hlog, dB": "hlog_db", "QLN, dBm/Hz": "qln_dbm_hz", "SNR, dB": "snr_db", "Bits": "bits"}


def print_status(status: LineStatus) -> None:
    """The findings first."""
    length_m = status.spec.length_m or sum(section.length_m for section in status.spec.sections)
    length = f"{length_m:g} m" if length_m else "no stated length"
    print(printable(f"Line {status.id} of binder {status.binder_id}: {status.profile}, {length}"), end="\n\n")
    if status.findings is None:
        print("Its reports could not be diagnosed." if status.report_count else "It has no report yet.")
    else:
        print("\n".join(map(printable, findings_in_words(status.findings))))
    print()
    sides: dict[Direction, LineDirection] = {side: getattr(status, side) for side in DIRECTIONS}
    rows = [
        {"Direction": side, **rates} for side, own in sides.items() if any((rates := _rates(own)).values())
    ]
    print_rows("Rates in Mbit/s", rows, "-")
    for side, own in sides.items():
        if own.promise and own.promise.is_outdated:
            print_warnings([f"The binder has changed since the {side} plan was computed."])
        if own.heard:
            print(f"{side.capitalize()}{'' if own.heard_is_current else ', from before the newest reports'}:")
            print_disturbers([own.heard], _LOUDEST_SHOWN)


def print_tables(report: StoredReport, direction: Direction, profile: Profile) -> None:
    """Means over a few stretches, each with as many measured tones."""
    content = report.content
    own = getattr(content, direction) or content.status[direction]
    tables = {title: np.array(getattr(own, name, None) or [], float) for title, name in _TABLES.items()}
    tones = np.unique(np.concatenate([np.flatnonzero(np.isfinite(table)) for table in tables.values()]))
    spacing_mhz = (content.tone_spacing_hz or profile.tone_spacing_hz) / 1e6
    rows = []
    for stretch in filter(len, np.array_split(tones, _STRETCHES)):
        rows.append({"MHz": f"{stretch[0] * spacing_mhz:.2f} to {stretch[-1] * spacing_mhz:.2f}"})
        for title, table in tables.items():
            values = table[stretch[stretch < len(table)]]
            rows[-1][title] = f"{np.nanmean(values):.1f}" if np.isfinite(values).any() else ""
    print_rows(f"Means {direction}, in the report of {report.measured_at:%Y-%m-%d %H:%M} UTC", rows, "-")


def print_history(history: LineHistory) -> None:
    rows = [
        {
            "Report": short_id(report.id),
            "Measured, UTC": f"{report.measured_at:%Y-%m-%d %H:%M}",
            "Direction": side,
            "Mbit/s": _reported_rate(own),
            "QLN": _tenths(own.mean_qln_dbm_hz),
            "Margin": _tenths(own.snr_margin_db),
        }
        for report in history.items
        for side, own in report.figures.items()
    ]
    print_rows(f"{len(history.items)} of {history.total} reports. QLN is the mean, in dBm/Hz.", rows, "-")


def print_changes(found: ReportChanges) -> None:
    if found.later is None:
        return
    print_warnings(f"report {short_id(found.later.id)}: {warning}" for warning in found.later.warnings)
    if found.earlier is None:
        print(f"There is no earlier report to compare {_named(found.later)} with.")
        return
    print(f"From {_named(found.earlier)} to {_named(found.later)}:")
    for side, changes in found.changes.items():
        for sentence in changes.summary or ["Nothing changed by more than measurements scatter."]:
            print(f"  {side}: {sentence}")
    if not found.changes:
        print("  They share no direction.")


def _rates(own: LineDirection) -> dict[str, str]:
    promise, delivered = own.promise, own.delivered
    promised, got = (_mbps(each.rate_bps if each else None) for each in (promise, delivered))
    if promise and promise.rate_range_bps:
        promised += f"\n{' to '.join(map(_mbps, promise.rate_range_bps))}"
    if delivered:
        got += f"\nby {RATE_SOURCES[delivered.source]}"
        got += ", before the plan" if promise and not own.is_delivered_under_plan else ""
    return {
        "Sold": _mbps(own.tier_bps),
        "Guaranteed": _mbps(own.min_rate_bps),
        "Promised": promised,
        "Delivered": got,
        "Runs at": _mbps(own.actual_rate_bps),
    }


def _reported_rate(own: ReportFigures) -> str:
    if own.delivered:
        return f"{_mbps(own.delivered.rate_bps)} by {RATE_SOURCES[own.delivered.source]}"
    if own.actual_rate_bps is not None:
        return f"{_mbps(own.actual_rate_bps)} actual"
    return "" if own.estimated_rate_bps is None else f"{_mbps(own.estimated_rate_bps)} estimated"


def _named(report: ReportInBrief) -> str:
    return f"{short_id(report.id)} ({report.measured_at:%Y-%m-%d %H:%M})"


def _tenths(value: float | None) -> str:
    return "" if value is None else f"{value:.1f}"
