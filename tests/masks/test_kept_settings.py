"""A warm start's settings stay only where a new plan could set them, and could do little better."""

import pytest

from api_schemas.plans import PlanRequest
from smc.planning import plan
from smc.planning.kept_settings import KEPT_SETTINGS
from tests.masks.plans import planned, prepared_binder

LINES = [{"id": "near", "length_m": 300}, {"id": "far", "length_m": 800}, {"id": "mid", "length_m": 500}]
FAIR = {"objective": {"kind": "proportional_fair"}}


def street(lines=LINES, **fields):
    return prepared_binder("vdsl2-17a", "upstream", lines, **fields)


@pytest.fixture(scope="module")
def earlier():
    return planned(street(), **FAIR)


def replanned(earlier, prepared, **request):
    return plan(prepared, PlanRequest(**FAIR | request), warm_start=earlier, threads=1)


def test_a_little_more_noise_retrains_no_line(earlier):
    result = replanned(earlier, street(noise_dbm_hz=-139.9))
    assert result.keeps_settings and KEPT_SETTINGS in result.warnings
    assert [line.settings for line in result.lines] == [line.settings for line in earlier.lines]
    assert result.fit_loss == earlier.fit_loss > 0
    assert result.mask_weighted_rate_bps < earlier.mask_weighted_rate_bps


@pytest.mark.parametrize(
    ("fields", "request_"),
    [
        ({}, {"objective": {"kind": "max_min"}}),
        ({}, {"mask_rules": {"level_step_db": 7}}),
        ({}, {"knobs": ["upstream_backoff"]}),
        ({"noise_dbm_hz": -115}, {}),
        ({}, {"algorithm": "static", "objective": {}}),
        ({"upstream_backoff": {"mandatory": True}}, {}),
        ({"lines": [LINES[0] | {"unmanaged": True}, *LINES[1:]]}, {}),
        ({"lines": [*LINES, {"id": "new", "length_m": 400}]}, {}),
    ],
)
def test_settings_that_are_poor_or_not_allowed_go(earlier, fields, request_):
    assert not replanned(earlier, street(**fields), **request_).keeps_settings


def test_settings_that_just_miss_a_minimum_go(earlier):
    line = earlier.lines[1]
    objective = FAIR["objective"] | {"min_rate_bps": {line.id: line.mask_rate_bps + 1}}
    assert not replanned(earlier, street(), objective=objective).keeps_settings
