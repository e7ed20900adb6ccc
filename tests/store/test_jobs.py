import os
from concurrent.futures import ThreadPoolExecutor
from contextlib import suppress
from datetime import timedelta

import pytest

from api_schemas.jobs import JobError, JobFilter, JobOptions, JobProgress, JobSummary
from smc.backend import Backend
from smc.jobs.submission import Submitter
from smc.jobs.sweeper import Sweeper
from smc.runtime.broker import Broker
from smc.runtime.config import Config
from smc.store import job_files, job_states, jobs, webhooks
from smc.store.columns import utc_now
from smc.store.errors import ConflictError, NotFoundError
from smc.store.idempotency import Idempotency
from smc.store.job_states import NewJob

DONE = JobProgress(stage="done", fraction=1)
SUMMARY = JobSummary(
    stop_reason="converged", weighted_rate_bps=1, total_rate_bps=1, total_static_rate_bps=1, warning_count=0
)
ERROR = JobError(code="internal_error", detail="")
LAPSED_S = -1


def new_job(files=(), **options):
    return NewJob(
        binder_id="b",
        direction="upstream",
        line_count=2,
        tone_count=8,
        queue="short",
        options=JobOptions(**options),
        files=dict(files),
    )


@pytest.fixture
def step(database):
    """Calls a function of the store in a transaction of its own."""

    def call(function, *arguments, **keywords):
        with database.write() as connection:
            return function(connection, *arguments, **keywords)

    return call


@pytest.fixture
def add(step):
    return lambda **options: step(job_states.add, new_job(**options), submitted_by=None).id


@pytest.fixture
def backend(database, tmp_path):
    """Its broker is not running."""
    return Backend(Config(retention_days=1e-9), database, Broker(f"redis+socket://{tmp_path}/none"))


def at_once(*actions):
    with ThreadPoolExecutor(len(actions)) as threads:
        return [future.result() for future in list(map(threads.submit, actions))]


def test_one_of_many_workers_gets_the_job(step, add):
    job_id = add()
    claims = at_once(*[lambda: step(job_states.claim, job_id, "worker", 60)] * 8)
    assert [claim.attempts for claim in claims if claim] == [1]


def test_one_of_racing_outcomes_counts(step, add):
    def race(attempt):
        def cancel():
            with suppress(ConflictError):
                return step(job_states.cancel, attempt.id)

        return at_once(
            lambda: step(job_states.succeed, attempt, DONE, SUMMARY, {"result": b"x"}),
            lambda: step(job_states.fail, attempt, ERROR),
            cancel,
        )

    for _ in range(10):
        attempt = step(job_states.claim, add(webhook_url="listed"), "worker", 60)
        winners = [
            status
            for status, won in zip(("succeeded", "failed", "cancelled"), race(attempt), strict=True)
            if won
        ]
        assert winners == [step(jobs.get, attempt.id).status]
        assert (step(job_files.read, attempt.id, "result") is not None) == (winners == ["succeeded"])
    assert sum(total["jobs"] for total in step(jobs.totals)) == step(webhooks.pending_count) == 10


def test_earlier_attempt_is_fenced_out(step, add):
    first = step(job_states.claim, add(), "slow", LAPSED_S)
    step(job_states.recover_lapsed, 3)
    second = step(job_states.claim, first.id, "quick", 60)
    assert not step(job_states.succeed, first, DONE, SUMMARY, {"result": b"stale"})
    assert not step(job_states.fail, first, ERROR)
    assert not step(job_states.hand_back, first)
    assert step(job_states.succeed, second, DONE, SUMMARY, {"result": b"fresh"})
    assert step(job_files.read, first.id, "result") == b"fresh"


def test_only_lost_attempts_count_to_the_limit(step, add):
    job_id = add()
    for _ in range(4):
        step(job_states.hand_back, step(job_states.claim, job_id, "worker", 60))
    statuses = []
    while step(job_states.claim, job_id, "worker", LAPSED_S):
        statuses += [job.status for job in step(job_states.recover_lapsed, 3)]
    assert statuses == ["queued", "queued", "failed"]


def test_renewed_lease_holds(step, add):
    attempt = step(job_states.claim, add(), "worker", LAPSED_S)
    step(job_states.renew, attempt, 60, DONE)
    assert step(job_states.recover_lapsed, 3) == []


def test_large_file_comes_back_whole_and_goes_with_its_job(step, add):
    data = os.urandom(9 << 20)
    job_id = add(files={"problem": data})
    assert step(job_files.read, job_id, "problem") == data
    step(job_states.cancel, job_id)
    step(jobs.remove, job_id)
    assert step(job_files.read, job_id, "problem") is None


def test_retention_spares_recent_and_unfinished_jobs_and_owed_webhooks(step, add, backend):
    queued, owing, *old = add(), add(webhook_url="listed"), *(add() for _ in range(25))
    for job_id in owing, *old:
        step(job_states.cancel, job_id)
    assert step(jobs.remove_finished_before, utc_now() - timedelta(hours=1), 100) == 0
    Sweeper(backend).delete_expired()
    assert [job.id for job in step(jobs.page, JobFilter()).items] == [owing, queued]
    with pytest.raises(NotFoundError):
        step(jobs.get, old[0])


def test_idempotency_key_is_per_caller_and_safe_in_a_race(step, backend):
    def submit(caller):
        return lambda: Submitter(backend, caller, Idempotency("night-1", "digest")).submit(new_job)

    job_ids = at_once(*[submit("oss")] * 6, submit("lab"))
    assert len(set(job_ids[:6])) == 1
    assert {job.id for job in step(jobs.page, JobFilter()).items} == {job_ids[0], job_ids[6]}
    assert job_ids[0] != job_ids[6]
