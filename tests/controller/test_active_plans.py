from concurrent.futures import ThreadPoolExecutor

import pytest

from tests.controller.bench import FAIR, LINES, Bench
from tests.stack.api import body_of
from tests.stack.processes import wait_for


def test_a_new_binder_has_no_plan(bench):
    active = bench.active()
    assert (active["revision"], active["job_id"], active["lines"]) == (0, None, [])
    assert bench.get("/lines/far/active-mask", direction="downstream")["breakpoints"] is None
    assert "no downstream plan" in bench.roll_back(409)["detail"]


def test_applying_makes_each_mask_active(api, bench):
    job_id = bench.planned(objective=FAIR)
    active = bench.apply(job_id, note="first plan")
    assert active == bench.active()
    for line in api.result(job_id)["lines"]:
        mask = bench.get(f"/lines/{line['id']}/active-mask", direction="downstream")
        assert (mask["revision"], mask["breakpoints"]) == (1, line["mask"]["breakpoints"])
        assert mask["settings"] == line["settings"]
    assert bench.active("upstream")["job_id"] is None
    [change] = bench.history()
    assert (change["action"], change["note"], change["changed_line_count"]) == ("apply", "first plan", 2)


def test_a_repeated_request_changes_nothing(bench):
    job_id = bench.planned()
    assert bench.apply(job_id, expected_revision=0) == bench.apply(job_id, expected_revision=0)
    assert len(bench.history()) == 1


def test_polling_is_answered_by_304_until_the_plan_changes(api, bench):
    path = f"{bench.path}/lines/far/active-mask?direction=downstream"
    held = {"If-None-Match": api.get(path).headers["etag"]}
    assert api.get(path, headers=held).status_code == 304
    bench.apply(bench.planned())
    assert api.get(path, headers=held).status_code == 200


def test_rollbacks_walk_back_to_no_plan_and_can_be_undone(bench):
    first = bench.apply(bench.planned())
    second = bench.apply(bench.planned(objective=FAIR))
    assert bench.roll_back()["lines"] == first["lines"] != second["lines"]
    assert bench.roll_back()["job_id"] is None
    bench.roll_back(409)
    assert bench.roll_back(to_revision=2)["lines"] == second["lines"]
    assert "already" in bench.roll_back(409, to_revision=2)["detail"]
    assert bench.roll_back(422, to_revision=6)["errors"][0]["field"] == "to_revision"
    assert [change["restored_revision"] for change in bench.history()] == [2, 0, 1, None, None]
    assert [change["revision"] for change in bench.history(current=True)] == [5]


def test_a_newer_change_is_not_overwritten_unseen(bench):
    mine, theirs = bench.planned(), bench.planned(objective=FAIR)
    bench.apply(theirs)
    assert "expected_revision 1" in bench.apply(mine, 409)["detail"]
    assert "revision 1" in bench.apply(mine, 409, expected_revision=0)["detail"]
    bench.roll_back(409, expected_revision=0)
    assert bench.active()["job_id"] == theirs
    assert bench.apply(mine, expected_revision=1)["revision"] == 2


def test_of_several_who_apply_at_once_one_wins(api, bench):
    job_ids = [bench.planned(algorithm="static") for _ in range(4)]
    with ThreadPoolExecutor(4) as pool:
        answers = pool.map(
            lambda job_id: api.put(f"{bench.path}/active-plan", json={"job_id": job_id}), job_ids
        )
    assert sorted(answer.status_code for answer in answers) == [200, 409, 409, 409]
    assert len(bench.history()) == 1


@pytest.mark.parametrize(
    ("lines", "fields", "cause"),
    [
        ([*LINES, {"id": "new", "length_m": 500}], {}, "Lines added: 'new'"),
        (LINES[:1], {}, "Lines removed: '1/1/near'"),
        ([LINES[0] | {"power_dbm": 10}, LINES[1]], {}, "'far' (power_dbm)"),
        (LINES, {"profile": "adsl2"}, "Settings changed: profile"),
        (LINES, {"downstream_backoff": {"enabled": False}}, "Settings changed: downstream_backoff"),
    ],
)
def test_a_plan_for_another_binder_layout_is_refused(bench, lines, fields, cause):
    bench.apply(bench.planned(algorithm="static"))
    bench.apply(bench.planned())
    waiting = bench.planned()
    bench.put_lines(lines, **fields)
    assert cause in bench.apply(waiting, 409)["detail"]
    assert cause in bench.roll_back(409)["detail"]
    assert cause in bench.active()["binder_changes"][0]
    assert cause in bench.get("/lines/far/active-mask", direction="downstream")["binder_changes"][0]
    assert bench.roll_back(to_revision=0)["job_id"] is None


def test_the_order_and_the_weights_of_lines_do_not_matter(bench):
    job_id = bench.planned()
    bench.put_lines([LINES[1] | {"weight": 3}, LINES[0]])
    assert bench.apply(job_id)["binder_changes"] == []


