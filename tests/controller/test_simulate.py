import json
from pathlib import Path
from uuid import uuid4

import pytest

from cli.simulation.lines import NEAR_FAR_BINDER
from smc.planning.problems import prepare_binder
from tests.controller.bench import LINES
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


def test_the_real_rates_rise_above_the_baseline(rounds):
    assert (rounds[0]["rate_bps"], rounds[0]["promised_rate_bps"]) == (rounds[0]["baseline_rate_bps"], {})
    real, baseline = (rounds[NOISE_ROUND - 1][name] for name in ("rate_bps", "baseline_rate_bps"))
    assert sum(real.values()) > 1.05 * sum(baseline.values())
    assert all(real[line_id] > 0.95 * baseline[line_id] for line_id in real)


def test_small_drift_leads_to_no_new_plan(rounds):
    drifting = [rounds[NOISE_ROUND - 1], rounds[-1]]
    assert [now["policy_run"]["status"] for now in drifting] == ["kept"] * 2
    assert rounds[NOISE_ROUND - 1]["rate_bps"] != rounds[NOISE_ROUND - 2]["rate_bps"]


def test_a_new_noise_source_leads_to_exactly_one_new_plan(rounds):
    assert rounds[-1]["revision"] == rounds[NOISE_ROUND - 1]["revision"] + 1
    assert not any(now["rollback"] for now in rounds)


def test_the_lines_reach_what_was_promised_on_a_cable_that_the_service_cannot_see(api, rounds):
    last = rounds[-1]
    assert last["rate_bps"] == pytest.approx(last["promised_rate_bps"], rel=0.05)
    modelled_bps = prepare_binder(NEAR_FAR_BINDER, "upstream", {}).node.baseline.rate_bps
    assert sum(rounds[0]["baseline_rate_bps"].values()) != pytest.approx(modelled_bps.sum(), rel=0.05)
    check = body_of(api.get("/v1/binders/near-far/active-plan?direction=upstream"))["check"]
    delivered = {line["id"]: line["delivered"]["rate_bps"] for line in check["lines"]}
    assert delivered == pytest.approx(last["rate_bps"], rel=0.03)


def test_a_plan_that_goes_wrong_is_rolled_back_once_and_does_not_flap(stack, api, bench):
    bench.put_lines(LINES, downstream_backoff={"enabled": False})
    # The plan turns the near line down, which then stands the new noise far worse than at full power.
    noise = "--noise-round", 3, "--noise-line", "1/1/near", "--noise-dbm-hz", -80
    done = simulate(stack, bench.id, "--direction", "downstream", "--rounds", 7, *noise, "--json")
    rounds = [json.loads(line) for line in done.stdout.splitlines()]
    assert [now["revision"] for now in rounds] == [0, 1, 1, 2, 2, 2, 2, 2]
    assert [now["round"] for now in rounds if now["rollback"]] == [3]
    assert "1 line loses: '1/1/near'" in rounds[3]["rollback"]["note"]
    assert rounds[-1]["rate_bps"] == rounds[-1]["baseline_rate_bps"]
    assert bench.get("/policy")["settings"]["enabled"]
    [check] = bench.get("/active-plan/checks", direction="downstream")["items"]
    near = check["lines"][1]
    assert near["delivered"]["rate_bps"] < near["baseline_rate_bps"] / 4 < near["promised_rate_bps"]


def test_each_line_reports_on_its_own_profile(stack, bench):
    bench.put_lines(
        [{"id": "old", "length_m": 900, "profile": "adsl2plus"}, {"id": "new", "length_m": 400}],
        profile="vdsl2-17a",
    )
    done = simulate(stack, bench.id, "--direction", "downstream", "--rounds", 1, "--json")
    assert json.loads(done.stdout.splitlines()[1])["policy_run"]["status"] in ("applied", "kept")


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
