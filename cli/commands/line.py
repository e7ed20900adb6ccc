"""`smc line`."""

import json
from typing import Annotated, Any

import typer

from api_schemas.inventory import StoredReport
from api_schemas.lines import LineHistory, LineStatus, ReportChanges
from cli.client.connection import DEFAULT_URL, Service, Url, path
from cli.line_text import print_changes, print_history, print_status, print_tables
from dsm.plant.profiles import find_profile
from dsm.reports.report import DIRECTIONS


def command(
    binder_id: Annotated[str, typer.Argument(metavar="BINDER")],
    line_id: Annotated[str, typer.Argument(metavar="LINE")],
    reports: Annotated[int, typer.Option(min=1, max=100, help="How many reports to list.")] = 10,
    skip: Annotated[int, typer.Option(min=0, help="How many of the newest to pass over in that list.")] = 0,
    earlier: Annotated[
        str | None, typer.Option(metavar="REPORT", help="Compare with this report, not the one before.")
    ] = None,
    later: Annotated[
        str | None, typer.Option(metavar="REPORT", help="Compare this report, not the newest.")
    ] = None,
    as_json: Annotated[bool, typer.Option("--json", help="Print it all as JSON, with every tone.")] = False,
    url: Url = DEFAULT_URL,
) -> None:
    """Show a stored line's faults, its rates, its reports over time and who disturbs it."""
    with Service(url) as service:

        def read(*parts: str, **query: str | int | None) -> Any:
            given = {name: value for name, value in query.items() if value is not None}
            return service.call("GET", path("binders", binder_id, *parts), params=given).json()

        found = {
            "status": read("lines", line_id, "status"),
            "history": read("lines", line_id, "history", limit=reports, offset=skip),
            "changes": read("lines", line_id, "changes", earlier=earlier, later=later),
        }
        newest_ids = {side: found["status"][side]["report_id"] for side in DIRECTIONS}
        contents = {each: read("reports", each) for each in set(newest_ids.values()) if each}
    found["newest_reports"] = {side: contents[each] for side, each in newest_ids.items() if each}
    if as_json:
        print(json.dumps(found))
        return
    status = LineStatus.model_validate(found["status"])
    print_status(status)
    for side in DIRECTIONS:
        if report := found["newest_reports"].get(side):
            print_tables(StoredReport.model_validate(report), side, find_profile(status.profile))
    print_history(LineHistory.model_validate(found["history"]))
    print_changes(ReportChanges.model_validate(found["changes"]))
