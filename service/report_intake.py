"""Reads uploaded reports, finds the line that each belongs to, and stores all of them or none."""

from collections.abc import Iterator
from datetime import UTC, datetime, timedelta
from pathlib import PurePosixPath

from api_schemas.inventory import ReportSummary, StoredBinder
from dsm.errors import InputError
from dsm.plant.measured import check_report_fits
from dsm.reports import Report, read_report, read_reports
from service.uploads import Upload
from store import binders, reports
from store.columns import utc_now
from store.errors import NotFoundError
from store.reports import PackedReport
from worker.backend import Backend

# Enough for a clock that shows local time as UTC. A report from further ahead would stay the newest for good.
_CLOCK_ERROR = timedelta(hours=26)
_EARLIEST = datetime(1990, 1, 1, tzinfo=UTC)


def take_line_report(
    backend: Backend,
    binder_id: str,
    line_id: str,
    data: bytes,
    name_in_file: str | None,
    measured_at: datetime | None,
) -> ReportSummary:
    binder = _binder(backend, binder_id)
    if line_id not in (line.id for line in binder.lines):
        raise NotFoundError(f"line in binder {binder_id!r} named", line_id)
    report = read_report(data, name_in_file or line_id)
    return _store(backend, binder_id, [_pack(binder, line_id, report, measured_at)])[0]


def take_reports(
    backend: Backend, binder_id: str, uploads: list[Upload], measured_at: datetime | None, skip_unknown: bool
) -> tuple[list[ReportSummary], list[str]]:
    """What was stored, and the names of the unknown lines that were skipped."""
    binder = _binder(backend, binder_id)
    line_ids = {line.id for line in binder.lines}
    packed, unknown = [], []
    for upload in uploads:
        try:
            for name, report in _named_reports(upload, line_ids):
                if name in line_ids:
                    packed.append(_pack(binder, name, report, measured_at))
                elif skip_unknown:
                    unknown.append(name)
                else:
                    cause = (
                        f"the binder has no line {name!r}; skip_unknown_lines=true leaves such reports out"
                    )
                    raise InputError("report", cause)
        except InputError as error:
            where = upload.file_name or upload.part
            raise (InputError(f"{where}: {error.field}", error.cause) if where else error) from None
    if not packed:
        raise InputError("report", f"none is for a line of this binder; the first is for {unknown[0]!r}")
    return _store(backend, binder_id, packed), unknown


def _named_reports(upload: Upload, line_ids: set[str]) -> Iterator[tuple[str, Report]]:
    """A file of one line goes by its part's name, its file's name, or what it says itself, in that order."""
    found = read_reports(upload.data)
    stem = upload.file_name and PurePosixPath(upload.file_name).stem
    for report in found:
        names = [upload.part, stem, report.line] if len(found) == 1 else [report.line]
        name = next((name for name in names if name in line_ids), None) or report.line or stem or upload.part
        if not name:
            raise InputError("report", "does not name its line; send it to /v1/binders/ID/lines/LINE/reports")
        yield name, report


def _binder(backend: Backend, binder_id: str) -> StoredBinder:
    with backend.database.read() as connection:
        return binders.get(connection, binder_id)


def _pack(binder: StoredBinder, line_id: str, report: Report, measured_at: datetime | None) -> PackedReport:
    check_report_fits(binder.to_binder(), line_id, report)
    if time := measured_at or report.measured_at:
        time = time.replace(tzinfo=time.tzinfo or UTC)
        if time < _EARLIEST and measured_at is None:
            # Modems that never got the time count from 1970.
            return reports.pack(binder.id, line_id, report, utc_now())
        if not _EARLIEST <= time <= utc_now() + _CLOCK_ERROR:
            raise InputError("measured_at", f"{time.isoformat()} is in the future or before 1990")
    return reports.pack(binder.id, line_id, report, time and time.astimezone(UTC))


def _store(backend: Backend, binder_id: str, packed: list[PackedReport]) -> list[ReportSummary]:
    with backend.database.write() as connection:
        binders.get(connection, binder_id, lock=True)
        for report in packed:
            reports.add(connection, report)
    return [report.summary for report in packed]
