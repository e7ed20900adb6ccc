"""Learning simulated binders that the estimator cannot see: accuracy by round, safety, time and memory."""

import time
from collections.abc import Iterator
from dataclasses import replace
from datetime import UTC, datetime, timedelta

import numpy as np

from benchmarks.binders import modelled_binder
from benchmarks.measuring import in_fresh_process, print_table
from dsm.learning.estimate import Estimate
from dsm.learning.estimator import estimate_binder
from dsm.learning.forecast import disturbers, expected_problem, forecast_rates
from dsm.learning.history import MOST_REPORTS
from dsm.learning.model import BinderModel
from dsm.learning.simulation import CableStatistics, hidden_binder, observe
from dsm.plant.binder import CrosstalkModel
from dsm.solver.objective import Objective
from dsm.solver.problem import Problem
from dsm.solver.solve import solve
from dsm.solver.static import static_spectra

CABLES = {
    "usual": CableStatistics(),
    "loud, alike": CableStatistics(mean_db=-4, spread_db=3),
    "quiet, varied": CableStatistics(mean_db=-20, spread_db=9),
    "rough, asymmetric": CableStatistics(ripple_db=4, ripple_hz=0.6e6, asymmetry_db=6),
    "coloured noise": CableStatistics(most_noise_db=20, colour_db=7),
}
BANDS = ("vdsl-up", "vdsl-down")
LINE_COUNTS = (8, 12)
ROUNDS = 4
# Upstream back-off, as a reference PSD at the receiver: -a - b·√MHz, with one a and b for both bands.
_BACKOFF_A, _BACKOFF_B = 51.0, 18.0
_LIMIT_DBM_HZ, _DOWNSTREAM_FLOOR_DBM_HZ = -57.0, -83.5
_FAIR = Objective("proportional_fair")


def day(number: int) -> datetime:
    return datetime(2025, 1, 1, tzinfo=UTC) + timedelta(days=number)


def worst_case(count: int, band: str, random: np.random.Generator) -> Problem:
    spans_m = [(0.0, float(length_m)) for length_m in random.integers(150, 1000, count)]
    problem = modelled_binder(spans_m, band, CrosstalkModel(), limit_dbm_hz=_LIMIT_DBM_HZ)
    floor_mw = problem.limit_mw * 10 ** ((_DOWNSTREAM_FLOOR_DBM_HZ - _LIMIT_DBM_HZ) / 10)
    return replace(problem, max_bits=15, floor_mw=floor_mw if band == "vdsl-down" else None)


def baseline_mw(problem: Problem) -> np.ndarray:
    if problem.direction == "downstream":
        return static_spectra(problem)
    received_dbm_hz = -_BACKOFF_A - _BACKOFF_B * np.sqrt(
        problem.tones[:, None] * problem.tone_spacing_hz / 1e6
    )
    backoff_mw = 10 ** (received_dbm_hz / 10) * problem.tone_spacing_hz / problem.direct_gain
    return np.minimum(static_spectra(problem), backoff_mw)


def other_plan_mw(problem: Problem, random: np.random.Generator) -> np.ndarray:
    """The baseline, with each line lowered by up to 20 dB along a curve of its own."""
    position = np.linspace(0, 4, problem.tone_count)
    lowered_db = [
        np.interp(position, range(5), each) for each in random.uniform(0, 20, (problem.line_count, 5))
    ]
    return baseline_mw(problem) * 10 ** (-np.transpose(lowered_db) / 10)


def main() -> None:
    print_table(
        "Time and memory, downstream, with a full history",
        "Lines | CPU s | Peak MB | Stored MB | Forecast, CPU s",
        map(_cost_row, (24, 100)),
    )
    print_table(
        "Proportionally fair plans",
        "Cable | Band | Round | Share of the optimum | Promise's error | Baseline's error | In range | "
        "Range's width | Three strongest couplings' error, dB | Warnings",
        (row for cable in CABLES for band in BANDS for row in _fair_rows(cable, band)),
    )
    print_table(
        "The most rate with no line under its baseline",
        "Band | Round | Lines that lose over 5% | Gain of the sum",
        (row for band in BANDS for row in _safe_rows(band)),
    )


def _rounds(model: BinderModel, cable: Problem, plan, random) -> Iterator[tuple[Estimate, np.ndarray]]:
    power_mw, observations = baseline_mw(cable), []
    for number in range(ROUNDS):
        observations += observe(cable, power_mw, day(number), random)
        estimate = estimate_binder(model, observations)
        power_mw = plan(model, estimate)
        yield estimate, power_mw


def _binders(cable: str, band: str) -> Iterator[tuple[BinderModel, Problem, np.random.Generator]]:
    for count in LINE_COUNTS:
        random = np.random.default_rng(count)
        problem = worst_case(count, band, random)
        yield BinderModel(problem), hidden_binder(problem, CABLES[cable], random), random


