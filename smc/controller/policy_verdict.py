"""Decides what becomes of a policy job's result.

The worker that planned it weighs it, since it holds the channel already, and stores the verdict in the
transaction that stores the result. So a crash can neither lose a verdict nor apply a plan twice.
"""

from dataclasses import dataclass

from sqlalchemy import Connection

from api_schemas.active_plans import PlanComparison
from api_schemas.jobs import Job
from api_schemas.policies import PolicyRun, RunStatus
from api_schemas.results import Result
from smc.controller.active_plans import Author, activate, plan_of
from smc.controller.binder_changes import binder_changes
from smc.controller.comparison import compare
from smc.planning.problems import PreparedProblem
from smc.store import binders, plans, policies, policy_runs
from smc.store.database import Database
from smc.store.errors import NotFoundError
from smc.store.plans import Plan

_MEASURES = {
    "weighted_sum": "in the weighted rate",
    "max_min": "in the slowest line's rate",
    "proportional_fair": "in the geometric mean of the rates",
    "min_power": "in power saved",
    "shortfall": "of a minimum rate",
}


@dataclass(frozen=True)
class Proposal:
    run: PolicyRun
    plan: Plan
    comparison: PlanComparison

    def settle(self, connection: Connection) -> None:
        try:
            status, detail = self._carry_out(connection)
        except NotFoundError:
            # The binder was deleted, and the run with it.
            return
        policy_runs.finish(connection, self.run, status, detail, self.comparison)

    def _carry_out(self, connection: Connection) -> tuple[RunStatus, str]:
        run, gain_percent = self.run, self.comparison.gain_percent
        binder = binders.get(connection, run.binder_id, lock=True)
        active = plans.current(connection, run.binder_id, run.direction)
        settings = policies.in_force(connection, run.binder_id)
        if settings is None or policy_runs.reread(connection, run) is None:
            return "dropped", "the policy was switched off"
        if active.revision != run.base_revision:
            return "dropped", f"someone made revision {active.revision} while its job ran"
        if binder_changes(self.plan.binder, binder):
            return "dropped", "the binder changed while its job ran"
        gain = f"{gain_percent:+z.2f}% {_MEASURES[self.comparison.measure]}"
        if gain_percent <= settings.min_gain_percent:
            return "kept", f"{gain} does not pass {settings.min_gain_percent:g}%; {self.comparison.losses}"
        gain += f"; {self.comparison.losses}"
        if not settings.auto_apply:
            return "recommended", gain
        author = Author(None, gain, is_policy=True)
        activate(connection, run.binder_id, run.direction, active, self.plan, author)
        return "applied", gain


def weigh(database: Database, job: Job, prepared: PreparedProblem, result: Result) -> Proposal | None:
    """None unless a policy waits for this job."""
    with database.read() as connection:
        if (run := policy_runs.running_as(connection, job.id)) is None:
            return None
        active = plans.current(connection, run.binder_id, run.direction)
    plan = plan_of(database, job, result)
    return Proposal(run, plan, compare(prepared, prepared.objective(job.options.objective), active, plan))
