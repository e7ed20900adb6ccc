"""A policy's limits, and the check of its plan on the reports of a simulated cable."""

import json
from datetime import timedelta

import pytest

from api_schemas.active_plans import ApplyRequest, PlanChangeFilter
from api_schemas.binders import BinderSpec
from api_schemas.plan_checks import PlanCheckFilter
from cli.simulation.lines import NoiseSource, SimulatedLines
from smc.controller import active_plans
from smc.controller.plan_checker import PlanChecker
from smc.store import binders, plan_checks, plans, policies
from smc.store.columns import utc_now
from tests.controller.bench import FAIR, LINES
from tests.store.steps import Steps

# With no back-off the cabinet's line drowns the other, so that there is much to gain.
SPEC = BinderSpec(profile="adsl2plus", lines=LINES, downstream_backoff={"enabled": False})
NEAR = "1/1/near"

pytestmark = pytest.mark.slow


class Loop(Steps):
    def __init__(self, database, folder):
        super().__init__(database, folder, SPEC)
        self.cable = SimulatedLines(SPEC, "downstream", drift_db=0, seed=1)

    def active(self):
        return self.change(active_plans.describe, self.change(binders.get, "b"), "downstream")

    def real_bps(self):
        self.cable.configure({line.id: line.settings for line in self.active().lines})
        return self.cable.rates_bps()[0]

    def report(self, stated_share=None, measured_at=None):
        """With `stated_share`, a modem gives no SNR, and states that share of its real rate."""
        real_bps = self.real_bps()
        for report in json.loads(self.cable.reports()):
            if stated_share is not None:
                del report["downstream"]["snr"]
                report["downstream"]["attainable_rate_bps"] = stated_share * real_bps[report["line"]]
            self.upload(report["line"], json.dumps(report), measured_at)

    def checked(self, **report):
        self.report(**report)
        PlanChecker(self.backend).check_due()
        return self.active().check

    def verdict(self):
        self.sweep()
        self.work(self.runs()[0].job_id)
        return self.runs()[0]

    def round(self, **report):
        self.checked(**report)
        return self.verdict()

    def add_noise(self, level_dbm_hz, *line_ids):
        self.cable.add_noise(self.cable.noise_of(NoiseSource(level_dbm_hz, line_ids)))

    def history(self):
        return self.change(plans.page, PlanChangeFilter()).items[::-1]


@pytest.fixture
def loop(database, tmp_path):
    return Loop(database, tmp_path)


def test_what_each_line_got_stands_beside_its_promise(loop):
    loop.round()
    assert (loop.active().check, loop.active().check_is_due) == (None, False)
    loop.report()
    assert loop.active().check_is_due
    check, active = loop.checked(), loop.active()
    assert not active.check_is_due
    for line, planned in zip(check.lines, active.lines, strict=True):
        assert (line.promised_rate_bps, line.promised_range_bps) == (planned.rate_bps, planned.rate_range_bps)
        assert line.delivered.source == "snr"
        assert line.delivered.rate_bps == pytest.approx(loop.real_bps()[line.id], rel=0.03)
    check = loop.checked(stated_share=0.9)
    far = check.lines[0].delivered
    assert (far.source, far.rate_bps) == ("attainable_rate", pytest.approx(0.9 * loop.real_bps()["far"]))
    assert loop.change(plan_checks.page, "b", PlanCheckFilter(direction="downstream")).items == [check]


def test_a_report_from_before_the_plan_is_no_delivery(loop):
    loop.round(measured_at=utc_now() - timedelta(hours=2))
    check = loop.checked(measured_at=utc_now() - timedelta(hours=1))
    assert [line.delivered for line in check.lines] == [None, None]


def test_after_the_noise_rises_the_plan_and_the_preview_show_the_loss(loop):
    loop.put_policy(auto_apply=False)
    job_id = loop.round().job_id
    before = active_plans.preview(loop.database, "b", job_id)
    loop.add_noise(-80, NEAR)
    loop.report()
    after = active_plans.preview(loop.database, "b", job_id)
    assert after.on_newest_reports.gain_percent < 0 < after.gain_percent == before.gain_percent
    active_plans.apply(loop.database, "b", ApplyRequest(job_id=job_id), None)
    PlanChecker(loop.backend).check_due()
    active = loop.active()
    assert active.check.against_baseline.gain_percent < 0
    assert active.check.lines[1].expected_rate_bps == pytest.approx(loop.real_bps()[NEAR], rel=0.15)
    assert "does worse than no plan" in active.warnings[0]


@pytest.mark.parametrize(("settings", "actions"), [({}, 1), ({"auto_rollback": True}, 2)])
def test_only_a_policy_that_asks_for_it_rolls_back(loop, settings, actions):
    loop.put_policy(**settings)
    loop.round()
    loop.add_noise(-80, NEAR)
    loop.checked()
    assert [change.action for change in loop.history()] == ["apply", "rollback"][:actions]
    assert loop.change(policies.in_force, "b") is not None


