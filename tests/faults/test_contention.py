"""Requests that meet in the database."""

from collections import Counter
from concurrent.futures import ThreadPoolExecutor
from contextlib import closing
from functools import partial

import pytest
from sqlalchemy import insert, text

from smc.runtime.config import Config
from smc.store import binders, jobs
from smc.store.database import Database
from smc.store.errors import ConflictError
from smc.store.tables.plans import plans
from tests.stack.api import body_of, refusal
from tests.stack.inputs import TINY_TONES, csv_report, tiny_binder
from tests.stack.processes import wait_for

pytestmark = pytest.mark.slow

SPEC = {"profile": "adsl2plus", "lines": [{"id": "a", "length_m": 900}]}
# More than the API has threads or connections.
WRITES = 60


@pytest.fixture
def database(cluster):
    with closing(Database(cluster.database_url)) as opened:
        yield opened


def sessions(database, condition="true"):
    """PostgreSQL's, apart from the one that asks."""
    query = (
        "SELECT count(*) FROM pg_stat_activity WHERE datname = current_database() AND pid <> pg_backend_pid()"
    )
    with database.read() as connection:
        return connection.scalar(text(f"{query} AND {condition}"))


def test_reads_pass_writes_that_wait_for_a_lock(cluster, database):
    api, binder_id = cluster.api, cluster.api.new_binder()
    with ThreadPoolExecutor(WRITES) as threads:
        with database.write() as connection:
            binders.lock(connection, binder_id)
            writes = [threads.submit(api.put, f"/v1/binders/{binder_id}", json=SPEC) for _ in range(WRITES)]
            wait_for(lambda: api.metric("smc_database_waiting_writes") >= WRITES - 5, "the writes to queue")
            body_of(api.get(f"/v1/binders/{binder_id}"))
            body_of(api.get("/readyz"))
            assert not any(write.done() for write in writes)
            if connection.dialect.name == "postgresql":
                # Those of the API, of the one worker process, and the one that holds the lock.
                assert sessions(database) <= Config.model_fields["database_connections"].default + 7 + 1
        assert [write.result().status_code for write in writes] == [200] * WRITES


def at_once(*requests):
    with ThreadPoolExecutor(len(requests)) as threads:
        return list(threads.map(lambda request: request().status_code, requests))


def behind(cluster, database, change, request):
    """The answer to a request that has begun before `change` is committed, and has to wait for it."""

    def waits():
        if connection.dialect.name == "postgresql":
            return sessions(database, "wait_event_type = 'Lock'")
        # The API's sweeper waits too.
        return cluster.api.metric("smc_database_waiting_writes")

    with ThreadPoolExecutor(1) as threads:
        with database.write() as connection:
            change(connection)
            answer = threads.submit(request)
            wait_for(lambda: answer.done() or waits(), "the request to wait")
        return answer.result()


def test_put_of_a_binder_against_its_delete(cluster, database):
    api, binder_id = cluster.api, cluster.api.new_binder()
    put, delete = partial(api.put, path := f"/v1/binders/{binder_id}", json=SPEC), partial(api.delete, path)
    upload = partial(api.post, f"{path}/lines/a/reports", content=csv_report(tones=TINY_TONES))
    assert behind(cluster, database, lambda db: binders.remove(db, binder_id), put).status_code == 201
    for _ in range(25):
        *puts, deleted, uploaded = at_once(put, put, delete, upload)
        assert set(puts) <= {200, 201}
        assert deleted in (204, 404)
        assert uploaded in (201, 404, 409)


def test_apply_of_a_job_against_its_delete(cluster, database):
    api, binder_id = cluster.api, cluster.api.new_binder(**tiny_binder())
    path = f"/v1/binders/{binder_id}/active-plan"

    def new_job():
        job_id = api.outcome(api.submit(binder_id, algorithm="static"))["id"]
        return (
            job_id,
            partial(api.put, path, json={"job_id": job_id}),
            partial(api.delete, f"/v1/jobs/{job_id}"),
        )

    job_id, apply, _ = new_job()
    assert behind(cluster, database, lambda db: jobs.remove(db, job_id), apply).status_code in (404, 409)
    plan = {"job_id": job_id, "binder_id": binder_id, "direction": "downstream", "binder": {}, "lines": []}
    with pytest.raises(ConflictError, match="just deleted"), database.write() as connection:
        connection.execute(insert(plans), plan)

    job_id, _, delete = new_job()
    plan["job_id"] = job_id
    assert "applied" in refusal(
        behind(cluster, database, lambda db: db.execute(insert(plans), plan), delete), 409
    )

    # 422 is the answer to a job that was gone before the request began.
    for _ in range(5):
        assert at_once(*new_job()[1:]) in ([200, 409], [404, 204], [409, 204], [422, 204])


def test_of_editors_who_read_the_same_binder_one_wins(cluster):
    api, path = cluster.api, "/v1/binders/edited"
    put = partial(api.put, path, json=SPEC)
    assert "does not exist" in refusal(put(headers={"If-Match": "*"}), 412)
    assert Counter(at_once(*[partial(put, headers={"If-None-Match": "*"})] * 6)) == {201: 1, 412: 5}
    read = {"If-Match": api.get(path).headers["etag"]}
    assert Counter(at_once(*[partial(put, headers=read)] * 6)) == {200: 1, 412: 5}
    assert "has changed" in refusal(api.delete(path, headers=read), 412)
    etag = put(headers={"If-Match": "*"}).headers["etag"]
    assert api.get(path, headers={"If-None-Match": etag}).status_code == 304
    assert api.delete(path, headers={"If-Match": etag}).status_code == 204
