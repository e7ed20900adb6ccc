"""A selection of binders from one batch to its rollback, through the API and the commands."""

import csv
import io
import json
import zipfile
from contextlib import closing
from uuid import uuid4

import pytest

from api_schemas.rollouts import MAX_ROLLOUT_JOBS, MAX_ROLLOUT_LINES, BatchApplyRequest
from cli.main import main
from dsm.errors import InputError
from smc.controller import rollouts
from smc.controller.batch_exports import file_name
from smc.jobs.selection import check_rollout_size
from smc.runtime.config import Config
from smc.store.database import Database
from tests.controller.bench import LINES, Bench
from tests.stack.api import body_of, refusal
from tests.stack.processes import wait_for

WAIT = {"Prefer": "wait=60"}
# A plain sum is quick to plan, and the far line loses by it.
QUICK = {"objective": {"min_share_of_baseline": 0}}


class Rollout:
    def __init__(self, api, binder_ids, directions=("downstream",), options=QUICK):
        self.api = api
        request = {"selection": {"binder_ids": binder_ids}, "directions": directions, "options": options}
        self.id = body_of(api.post("/v1/batches/from-selection", json=request), 202)["id"]
        self.path = f"/v1/batches/{self.id}"
        wait_for(lambda: body_of(api.get(self.path, headers=WAIT))["finished"], "the batch")

    def review(self, **query):
        return body_of(self.api.get(f"{self.path}/review", params=query))

    def job(self, bench):
        return self.review(search=bench.id)["items"][0]

    def change(self, action, status=200, **fields):
        return body_of(self.api.post(f"{self.path}/{action}", json=fields), status)


@pytest.fixture
def benches(api):
    return sorted((Bench(api), Bench(api)), key=lambda bench: bench.id)


@pytest.fixture
def rollout(api, benches):
    return Rollout(api, [bench.id for bench in benches])


@pytest.fixture
def smc(stack, capsys):
    def run(*arguments, status=0):
        code = main([*map(str, arguments), "--url", stack.url])
        printed = capsys.readouterr()
        assert code == status, printed.err
        return printed.err if status else printed.out

    return run


def test_the_defaults_are_safe_and_a_binder_that_cannot_be_planned_fails_alone(api, bench):
    active_id = bench.apply(bench.planned())["job_id"]
    unknown_length = api.new_binder(lines=[{"id": "a"}])
    rollout = Rollout(api, [bench.id, unknown_length], ("downstream", "upstream"), {})
    review = rollout.review(sort="state")
    assert [job["state"] for job in review["items"]] == ["failed", "failed", "ready", "ready"]
    assert "length" in review["items"][0]["error"]["detail"]
    down, up = (api.job(job["job_id"])["options"] for job in review["items"][2:])
    assert (down["objective"]["min_share_of_baseline"], down["settings_only"]) == (1, True)
    assert (down["warm_start_job_id"], up["warm_start_job_id"]) == (active_id, None)
    assert (down["knobs"], up["knobs"]) == (["psd_mask"], ["psd_mask", "upstream_backoff"])
    assert [job["against_active"]["revision"] for job in review["items"][2:]] == [1, 0]
    assert (
        "status is failed" in rollout.change("apply", 409, job_ids=[review["items"][0]["job_id"]])["detail"]
    )
    assert len(rollout.change("apply")["changed_job_ids"]) == 2


def test_a_selection_that_cannot_be_planned_is_refused_with_the_cause(api, bench):
    def cause(selection, **fields):
        return refusal(api.post("/v1/batches/from-selection", json={"selection": selection, **fields}))

    assert "no binder 'nowhere'" in cause({"binder_ids": [bench.id, "nowhere"]})
    assert "holds no binder" in cause({"search": uuid4().hex})
    assert "algorithm" in cause({"binder_ids": [bench.id]}, options={"algorithm": "guess"})
    assert body_of(api.get("/v1/jobs", params={"binder_id": bench.id}))["items"] == []
    check_rollout_size("selection", MAX_ROLLOUT_JOBS, MAX_ROLLOUT_LINES)
    for counts in (MAX_ROLLOUT_JOBS + 1, 1), (1, MAX_ROLLOUT_LINES + 1):
        with pytest.raises(InputError, match=f"the limit is {max(counts) - 1:,}"):
            check_rollout_size("selection", *counts)


def test_the_review_agrees_with_the_preview_against_what_runs(api, benches):
    planned, fresh = benches
    planned.apply(planned.planned())
    rollout = Rollout(api, [planned.id, fresh.id])
    for bench in benches:
        job = rollout.job(bench)
        preview = bench.get("/active-plan/preview", job_id=job["job_id"])
        assert job["against_active"]["gain_percent"] == pytest.approx(preview["gain_percent"])
        assert job["against_active"]["losses"] == preview["losses"]
        assert job["crosstalk"] == "modelled"
    assert rollout.job(fresh)["against_active"]["losses"]["line_count"] == 1
    assert [job["binder_id"] for job in rollout.review()["items"]] == [fresh.id, planned.id]
    page = rollout.review(reverse=True, limit=1, offset=1)
    assert ([job["binder_id"] for job in page["items"]], page["total"]) == ([fresh.id], 2)
    assert rollout.review(state="applied")["totals"]["states"] == {"ready": 2}


