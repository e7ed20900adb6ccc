"""What the modems measured."""

from typing import Annotated
from urllib.parse import quote

from fastapi import APIRouter, Query, Response

from api_schemas.inventory import ReportFilter, ReportList, ReportsTaken, ReportSummary, StoredReport
from api_schemas.paging import NewestFirstRequest, Page
from api_schemas.reports import ReportContent
from dsm.reports import Report
from dsm.types import Direction
from service.dependencies import BinderInPath, Context, LineInPath
from service.errors import documented
from service.uploads import MeasuredAt, Uploads, report_body
from smc.inventory.report_intake import take_line_report, take_reports
from smc.store import binders, plan_checks, reports

router = APIRouter(prefix="/v1/binders/{binder_id}", tags=["Reports"], responses=documented(404))


@router.post(
    "/lines/{line_id:path}/reports",
    status_code=201,
    openapi_extra=report_body("tone,hlog_db,qln_dbm_hz\n100,-12.1,-131\n101,-12.2,-131.5\n102,-12.2,-131\n"),
)
def upload_line_report(
    response: Response,
    context: Context,
    binder_id: BinderInPath,
    line_id: LineInPath,
    uploads: Uploads,
    measured_at: MeasuredAt = None,
) -> ReportSummary:
    """Store one line's report. Its format is found from its content.

    Send one file, which may be a ZIP archive, gzip or an .xlsx workbook, or a form with a file for each
    command.
    """
    summary = take_line_report(context, binder_id, line_id, uploads, measured_at)
    response.headers["Location"] = f"/v1/binders/{quote(binder_id)}/reports/{summary.id}"
    return summary


@router.get("/lines/{line_id:path}/reports")
def list_line_reports(
    context: Context,
    binder_id: BinderInPath,
    line_id: LineInPath,
    page: Annotated[NewestFirstRequest, Query()],
) -> Page[ReportSummary]:
    """One line's reports, the last received first."""
    return list_reports(context, binder_id, ReportFilter(line_id=line_id, **page.model_dump()))


@router.post(
    "/reports",
    status_code=201,
    openapi_extra=report_body(
        "line,tone,hlog_db,qln_dbm_hz\na,100,-12.1,-131\na,101,-12.2,-131.5\nb,100,-4,-130\nb,101,-4.1,-130\n"
    ),
)
def upload_reports(
    context: Context,
    binder_id: BinderInPath,
    uploads: Uploads,
    measured_at: MeasuredAt = None,
    skip_unusable: Annotated[
        bool, Query(description="Leave out lines that are down or not in the binder.")
    ] = False,
) -> ReportsTaken:
    """Store many lines' reports, all of them or none.

    Send a file that names its lines, a ZIP archive, or a form of files. A file with one line's report goes to
    the line that its part's name, its file name or its content names. Several files of one line share a
    part's name, or are named like `LINE/hlog.txt` or `LINE_hlog.txt`.
    """
    return take_reports(context, binder_id, uploads, measured_at, skip_unusable)


@router.get("/reports")
def list_reports(
    context: Context, binder_id: BinderInPath, wanted: Annotated[ReportFilter, Query()]
) -> Page[ReportSummary]:
    """The binder's reports, the last received first."""
    with context.database.read() as connection:
        binders.get(connection, binder_id)
        return reports.page(connection, binder_id, wanted)


@router.get("/newest-reports")
def list_newest_reports(
    context: Context, binder_id: BinderInPath, direction: Direction = "downstream"
) -> ReportList:
    """The report of each line that a job in this direction would use now."""
    with context.database.read() as connection:
        line_ids = [line.id for line in binders.get(connection, binder_id).lines]
        newest = reports.newest(connection, binder_id, line_ids, direction)
    return ReportList(items=[report.summary for report in newest])


@router.get("/reports/{report_id}")
def read_report(context: Context, binder_id: BinderInPath, report_id: str) -> StoredReport:
    """A report with its per-tone values."""
    with context.database.read() as connection:
        packed = reports.get(connection, binder_id, report_id)
    return StoredReport(
        **packed.summary.model_dump(), content=ReportContent.of(Report.from_bytes(packed.data))
    )


@router.delete("/reports/{report_id}", status_code=204)
def delete_report(context: Context, binder_id: BinderInPath, report_id: str) -> None:
    """Later jobs use the line's report before this one."""
    with context.database.write() as connection:
        binders.get(connection, binder_id, lock=True)
        reports.remove(connection, binder_id, report_id)
        plan_checks.note_reports(connection, binder_id, None)
