"""Exports on the independent model of a VDSL2 17a port."""

import json
from functools import cache

import pytest

from api_schemas.exports import ExportRequest
from smc.planning.exports import export_results
from tests.masks.plans import planned, prepared_binder
from tests.shared import reference_module

# (start, length) of each line.
SPANS_M = {
    "near-far": [(0, 300), (0, 600), (0, 1000)],
    "long": [(0, 3000), (0, 1500), (0, 300)],
    "tied": [(0, 500)] * 4,
}
KNOBS = [
    ["psd_mask"],
    ["upstream_backoff"],
    ["carrier_mask"],
    ["psd_mask", "upstream_backoff"],
    ["psd_mask", "carrier_mask"],
    ["upstream_backoff", "carrier_mask"],
    ["psd_mask", "upstream_backoff", "carrier_mask"],
]
OBJECTIVES = [
    {"kind": "weighted_sum"},
    {"kind": "max_min"},
    {"kind": "proportional_fair"},
    {"kind": "min_power", "min_share_of_baseline": 0.6},
]
DIRECTIONS = ["downstream", "upstream"]


@cache
def binder(name, direction):
    lines = [{"id": str(n), "start_m": s, "length_m": m} for n, (s, m) in enumerate(SPANS_M[name])]
    return prepared_binder("vdsl2-17a", direction, lines)


def on_node(prepared, export):
    """Each line's rate and power."""
    problem = prepared.problem
    keys = ("tones", "direction", "gain", "noise_mw", "gap_db", "symbol_rate_hz", "max_bits")
    arrays = {key: getattr(problem, key) for key in keys}
    power_mw = reference_module("node").spectra_mw(export, arrays)
    return reference_module("judge").rates_bps(arrays, power_mw), power_mw.sum(axis=0)


def assert_promise_holds(name, direction, objective, knobs):
    prepared = binder(name, direction)
    result = planned(prepared, objective=objective, knobs=knobs)
    export = json.loads(export_results([result], ExportRequest(format="bbf-vdsl")).content)
    assert not any(reference_module("node").faults(export, line.id, direction) for line in result.lines)
    rate_bps, power_mw = on_node(prepared, export)
    assert rate_bps == pytest.approx([line.mask_rate_bps for line in result.lines], rel=0.02)
    plan = prepared.node.run([line.settings.to_settings("") for line in result.lines])
    assert power_mw == pytest.approx(plan.power_mw.sum(axis=0), rel=0.01)
    for line, spent_mw in zip(result.lines, power_mw, strict=True):
        if line.mask and not result.changes_nothing:
            assert spent_mw == pytest.approx(line.mask.power_mw, rel=0.01)


@pytest.mark.parametrize("direction", DIRECTIONS)
@pytest.mark.parametrize("name", SPANS_M)
def test_with_no_export_a_port_gives_the_baseline(name, direction):
    prepared = binder(name, direction)
    assert on_node(prepared, None)[0] == pytest.approx(prepared.node.baseline.rate_bps, rel=0.02)


@pytest.mark.parametrize("direction", DIRECTIONS)
def test_a_port_gives_what_the_usual_plan_promises(direction):
    assert_promise_holds("near-far", direction, OBJECTIVES[0], KNOBS[0])


@pytest.mark.slow
@pytest.mark.parametrize("knobs", KNOBS, ids="+".join)
@pytest.mark.parametrize("objective", OBJECTIVES, ids=lambda objective: objective["kind"])
@pytest.mark.parametrize("direction", DIRECTIONS)
@pytest.mark.parametrize("name", SPANS_M)
def test_a_port_gives_what_every_plan_promises(name, direction, objective, knobs):
    assert_promise_holds(name, direction, objective, knobs)
