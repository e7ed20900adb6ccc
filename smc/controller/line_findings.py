"""A line's findings, from its stored reports."""

import logging
from collections.abc import Sequence
from datetime import timedelta

import numpy as np
from sqlalchemy import Connection

from api_schemas.binders import BinderSpec
from api_schemas.findings import Finding
from api_schemas.inventory import StoredBinder
from dsm.diagnosis import diagnose
from dsm.reports.report import DIRECTIONS, Report, has_values
from dsm.types import Direction
from smc.controller.deliveries import time_of
from smc.controller.line_history import ReportedLine
from smc.store import line_states, reports
from smc.store.as_stored import as_stored
from smc.store.database import UNAVAILABLE
from smc.store.line_states import DeliveredRates, Reading
from smc.store.reports import PackedReport

# A raised noise is a finding until it has lasted for half of these.
_MOST_EARLIER_REPORTS = 15
# An older report of the other direction may show a fault that has been mended since.
_SAME_VISIT = timedelta(days=1)
_log = logging.getLogger(__name__)


def findings_of_line(connection: Connection, binder: StoredBinder, line_id: str) -> list[Finding] | None:
    """The costliest first, on its newest reports. None with no report, or if the diagnosis fails."""
    state = line_states.of_binders(connection, [binder.id])[binder.id].get(line_id)
    if state is None:
        return None
    return _findings_in(read_line(connection, binder, line_id) if state.due_token else state.reading)


def stored_findings(connection: Connection, binder_id: str) -> dict[str, list[Finding] | None]:
    """By line, as a worker last found them. It reads no report, and so may lag by seconds."""
    states = line_states.of_binders(connection, [binder_id])[binder_id]
    return {line_id: _findings_in(state.reading) for line_id, state in states.items()}


def read_line(connection: Connection, binder: StoredBinder, line_id: str) -> Reading:
    """Slow, so not for a transaction that writes. It raises only if the database is away."""
    reading = Reading(findings=None, delivered={})
    if all(line.id != line_id for line in binder.lines):
        return reading
    try:
        newest = _newest_reports(connection, binder.id, line_id)
        line = ReportedLine(connection, binder, line_id)
        findings = _diagnose(connection, binder, line, newest)
        reading["findings"] = [finding.model_dump() for finding in findings]
        if any(finding.kind == "dead_pair" for finding in findings):
            reading["delivered"] = dict.fromkeys(DIRECTIONS, (0.0, None))
        else:
            reading["delivered"] = _delivered(line, newest)
    except UNAVAILABLE:
        raise
    except Exception:
        _log.exception("the diagnosis of line %r of binder %r raised an error", line_id, binder.id)
    return reading


def _findings_in(reading: Reading | None) -> list[Finding] | None:
    if reading is None or reading["findings"] is None:
        return None
    return [as_stored(Finding, finding) for finding in reading["findings"]]


def _newest_reports(
    connection: Connection, binder_id: str, line_id: str
) -> list[tuple[PackedReport, Report]]:
    """That of each direction, which may be the same. The newer comes first."""
    by_id = {
        packed.summary.id: packed
        for direction in DIRECTIONS
        for packed in reports.newest(connection, binder_id, [line_id], direction)
    }
    in_order = sorted(by_id.values(), key=lambda own: (own.summary.measured_at, own.summary.received_at))
    return [(packed, Report.from_bytes(packed.data)) for packed in reversed(in_order)]


def _delivered(line: ReportedLine, newest: Sequence[tuple[PackedReport, Report]]) -> DeliveredRates:
    """Only in the directions that have a tier to compare with."""
    found: DeliveredRates = {}
    for direction in line.spec.tier_bps.by_direction() if line.spec.tier_bps else ():
        for packed, report in reversed(newest):
            if delivery := line.delivered(packed, report, direction):
                found[direction] = delivery.rate_bps, time_of(packed).timestamp()
    return found


def _diagnose(
    connection: Connection,
    binder: StoredBinder,
    line: ReportedLine,
    newest: Sequence[tuple[PackedReport, Report]],
) -> list[Finding]:
    spec = line.spec
    # The default stands for a cable that nobody stated, and loss that does not fit it would be no fault.
    is_gauge_known = spec.sections or spec.cable or binder.cable != BinderSpec.model_fields["cable"].default
    findings: list[Finding] = []
    for packed, report in newest:
        if newest[0][0].summary.measured_at - packed.summary.measured_at > _SAME_VISIT:
            break
        found = diagnose(
            report,
            length_m=line.plant.length_m or None,
            sections=line.plant.sections if is_gauge_known else (),
            profile=line.profile,
            earlier=_earlier_report(connection, packed),
        )
        # Both directions' reports may show the same fault.
        known = {finding.kind for finding in findings}
        findings += [Finding.of(finding) for finding in found if finding.kind not in known]
    return sorted(findings, key=lambda finding: -(finding.rate_cost_bps or 0))


def _earlier_report(connection: Connection, newest: PackedReport) -> Report | None:
    """The one before, or one with the usual noise if that is quieter, so that a rise outlasts its day."""
    own = newest.summary
    if not own.directions:
        return None
    direction = own.directions[0]
    recent = reports.recent(connection, own.binder_id, own.line_id, direction, _MOST_EARLIER_REPORTS + 1)
    report_ids = [each.id for each in recent if each.id != own.id and each.measured_at <= own.measured_at]
    stored = reports.contents(connection, report_ids)
    earlier = [Report.from_bytes(stored[report_id]) for report_id in report_ids if report_id in stored]
    heard = [(level, report) for report in earlier if (level := _noise_dbm_hz(report, direction)) is not None]
    if not heard:
        return earlier[0] if earlier else None
    usual = sorted(heard, key=lambda pair: pair[0])[(len(heard) - 1) // 2]
    return min(heard[0], usual, key=lambda pair: pair[0])[1]


def _noise_dbm_hz(report: Report, direction: Direction) -> float | None:
    qln_dbm_hz = report.measurements()[direction].qln_dbm_hz
    return float(np.nanmean(qln_dbm_hz)) if has_values(qln_dbm_hz) else None
