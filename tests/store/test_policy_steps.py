"""The policy's steps one at a time, on both databases, with others stepping in between them."""

from concurrent.futures import ThreadPoolExecutor
from datetime import timedelta

import pytest

from api_schemas.active_plans import ApplyRequest, RollbackRequest
from api_schemas.binders import BinderSpec
from api_schemas.jobs import JobFilter
from smc.controller import active_plans
from smc.store import binders, job_states, jobs, plans
from smc.store.columns import utc_now
from smc.store.errors import ConflictError
from tests.controller.bench import LINES
from tests.store.steps import Steps


@pytest.fixture
def steps(database, tmp_path):
    return Steps(database, tmp_path)


def test_many_workers_start_one_job(steps):
    steps.report()
    with ThreadPoolExecutor(4) as pool:
        for sweep in [pool.submit(steps.sweep) for _ in range(4)]:
            sweep.result()
    assert len(steps.change(jobs.page, JobFilter()).items) == 1


def test_reports_during_a_job_wait_for_it_and_then_start_from_its_plan(steps):
    first = steps.started()
    assert steps.started() is None
    steps.work(first)
    steps.sweep()
    second = steps.change(jobs.get, steps.runs()[0].job_id)
    assert second.options.warm_start_job_id == steps.active_job_id() == first


def test_a_change_by_hand_during_the_job_stands(steps):
    steps.put_policy(auto_apply=False)
    recommended = steps.work(steps.started())
    steps.put_policy()
    running = steps.started()
    active_plans.apply(steps.database, "b", ApplyRequest(job_id=recommended), "operator")
    steps.work(running)
    assert (steps.runs()[0].status, steps.active_job_id()) == ("dropped", recommended)


def test_a_result_for_a_binder_that_changed_meanwhile_is_dropped(steps):
    job_id = steps.started()
    steps.change(binders.put, "b", BinderSpec(profile="adsl2plus", lines=LINES[1:]))
    steps.work(job_id)
    assert (steps.runs()[0].detail, steps.active_job_id()) == ("the binder changed while its job ran", None)


def test_the_job_still_succeeds_if_its_binder_is_deleted(steps):
    steps.work(steps.started())
    job_id = steps.started()
    steps.change(binders.remove, "b")
    steps.work(job_id)
    assert (steps.runs(), steps.active_job_id()) == ([], None)


def test_a_cancelled_job_frees_the_policy(steps):
    steps.change(job_states.cancel, steps.started())
    steps.sweep()
    assert steps.runs()[0].status == "dropped"
    assert steps.started() is not None


def test_retention_spares_a_job_that_a_rollback_could_need(steps):
    applied = steps.work(steps.started())
    steps.work(steps.started())
    active_plans.roll_back(steps.database, "b", RollbackRequest(direction="downstream"), None)
    assert steps.change(jobs.remove_finished_before, utc_now() + timedelta(days=1), 10) == 1
    assert [job.id for job in steps.change(jobs.page, JobFilter()).items] == [applied]


def test_only_the_plans_of_the_last_revisions_are_kept(steps):
    steps.put_policy(auto_apply=False)
    oldest, *others = [steps.work(steps.started()) for _ in range(3)]
    for revision, job_id in enumerate([oldest, *others * (plans.KEPT_REVISIONS // 2)]):
        active_plans.apply(steps.database, "b", ApplyRequest(job_id=job_id, expected_revision=revision), None)
    with pytest.raises(ConflictError, match="revision 1 is no longer kept"):
        active_plans.roll_back(
            steps.database, "b", RollbackRequest(direction="downstream", to_revision=1), None
        )
    assert steps.change(jobs.remove_finished_before, utc_now() + timedelta(days=1), 10) == 1
    assert {job.id for job in steps.change(jobs.page, JobFilter()).items} == set(others)
    timeline = steps.change(plans.timeline, "b", "downstream")
    assert [period.plan.job_id for period in timeline.periods] == others * (plans.KEPT_REVISIONS // 2)
    assert timeline.complete_from == timeline.periods[0].changed_at


def test_the_timeline_tells_which_plan_held_when(steps):
    assert steps.change(plans.timeline, "b", "downstream") == plans.Timeline([], None)
    applied = steps.work(steps.started())
    active_plans.roll_back(steps.database, "b", RollbackRequest(direction="downstream"), None)
    timeline = steps.change(plans.timeline, "b", "downstream")
    first, second = timeline.periods
    assert (first.revision, first.plan.job_id, second.revision, second.plan) == (1, applied, 2, None)
    assert (first.changed_at < second.changed_at, timeline.complete_from) == (True, None)
