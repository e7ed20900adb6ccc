"""What a line's report says that it got."""

from contextlib import suppress
from datetime import datetime

import numpy as np
from sqlalchemy import Connection

from api_schemas.plan_checks import Delivery
from dsm.reports.report import Report, on_tones
from dsm.solver.problem import Problem
from smc.planning.problems import PreparedProblem
from smc.store import reports
from smc.store.errors import NotFoundError
from smc.store.reports import PackedReport


def reports_behind(
    connection: Connection, binder_id: str, prepared: PreparedProblem
) -> dict[int, PackedReport]:
    """By line, the report that the problem was built on, if it is still kept."""
    found = {}
    for line, origin in enumerate(prepared.provenance or ()):
        with suppress(NotFoundError):
            found[line] = reports.get(connection, binder_id, origin.report_id or "")
    return found


def time_of(packed: PackedReport) -> datetime:
    """A modem's clock may run ahead."""
    return min(packed.summary.measured_at, packed.summary.received_at)


def delivery_of(problem: Problem, line: int, packed: PackedReport) -> Delivery | None:
    """None if the report has neither an attainable rate nor an SNR."""
    report, at = Report.from_bytes(packed.data), packed.summary.measured_at
    status = report.status[problem.direction]
    if status.attainable_rate_bps:
        return Delivery(rate_bps=status.attainable_rate_bps, source="attainable_rate", measured_at=at)
    if (table := report.measurements().get(problem.direction, status).snr_db) is None:
        return None
    snr_db = on_tones(table, problem.tones)
    if not (is_known := np.isfinite(snr_db) & (problem.limit_mw[:, line] > 0)).any():
        return None
    bits = problem.loaded_bits(10 ** (snr_db[is_known] / 10) / problem.gap[line])
    return Delivery(rate_bps=problem.symbol_rate_hz * bits.sum(), source="snr", measured_at=at)
