"""The main job, with a call on every dependency. `make test-lowest` runs it on their oldest versions."""

import io
import json
from contextlib import closing

import openpyxl
import pytest
from standardwebhooks import Webhook

from smc.store import schema
from smc.store.database import Database
from tests.stack.api import body_of, refusal
from tests.stack.inputs import TINY_TONES, csv_report, tiny_binder
from tests.stack.processes import wait_for

pytestmark = pytest.mark.slow


def line_list():
    book = openpyxl.Workbook()
    for row in ("id", "length_m"), ("a", 900), ("b", 300):
        book.active.append(row)
    book.save(file := io.BytesIO())
    return file.getvalue()


def test_over_http(api, receiver):
    binder = "/v1/binders/main-job"
    body_of(api.put(binder, content=line_list(), params={"profile": "adsl2plus"}), 201)
    body_of(api.put(binder, json=tiny_binder()))
    form = {"file": ("a.csv", csv_report(60, tones=TINY_TONES))}
    report = body_of(api.post(f"{binder}/lines/a/reports", files=form), 201)
    job_id = api.submit("main-job", webhook_url=f"{receiver.url}/flaky")
    assert '"status":"succeeded"' in api.get(f"/v1/jobs/{job_id}/events").text
    lines = api.result(job_id)["lines"]
    assert lines[0]["provenance"]["report_id"] == report["id"]

    export = api.get(f"/v1/jobs/{job_id}/export", params={"format": "bbf-vdsl", "encoding": "xml"})
    evaluation = body_of(api.post(f"/v1/jobs/{job_id}/evaluate", content=export.content))
    promised_bps = [line["mask_rate_bps"] for line in lines]
    assert [line["rate_bps"] for line in evaluation["lines"]] == pytest.approx(promised_bps)
    assert body_of(api.put(f"{binder}/active-plan", json={"job_id": job_id}))["revision"] == 1

    message = wait_for(lambda: receiver.about(job_id), "the webhook")[0]
    assert Webhook(receiver.secret).verify(message.body, message.headers)["data"]["id"] == job_id
    assert api.metric("smc_jobs_finished_total", status="succeeded") >= 1
    assert "limit" in refusal(api.get("/v1/jobs?limit=0"))
    assert "GET" in refusal(api.post(binder), 405)
    for path in "/", "/docs", "/assets/swagger/swagger-ui-bundle.js", "/openapi.json":
        assert api.get(path).status_code == 200, path


def test_on_the_command_line(stack, tmp_path):
    (binder := tmp_path / "binder.json").write_text(json.dumps(tiny_binder() | {"direction": "downstream"}))
    solved = stack.smc("solve", binder, "--plot", tmp_path / "plan.png")
    assert (solved.returncode, solved.stderr) == (0, "")
    assert (tmp_path / "plan.png").read_bytes().startswith(b"\x89PNG")
    listed = stack.smc("jobs")
    assert (listed.returncode, listed.stderr) == (0, "")
    refused = stack.smc("jobs", "--no-such-flag")
    assert (refused.returncode, len(refused.stderr.splitlines())) == (2, 1), refused.stderr


def test_postgresql_takes_the_schema_and_writes(postgres):
    with closing(Database(postgres.new_database_url())) as database:
        schema.migrate(database)
        schema.require_current(database)
        database.require_writable()
