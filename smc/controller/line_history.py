"""A line's reports over time, each in a few numbers."""

from dataclasses import replace
from functools import cached_property

import numpy as np
from sqlalchemy import Connection

from api_schemas.inventory import StoredBinder
from api_schemas.lines import (
    ChangesRequest,
    HistoryRequest,
    LineHistory,
    ReportChanges,
    ReportFigures,
    ReportInBrief,
    TableName,
)
from api_schemas.plan_checks import Delivery
from dsm.diagnosis.link import links_of
from dsm.plant.build import build_problem
from dsm.plant.cables import Section
from dsm.reports.report import DIRECTIONS, Report
from dsm.solver.problem import Problem
from dsm.types import Direction
from smc.controller.deliveries import delivery_of
from smc.controller.report_changes import changes_between, table_of
from smc.store import line_reports, reports
from smc.store.errors import NotFoundError
from smc.store.reports import PackedReport

_MEANS: tuple[TableName, ...] = ("hlog_db", "qln_dbm_hz", "snr_db")
_ANY_LENGTH_M = 100.0


class ReportedLine:
    """One line of a stored binder. Its neighbours are not laid out, so its cost is not the binder's."""

    def __init__(self, connection: Connection, binder: StoredBinder, line_id: str) -> None:
        specs = [line for line in binder.lines if line.id == line_id]
        if not specs:
            raise NotFoundError(f"line in binder {binder.id!r} named", line_id)
        self._connection, self._key, self.spec = connection, (binder.id, line_id), specs[0]
        self._alone = binder.model_copy(update={"lines": specs}).to_binder()
        [self.plant] = self._alone.lines
        self.profile = self._alone.profile_of(self.plant)

    def report_count(self) -> int:
        return line_reports.count(self._connection, *self._key)

    def history(self, wanted: HistoryRequest) -> LineHistory:
        report_ids = line_reports.page_ids(self._connection, *self._key, wanted.offset, wanted.limit)
        return LineHistory(items=[self._read(each)[1] for each in report_ids], total=self.report_count())

    def changes(self, wanted: ChangesRequest) -> ReportChanges:
        directions = [wanted.direction] if wanted.direction else []
        later_id = (
            self._named(wanted.later, "later")
            or line_reports.last_id(self._connection, *self._key, directions)
            or line_reports.last_id(self._connection, *self._key, ())
        )
        earlier_id = self._named(wanted.earlier, "earlier")
        if later_id is None:
            return ReportChanges(later=None, earlier=None, changes={})
        after, later = self._read(later_id)
        shared = [side for side in directions if side in later.directions] or later.directions
        earlier_id = earlier_id or line_reports.last_id(self._connection, *self._key, shared, later_id)
        if earlier_id is None:
            return ReportChanges(later=later, earlier=None, changes={})
        before, earlier = self._read(earlier_id)
        changes = {
            side: changes_between(
                (before, after), (earlier.figures[side], figures), side, self.profile.tone_spacing_hz
            )
            for side, figures in later.figures.items()
            if side in earlier.figures
        }
        return ReportChanges(later=later, earlier=earlier, changes=changes)

    def delivered(self, packed: PackedReport, report: Report, direction: Direction) -> Delivery | None:
        found = delivery_of(self._problems[direction], 0, packed)
        # The profile may have changed since the report, and its SNR is then on other tones.
        is_on_tones = report.tone_spacing_hz in (None, self.profile.tone_spacing_hz)
        return found if found and (is_on_tones or found.source != "snr") else None

    @cached_property
    def _problems(self) -> dict[Direction, Problem]:
        """For the line's tones, gap and bit cap, none of which depends on its length or weight."""
        sections = self.plant.sections or [Section(self.plant.cable, _ANY_LENGTH_M)]
        alone = replace(self._alone, lines=[replace(self.plant, sections=sections, weight=1.0)])
        return {side: build_problem(alone, side, {}).node.problem for side in DIRECTIONS}

    def _named(self, start: str | None, field: str) -> str | None:
        return start and line_reports.full_id(self._connection, *self._key, start, field)

    def _read(self, report_id: str) -> tuple[Report, ReportInBrief]:
        packed = reports.get(self._connection, self._key[0], report_id)
        report = Report.from_bytes(packed.data)
        estimated_bps = {
            link.direction: link.rate_bps
            for link in links_of(report, self.profile)
            if np.isfinite(link.qln_dbm_hz).any()
        }
        figures = {}
        for side in DIRECTIONS:
            tables = {f"mean_{name}": table_of(report, side, name) for name in _MEANS}
            own = ReportFigures(
                **report.status[side].figures(),
                **{name: None if t is None else round(np.nanmean(t), 1) for name, t in tables.items()},
                delivered=self.delivered(packed, report, side),
                estimated_rate_bps=estimated_bps.get(side),
            )
            if own.model_dump(exclude_none=True):
                figures[side] = own
        return report, ReportInBrief(**dict(packed.summary), figures=figures)
