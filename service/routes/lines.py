"""One line's page. A line's id may hold slashes, so every path ends in a word of its own."""

from typing import Annotated

from fastapi import APIRouter, Query

from api_schemas.lines import (
    BinderFindings,
    ChangesRequest,
    HistoryRequest,
    LineFindings,
    LineHistory,
    LineStatus,
    ReportChanges,
)
from service.dependencies import BinderInPath, Context, LineInPath
from service.errors import documented
from smc.controller.line_findings import stored_findings
from smc.controller.line_history import ReportedLine
from smc.controller.line_status import line_status
from smc.store import binders

router = APIRouter(prefix="/v1/binders/{binder_id}", tags=["Reports"], responses=documented(404))


@router.get("/findings")
def list_findings(context: Context, binder_id: BinderInPath) -> BinderFindings:
    """Every line's faults, as the overview counts them. A worker finds them shortly after a report comes."""
    with context.database.read() as connection:
        lines, found = binders.get(connection, binder_id).lines, stored_findings(connection, binder_id)
    return BinderFindings(lines=[LineFindings(id=line.id, findings=found.get(line.id)) for line in lines])


@router.get("/lines/{line_id:path}/status")
def read_line_status(context: Context, binder_id: BinderInPath, line_id: LineInPath) -> LineStatus:
    """A line's faults, its rate as sold, as promised and as delivered, and who disturbs it."""
    with context.database.read() as connection:
        return line_status(connection, binders.get(connection, binder_id), line_id)


@router.get("/lines/{line_id:path}/history")
def read_line_history(
    context: Context, binder_id: BinderInPath, line_id: LineInPath, wanted: Annotated[HistoryRequest, Query()]
) -> LineHistory:
    """A line's rates and noise in each of its reports, the last measured first."""
    with context.database.read() as connection:
        return ReportedLine(connection, binders.get(connection, binder_id), line_id).history(wanted)


@router.get("/lines/{line_id:path}/changes")
def compare_line_reports(
    context: Context, binder_id: BinderInPath, line_id: LineInPath, wanted: Annotated[ChangesRequest, Query()]
) -> ReportChanges:
    """What changed between any two of a line's reports; by default, its newest two."""
    with context.database.read() as connection:
        return ReportedLine(connection, binders.get(connection, binder_id), line_id).changes(wanted)
