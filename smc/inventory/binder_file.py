"""A binder file, and the files that it names."""

from dataclasses import dataclass
from datetime import datetime
from pathlib import Path

from api_schemas.binders import BinderFile, LineFile
from dsm.errors import InputError
from dsm.parsing.archive import File, unpack, within_file
from dsm.reports import Report
from dsm.reports.formats import files_at
from dsm.types import Direction
from smc.inventory.line_list import Warn, read_line_list
from smc.inventory.uploads import binder_fields, ignore, report_for_line, reports_by_line


@dataclass(frozen=True)
class ChosenReport:
    """The report that a job uses for one line."""

    report: Report
    report_id: str | None = None
    measured_at: datetime | None = None


def load_binder_file(
    path: Path, warn: Warn = ignore, direction: Direction | None = None
) -> tuple[BinderFile, dict[str, ChosenReport]]:
    """A binder file, and the reports that it names. A line's own `report` goes before those in `reports`.

    With a `direction`, the file need not state one.
    """
    fields = binder_fields(path.read_bytes(), warn)
    if isinstance(line_list := fields.get("lines"), str):
        fields = read_line_list(unpack(named_files(path, "lines", [line_list])), warn) | {
            key: value for key, value in fields.items() if key != "lines"
        }
    binder = BinderFile.model_validate(fields | ({"direction": direction} if direction else {}))
    chosen = {}
    if binder.reports:
        batch = reports_by_line(binder, named_files(path, "reports", binder.reports))
        for line_id, report in batch.reports.items():
            chosen[line_id] = ChosenReport(report, batch.file_names[line_id], report.measured_at)
    for line in binder.lines:
        if names := report_names(line):
            files = named_files(path, f"report of line {line.id!r}", names)
            with within_file(f"line {line.id!r}"):
                report = report_for_line(binder, line.id, files)
            chosen[line.id] = ChosenReport(report, ", ".join(names), report.measured_at)
    return binder, chosen


def report_names(line: LineFile) -> list[str]:
    stated: str | list[str] = line.report or []
    return [stated] if isinstance(stated, str) else stated


def named_files(binder_path: Path, field: str, names: list[str]) -> list[File]:
    """The files, and those in the folders, that a binder file names."""
    files = []
    for name in names:
        try:
            files += files_at(binder_path.parent / name, name)
        except (OSError, ValueError) as error:
            raise InputError(field, f"cannot read {name!r}: {getattr(error, 'strerror', error)}") from error
    return files