def test_noise_that_would_hurt_the_old_plan_as_much_is_no_fault(loop):
    loop.put_policy(auto_rollback=True)
    loop.round()
    loop.add_noise(-120, "far")
    far = loop.checked().lines[0]
    assert far.delivered.rate_bps < 0.8 * far.promised_rate_bps
    assert len(loop.history()) == 1


def test_a_harm_that_only_the_modems_show_is_rolled_back_and_the_plan_held_off(loop):
    loop.put_policy(auto_rollback=True)
    failed = loop.round(stated_share=1).job_id
    loop.checked(stated_share=0.3)
    rollback = loop.history()[1]
    assert (rollback.by_policy, rollback.job_id) == (True, None)
    assert "against what it replaced" in rollback.note
    run = loop.round(stated_share=1)
    assert run.status == "kept"
    assert "like revision 1, which was rolled back" in run.detail
    # An operator who insists has the last word.
    active_plans.apply(loop.database, "b", ApplyRequest(job_id=failed, expected_revision=2), None)
    assert loop.checked(stated_share=0.3).against_replaced.gain_percent < -3
    assert loop.active().job_id == failed


def test_after_two_rollbacks_no_plan_is_applied_until_the_hold_ends(loop):
    loop.put_policy(auto_rollback=True, rollback_hold_s=0)
    for _ in range(2):
        assert loop.round(stated_share=1).status == "applied"
        loop.checked(stated_share=0.3)
    loop.put_policy(auto_rollback=True)
    assert "two plans were rolled back" in loop.round(stated_share=1).detail


@pytest.mark.parametrize("first_share", [1, 0.8])
def test_a_modem_that_falls_long_after_the_plan_is_not_held_against_it(loop, first_share):
    loop.put_policy(auto_rollback=True)
    loop.round(stated_share=1)
    for _ in range(2):
        assert loop.checked(stated_share=first_share).lines[1].is_unexplained == (first_share < 1)
    loop.checked(stated_share=0.3)
    assert len(loop.history()) == 1


def test_the_job_waits_for_the_check(loop):
    loop.put_policy(auto_rollback=True)
    loop.round()
    assert loop.started() is None
    PlanChecker(loop.backend).check_due()
    assert loop.verdict().finished_at


def test_a_check_that_is_asked_for_while_it_runs_stays_due(loop):
    loop.round()
    loop.report()
    claimed = loop.change(plan_checks.claim)
    loop.report()
    assert loop.change(plan_checks.claim) is None
    loop.change(plan_checks.end, claimed)
    assert loop.change(plan_checks.claim) is not None


def test_a_check_that_cannot_be_made_says_why(loop):
    loop.round()
    loop.change(binders.put, "b", BinderSpec(profile="adsl2plus", lines=[*LINES, {"id": "no length"}]))
    assert loop.checked() is None
    assert "could not be checked" in loop.active().warnings[0]
    loop.change(binders.put, "b", SPEC)
    assert loop.checked() is not None


def test_every_verdict_names_the_lines_that_lose(loop):
    run = loop.round()
    assert (run.status, run.losses.worst[0].id) == ("applied", NEAR)
    assert f"1 line loses: {NEAR!r}" in run.detail
    assert "baseline" in run.detail


def test_a_limit_on_losses_is_planned_for(loop):
    loop.put_policy(max_line_loss_percent=10)
    run = loop.round()
    assert run.status == "applied"
    assert -0.1 < run.losses.worst[0].change < 0


def test_a_plan_beyond_the_limit_is_not_applied(loop):
    loop.put_policy(FAIR | {"min_rate_bps": {"far": 1e9}}, max_line_loss_percent=0, min_gain_percent=0)
    run = loop.round()
    assert run.status == "kept"
    assert f"beyond 0% on {NEAR!r}" in run.detail


def test_a_gain_must_pass_in_bits_too(loop):
    loop.put_policy(min_gain_bps=1e9)
    run = loop.round()
    assert (run.status, run.gain_percent > 2) == ("kept", True)
    assert "under the least gain of 1000" in run.detail


def test_what_a_line_had_above_its_tier_is_no_loss_to_the_limit(loop):
    lines = [LINES[0], LINES[1] | {"tier_bps": {"downstream": 10e6}}]
    loop.change(binders.put, "b", BinderSpec(**SPEC.model_dump() | {"lines": lines}))
    loop.put_policy({"kind": "max_min"}, max_line_loss_percent=5, auto_rollback=True)
    run = loop.round()
    assert (run.status, run.losses.line_count) == ("applied", 0)
    check = loop.checked()
    assert check.lines[1].judged_rate_bps < 0.9 * check.lines[1].replaced_rate_bps
    assert check.against_replaced.gain_percent > 0
    assert len(loop.history()) == 1
