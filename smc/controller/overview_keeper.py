"""Does the slow work behind the overview: it diagnoses new reports and reads new jobs' rates.

Every worker tries, and each pending binder is claimed by one. Nothing slow happens in a transaction that
writes, and what has changed meanwhile leaves its binder pending.
"""

import logging
import time
from dataclasses import replace

from api_schemas.jobs import Job
from dsm.types import Direction
from smc.controller.active_plans import plan_of
from smc.controller.comparison import outcome_of
from smc.controller.line_findings import read_line
from smc.jobs import stored_jobs
from smc.store import binders, forecasts, jobs, line_states, outlines, plans, reports, standings
from smc.store.database import UNAVAILABLE, Database
from smc.store.errors import NotFoundError
from smc.store.forecasts import Forecast, Outlook, RatesByLine
from smc.store.line_states import Reading
from smc.store.plans import Plan

_CLAIMED_AT_ONCE = 10
# Then a large binder's other lines wait for its next turn, so that the claims hold.
_LONGEST_TURN_S = 2.0
_log = logging.getLogger(__name__)


class OverviewKeeper:
    def __init__(self, database: Database) -> None:
        self._database = database

    def catch_up(self) -> None:
        while claimed := self._claim():
            for binder_id in claimed:
                try:
                    self._take_in(binder_id)
                except NotFoundError:
                    continue
                except UNAVAILABLE:
                    raise
                except Exception:
                    # Its claim keeps it from being tried again at once.
                    _log.exception("the overview of binder %r raised an error", binder_id)

    def _claim(self) -> list[str]:
        with self._database.read() as connection:
            if not standings.any_to_claim(connection):
                return []
        with self._database.write() as connection:
            return standings.claim(connection, _CLAIMED_AT_ONCE)

    def _take_in(self, binder_id: str) -> None:
        self._outline_if_new(binder_id)
        readings: dict[str, Reading] = {}
        with self._database.read() as connection:
            tokens = line_states.due_tokens(connection, binder_id)
            binder = binders.get(connection, binder_id)
            outlooks = forecasts.outlooks(connection, [binder_id])[binder_id]
            until_s = time.monotonic() + _LONGEST_TURN_S
            for line_id in tokens:
                readings[line_id] = read_line(connection, binder, line_id)
                if time.monotonic() > until_s:
                    break
        made = [self._forecast(binder_id, *entry) for entry in outlooks.items() if entry[1].is_pending]
        with self._database.write() as connection:
            if binders.lock(connection, binder_id):
                line_states.put_readings(connection, binder_id, tokens, readings)
                for forecast in made:
                    forecasts.put(connection, forecast)
                standings.refresh(connection, [binder_id])
                standings.release(connection, binder_id)

    def _outline_if_new(self, binder_id: str) -> None:
        """A binder from before the overview has none."""
        with self._database.read() as connection:
            if outlines.exists(connection, binder_id):
                return
        with self._database.write() as connection:
            binder = binders.get(connection, binder_id, lock=True)
            outlines.put(connection, [outlines.outline_of(binder_id, binder)])
            line_states.mark_lines(connection, reports.reported_lines(connection, binder_id))

    def _forecast(self, binder_id: str, direction: Direction, outlook: Outlook) -> Forecast:
        """The one that is missing. What cannot be computed is stored as unknown, and not tried again."""
        is_read = outlook.unread_job_id is None
        forecast = Forecast(outlook.unread_job_id or "")
        if is_read and outlook.forecast is not None:
            forecast = replace(outlook.forecast, rival_job_id=outlook.active_job_id, rival_bps=None)
        try:
            with self._database.read() as connection:
                job = jobs.get(connection, forecast.job_id)
                active = plans.current(connection, binder_id, direction).plan if is_read else None
            plan = plan_of(self._database, job, stored_jobs.load_settings(self._database, job.id))
            return self._with_rival(forecast, job, plan, active) if is_read else self._promised(job, plan)
        except NotFoundError:
            return forecast
        except UNAVAILABLE:
            raise
        except Exception:
            _log.exception("the forecast of job %s raised an error", forecast.job_id)
            return forecast

    def _with_rival(self, forecast: Forecast, job: Job, plan: Plan, active: Plan | None) -> Forecast:
        if active is None or active.job_id == job.id:
            return forecast
        # A policy's job often keeps the active settings.
        is_same = not plans.changed_line_ids(active, plan)
        rival_bps = forecast.planned_bps if is_same else self._rates_under(job, active)[0]
        return replace(forecast, rival_job_id=active.job_id, rival_bps=rival_bps)

    def _promised(self, job: Job, plan: Plan) -> Forecast:
        planned_bps = {line.id: line.rate_bps for line in plan.lines}
        baseline_bps = {
            line.id: line.baseline_rate_bps for line in plan.lines if line.baseline_rate_bps is not None
        }
        if len(baseline_bps) < len(planned_bps):
            # A result with no baseline may also promise more than its masks give on a port.
            planned_bps, baseline_bps = self._rates_under(job, plan, None)
        is_modelled = job.summary is None or job.summary.crosstalk not in ("measured", "learned")
        digest = outlines.fit_digest(plan.binder)
        return Forecast(job.id, digest, planned_bps, baseline_bps, is_modelled=is_modelled)

    def _rates_under(self, job: Job, *tried: Plan | None) -> list[RatesByLine]:
        """On the channel that the job saw. None stands for the baseline."""
        prepared = stored_jobs.load_prepared(self._database, job)
        return [
            dict(zip(prepared.problem.line_ids, outcome_of(prepared, plan).rate_bps.tolist(), strict=True))
            for plan in tried
        ]
