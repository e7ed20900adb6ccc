"""A binder file, and the files that it names."""

from dataclasses import dataclass
from datetime import datetime
from pathlib import Path

from api_schemas.binders import BinderFile
from dsm.errors import InputError
from dsm.reports import Report
from smc.inventory.line_list import read_line_list
from smc.inventory.uploads import binder_fields, report_for_line, reports_by_line, within_file


@dataclass(frozen=True)
class ChosenReport:
    """The report that a job uses for one line."""

    report: Report
    report_id: str | None = None
    measured_at: datetime | None = None


def load_binder_file(path: Path) -> tuple[BinderFile, dict[str, ChosenReport]]:
    """A binder file, and the reports that it names. A line's own `report` goes before those in `reports`."""
    fields = binder_fields(path.read_bytes())
    if isinstance(line_list := fields.get("lines"), str):
        fields = read_line_list(_named_file(path, "lines", line_list)) | {
            key: value for key, value in fields.items() if key != "lines"
        }
    binder = BinderFile.model_validate(fields)
    chosen = {}
    if binder.reports:
        batch = reports_by_line(
            binder, [(name, _named_file(path, "reports", name)) for name in binder.reports]
        )
        for line_id, report in batch.reports.items():
            chosen[line_id] = ChosenReport(report, batch.file_names[line_id], report.measured_at)
    for line in binder.lines:
        if line.report:
            data = _named_file(path, f"report of line {line.id!r}", line.report)
            with within_file(line.report):
                report = report_for_line(binder, line.id, data)
            chosen[line.id] = ChosenReport(report, line.report, report.measured_at)
    return binder, chosen


def _named_file(binder_path: Path, field: str, name: str) -> bytes:
    try:
        return (binder_path.parent / name).read_bytes()
    except (OSError, ValueError) as error:
        raise InputError(field, f"cannot read {name!r}: {getattr(error, 'strerror', error)}") from error
