"""How one line stands: its findings, its rate as sold, promised and delivered, and who disturbs it."""

from sqlalchemy import Connection

from api_schemas.active_plans import ActivePlan
from api_schemas.inventory import StoredBinder
from api_schemas.lines import LineDirection, LineStatus, Promise
from dsm.reports.report import DIRECTIONS, Report
from dsm.types import Direction
from smc.controller import active_plans
from smc.controller.deliveries import time_of
from smc.controller.line_findings import findings_of_line
from smc.controller.line_history import ReportedLine
from smc.jobs.current import describe_crosstalk
from smc.store import reports


def line_status(connection: Connection, binder: StoredBinder, line_id: str) -> LineStatus:
    line = ReportedLine(connection, binder, line_id)
    return LineStatus(
        id=line_id,
        binder_id=binder.id,
        profile=line.profile.name,
        spec=line.spec,
        findings=findings_of_line(connection, binder, line_id),
        report_count=line.report_count(),
        **{side: _direction(connection, binder, line, side) for side in DIRECTIONS},
    )


def _direction(
    connection: Connection, binder: StoredBinder, line: ReportedLine, direction: Direction
) -> LineDirection:
    spec, active = line.spec, active_plans.describe(connection, binder, direction)
    promise, crosstalk = _promise(active, spec.id), describe_crosstalk(connection, binder, direction)
    newest = next(iter(reports.newest(connection, binder.id, [spec.id], direction)), None)
    delivered, actual_bps = None, None
    if newest is not None:
        report = Report.from_bytes(newest.data)
        delivered = line.delivered(newest, report, direction)
        actual_bps = report.status[direction].actual_rate_bps
    if delivered and active.check and not active.check_is_due:
        # The check knows the gap at which the line's modem runs, and the binder's page shows its figure.
        checked = (each.delivered for each in active.check.lines if each.id == spec.id and each.delivered)
        delivered = next((own for own in checked if own.measured_at == delivered.measured_at), delivered)
    is_under_plan = newest and delivered and promise and time_of(newest) > promise.active_since
    return LineDirection(
        tier_bps=spec.tier_bps and getattr(spec.tier_bps, direction),
        min_rate_bps=spec.min_rate_bps and getattr(spec.min_rate_bps, direction),
        promise=promise,
        delivered=delivered,
        actual_rate_bps=actual_bps,
        is_delivered_under_plan=bool(is_under_plan),
        report_id=newest and newest.summary.id,
        has_hlog=newest is not None and direction in newest.summary.directions,
        heard=next((each for each in crosstalk.lines if each.id == spec.id), None),
        heard_is_current=crosstalk.is_current,
    )


def _promise(active: ActivePlan, line_id: str) -> Promise | None:
    planned = next((line for line in active.lines if line.id == line_id), None)
    if planned is None or active.job_id is None or active.last_change is None:
        return None
    return Promise(
        job_id=active.job_id,
        revision=active.revision,
        active_since=active.last_change.changed_at,
        rate_bps=planned.rate_bps,
        rate_range_bps=planned.rate_range_bps,
        baseline_rate_bps=planned.baseline_rate_bps,
        is_outdated=bool(active.binder_changes),
    )
