from dataclasses import replace

import numpy as np
import pytest

from api_schemas.plans import PlanRequest
from api_schemas.results import Result
from dsm.errors import InputError
from smc.planning import check_request, plan
from smc.planning.problems import prepare_problem
from tests.masks.plans import awkward_plan, planned, prepared_binder, upstream

NEAR_FAR = prepare_problem(upstream(1200, 300))


def test_a_result_survives_json_and_compares_with_both_baselines():
    result = planned(prepare_problem(upstream(1200, 1200, 300, 300)))
    assert Result.model_validate_json(result.model_dump_json()) == result
    far = result.lines[0]
    assert far.static_rate_bps < far.backoff_rate_bps < far.mask_rate_bps == far.mask.rate_bps
    assert result.mask_weighted_rate_bps > max(
        result.static_weighted_rate_bps, result.backoff_weighted_rate_bps
    )


def test_downstream_back_off_is_a_baseline_only_where_a_cabinet_feeds_a_line():
    lines = [{"id": "exchange", "length_m": 4000}, {"id": "cabinet", "start_m": 2500, "length_m": 1000}]
    exchange, cabinet = planned(prepared_binder("adsl2plus", "downstream", lines)).lines
    assert (
        exchange.backoff_rate_bps > exchange.static_rate_bps
        and cabinet.backoff_rate_bps < cabinet.static_rate_bps
    )
    assert awkward_plan("adsl2plus", "downstream")[1].backoff_weighted_rate_bps is None


def test_a_line_that_loses_is_warned_of_unless_none_may():
    [warning] = planned(NEAR_FAR).warnings
    assert warning.startswith("Slower than in the baseline: '0' (") and "min_share_of_baseline" in warning
    held = planned(prepare_problem(upstream(1200, 300, 300)), objective={"no_line_loses": True})
    assert all(line.mask_rate_bps >= line.static_rate_bps for line in held.lines)
    held = planned(prepare_problem(upstream(1200, 300, 300)), objective={"min_share_of_baseline": 1})
    assert held.warnings == []
    assert all(line.mask_rate_bps >= line.baseline_rate_bps for line in held.lines)


def test_a_target_out_of_reach_is_named_with_its_shortfall():
    result = planned(NEAR_FAR, objective={"min_rate_bps": {"0": 50e6}})
    far = result.lines[0]
    assert far.shortfall_bps == pytest.approx(50e6 - far.rate_bps)
    assert far.mask.shortfall_bps == pytest.approx(50e6 - far.mask_rate_bps)
    assert far.mask_rate_bps > 0.8 * far.rate_bps
    assert f"'0' by {far.shortfall_bps / 1e6:.2f} Mbit/s" in result.warnings[0]


def test_a_target_that_only_the_masks_miss_is_named():
    rules = {"min_level_dbm_hz": -65}
    result = planned(NEAR_FAR, objective={"min_rate_bps": {"0": 5e6}}, mask_rules=rules)
    assert result.lines[0].shortfall_bps == 0 < result.lines[0].mask.shortfall_bps
    assert result.warnings[0].startswith("Under the masks, these lines miss their minimum rate: '0' by")


def test_the_bit_table_is_whole_and_adds_up_to_the_rate():
    result = planned(prepare_problem(replace(NEAR_FAR.problem, integer_bits=True, max_bits=15)))
    for line in Result.model_validate_json(result.model_dump_json()).lines:
        assert {type(bits) for bits in line.bits} == {int} and max(line.bits) <= 15
        assert 4000 * sum(line.bits) == line.rate_bps


def test_the_request_overrides_the_binder_which_overrides_the_profile():
    own_rules = {"max_breakpoints": 6, "level_step_db": 2}
    prepared = prepared_binder("adsl2", "downstream", [{"id": "a", "length_m": 4000}], mask_rules=own_rules)
    rules = planned(prepared, mask_rules={"max_breakpoints": 3}).mask_rules
    assert (rules.max_breakpoints, rules.level_step_db, rules.headroom_db) == (3, 2, 3.5)


def test_progress_rises_through_every_stage():
    seen = []
    request = PlanRequest(certify=True, rate_region={"first": ["0"], "second": ["1"], "points": 3})
    result = plan(NEAR_FAR, request, threads=1, progress=seen.append)
    fractions = [progress.fraction for progress in seen]
    assert fractions == sorted(fractions) and fractions[-1] <= 1
    assert list(dict.fromkeys(progress.stage for progress in seen)) == [
        "spectra",
        "masks",
        "bound",
        "rate_region",
    ]
    assert result.upper_bound_bps >= result.weighted_rate_bps
    assert result.optimality_gap == pytest.approx(1 - result.weighted_rate_bps / result.upper_bound_bps)
    assert len(result.rate_region.points) >= 2


def test_a_cancelled_plan_still_has_masks():
    result = plan(NEAR_FAR, PlanRequest(certify=True), should_stop=lambda: True)
    assert result.stop_reason == "cancelled" and all(line.mask for line in result.lines)


def test_a_warm_start_may_lack_a_line():
    grown = prepare_problem(upstream(1200, 300, 700))
    result = plan(grown, PlanRequest(), warm_start=planned(NEAR_FAR), threads=1)
    assert "The warm start lacks 1 of the lines and 0 of the tones." in result.warnings
    np.testing.assert_allclose(result.weighted_rate_bps, planned(grown).weighted_rate_bps, rtol=0.01)


def test_a_warm_start_for_other_lines_is_refused():
    with pytest.raises(InputError, match="warm_start: shares no line id"):
        plan(NEAR_FAR, PlanRequest(), warm_start=awkward_plan("vdsl2-17a", "upstream")[1])


@pytest.mark.parametrize(
    ("fields", "message"),
    [
        ({"algorithm": "best"}, "algorithm: unknown"),
        ({"objective": {"min_rate_bps": {"z": 1}}}, "objective.min_rate_bps: there is no line 'z'"),
        ({"rate_region": {"first": ["0"], "second": ["z"]}}, "rate_region.second: there is no line 'z'"),
        ({"mask_rules": {"max_level_dbm_hz": -100}}, "mask_rules.max_level_dbm_hz"),
        ({"mask_rules": {"max_breakpoints": 2, "required_tones": [900]}}, "mask_rules.max_breakpoints"),
    ],
)
def test_a_request_that_does_not_suit_the_problem_is_refused(fields, message):
    with pytest.raises(InputError, match=message):
        check_request(NEAR_FAR, PlanRequest(**fields))
