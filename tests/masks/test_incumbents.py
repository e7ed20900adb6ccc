import numpy as np
import pytest

from dsm.masks import planner
from dsm.masks.incumbents import Incumbents
from dsm.solver.objective import Objective
from tests.masks.plans import planned, prepared_binder

SAFE = {"min_share_of_baseline": 1}


def binder(direction, *lengths_m):
    lines = [{"id": str(port), "length_m": length_m} for port, length_m in enumerate(lengths_m)]
    return prepared_binder("vdsl2-17a", direction, lines)


def skip_nothing(monkeypatch):
    for test in "could_win", "is_promising", "is_worth_searching":
        monkeypatch.setattr(Incumbents, test, lambda *_: True)


def test_no_mask_is_fitted_where_the_spectra_add_nothing_to_the_baseline(monkeypatch):
    monkeypatch.setattr(planner, "fit_masks", lambda *_, **__: pytest.fail("a mask was fitted"))
    prepared = binder("upstream", 1000, 1000, 1000)
    result = planned(prepared, objective=SAFE, knobs=["psd_mask", "carrier_mask"])
    assert result.weighted_rate_bps < 1.002 * result.baseline_weighted_rate_bps
    assert result.changes_nothing


@pytest.mark.parametrize("direction", ["downstream", "upstream"])
def test_the_fits_that_are_skipped_would_add_little(direction, monkeypatch):
    prepared = binder(direction, *np.random.default_rng(3).integers(150, 1200, 4).tolist())
    quick = planned(prepared, objective=SAFE)
    skip_nothing(monkeypatch)
    thorough = planned(prepared, objective=SAFE)
    assert all(line.mask_rate_bps >= line.baseline_rate_bps for line in quick.lines)
    assert quick.mask_weighted_rate_bps >= 0.997 * thorough.mask_weighted_rate_bps


def test_margins_that_masks_have_no_room_for_are_lowered_and_the_minimums_stay():
    node = binder("upstream", 300, 900).node
    least_bps, spent_mw = node.baseline.rate_bps, node.baseline.power_mw.sum(axis=0)

    def holding(share):
        return Objective(min_rate_bps=dict(zip(node.problem.line_ids, share * least_bps, strict=True)))

    so_far = Incumbents(node, holding(1.04), holding(1).goal(node.problem))
    reached_bps = least_bps * [1.1, 1.02]
    assert so_far.could_win(reached_bps, spent_mw) and not so_far.is_promising(reached_bps, spent_mw)
    so_far.lower_margins(reached_bps)
    assert so_far.is_promising(reached_bps, spent_mw)
    np.testing.assert_allclose(list(so_far.objective.min_rate_bps.values()), least_bps * [1.04, 1.015])
    assert not so_far.could_win(least_bps * [1.2, 0.95], spent_mw)


def test_a_minimum_that_is_far_out_of_reach_still_gets_its_line_the_most(monkeypatch):
    prepared, objective = binder("upstream", 300, 900), {"min_rate_bps": {"1": 1e10}}
    far = planned(prepared, objective=objective).lines[1]
    skip_nothing(monkeypatch)
    most_bps = planned(prepared, objective=objective).lines[1].mask_rate_bps
    assert far.mask_rate_bps >= 0.997 * most_bps > 1.1 * far.baseline_rate_bps
