"""A batch on both databases: its figures beside the overview's, its rollout, and what its requests cost."""

import asyncio

import pytest
from fastapi import Request

from api_schemas.batches import BatchListRequest, SelectionBatchRequest
from api_schemas.jobs import JobOptions
from api_schemas.rollouts import BatchApplyRequest, ReviewFilter
from service.costs import cost_of
from service.spool import Spools
from smc.controller import batch_review, rollouts
from smc.jobs.selection import submit_selection
from smc.jobs.submission import Submitter
from smc.store import batches, ids, job_states
from smc.store.job_states import NewJob
from tests.stack.inputs import tiny_binder
from tests.store.network import Network
from worker.runner import Runner

FAR, NEAR = tiny_binder()["lines"]


@pytest.fixture
def network(database, tmp_path):
    return Network(database, tmp_path)


def planned_batch(network):
    request = SelectionBatchRequest(selection={}, directions=["downstream"])
    batch_id = submit_selection(Submitter(network.backend, None), request)
    for job_id in network.read(batches.get, batch_id).job_ids:
        Runner(network.backend, 1, lambda: None).run(job_id)
    return batch_id


def test_the_review_the_list_and_the_overview_count_the_same_gain(network):
    network.put("b", lines=[FAR, NEAR | {"tier_bps": {"downstream": 2e5}}])
    batch_id = planned_batch(network)
    totals = network.read(batch_review.page, batch_id, ReviewFilter()).totals
    [listed] = network.read(batches.page, BatchListRequest()).items
    gain_bps = pytest.approx(network.standing("b").gain_bps, rel=1e-3)
    assert totals.rate_bps > totals.active_rate_bps
    assert totals.rate_bps - totals.active_rate_bps == gain_bps
    assert listed.total_rate_bps - listed.total_baseline_rate_bps == gain_bps
    assert [each.id for each in network.read(ids.starting_with, batch_id[:12])] == [batch_id]


def test_a_batch_takes_the_place_of_a_plan_for_lines_that_are_gone(network):
    network.put("b", lines=[FAR, NEAR, NEAR | {"id": "gone"}])
    network.apply("b", network.plan("b", objective={"kind": "max_min"}))
    network.put("b")
    batch_id = planned_batch(network)
    [job] = network.read(batch_review.page, batch_id, ReviewFilter()).items
    gain_bps = job.against_active.rate_bps - job.against_active.active_rate_bps
    assert network.standing("b").downstream.gain_bps == pytest.approx(gain_bps, rel=1e-3)
    rollouts.apply(network.database, batch_id, BatchApplyRequest(), None)
    assert network.standing("b").downstream.active_job_id == job.job_id
    with pytest.raises(rollouts.InTheWayError, match="'gone'"):
        rollouts.roll_back(network.database, batch_id, BatchApplyRequest(), None)


@pytest.mark.parametrize(
    ("job_count", "line_count", "heavy"),
    [
        (0, 0, set()),
        (2, 4, {"export"}),
        (2, 1000, {"export", "apply", "rollback"}),
        (300, 4, {"export", "apply", "rollback", "review"}),
    ],
)
@pytest.mark.parametrize("empty_database", ["sqlite"], indirect=True)
def test_work_on_a_large_batch_is_kept_out_of_the_apis_process(network, job_count, line_count, heavy):
    shape = {"direction": "upstream", "line_count": line_count, "tone_count": 8, "queue": "short"}
    new = NewJob(binder_id="b", options=JobOptions(), files={}, **shape)
    with network.database.write() as connection:
        batch_id = batches.add(connection, None)
        for _ in range(job_count):
            job_states.add(connection, new, submitted_by=None, batch_id=batch_id)

    def is_light(action):
        request = Request({"type": "http", "path": f"/v1/batches/{batch_id}/{action}", "headers": []})
        with Spools(0).new() as body:
            return asyncio.run(cost_of(request, body, network.database)).is_light

    assert {action for action in ("review", "apply", "rollback", "export") if not is_light(action)} == heavy
