"""Reads uploaded reports, finds the line that each belongs to, and stores all of them or none."""

from collections.abc import Mapping, Sequence
from datetime import UTC, datetime, timedelta

from api_schemas.imports import NetworkReportsTaken
from api_schemas.inventory import ReportsTaken, ReportSummary, StoredBinder
from dsm.errors import InputError
from dsm.parsing.archive import File, within_file
from dsm.parsing.text import quoted
from dsm.reports import Report
from dsm.reports.formats import report_files
from smc.backend import Backend
from smc.inventory.report_sorting import ReportSorter, check_report_count
from smc.inventory.uploads import Upload, place_reports, report_for_line, reports_by_line
from smc.runtime.config import Config
from smc.store import binders, inventory, policy_runs, reports
from smc.store.columns import utc_now
from smc.store.errors import NotFoundError

# Enough for a clock that shows local time as UTC. A report from further ahead would stay the newest for good.
_CLOCK_ERROR = timedelta(hours=26)
_EARLIEST = datetime(1990, 1, 1, tzinfo=UTC)
_UNPACKED_PER_BODY_BYTE = 4


def most_unpacked_bytes(config: Config) -> int:
    return min(config.max_unpacked_bytes, _UNPACKED_PER_BODY_BYTE * config.max_body_bytes)


def take_line_report(
    backend: Backend, binder_id: str, line_id: str, uploads: list[Upload], measured_at: datetime | None
) -> ReportSummary:
    binder = _binder(backend, binder_id)
    if line_id not in (line.id for line in binder.lines):
        raise NotFoundError(f"line in binder {binder_id!r} named", line_id)
    files = [File(upload.file_name, upload.data) for upload in uploads]
    report = report_for_line(binder, line_id, files, most_unpacked_bytes(backend.config))
    return _store(backend, {binder_id: _packed(binder_id, {line_id: report}, measured_at)})[0]


def take_reports(
    backend: Backend, binder_id: str, uploads: list[Upload], measured_at: datetime | None, skip_unusable: bool
) -> ReportsTaken:
    binder = _binder(backend, binder_id)
    line_ids = {line.id for line in binder.lines}
    files = [
        File(upload.part if upload.part in line_ids else upload.file_name, upload.data) for upload in uploads
    ]
    most_bytes = most_unpacked_bytes(backend.config)
    read = reports_by_line(binder, files, skip_unusable=skip_unusable, max_unpacked_bytes=most_bytes)
    stored = _store(backend, {binder_id: _packed(binder_id, read.reports, measured_at)})
    return ReportsTaken(items=stored, skipped=read.skipped)


def take_network_reports(
    backend: Backend, uploads: list[Upload], measured_at: datetime | None, skip_unusable: bool
) -> NetworkReportsTaken:
    """Reports of any binders. A form's part that is named after a binder counts as its folder."""
    with backend.database.read() as connection:
        named = inventory.stored_ids(connection, [upload.part for upload in uploads if upload.part])
    files = [
        File(f"{each.part}/{each.file_name or 'report'}" if each.part in named else each.file_name, each.data)
        for each in uploads
    ]
    sorter = ReportSorter(backend.database, skip_unusable)
    sorter.sort(report_files(files, most_unpacked_bytes(backend.config)))
    packed: dict[str, list[reports.PackedReport]] = {}
    skipped, count = sorter.skipped, 0
    for binder_id in list(sorter.shares):
        binder, place = _binder(backend, binder_id), f"binder {quoted(binder_id)}"
        with within_file(place):
            read = place_reports(binder, sorter.shares.pop(binder_id).groups(binder), skip_unusable)
            if read.reports:
                packed[binder_id] = _packed(binder_id, read.reports, measured_at)
        skipped += [f"{place}, {cause}" for cause in read.skipped]
        check_report_count(count := count + len(read.reports))
    if not packed:
        raise InputError("reports", "; ".join(["none is usable for a line of the network", *skipped[:5]]))
    return NetworkReportsTaken(items=_store(backend, packed), skipped=skipped, binder_count=len(packed))


def _binder(backend: Backend, binder_id: str) -> StoredBinder:
    with backend.database.read() as connection:
        return binders.get(connection, binder_id)


def _settled_time(given: datetime | None, in_file: datetime | None) -> datetime | None:
    """None stands for the time of the upload."""
    if (time := given or in_file) is None:
        return None
    time = time.replace(tzinfo=time.tzinfo or UTC)
    if time < _EARLIEST and given is None:
        # A modem that never got the time counts from 1970.
        return None
    if not _EARLIEST <= time <= utc_now() + _CLOCK_ERROR:
        raise InputError("measured_at", f"{time.isoformat()} is in the future or before {_EARLIEST.year}")
    return time.astimezone(UTC)


def _packed(
    binder_id: str, by_line: Mapping[str, Report], measured_at: datetime | None
) -> list[reports.PackedReport]:
    return [
        reports.pack(binder_id, line_id, report, _settled_time(measured_at, report.measured_at))
        for line_id, report in by_line.items()
    ]


def _store(backend: Backend, by_binder: Mapping[str, Sequence[reports.PackedReport]]) -> list[ReportSummary]:
    packed = [report for own in by_binder.values() for report in own]
    with backend.database.write() as connection:
        for gone in by_binder.keys() - inventory.lock(connection, list(by_binder)):
            raise NotFoundError("binder", gone)
        reports.add_many(connection, packed)
        if kept := backend.config.reports_kept_per_line:
            for report in packed:
                reports.keep_newest(connection, report.summary, kept)
        for binder_id in inventory.with_plan_or_policy(connection, list(by_binder)):
            policy_runs.note_reports(
                connection, binder_id, [report.summary for report in by_binder[binder_id]]
            )
    return [report.summary for report in packed]
