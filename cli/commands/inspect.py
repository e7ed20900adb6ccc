from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from cli.errors import printable

if TYPE_CHECKING:
    from dsm.reports import Report
    from dsm.types import Direction, FloatArray

# (label, how much of the field's unit is one of the shown unit, the shown unit)
_FIGURES = {
    "attainable_rate_bps": ("Attainable rate", 1e6, "Mbit/s"),
    "actual_rate_bps": ("Actual rate", 1e6, "Mbit/s"),
    "snr_margin_db": ("Margin", 1, "dB"),
    "target_margin_db": ("Target margin", 1, "dB"),
    "power_dbm": ("Transmit power", 1, "dBm"),
    "mean_psd_dbm_hz": ("Mean transmit PSD", 1, "dBm/Hz"),
}
_TABLES = {
    "hlog_db": ("Hlog", "dB"),
    "qln_dbm_hz": ("QLN", "dBm/Hz"),
    "snr_db": ("SNR", "dB"),
    "bits": ("Bits", "bits"),
    "psd_dbm_hz": ("PSD", "dBm/Hz"),
}


def command(
    file: Annotated[
        list[Path],
        typer.Argument(metavar="FILE...", help="A report in any supported format, or the files of one line."),
    ],
    as_json: Annotated[bool, typer.Option("--json", help="Print every tone, as JSON.")] = False,
    line: Annotated[str | None, typer.Option(help="The line to read from a file that holds several.")] = None,
) -> None:
    """Read a line report and show what was understood."""
    from api_schemas.reports import ReportContent
    from dsm.reports.formats import files_at, pick_draft, read_drafts, report_files

    files = [part for path in file for part in files_at(path, str(path) if len(file) > 1 else None)]
    drafts = read_drafts(report_files(files))
    if as_json or line or not any(draft.has_hlog for draft in drafts):
        drafts = [pick_draft(drafts, [line] if line else [])]
    if as_json:
        print(ReportContent.of(drafts[0].finish()).model_dump_json(ensure_ascii=True))
        return
    summaries = [
        _summary(draft.finish())
        if draft.has_hlog or len(drafts) == 1
        else [f"Line: {draft.line}", "No usable Hlog"]
        for draft in drafts
    ]
    print("\n\n".join("\n".join(map(printable, summary)) for summary in summaries))


def _summary(report: "Report") -> list[str]:
    from dsm.reports.report import DIRECTIONS

    facts = {
        "Format": report.format,
        "Line": report.line,
        "Measured at": report.measured_at,
        "Mode": report.mode,
        "Profile": report.profile,
    }
    lines = [f"{label}: {value}" for label, value in facts.items() if value is not None]
    for direction in DIRECTIONS:
        lines += _direction_summary(report, direction)
    return lines + [f"Warning: {warning}" for warning in report.warnings]


def _direction_summary(report: "Report", direction: "Direction") -> list[str]:
    measurement, status = report.measurements().get(direction), report.status[direction]
    tables = status.tables() | (vars(measurement) if measurement else {})
    lines = [f"{direction.capitalize()}:{'' if measurement else ' no Hlog'}"]
    lines += [
        f"  {title:<6}{_table_summary(tables[name], unit)}"
        for name, (title, unit) in _TABLES.items()
        if name in tables
    ]
    lines += [
        f"  Crosstalk from {pair.disturber} ({pair.reference})  {_table_summary(pair.gain_db, 'dB')}"
        for pair in (measurement.crosstalk if measurement else ())
    ]
    if bands := report.band_plan.get(direction):
        lines.append(f"  Bands: {', '.join(f'{first}-{last}' for first, last in bands)}")
    for name, value in status.figures().items():
        label, size, unit = _FIGURES[name]
        lines.append(f"  {label}: {value / size:g} {unit}")
    return lines


def _table_summary(table: "FloatArray", unit: str) -> str:
    import numpy as np

    from dsm.reports.report import tone_ranges_text

    tones = np.flatnonzero(~np.isnan(table))
    if not tones.size:
        return "not measured"
    span = f"{table[tones].min():.4g} to {table[tones].max():.4g} {unit}"
    return f"{span} on {tones.size} tones: {tone_ranges_text(tones)}"