def test_apply_and_rollback_can_be_repeated_and_touch_only_the_batchs_plans(api, benches):
    first, second = benches
    earlier_id = first.apply(first.planned())["job_id"]
    first.put_policy()
    rollout = Rollout(api, [first.id, second.id])
    assert rollout.change("rollback")["changed_job_ids"] == []
    job_ids = rollout.change("apply", note="tonight")["changed_job_ids"]
    assert [bench.active()["job_id"] for bench in benches] == job_ids
    assert rollout.change("apply")["unchanged_job_ids"] == job_ids
    assert [line["settings"] for line in second.active()["lines"]] == [
        line["settings"] for line in api.result(job_ids[1])["lines"]
    ]
    assert [change["note"] for change in second.history()] == ["tonight"]
    listed = next(each for each in body_of(api.get("/v1/batches"))["items"] if each["id"] == rollout.id)
    assert (listed["binder_count"], listed["active_job_count"], listed["finished"]) == (2, 2, True)

    undone = rollout.change("rollback")
    assert (undone["changed_job_ids"], undone["paused_policy_count"]) == (job_ids, 1)
    assert rollout.change("rollback")["unchanged_job_ids"] == job_ids
    assert [bench.active()["job_id"] for bench in benches] == [earlier_id, None]
    # An apply that is sent again must not undo the rollback.
    assert "reapply" in rollout.change("apply", 409)["detail"]
    assert rollout.change("apply", reapply=True, job_ids=[job_ids[1][:8]])["changed_job_ids"] == job_ids[1:]
    assert rollout.review()["totals"]["states"] == {"rolled_back": 1, "applied": 1}


def test_binders_in_the_way_are_named_and_nothing_changes(api, benches):
    sound, edited, overtaken, deleted = *benches, Bench(api), Bench(api)
    rollout = Rollout(api, [bench.id for bench in (sound, edited, overtaken, deleted)])
    sound.put_lines([line | {"weight": 2} for line in LINES])
    edited.put_lines([LINES[0] | {"length_m": 3500}, LINES[1]])
    overtaken.apply(overtaken.planned())
    api.delete(deleted.path)
    causes = {each["field"]: each["cause"] for each in rollout.change("apply", 409)["errors"]}
    assert len(causes) == 3
    for bench, cause in (edited, "'far' (length_m)"), (overtaken, "revision 1"), (deleted, "deleted"):
        assert cause in causes[f"{bench.id!r}, downstream"] == rollout.job(bench)["obstacle"]
    assert sound.history() == []
    assert "no job ffff" in rollout.change("apply", 422, job_ids=["f" * 32])["detail"]
    assert rollout.change("apply", job_ids=[rollout.job(sound)["job_id"]])["changed_line_count"] > 0


def test_a_newer_plan_stops_a_rollback_whole(benches, rollout):
    first, second = benches
    rollout.change("apply")
    second.apply(second.planned())
    [obstacle] = rollout.change("rollback", 409)["errors"]
    assert second.id in obstacle["field"]
    assert [rollout.job(bench)["state"] for bench in benches] == ["applied", "replaced"]
    assert len(first.history()) == 1
    second.roll_back()
    assert len(rollout.change("rollback")["changed_job_ids"]) == 2
    assert [bench.active()["job_id"] for bench in benches] == [None, None]


@pytest.mark.parametrize("action", ["apply", "roll_back"])
def test_a_plan_that_slips_in_before_the_transaction_stops_it(stack, benches, rollout, monkeypatch, action):
    first, second = benches
    if action == "roll_back":
        rollout.change("apply")
    newer_id, history = second.planned(), first.history()
    with closing(Database(Config(data_dir=stack.data_dir).effective_database_url)) as database:
        write = database.write
        monkeypatch.setattr(database, "write", lambda: second.apply(newer_id) and write())
        with pytest.raises(rollouts.InTheWayError, match=second.id):
            getattr(rollouts, action)(database, rollout.id, BatchApplyRequest(), None)
    assert (first.history(), second.active()["job_id"]) == (history, newer_id)


def test_two_jobs_for_one_direction_cannot_both_be_applied(api, bench):
    request = {"jobs": [{"binder_id": bench.id, "direction": "downstream", "algorithm": "static"}] * 2}
    batch = body_of(api.post("/v1/batches", json=request, headers=WAIT), 202)
    assert "more than one" in refusal(api.post(f"/v1/batches/{batch['id']}/apply", json={}), 409)


def test_the_review_shows_what_was_delivered(api, bench):
    rollout = Rollout(api, [bench.id])
    rollout.change("apply")
    rows = (f"{tone},{-22 - 4.2 * tone**0.5:.1f},-140,15" for tone in range(33, 100))
    report = "\n".join(["tone,hlog_db,qln_dbm_hz,snr_db", *rows])
    body_of(api.post(f"{bench.path}/lines/far/reports", content=report), 201)
    delivered = wait_for(lambda: rollout.job(bench)["delivered"], "the plan's check")
    far = bench.active()["check"]["lines"][0]
    assert delivered == {
        "line_count": 1,
        "promised_rate_bps": far["promised_rate_bps"],
        "rate_bps": far["delivered"]["rate_bps"],
        "short_line_count": 1,
    }
    assert rollout.review()["totals"]["delivered"] == delivered


