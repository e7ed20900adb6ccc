from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from cli.errors import printable

if TYPE_CHECKING:
    from dsm.reports import Report
    from dsm.types import FloatArray


def command(
    file: Annotated[Path, typer.Argument(help="A report in any supported format.")],
    as_json: Annotated[bool, typer.Option("--json", help="Print every tone, as JSON.")] = False,
    line: Annotated[str | None, typer.Option(help="The line to read from a file that holds several.")] = None,
) -> None:
    """Read a line report and show what was understood."""
    from api_schemas.reports import ReportContent
    from dsm.reports.formats import pick_draft, read_drafts

    drafts = read_drafts(file.read_bytes())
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

    facts = {"Format": report.format, "Line": report.line, "Measured at": report.measured_at}
    lines = [f"{label}: {value}" for label, value in facts.items() if value is not None]
    for direction in DIRECTIONS:
        measurement = report.measurements().get(direction)
        if measurement is None:
            lines.append(f"{direction.capitalize()}: no Hlog")
            continue
        lines += [
            f"{direction.capitalize()}:",
            f"  Hlog  {_table_summary(measurement.hlog_db, 'dB')}",
            f"  QLN   {_table_summary(measurement.qln_dbm_hz, 'dBm/Hz')}",
            f"  SNR   {_table_summary(measurement.snr_db, 'dB')}",
            f"  Bits  {_table_summary(measurement.bits, 'bits')}",
        ]
        lines += [
            f"  Crosstalk from {pair.disturber} ({pair.reference})  {_table_summary(pair.gain_db, 'dB')}"
            for pair in measurement.crosstalk
        ]
    return lines + [f"Warning: {warning}" for warning in report.warnings]


def _table_summary(table: "FloatArray", unit: str) -> str:
    import numpy as np

    from dsm.reports.report import tone_ranges_text

    tones = np.flatnonzero(~np.isnan(table))
    if not tones.size:
        return "not measured"
    span = f"{table[tones].min():.4g} to {table[tones].max():.4g} {unit}"
    return f"{span} on {tones.size} tones: {tone_ranges_text(tones)}"
