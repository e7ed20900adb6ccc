"""What a plan gains over the baseline, as the ports would run it: by binder, by knob, and on real lines."""

from collections.abc import Iterator, Sequence
from dataclasses import replace
from typing import Any

import numpy as np

import dsm
from api_schemas.binders import BinderSpec
from api_schemas.plans import PlanRequest
from api_schemas.results import Result
from benchmarks.binders import modelled_binder
from benchmarks.measuring import print_table
from dsm.masks.port import Node
from dsm.plant.binder import CrosstalkModel
from dsm.plant.ports import binder_ports
from dsm.reports.report import DIRECTIONS
from smc.inventory.binder_file import ChosenReport
from smc.planning import plan
from smc.planning.problems import PreparedProblem, prepare_binder, prepare_problem
from tests.shared import SHARED, reference_module

MASK, BACKOFF, CARRIER = "psd_mask", "upstream_backoff", "carrier_mask"
_KINDS = ("weighted_sum", "proportional_fair")
_ADSL = [{"id": f"adsl-{n}", "profile": "adsl2plus", "length_m": 3200 + 100 * n} for n in range(8)]
_CABINET = [{"id": f"vdsl-{n}", "start_m": 3000, "length_m": 200 + 100 * n} for n in range(8)]
_VECTORED = [{"id": f"vectored-{n}", "length_m": 250 + 40 * n, "vector_group": "engine"} for n in range(9)]
_LEGACY = [{"id": f"legacy-{n}", "length_m": 300 + 100 * n} for n in range(3)]
_TYPICAL = {"spread_seed": 1}


def main() -> None:
    header = "Binder | Crosstalk | Lines | Baseline, Mbit/s a line | Plan | Gain"
    print_table("Where it pays, downstream", header, _case_rows())
    print_table(
        "The carrier mask, as shares of the spectra",
        "Binder | Baseline | Mask | Carrier mask | Both",
        _carrier_rows(),
    )
    if not (SHARED / "reference").is_dir():
        print("The other tables need ../shared.")
        return
    header = "Objective | Baseline | Mask | Back-off | Both"
    print_table("Upstream on true channels: least and most share of the optimum", header, _knob_rows())
    header = "Capture | Direction | Attainable, Mbit/s | Baseline | Without the anchor | Correction, dB"
    print_table("Real lines", header, _real_rows())


def _prepared(lines: Sequence[dict[str, Any]], **fields: Any) -> PreparedProblem:
    spec = BinderSpec.model_validate({"profile": "vdsl2-17a", "lines": lines, **fields})
    return prepare_binder(spec, "downstream", {})


def _planned(prepared: PreparedProblem, knobs: Sequence[str], **objective: Any) -> Result:
    return plan(prepared, PlanRequest.model_validate({"objective": objective, "knobs": knobs}), threads=1)


def _case_rows() -> Iterator[list[str]]:
    knobs = [MASK, CARRIER]
    for model, crosstalk in ("worst case", {}), ("typical", _TYPICAL):
        lines = [*_ADSL, *(line | {"weight": 0} for line in _CABINET)]
        result = _planned(_prepared(lines, crosstalk=crosstalk), knobs, min_share_of_baseline=0.99)
        yield from _group_rows("ADSL2+ past a cabinet", model, result, "adsl", "vdsl")
        for held_bps in 50e6, 25e6:
            held = {side: {"downstream": held_bps} for side in ("tier_bps", "min_rate_bps")}
            lines = [*_VECTORED, *(line | held for line in _LEGACY)]
            result = _planned(_prepared(lines, crosstalk=crosstalk), knobs)
            yield from _group_rows(
                f"Legacy lines held at {held_bps / 1e6:g}", model, result, "vectored", "legacy"
            )
        tiers_bps = [25e6, 100e6, 50e6] * 4
        lines = [
            {"id": str(n), "length_m": 200 + 45 * n, "tier_bps": {"downstream": tier_bps}}
            for n, tier_bps in enumerate(tiers_bps)
        ]
        tiers = _planned(_prepared(lines, crosstalk=crosstalk), knobs).tiers
        assert tiers is not None
        reached = f"12, up to their tier; {tiers.reached_in_baseline}, then {tiers.reached} reach it"
        delivered = _before_and_after(tiers.delivered_in_baseline_bps / 12, tiers.delivered_bps / 12)
        yield ["Tiers of 25, 50 and 100", model, reached, *delivered]


