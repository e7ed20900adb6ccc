"""Decides what becomes of a policy job's result.

The worker that planned it weighs it, since it holds the channel already, and stores the verdict in the
transaction that stores the result. So a crash can neither lose a verdict nor apply a plan twice.
"""

from dataclasses import dataclass

from sqlalchemy import Connection

from api_schemas.active_plans import PlanComparison
from api_schemas.gains import gain_in_words
from api_schemas.jobs import Job
from api_schemas.policies import PolicyRun, PolicySettings, RunStatus
from api_schemas.results import Result
from smc.controller.active_plans import Author, activate, plan_of
from smc.controller.auto_rollback import failures, reason_to_hold
from smc.controller.binder_changes import binder_changes
from smc.controller.comparison import compare
from smc.controller.loss_limit import lines_beyond_limit
from smc.planning.problems import PreparedProblem
from smc.planning.warnings import sentences
from smc.store import binders, plans, policies, policy_runs
from smc.store.database import Database
from smc.store.errors import NotFoundError
from smc.store.plans import Plan


@dataclass(frozen=True)
class Proposal:
    """`hold` is why a rollback stands in this plan's way, if one does."""

    run: PolicyRun
    plan: Plan
    comparison: PlanComparison
    tier_bps: dict[str, float]
    hold: str | None

    def settle(self, connection: Connection) -> None:
        try:
            status, detail = self._carry_out(connection)
        except NotFoundError:
            # The binder was deleted, and the run with it.
            return
        policy_runs.finish(connection, self.run, status, detail, self.comparison)

    def _carry_out(self, connection: Connection) -> tuple[RunStatus, str]:
        run, found = self.run, self.comparison
        binder = binders.get(connection, run.binder_id, lock=True)
        active = plans.current(connection, run.binder_id, run.direction)
        settings = policies.in_force(connection, run.binder_id)
        if settings is None or policy_runs.reread(connection, run) is None:
            return "dropped", "the policy was switched off"
        if active.revision != run.base_revision:
            return "dropped", f"someone made revision {active.revision} while its job ran"
        if binder_changes(self.plan.binder, binder):
            return "dropped", "the binder changed while its job ran"
        objection = self._objection(settings)
        gain = gain_in_words(found.gain_percent, found.measure)
        detail = f"{gain}{objection or ''}; {_total_in_words(found)}; {found.losses}"
        if objection:
            return "kept", detail
        if not settings.auto_apply:
            return "recommended", detail
        author = Author(None, detail, is_policy=True)
        activate(connection, run.binder_id, run.direction, active, self.plan, author)
        return "applied", detail

    def _objection(self, settings: PolicySettings) -> str | None:
        """Words that follow the gain."""
        found, limit_percent = self.comparison, settings.max_line_loss_percent
        if found.gain_percent <= settings.min_gain_percent:
            return f" does not pass {settings.min_gain_percent:g}%"
        if found.gain_bps is not None and found.gain_bps < settings.min_gain_bps:
            least_mbps = settings.min_gain_bps / 1e6
            return f" is {found.gain_bps / 1e6:.3g} Mbit/s, under the least gain of {least_mbps:g}"
        if limit_percent is not None and (
            line_ids := lines_beyond_limit(found, self.tier_bps, limit_percent)
        ):
            text = f", but the loss is beyond {limit_percent:g}% on {{}}"
            return sentences([(text, list(map(repr, line_ids)))])[0]
        return self.hold and f", but {self.hold}"


def weigh(database: Database, job: Job, prepared: PreparedProblem, result: Result) -> Proposal | None:
    """None unless a policy waits for this job."""
    with database.read() as connection:
        if (run := policy_runs.running_as(connection, job.id)) is None:
            return None
        active = plans.current(connection, run.binder_id, run.direction)
        settings = policies.in_force(connection, run.binder_id)
        failed = failures(connection, run.binder_id, run.direction)
    plan = plan_of(database, job, result)
    hold = reason_to_hold(prepared, failed, settings.rollback_hold_s if settings else 0, active.plan, plan)
    comparison = compare(prepared, job.options.objective, active, plan)
    return Proposal(run, plan, comparison, prepared.stated(job.options.objective).max_rate_bps, hold)


def _total_in_words(found: PlanComparison) -> str:
    total_bps = sum(line.rate_bps for line in found.lines)
    baseline_bps = sum(line.baseline_rate_bps for line in found.lines)
    return f"{total_bps / 1e6:.2f} Mbit/s in all, baseline {baseline_bps / 1e6:.2f}"
