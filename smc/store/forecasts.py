"""The rates that each job's plan would give, beside those of what runs today. A worker fills them in.

Whoever changes these holds the binder's lock, and refreshes its standing afterwards.
"""

from collections import defaultdict
from collections.abc import Sequence
from dataclasses import dataclass
from datetime import datetime
from functools import cache
from typing import Any

from sqlalchemy import ColumnElement, Connection, Executable, bindparam, select

from dsm.reports.report import DIRECTIONS
from dsm.types import Direction
from smc.store.bulk import upsert
from smc.store.tables.binders import binders
from smc.store.tables.jobs import jobs
from smc.store.tables.overview import forecasts, outlines
from smc.store.tables.plans import plan_changes

RatesByLine = dict[str, float]


@dataclass(frozen=True)
class Forecast:
    """A row of `forecasts`."""

    job_id: str
    fit_digest: str | None = None
    planned_bps: RatesByLine | None = None
    baseline_bps: RatesByLine | None = None
    rival_job_id: str | None = None
    rival_bps: RatesByLine | None = None
    is_modelled: bool = True


@dataclass(frozen=True)
class Outlook:
    """One direction of a binder.

    Attributes:
        forecast: of the newest job that is known to fit the binder.
        unread_job_id: the newest job that may be newer and fit too, but has no forecast yet.
        changed_at: when the active plan last changed.
    """

    forecast: Forecast | None = None
    unread_job_id: str | None = None
    active_job_id: str | None = None
    changed_at: datetime | None = None

    @property
    def lacks_rival(self) -> bool:
        """Whether the active plan is yet to be tried on the forecast's channel."""
        own = self.forecast
        return own is not None and self.active_job_id not in (None, own.job_id, own.rival_job_id)

    @property
    def is_pending(self) -> bool:
        return self.unread_job_id is not None or self.lacks_rival

    @property
    def today_bps(self) -> RatesByLine | None:
        if self.forecast is None or self.lacks_rival:
            return None
        if self.active_job_id is None:
            return self.forecast.baseline_bps
        is_active = self.active_job_id == self.forecast.job_id
        return self.forecast.planned_bps if is_active else self.forecast.rival_bps


def outlooks(connection: Connection, binder_ids: Sequence[str]) -> dict[str, dict[Direction, Outlook]]:
    """By binder id and direction."""
    found: dict[str, dict[Direction, Outlook]] = defaultdict(dict)
    for direction in DIRECTIONS:
        rows = connection.execute(_newest_jobs(), {"ids": binder_ids, "side": direction}).all()
        job_ids = [row.fitting for row in rows if row.fitting]
        stored = (
            connection.execute(select(forecasts).where(forecasts.c.job_id.in_(job_ids))) if job_ids else ()
        )
        by_job = {row.job_id: Forecast(*row) for row in stored}
        for row in rows:
            unread = None if row.candidate == row.fitting else row.candidate
            found[row.id][direction] = Outlook(by_job.get(row.fitting), unread, row.active, row.changed_at)
    return found


def put(connection: Connection, forecast: Forecast) -> None:
    """Does nothing if the job was deleted meanwhile."""
    if connection.scalar(select(jobs.c.id).filter_by(id=forecast.job_id)):
        upsert(connection, forecasts, [vars(forecast)])


@cache
def _newest_jobs() -> Executable:
    fits = forecasts.c.fit_digest == outlines.c.fit_digest

    def newest_job(wanted: ColumnElement[bool]) -> ColumnElement[str]:
        # SQLite has no statistics to choose the binder's index by, so the others are hidden in an expression.
        query = (
            select(jobs.c.id)
            .outerjoin(forecasts)
            .where(jobs.c.binder_id == binders.c.id, jobs.c.direction + "" == bindparam("side"))
            .where(jobs.c.status + "" == "succeeded", wanted)
            # The jobs of a deleted binder say nothing of a new one with its id.
            .where(jobs.c.created_at >= binders.c.created_at)
        )
        return query.order_by(jobs.c.serial.desc()).limit(1).correlate(binders, outlines).scalar_subquery()

    def last_change(column: ColumnElement[Any]) -> ColumnElement[Any]:
        query = select(column).filter_by(binder_id=binders.c.id, direction=bindparam("side"))
        return query.order_by(plan_changes.c.revision.desc()).limit(1).scalar_subquery()

    return (
        select(
            binders.c.id,
            newest_job(fits).label("fitting"),
            newest_job(fits | forecasts.c.job_id.is_(None)).label("candidate"),
            last_change(plan_changes.c.job_id).label("active"),
            last_change(plan_changes.c.changed_at).label("changed_at"),
        )
        .join_from(binders, outlines)
        .where(binders.c.id.in_(bindparam("ids", expanding=True)))
    )
