"""What changed between two reports of one line, in one direction."""

from collections.abc import Iterator

import numpy as np

from api_schemas.lines import DirectionChanges, ReportFigures, TableChange, TableName
from dsm.diagnosis.curves import bin_means
from dsm.reports.report import Report, has_values, on_tones
from dsm.types import Direction, FloatArray, IntArray

# Each table's title and unit, and how far two measurements of an unchanged line lie apart.
_TABLES: dict[TableName, tuple[str, str, float]] = {
    "hlog_db": ("Hlog", "dB", 2.0),
    "qln_dbm_hz": ("QLN", "dB", 5.0),
    "snr_db": ("SNR", "dB", 4.0),
    "bits": ("The bit loading", "bits", 1.5),
}
_BIN_TONES = 8
# A change on fewer of the tones is scatter, unless it is this many times the usual.
_LEAST_TONE_SHARE, _CLEAR_FACTOR = 0.05, 3.0
_LEAST_RATE_SHARE, _LEAST_LEVEL_DB = 0.02, 1.0


def table_of(report: Report, direction: Direction, name: TableName) -> FloatArray | None:
    """None if it has no value. A direction without Hlog keeps its tables in the modem's status."""
    table = getattr(report.measurements().get(direction, report.status[direction]), name, None)
    return table if table is not None and has_values(table) else None


def changes_between(
    reports: tuple[Report, Report],
    figures: tuple[ReportFigures, ReportFigures],
    direction: Direction,
    profile_spacing_hz: float,
) -> DirectionChanges:
    """Each pair has the earlier first."""
    summary = list(_figure_changes(*figures))
    earlier_hz, spacing_hz = (report.tone_spacing_hz or profile_spacing_hz for report in reports)
    if earlier_hz != spacing_hz:
        summary.append("The reports have different tone spacings, so their tables are not compared.")
        return DirectionChanges(tables=[], summary=summary)
    tables = []
    for name, (title, _, _) in _TABLES.items():
        before, after = (table_of(report, direction, name) for report in reports)
        if before is not None and after is not None:
            own = list(_table_changes(name, before, after, spacing_hz))
            tables += own
            summary += map(_in_words, own)
        elif before is not None or after is not None:
            summary.append(f"{title} is only in the {'later' if before is None else 'earlier'} report.")
    return DirectionChanges(tables=tables, summary=summary)


def _figure_changes(before: ReportFigures, after: ReportFigures) -> Iterator[str]:
    """A rate is compared only with one that was found in the same way."""
    rates = {
        "attainable rate": (before.attainable_rate_bps, after.attainable_rate_bps),
        "actual rate": (before.actual_rate_bps, after.actual_rate_bps),
    }
    if before.delivered and after.delivered and before.delivered.source == after.delivered.source == "snr":
        rates["rate by SNR"] = before.delivered.rate_bps, after.delivered.rate_bps
    if all(None in pair for pair in rates.values()):
        rates["rate by Hlog and QLN"] = before.estimated_rate_bps, after.estimated_rate_bps
    for title, (old, new) in rates.items():
        if old is not None and new is not None and abs(new - old) > _LEAST_RATE_SHARE * old:
            yield f"The {title} {_verb(new - old)} from {old / 1e6:.2f} to {new / 1e6:.2f} Mbit/s."
    for title, unit, old, new in (
        ("margin", "dB", before.snr_margin_db, after.snr_margin_db),
        ("transmit power", "dBm", before.power_dbm, after.power_dbm),
    ):
        if old is not None and new is not None and abs(new - old) >= _LEAST_LEVEL_DB:
            yield f"The {title} {_verb(new - old)} from {old:.1f} to {new:.1f} {unit}."


def _table_changes(
    name: TableName, before: FloatArray, after: FloatArray, spacing_hz: float
) -> Iterator[TableChange]:
    tones = np.arange(max(len(before), len(after)))
    before, after = on_tones(before, tones), on_tones(after, tones)
    had, has, usual = np.isfinite(before), np.isfinite(after), _TABLES[name][2]
    change, both = np.zeros(len(tones)), tones[had & has]
    if both.size:
        bins, means = bin_means(both, after[both] - before[both], _BIN_TONES)
        change[both] = means[np.searchsorted(bins, both // _BIN_TONES)]
    least_tones = max(_LEAST_TONE_SHARE * (had | has).sum(), 1)

    def moved(by: FloatArray) -> IntArray:
        return tones[by >= usual * (1 if (by >= usual).sum() >= least_tones else _CLEAR_FACTOR)]

    found = {"rose": moved(change), "fell": moved(-change)}
    one_sided = {"vanished": tones[had & ~has], "appeared": tones[has & ~had]}
    found |= {kind: own for kind, own in one_sided.items() if own.size >= least_tones}
    for kind, own in found.items():
        if own.size:
            yield TableChange(
                table=name,
                kind=kind,
                median_change=None if kind in one_sided else round(np.median(change[own]), 1),
                tone_share=round(own.size / (had | has).sum(), 4),
                low_hz=own[0] * spacing_hz,
                high_hz=own[-1] * spacing_hz,
            )


def _in_words(change: TableChange) -> str:
    title, unit, _ = _TABLES[change.table]
    by = "" if change.median_change is None else f" by {abs(change.median_change):.0f} {unit}"
    share = f"{change.tone_share:.0%}" if change.tone_share >= 0.01 else "under 1%"
    where = f"between {change.low_hz / 1e6:.2f} and {change.high_hz / 1e6:.2f} MHz"
    verb = {"vanished": "is no longer measured", "appeared": "is newly measured"}.get(
        change.kind, change.kind
    )
    return f"{title} {verb}{by} on {share} of the tones, {where}."


def _verb(change: float) -> str:
    return "rose" if change > 0 else "fell"
