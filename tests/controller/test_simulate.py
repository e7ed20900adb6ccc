import json
from pathlib import Path
from uuid import uuid4

import pytest

from tests.stack.api import body_of

pytestmark = pytest.mark.slow

CABINET = Path(__file__).parents[2] / "examples/cabinet.json"
NOISE_ROUND = 4


def simulate(stack, binder_id, *arguments):
    return stack.smc("simulate", "--binder", binder_id, "--interval-s", 0, *arguments)


@pytest.fixture(scope="module")
def rounds(stack):
    done = simulate(stack, "near-far", "--rounds", 6, "--noise-round", NOISE_ROUND, "--json")
    assert done.returncode == 0, done.stderr
    return [json.loads(line) for line in done.stdout.splitlines()]


def test_the_far_lines_rise_once_the_plan_is_applied(rounds):
    before, after = rounds[:2]
    assert (before["revision"], after["revision"]) == (0, 1)
    for line_id in "far-1", "far-2":
        assert after["rate_bps"][line_id] > 2 * before["rate_bps"][line_id]


def test_small_drift_leads_to_no_new_plan(rounds):
    drifting = rounds[2:NOISE_ROUND] + rounds[NOISE_ROUND + 1 :]
    assert [now["policy_run"]["status"] for now in drifting] == ["kept"] * 4
    assert len({now["rate_bps"]["far-1"] for now in drifting}) == 4


def test_a_new_noise_source_leads_to_exactly_one_new_plan(api, rounds):
    assert [now["revision"] for now in rounds] == [0, 1, 1, 1, 2, 2, 2]
    history = body_of(api.get("/v1/plan-changes?binder_id=near-far"))["items"]
    assert [change["job_id"] for change in history] == [
        rounds[n]["policy_run"]["job_id"] for n in (NOISE_ROUND, 1)
    ]


def test_the_lines_reach_what_the_plan_promised_from_coded_reports(api, rounds):
    for line in api.result(rounds[1]["policy_run"]["job_id"])["lines"]:
        assert rounds[1]["rate_bps"][line["id"]] == pytest.approx(line["mask_rate_bps"], rel=0.03)
        assert line["provenance"]["report_format"] == "g997-json"


def test_without_a_policy_it_picks_up_a_plan_applied_by_hand(stack, bench):
    bench.apply(bench.planned())
    done = simulate(stack, bench.id, "--direction", "downstream", "--no-policy", "--rounds", 1)
    header, before, after = done.stdout.splitlines()
    assert header.split() == ["Round", "Revision", "far", "1/1/near", "Event"]
    assert before.endswith("under the active plan")
    assert after.split()[:2] == ["1", "1"]
    assert bench.runs() == []


def test_it_does_not_replace_a_stored_binder(stack, bench):
    done = simulate(stack, bench.id, CABINET)
    assert (done.returncode, done.stdout) == (1, "")
    assert "exists and differs" in done.stderr


def test_it_does_not_supersede_reports_unasked(stack, bench):
    bench.report()
    assert "--force" in simulate(stack, bench.id).stderr
    assert (len(bench.get("/reports")["items"]), bench.get("/policy")["settings"]) == (1, None)


@pytest.mark.parametrize("option", [("--noise-line", "none"), ("--noise-khz", 1, 2)])
def test_a_bad_option_is_named_and_nothing_is_created(stack, api, option):
    done = simulate(stack, binder_id := uuid4().hex, *option)
    assert done.returncode == 2
    assert done.stderr.startswith(f"smc: {option[0]}:")
    assert api.get(f"/v1/binders/{binder_id}").status_code == 404