def test_requests_that_name_the_wrong_thing(api, bench):
    assert "computed for binder" in bench.apply(Bench(api).planned(), 409)["detail"]
    assert bench.apply("0" * 32, 422)["errors"][0]["field"] == "job_id"
    assert bench.apply(bench.planned(), 422, note="a\0b")["errors"][0]["field"] == "note"
    failed = api.submit(bench.id, deadline_s=1e-6)
    api.outcome(failed)
    assert "has no result" in bench.apply(failed, 409)["detail"]
    assert api.get(f"{bench.path}/lines/none/active-mask?direction=upstream").status_code == 404
    assert api.get("/v1/binders/none/active-plan?direction=upstream").status_code == 404


def test_the_preview_compares_with_what_is_active(api, bench):
    job_id = bench.planned(objective=FAIR)
    preview = bench.get("/active-plan/preview", job_id=job_id)
    for compared, line in zip(preview["lines"], api.result(job_id)["lines"], strict=True):
        assert compared["active_rate_bps"] == pytest.approx(line["baseline_rate_bps"])
        assert compared["rate_bps"] == pytest.approx(line["mask_rate_bps"], rel=1e-4)
    assert preview["gain_percent"] > 2
    bench.apply(job_id)
    preview = bench.get("/active-plan/preview", job_id=job_id)
    assert preview["gain_percent"] == 0
    assert not any(line["mask_changes"] for line in preview["lines"])


def test_the_preview_and_the_history_name_who_loses_against_the_baseline(api, bench):
    job_id = bench.planned()
    far, near = api.result(job_id)["lines"]
    preview = bench.get("/active-plan/preview", job_id=job_id)
    change = bench.apply(job_id)["last_change"]
    assert preview["gain_percent"] > 0
    assert change["total_baseline_rate_bps"] == far["baseline_rate_bps"] + near["baseline_rate_bps"]
    lost = {"id": "far", "from_rate_bps": far["baseline_rate_bps"], "rate_bps": far["mask_rate_bps"]}
    for losses in preview["losses"], preview["on_newest_reports"]["losses"], change["losses"]:
        assert losses == {"line_count": 1, "worst": [pytest.approx(lost)]}


def test_a_plan_that_changes_nothing_says_so(bench):
    job_id = bench.planned("upstream")
    preview, active = bench.get("/active-plan/preview", job_id=job_id), bench.apply(job_id)
    assert preview["warnings"] == active["warnings"]
    assert "sets nothing on any port" in active["warnings"][0]
    assert "takes no upstream mask" in active["warnings"][1]
    assert active["last_change"]["changed_line_count"] == 0
    assert bench.apply(bench.planned())["warnings"] == []
    assert "it changes nothing" in bench.apply(bench.planned())["warnings"][0]


def test_an_applied_job_cannot_be_deleted_before_its_binder(api, bench):
    job_id = bench.planned()
    bench.apply(job_id)
    assert "was applied" in body_of(api.delete(f"/v1/jobs/{job_id}"), 409)["detail"]
    assert api.delete(bench.path).status_code == 204
    assert bench.history() == []
    assert api.delete(f"/v1/jobs/{job_id}").status_code == 204


def test_the_command_line_applies_rolls_back_and_lists(stack, bench):
    job_id = bench.planned()
    assert "1 line loses: 'far'" in stack.smc("plan", "apply", job_id, "--note", "trial").stdout
    assert stack.smc("plan", "rollback", bench.id, "--direction", "downstream").returncode == 0
    rolled_back, applied = stack.smc("plan", "history", bench.id).stdout.splitlines()
    assert applied.endswith(f"downstream revision 1: a local user applied job {job_id} (trial)")
    assert rolled_back.endswith("revision 2: a local user rolled back to no plan")
    assert "on the baseline, 'far' -" in applied


@pytest.mark.slow
def test_the_command_line_previews_and_shows_what_was_delivered(stack, bench):
    job_id = bench.planned(objective=FAIR)
    assert "Against the baseline, on the newest reports: +" in stack.smc("plan", "preview", job_id).stdout
    bench.apply(job_id)
    report = {"standard": "adsl2", "downstream": {"hlog": [700] * 256, "attainable_rate_bps": 4.5e6}}
    body_of(bench.api.post(f"{bench.path}/lines/far/reports", json=report), 201)
    check = wait_for(lambda: bench.active()["check"], "the check")
    assert bench.get("/active-plan/checks", direction="downstream")["items"] == [check]
    shown = stack.smc("plan", "show", bench.id, "--direction", "downstream").stdout
    [far] = [row for row in shown.splitlines() if row.startswith("far ")]
    assert f"{check['lines'][0]['promised_rate_bps'] / 1e6:.2f}" in far
    assert "4.50 (by modem)" in far