def test_an_export_has_a_safe_file_for_each_binder(api, bench):
    hostile = f"=..\\CON {uuid4().hex[:6]}"
    body_of(api.put(f"/v1/binders/{hostile}", json={"profile": "adsl2plus", "lines": LINES}), 201)
    rollout = Rollout(api, [hostile, bench.id])
    own_id = rollout.job(bench)["job_id"]

    def exported(**query):
        answer = api.get(f"{rollout.path}/export", params={"format": "csv", **query})
        assert answer.status_code == 200, answer.text
        archive = zipfile.ZipFile(io.BytesIO(answer.content))
        index = csv.DictReader(io.StringIO(archive.read("index.csv").decode()))
        return {row["binder"]: archive.read(row["file"]) for row in index}

    files = exported()
    assert list(files) == [f"'{hostile}", bench.id]
    assert files[bench.id] == api.get(f"/v1/jobs/{own_id}/export?format=csv").content
    assert list(exported(job_id=own_id[:8])) == [bench.id]
    assert list(exported(except_job_id=own_id)) == [f"'{hostile}"]
    assert file_name(1, "=..\\CON é", "csv") == "0001-_CON_.csv"
    assert len(body_of(api.get(f"{rollout.path}/export?format=bbf-fast"), 409)["errors"]) == 2
    rollout.change("apply")
    rollout.change("rollback")
    assert "warnings for 2" in api.get(f"{rollout.path}/export?format=csv").headers["Export-Warnings"]
    assert exported(active=True)[bench.id] == api.get(f"{bench.path}/active-plan/export?format=csv").content


def test_a_policy_is_set_and_removed_for_a_selection(api, benches, smc):
    first, second = benches
    first.put_policy(settle_s=300)
    first.report()
    assert "replaces that of 1" in smc(
        "policy", "set", first.id, second.id, "--settings", '{"settle_s": 200}'
    )
    settings = second.get("/policy")["settings"]
    assert (settings["settle_s"], settings["auto_rollback"]) == (200, True)
    unfit = json.dumps({"options": {"downstream": {"objective": {"min_rate_bps": {"x": 1}}}}})
    assert first.id in smc("policy", "set", first.id, second.id, "--settings", unfit, status=1)
    assert first.get("/policy")["settings"] == settings
    assert "--all" in smc("policy", "remove", status=2)
    smc("policy", "remove", "--search", first.id)
    assert [bench.get("/policy")["settings"] for bench in benches] == [None, settings]
    assert first.runs()[0]["status"] == "dropped"


def test_the_commands_take_a_batch_from_plan_to_rollback_by_its_short_id(api, benches, smc, tmp_path):
    first, second = benches
    flags = "--direction", "downstream", "--min-share-of-baseline", 0
    batch_id = smc("batch", "plan", first.id, second.id, *flags).strip()
    short = batch_id[:8]
    assert "2 succeeded" in smc("wait", short)
    assert short in smc("batch", "list")
    assert "worst 'far'" in smc("batch", "show", short)
    assert smc("jobs", "--batch", short).count("succeeded") == 2
    assert json.loads(smc("jobs", "--batch", uuid4().hex, "--json"))["items"] == []
    assert "Applied 0 plans" in smc("batch", "apply", short, "--no-losers")
    second.put_lines(LINES[:1])
    assert f"{second.id!r}, downstream: the binder has changed" in smc("batch", "apply", short, status=1)
    assert "Applied 1 plan," in smc("batch", "apply", short, "--state", "ready", "--min-gain", 1)
    smc("export", short, "--format", "csv", "--binder", first.id, "-o", tmp_path / "plans.zip")
    assert zipfile.ZipFile(tmp_path / "plans.zip").namelist() == [f"0001-{first.id}.csv", "index.csv"]
    assert "Rolled back 1 plan," in smc("batch", "rollback", short)
    assert "that is a batch" in smc("plan", "apply", short, status=1)


def test_a_stored_job_is_exported_and_applied_by_its_short_id(api, bench, smc, tmp_path):
    down, up = bench.planned(), bench.planned("upstream")
    assert smc("export", down[:8], "--format", "csv") == api.get(f"/v1/jobs/{down}/export?format=csv").text
    (tmp_path / "up.json").write_text(smc("wait", up[:8].upper(), "--json"))
    both = [
        smc("export", down[:8], other, "--format", "bbf-vdsl") for other in (up[:8], tmp_path / "up.json")
    ]
    assert both[0] == both[1]
    assert "apply to a batch only" in smc("export", down, "--format", "csv", "--active", status=2)
    assert down in smc("plan", "apply", down[:8])
    warm_id = smc("submit", bench.id, "--warm-start", down[:8]).strip()
    assert api.outcome(warm_id)["options"]["warm_start_job_id"] == down
    assert "first four digits" in smc("cancel", down[:3], status=1)
