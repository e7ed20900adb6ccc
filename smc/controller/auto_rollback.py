"""A policy takes back a plan that does worse than what it replaced, and holds it off for a while."""

from datetime import timedelta
from itertools import pairwise

import numpy as np
from sqlalchemy import Connection

from api_schemas.active_plans import PlanChange
from api_schemas.gains import gain_in_words
from api_schemas.policies import PolicySettings
from dsm.types import Direction, FloatArray
from smc.controller.active_plans import Author, restore
from smc.controller.binder_changes import binder_changes
from smc.controller.comparison import outcome_of
from smc.controller.losses import losses_of
from smc.controller.plan_check import Findings
from smc.planning.problems import PreparedProblem
from smc.store import binders, plans, policies
from smc.store.columns import utc_now
from smc.store.plans import Plan

# A plan is like one that failed if its rates lie nearer to that one's than this share of the way from it.
_LIKE_SHARE = 0.5
# Keeps the logarithm of a dead line's rate from outweighing all others.
_LEAST_RATE_BPS = 1e5

Failure = tuple[PlanChange, Plan]


def roll_back_if_worse(connection: Connection, binder_id: str, found: Findings) -> None:
    """Under the binder's lock. What a rollback restored is never rolled back, and no job is twice."""
    direction, settings = found.check.direction, policies.in_force(connection, binder_id)
    if settings is None or not settings.auto_rollback or direction not in settings.directions:
        return
    active = plans.current(connection, binder_id, direction)
    if active.change is None or active.revision != found.check.revision:
        return
    if (cause := _cause(found, settings, active.change.by_policy)) is None:
        return
    if any(plan.job_id == active.job_id for _, plan in failures(connection, binder_id, direction)):
        return
    target = plans.at_revision(connection, binder_id, direction, active.revision - 1)
    if target.plan is None or not binder_changes(target.plan.binder, binders.get(connection, binder_id)):
        restore(connection, binder_id, direction, active, target, Author(None, cause, is_policy=True))


def failures(connection: Connection, binder_id: str, direction: Direction) -> list[Failure]:
    """The policy's rollbacks among the kept revisions, oldest first, each with the plan that it took back."""
    rollbacks = {
        change.revision: change for change in plans.policy_rollbacks(connection, binder_id, direction)
    }
    periods = plans.timeline(connection, binder_id, direction).periods if rollbacks else []
    return [
        (rollbacks[after.revision], before.plan)
        for before, after in pairwise(periods)
        if after.revision in rollbacks and before.plan is not None
    ]


def reason_to_hold(
    prepared: PreparedProblem, failed: list[Failure], hold_s: float, active: Plan | None, new: Plan
) -> str | None:
    """Why `new` must not be applied yet. After two rollbacks the model is not trusted with any plan."""
    hold = timedelta(seconds=hold_s)
    recent = [(change, plan) for change, plan in failed if change.changed_at + hold > utc_now()]
    if not recent:
        return None
    change, plan = recent[-2:][0]
    until = f"until {change.changed_at + hold:%Y-%m-%d %H:%M} UTC"
    if len(recent) > 1:
        return f"two plans were rolled back, so none is applied {until}"
    bad, now, proposed = (_log_rates(prepared, each) for each in (plan, active, new))
    if np.linalg.norm(proposed - bad) <= _LIKE_SHARE * np.linalg.norm(now - bad):
        return f"it is like revision {change.revision - 1}, which was rolled back and is held off {until}"
    return None


def _log_rates(prepared: PreparedProblem, plan: Plan | None) -> FloatArray:
    return np.log(outcome_of(prepared, plan).rate_bps + _LEAST_RATE_BPS)


def _cause(found: Findings, settings: PolicySettings, is_by_policy: bool) -> str | None:
    if (standing := found.check.against_replaced) is None or not found.is_reported:
        return None
    if standing.gain_percent < -settings.rollback_loss_percent:
        gain = gain_in_words(standing.gain_percent, standing.measure)
        return f"{gain} against what it replaced; {standing.losses}"
    # Whoever applied a plan by hand has seen its losses.
    if not is_by_policy or (limit_percent := settings.max_line_loss_percent) is None:
        return None
    most_percent = limit_percent + settings.rollback_loss_percent
    beyond = losses_of(
        (
            (line.id, line.replaced_rate_bps, line.judged_rate_bps)
            for line in found.check.lines
            if line.id in found.first_ids
            and line.judged_rate_bps
            < (1 - most_percent / 100)
            * min(line.replaced_rate_bps or 0.0, found.tier_bps.get(line.id, np.inf))
        ),
        found.tier_bps,
    )
    return f"beyond the limit of {limit_percent:g}%, {beyond}" if beyond.line_count else None
