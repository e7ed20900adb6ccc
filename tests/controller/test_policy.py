import pytest

from tests.controller.bench import FAIR, LINES, Bench
from tests.stack.api import body_of
from tests.stack.processes import wait_for

FAIR_DOWNSTREAM = {"downstream": {"objective": FAIR}}


def jobs_of(bench):
    return body_of(bench.api.get("/v1/jobs", params={"binder_id": bench.id}))["items"]


def test_without_a_policy_reports_start_nothing(bench):
    assert bench.get("/policy")["settings"] is None
    bench.report()
    assert bench.runs() == []


def test_a_burst_becomes_one_job_which_is_applied(bench):
    bench.put_policy(settle_s=3600, options=FAIR_DOWNSTREAM)
    for _ in range(5):
        bench.report()
    assert [(run["status"], run["report_count"]) for run in bench.runs()] == [("waiting", 5)]
    bench.put_policy(options=FAIR_DOWNSTREAM)
    run = bench.verdict()
    assert run["status"] == "applied"
    assert [job["id"] for job in jobs_of(bench)] == [run["job_id"]] == [bench.active()["job_id"]]
    assert bench.history()[0]["by_policy"]


def test_it_starts_from_the_active_plan_and_keeps_it_without_a_gain(api, bench):
    bench.report()
    first = bench.planned(objective=FAIR, knobs=["psd_mask", "carrier_mask"])
    bench.apply(first)
    bench.put_policy()
    bench.report(-139.5)
    run = bench.verdict()
    options = api.job(run["job_id"])["options"]
    assert (options["warm_start_job_id"], options["objective"]["kind"]) == (first, "proportional_fair")
    assert options["knobs"] == ["psd_mask", "carrier_mask"]
    assert (run["status"], bench.active()["job_id"]) == ("kept", first)
    assert abs(run["gain_percent"]) < 2


def test_reports_that_never_pause_are_planned_all_the_same(bench):
    bench.put_policy(settle_s=1, max_wait_s=1)
    wait_for(lambda: bench.report() or jobs_of(bench), "a job", every_s=0.1)
    assert jobs_of(bench)[0]["submitted_by"] == "policy"


def test_it_can_recommend_only(bench):
    bench.put_policy(auto_apply=False, options=FAIR_DOWNSTREAM)
    bench.report()
    run = bench.verdict()
    assert (run["status"], bench.history()) == ("recommended", [])
    assert bench.apply(run["job_id"])["revision"] == 1


def test_a_rollback_switches_it_off_and_drops_what_waits(bench):
    bench.apply(bench.planned())
    bench.put_policy(settle_s=3600)
    bench.report()
    bench.roll_back()
    bench.report()
    assert not bench.get("/policy")["settings"]["enabled"]
    assert [run["status"] for run in bench.runs()] == ["dropped"]


def test_it_leaves_a_fresh_plan_alone_for_the_least_interval(api, bench):
    applied = bench.planned()
    bench.apply(applied)
    bench.put_policy(min_interval_s=3600)
    bench.report()
    # Runs start in the order in which they fall due, so the sweep has come by once a later one has ended.
    later = Bench(api)
    later.put_policy()
    later.report()
    later.verdict()
    assert [job["id"] for job in jobs_of(bench)] == [applied]
    bench.put_policy()
    assert bench.verdict()["job_id"] is not None


def test_a_run_that_cannot_be_planned_says_why(bench):
    bench.put_policy(options={"downstream": {"objective": {"min_rate_bps": {"1/1/near": 1e6}}}})
    bench.put_lines(LINES[:1])
    bench.report()
    run = bench.verdict()
    assert run["status"] == "failed"
    assert "no line '1/1/near'" in run["detail"]


@pytest.mark.parametrize(
    ("settings", "field"),
    [
        ({"min_gain_percent": -1}, "min_gain_percent"),
        ({"max_line_loss_percent": 101}, "max_line_loss_percent"),
        ({"settle_s": 60, "max_wait_s": 5}, "max_wait_s"),
        ({"directions": ["upstream"], "options": FAIR_DOWNSTREAM}, "options"),
        ({"options": {"upstream": {"algorithm": "guess"}}}, "options.upstream.algorithm"),
    ],
)
def test_bad_settings_name_their_field(bench, settings, field):
    assert bench.put_policy(422, **settings)["errors"][0]["field"] == field
