import math

import pytest

from api_schemas.active_plans import PlannedLine
from api_schemas.binders import BinderSpec
from api_schemas.plans import ObjectiveSpec
from api_schemas.settings import LineBackoff, LineSettings
from smc.controller.comparison import compare
from smc.planning.problems import prepare_binder
from smc.store.plans import Plan, PlanState
from tests.controller.bench import LINES

BINDER = BinderSpec(profile="adsl2plus", lines=LINES)
LOUD_DBM_HZ, QUIET_DBM_HZ = -55, -85


def near_line_at(level_dbm_hz):
    flat = [{"tone": tone, "level_dbm_hz": level_dbm_hz} for tone in (32, 511)]
    return Plan("job", BINDER, [PlannedLine(id="1/1/near", breakpoints=flat, rate_bps=0, static_rate_bps=0)])


def turning_the_near_line_down(objective):
    prepared = prepare_binder(BINDER, "downstream", {})
    return compare(prepared, objective, PlanState(plan=near_line_at(LOUD_DBM_HZ)), near_line_at(QUIET_DBM_HZ))


@pytest.mark.parametrize(
    ("kind", "value"),
    [("weighted_sum", sum), ("max_min", min), ("proportional_fair", lambda rates: math.prod(rates) ** 0.5)],
)
def test_the_gain_is_by_the_objective(kind, value):
    found = turning_the_near_line_down(ObjectiveSpec(kind=kind))
    before, after = [line.active_rate_bps for line in found.lines], [line.rate_bps for line in found.lines]
    assert found.gain_percent == pytest.approx(100 * (value(after) / value(before) - 1))
    assert [line.mask_changes for line in found.lines] == [False, True]


def test_less_power_is_a_gain_while_the_minimums_hold():
    found = turning_the_near_line_down(ObjectiveSpec(kind="min_power", min_rate_bps={"far": 1e3}))
    assert (found.measure, found.gain_percent > 0) == ("min_power", True)


def test_meeting_a_minimum_is_a_gain_though_the_sum_falls():
    plain = turning_the_near_line_down(ObjectiveSpec())
    far = plain.lines[0]
    found = turning_the_near_line_down(ObjectiveSpec(min_rate_bps={"far": far.rate_bps}))
    assert plain.gain_percent < 0
    assert found.measure == "shortfall"
    assert found.gain_percent == pytest.approx(100 * (1 - far.active_rate_bps / far.rate_bps))


def test_breaking_a_minimum_is_a_loss_though_the_objective_rises():
    plain = turning_the_near_line_down(ObjectiveSpec(kind="max_min"))
    found = turning_the_near_line_down(
        ObjectiveSpec(kind="max_min", min_rate_bps={"1/1/near": plain.lines[1].active_rate_bps})
    )
    assert found.gain_percent < 0 < plain.gain_percent


def test_a_stored_plan_of_masks_alone_keeps_the_back_off():
    prepared, masks = prepare_binder(BINDER, "downstream", {}), near_line_at(LOUD_DBM_HZ)

    def with_backoff(mode):
        [line] = masks.lines
        settings = LineSettings(breakpoints=line.breakpoints, backoff=LineBackoff(mode=mode))
        plan = Plan("job", BINDER, [line.model_copy(update={"settings": settings})])
        return compare(prepared, ObjectiveSpec(), PlanState(plan=masks), plan)

    kept, off = with_backoff("kept"), with_backoff("off")
    assert (kept.gain_percent, kept.lines[1].settings_change) == (0, False)
    assert (off.lines[1].settings_change, off.lines[1].mask_changes) == (True, False)
    assert [line.id for line in off.losses.worst] == ["far"]


def test_a_small_shortfall_does_not_hide_a_large_loss():
    plain = turning_the_near_line_down(ObjectiveSpec())
    found = turning_the_near_line_down(
        ObjectiveSpec(min_rate_bps={"1/1/near": 1.01 * plain.lines[1].rate_bps})
    )
    assert found.gain_percent == plain.gain_percent < -1
