"""The chores that every worker repeats beside its jobs."""

from smc.backend import Backend
from smc.controller.overview_keeper import OverviewKeeper
from smc.controller.plan_checker import PlanChecker
from smc.controller.policy_jobs import PolicyJobs
from smc.jobs.periodic import repeat
from smc.jobs.sweeper import SWEEP_S, Sweeper
from smc.jobs.webhooks import WebhookSender


def start_timers(backend: Backend) -> None:
    sweeper = Sweeper(backend)
    for chore in (
        sweeper.end_lapsed_attempts,
        sweeper.publish_missing,
        sweeper.delete_expired,
        WebhookSender(backend).send_due,
        PlanChecker(backend).check_due,
        PolicyJobs(backend).start_due,
        OverviewKeeper(backend.database).catch_up,
    ):
        repeat(chore, SWEEP_S)
