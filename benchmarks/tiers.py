"""What plans deliver of the rates that were sold, and what `max_min` leaves the faster lines."""

import time
from collections.abc import Iterator
from dataclasses import replace
from itertools import product
from typing import get_args

import numpy as np

from api_schemas.binders import BinderSpec
from api_schemas.plans import PlanRequest
from benchmarks.measuring import print_table
from dsm import Objective, Problem, solve
from dsm.masks.planner import shapeable_problem
from dsm.masks.settings import Knob
from dsm.types import Direction, FloatArray
from smc.planning import plan, warm_up
from smc.planning.problems import PreparedProblem, prepare_binder

TIERS_BPS = {"downstream": (25e6, 50e6, 100e6), "upstream": (5e6, 10e6, 40e6)}
# The search tries 2^lines subsets, so larger binders go without it.
_MOST_SEARCHED_LINES = 6
_CASES: tuple[tuple[int, Direction, bool], ...] = (
    (6, "downstream", False),
    (6, "downstream", False),
    (6, "downstream", False),
    (6, "downstream", False),
    (6, "upstream", False),
    (6, "upstream", False),
    (4, "downstream", True),
    (12, "downstream", False),
    (24, "downstream", False),
)


def searched_bps(problem: Problem, tier_bps: FloatArray) -> float:
    """The most sold rate that any subset of lines delivers when held at its tiers by minimum rates alone."""
    best_bps = 0.0
    for is_held in map(np.array, product((False, True), repeat=problem.line_count)):
        least_bps = dict(zip(problem.line_ids, (tier_bps * is_held).tolist(), strict=True))
        weight = np.where(is_held, 1e-6, 1.0)
        found = solve(replace(problem, weight=weight), objective=Objective(min_rate_bps=least_bps), threads=1)
        best_bps = max(best_bps, float(np.minimum(found.rate_bps, tier_bps).sum()))
    return best_bps


def _binder(lengths_m: list[float], direction: Direction, *, integer_bits: bool = False) -> PreparedProblem:
    lines = [{"id": str(number), "length_m": length_m} for number, length_m in enumerate(lengths_m)]
    spec = BinderSpec.model_validate({"profile": "vdsl2-17a", "lines": lines, "integer_bits": integer_bits})
    return prepare_binder(spec, direction, {})


def _rates_bps(prepared: PreparedProblem, **request: object) -> tuple[FloatArray, float]:
    """[3, N] rates of the baseline, the spectra and the planned settings, and the CPU seconds."""
    started_s = time.process_time()
    result = plan(prepared, PlanRequest.model_validate(request), threads=1)
    rates_bps = [(line.baseline_rate_bps, line.rate_bps, line.mask_rate_bps) for line in result.lines]
    return np.array(rates_bps, float).T, time.process_time() - started_s


def _tier_rows() -> Iterator[tuple[object, ...]]:
    for seed, (lines, direction, integer_bits) in enumerate(_CASES):
        random = np.random.default_rng(seed)
        prepared = _binder(random.uniform(150, 1100, lines).tolist(), direction, integer_bits=integer_bits)
        tier_bps = random.permutation(np.resize(TIERS_BPS[direction], lines))
        caps = dict(zip(prepared.problem.line_ids, tier_bps.tolist(), strict=True))
        rates_bps, seconds = _rates_bps(prepared, objective={"max_rate_bps": caps})
        every_knob_bps = _rates_bps(prepared, objective={"max_rate_bps": caps}, knobs=get_args(Knob))[0][-1]
        baseline_bps, spectra_bps, planned_bps = np.minimum(rates_bps, tier_bps).sum(axis=1)
        of_search = "not run"
        if lines <= _MOST_SEARCHED_LINES:
            of_search = f"{spectra_bps / searched_bps(shapeable_problem(prepared.node), tier_bps):.2%}"
        yield (
            f"{lines} {direction}" + ", whole bits" * integer_bits,
            of_search,
            f"{planned_bps / spectra_bps:.2%}",
            f"{np.minimum(every_knob_bps, tier_bps).sum() / spectra_bps:.2%}",
            f"{planned_bps / baseline_bps - 1:+.1%}",
            " / ".join(map(str, (rates_bps >= tier_bps).sum(axis=1))),
            f"{seconds:.1f}",
        )


def _fair_rows() -> Iterator[tuple[object, ...]]:
    for lengths_m in [300.0, 900.0, 6000.0], [300.0, 600.0, 900.0, 2000.0, 4000.0]:
        rates_bps, seconds = _rates_bps(_binder(lengths_m, "downstream"), objective={"kind": "max_min"})
        cells = (", ".join(f"{rate_bps / 1e6:.3g}" for rate_bps in row) for row in rates_bps)
        yield ", ".join(f"{length_m:g}" for length_m in lengths_m), *cells, f"{seconds:.1f}"


def main() -> None:
    warm_up()
    header = "Lines | Spectra, of the search | Masks, of the spectra | Every knob | Masks, over the baseline"
    print_table("Sold rate", f"{header} | At their tier: baseline / spectra / masks | CPU s", _tier_rows())
    print_table("max_min, Mbit/s", "Lengths, m | Baseline | Spectra | Plan | CPU s", _fair_rows())


if __name__ == "__main__":
    main()