def _group_rows(name: str, model: str, result: Result, *groups: str) -> Iterator[list[str]]:
    for group in groups:
        rates = [
            (line.baseline_rate_bps or 0, line.mask_rate_bps)
            for line in result.lines
            if line.id.startswith(group)
        ]
        yield [name, model, f"{len(rates)} {group}", *_before_and_after(*np.mean(rates, axis=0))]


def _before_and_after(before_bps: float, after_bps: float) -> list[str]:
    return [f"{before_bps / 1e6:.1f}", f"{after_bps / 1e6:.1f}", f"{after_bps / before_bps - 1:+.1%}"]


def _shares(prepared: PreparedProblem, kind: str, knob_sets: Sequence[Sequence[str]]) -> list[float]:
    """The baseline's value and each plan's, over that of free spectra on every tone."""
    problem, objective = prepared.problem, dsm.Objective(kind)  # type: ignore[arg-type]
    rates_bps = [prepared.node.baseline.rate_bps]
    for knobs in knob_sets:
        rates_bps.append(
            np.array([line.mask_rate_bps for line in _planned(prepared, knobs, kind=kind).lines])
        )
    utility, best = objective.goal(problem).utility, dsm.solve(problem, objective=objective, threads=1)
    return [
        utility(each, problem.budget_mw) / utility(best.rate_bps, problem.budget_mw) for each in rates_bps
    ]


def _carrier_rows() -> Iterator[list[str]]:
    spans_m = [(0.0, length_m) for length_m in (1200.0, 900.0, 600.0, 300.0, 300.0, 300.0)]
    lines = [
        {"id": str(n), "length_m": length_m} for n, length_m in enumerate((300, 300, 400, 600, 900, 900))
    ]
    cases = [
        (
            "`vdsl-6-symmetric`",
            prepare_problem(modelled_binder(spans_m, "vdsl-up", CrosstalkModel())),
            _KINDS[0],
        )
    ]
    for offset_db in 0, 10:
        loud = _prepared(lines, crosstalk={"offset_db": offset_db})
        cases += [(f"6 lines down, worst case {offset_db:+} dB, `{kind}`", loud, kind) for kind in _KINDS]
    for name, prepared, kind in cases:
        yield [
            name,
            *(f"{share:.1%}" for share in _shares(prepared, kind, [[MASK], [CARRIER], [MASK, CARRIER]])),
        ]


def _knob_rows() -> Iterator[list[str]]:
    binders = [_true_binder(count, seed) for seed, count in enumerate((8, 12, 12, 16, 24))]
    for kind in _KINDS:
        shares = np.array([_shares(each, kind, [[MASK], [BACKOFF], [MASK, BACKOFF]]) for each in binders])
        yield [f"`{kind}`", *(f"{column.min():.1%} to {column.max():.1%}" for column in shares.T)]


def _true_binder(count: int, seed: int) -> PreparedProblem:
    """A hidden channel of the reference's, behind the ports and rules of VDSL2 17a."""
    lengths_m, arrays = reference_module("field").true_binder(count, "upstream", seed)
    problem = dsm.Problem(**arrays)
    lines = [{"id": str(n), "length_m": length_m} for n, length_m in enumerate(lengths_m)]
    above_us0 = {"upstream": {"bands_khz": [[3750, 5200], [8500, 12000]]}}
    binder = BinderSpec.model_validate(
        {"profile": "vdsl2-17a", "lines": lines, "profile_overrides": above_us0}
    ).to_binder()
    ports = binder_ports(binder, "upstream", problem.limit_mw, problem.budget_mw, problem.direct_gain)
    return replace(prepare_problem(problem), node=Node(problem, ports), binder=binder)


def _real_rows() -> Iterator[list[str]]:
    for capture in "broadcom", "metanoia":
        report = dsm.read_report((SHARED / f"real/{capture}_vdsl2_17a.txt").read_bytes())
        for direction in DIRECTIONS:
            anchored, free = (
                prepare_binder(
                    BinderSpec.model_validate(
                        {"profile": "vdsl2-17a", "lines": [{"id": "a"}], "anchor_to_modems": is_on}
                    ),
                    direction,
                    {"a": ChosenReport(report)},
                )
                for is_on in (True, False)
            )
            stated_bps = report.status[direction].attainable_rate_bps or np.nan
            errors = [f"{each.node.baseline.rate_bps[0] / stated_bps - 1:+z.1%}" for each in (anchored, free)]
            correction_db = 10 * np.log10(anchored.problem.gap[0] / free.problem.gap[0])
            yield [capture.title(), direction, f"{stated_bps / 1e6:.1f}", *errors, f"{correction_db:+.1f}"]