def _fair_plan(model: BinderModel, estimate: Estimate) -> np.ndarray:
    return solve(expected_problem(model, estimate), objective=_FAIR, threads=1).power_mw


def _safe_plan(model: BinderModel, estimate: Estimate) -> np.ndarray:
    """Solve, then again with each line's target raised by the margin that the first plan needed."""
    problem = expected_problem(model, estimate)
    usual_mw, margin = baseline_mw(problem), 0.0
    baseline = forecast_rates(model, estimate, usual_mw)
    for _ in range(2):
        target_bps = problem.rates_bps(usual_mw) * (1 + margin)
        objective = Objective(min_rate_bps=dict(zip(problem.line_ids, target_bps, strict=True)))
        power_mw = solve(problem, objective=objective, threads=1).power_mw
        margin = forecast_rates(model, estimate, power_mw).share_of(baseline)[1]
    return power_mw


def _fair_rows(name: str, band: str) -> Iterator[list[object]]:
    figures = []
    for model, cable, random in _binders(name, band):
        usual_mw = baseline_mw(cable)
        best_bps = cable.rates_bps(solve(cable, objective=_FAIR, threads=1).power_mw)
        level_db = 10 * np.log10(cable.gain / model.worst_case.gain).mean(axis=0)
        share = (cable.gain * usual_mw[:, None] / cable.interference_mw(usual_mw)[:, :, None]).mean(axis=0)
        np.fill_diagonal(share, 0.0)
        strongest = np.argsort(-share, axis=1)[:, :3]
        for estimate, power_mw in _rounds(model, cable, _fair_plan, random):
            got_bps, forecast = cable.rates_bps(power_mw), forecast_rates(model, estimate, power_mw)
            low_bps, high_bps = forecast.range_bps.T
            baseline_bps = forecast_rates(model, estimate, usual_mw).expected_bps
            error_db = np.take_along_axis(
                disturbers(model, estimate, usual_mw).level_db - level_db, strongest, 1
            )
            figures.append(
                [
                    np.exp(np.log((got_bps + 1) / (best_bps + 1)).mean()),
                    np.median(np.abs(forecast.expected_bps / got_bps - 1)),
                    np.median(np.abs(baseline_bps / cable.rates_bps(usual_mw) - 1)),
                    np.mean((low_bps <= got_bps) & (got_bps <= high_bps)),
                    np.median((high_bps - low_bps) / got_bps),
                    np.median(np.abs(error_db)),
                    len(estimate.warnings),
                ]
            )
    for number, (*shares, error_db, warnings) in _by_round(figures):
        yield [
            name,
            band,
            number,
            *(f"{share:.1%}" for share in shares),
            f"{error_db:.1f}",
            f"{warnings:.1f}",
        ]


def _safe_rows(band: str) -> Iterator[list[object]]:
    figures = []
    for model, cable, random in _binders("usual", band):
        usual_bps = cable.rates_bps(baseline_mw(cable))
        for _, power_mw in _rounds(model, cable, _safe_plan, random):
            got_bps = cable.rates_bps(power_mw)
            figures.append([np.mean(got_bps < 0.95 * usual_bps), got_bps.sum() / usual_bps.sum() - 1])
    for number, (losers, gain) in _by_round(figures):
        yield [band, number, f"{losers:.1%}", f"{gain:+.1%}"]


def _by_round(figures: list[list[float]]) -> Iterator[tuple[int, np.ndarray]]:
    """Means over the binders."""
    return enumerate(np.reshape(figures, (len(LINE_COUNTS), ROUNDS, -1)).mean(axis=0), 1)


def _cost_row(count: int) -> list[object]:
    (estimate_s, stored_mb, forecast_s), peak_mb = in_fresh_process(_cost, count)
    return [count, f"{estimate_s:.1f}", f"{peak_mb:.0f}", f"{stored_mb:.1f}", f"{forecast_s:.2f}"]


def _cost(count: int) -> tuple[float, float, float]:
    random = np.random.default_rng(0)
    model = BinderModel(worst_case(count, "vdsl-down", random))
    cable, observations = hidden_binder(model.worst_case, CableStatistics(), random), []
    for number in range(MOST_REPORTS):
        observations += observe(cable, other_plan_mw(cable, random), day(number), random)
    del cable
    started_s = time.process_time()
    estimate = estimate_binder(model, observations)
    estimated_s = time.process_time()
    forecast_rates(model, estimate, observations[-1].spectra.sent_mw)
    forecast_s = time.process_time() - estimated_s
    return estimated_s - started_s, len(estimate.to_bytes()) / 1e6, forecast_s
