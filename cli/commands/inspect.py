from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from cli.errors import printable
from cli.plain_text import findings_in_words
from dsm.errors import InputError

if TYPE_CHECKING:
    from dsm.plant.profiles import Profile
    from dsm.reports import Report
    from dsm.reports.draft import Draft
    from dsm.types import Direction, FloatArray

_LONGEST_M = 20_000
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
    length_m: Annotated[
        float | None, typer.Option(help="The line's length in the records, to check its loss against.")
    ] = None,
    cable: Annotated[
        str | None, typer.Option(help="The cable of that length, such as 26awg. By default, any usual one.")
    ] = None,
    profile: Annotated[
        str | None, typer.Option(help="For what a fault costs. By default, the usual one for its tones.")
    ] = None,
    earlier: Annotated[
        list[Path] | None,
        typer.Option(metavar="FILE", help="An earlier report of the line, to compare its noise with."),
    ] = None,
) -> None:
    """Read a line report, and show what was understood and what is wrong with the line."""
    from api_schemas.findings import Finding
    from api_schemas.reports import Inspection
    from dsm.diagnosis import diagnose
    from dsm.plant.profiles import find_profile
    from dsm.reports.formats import pick_draft

    _check_records(length_m, cable)
    known_profile = find_profile(profile) if profile else None
    drafts, names = _drafts(file), [line] if line else []
    if as_json or line or length_m or earlier or not any(draft.has_hlog for draft in drafts):
        drafts = [pick_draft(drafts, names)]
    before = _earlier_report(earlier, drafts[0]) if earlier else None
    summaries = []
    for draft in drafts:
        if not draft.has_hlog and len(drafts) > 1:
            summaries.append([f"Line: {draft.line}", "No usable Hlog"])
            continue
        report = draft.finish()
        _check_tone_spacing(report, {"--profile": known_profile, "--earlier": before})
        found = diagnose(report, length_m=length_m, cable=cable, profile=known_profile, earlier=before)
        findings = list(map(Finding.of, found))
        if as_json:
            inspection = Inspection.of(report)
            inspection.findings = findings
            print(inspection.model_dump_json(ensure_ascii=True))
            return
        summaries.append(_summary(report) + findings_in_words(findings))
    print("\n\n".join("\n".join(map(printable, summary)) for summary in summaries))


def _drafts(paths: list[Path]) -> list["Draft"]:
    from dsm.reports.formats import files_at, read_drafts, report_files

    files = [part for path in paths for part in files_at(path, str(path) if len(paths) > 1 else None)]
    return read_drafts(report_files(files))


def _earlier_report(paths: list[Path], later: "Draft") -> "Report":
    from dsm.reports.formats import pick_draft

    try:
        drafts = _drafts(paths)
        names = [later.line, *later.aliases] if later.line and len(drafts) > 1 else []
        report = pick_draft(drafts, names).finish()
    except InputError as error:
        raise InputError("--earlier", str(error)) from error
    if report.measured_at and later.measured_at and report.measured_at > later.measured_at:
        raise InputError("--earlier", f"was measured at {report.measured_at}, after the report itself")
    return report


def _check_records(length_m: float | None, cable: str | None) -> None:
    from dsm.plant.cables import find_cable

    if length_m is not None and not 0 < length_m <= _LONGEST_M:
        raise InputError("--length-m", f"must be above 0 and at most {_LONGEST_M}")
    if cable is not None:
        find_cable(cable, "--cable")
        if length_m is None:
            raise InputError("--cable", "says nothing without --length-m")


def _check_tone_spacing(report: "Report", given: dict[str, "Profile | Report | None"]) -> None:
    for flag, other in given.items():
        own_hz, other_hz = report.tone_spacing_hz, other and other.tone_spacing_hz
        if own_hz and other_hz and own_hz != other_hz:
            raise InputError(
                flag, f"has tones {other_hz:g} Hz apart, but the report has them {own_hz:g} Hz apart"
            )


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
