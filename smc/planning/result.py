"""Lays the library's arrays out as the wire form of a result."""

from dataclasses import replace

import numpy as np

from api_schemas.plans import PlanRequest
from api_schemas.results import Breakpoint, LineMask, LineMultipliers, LineResult, Result, TraceEntry
from dsm.masks.mask import MaskPlan, to_dbm_hz
from dsm.masks.rules import MaskRules
from dsm.solver.solution import Solution, TracePoint
from dsm.solver.static import static_spectra
from dsm.types import FloatArray
from smc.planning.problems import PreparedProblem
from smc.planning.warnings import plan_warnings

_MOST_TRACE_ENTRIES = 1000


def build_result(
    prepared: PreparedProblem,
    request: PlanRequest,
    solution: Solution,
    masks: MaskPlan,
    rules: MaskRules,
    mask_seconds: float,
    warnings: list[str],
) -> Result:
    """A result with no bound and no rate region yet."""
    problem, profile = prepared.problem, prepared.profile
    static_bps, backoff_bps = baseline_rates_bps(prepared)
    target_bps = request.objective.to_objective().goal(problem).target_bps
    psd_dbm_hz = to_dbm_hz(solution.power_mw, problem.tone_spacing_hz)
    limit_dbm_hz = to_dbm_hz(problem.limit_mw, problem.tone_spacing_hz).round(2)
    bits = problem.bits(solution.power_mw)
    bit_table = bits.astype(int) if problem.integer_bits else bits.round(2)
    lines = [
        LineResult(
            id=line_id,
            managed=problem.managed[line],
            weight=problem.weight[line],
            rate_bps=solution.rate_bps[line],
            mask_rate_bps=masks.rate_bps[line],
            static_rate_bps=static_bps[line],
            backoff_rate_bps=None if backoff_bps is None else backoff_bps[line],
            min_rate_bps=target_bps[line],
            shortfall_bps=solution.shortfall_bps[line],
            power_mw=solution.power_mw[:, line].sum(),
            budget_mw=problem.budget_mw[line],
            psd_dbm_hz=_with_nulls(psd_dbm_hz[:, line]),
            limit_dbm_hz=_with_nulls(limit_dbm_hz[:, line]),
            bits=bit_table[:, line].tolist(),
            mask=_line_mask(masks, line, target_bps[line]),
            multipliers=_line_multipliers(solution, line),
            provenance=None if prepared.provenance is None else prepared.provenance[line],
        )
        for line, line_id in enumerate(problem.line_ids)
    ]
    return Result(
        algorithm=solution.algorithm,
        objective=request.objective,
        converged=solution.converged,
        stop_reason=solution.stop_reason,
        iterations=solution.iterations,
        solve_seconds=solution.solve_seconds,
        mask_seconds=mask_seconds,
        weighted_rate_bps=solution.weighted_rate_bps,
        mask_weighted_rate_bps=problem.weight @ masks.rate_bps,
        static_weighted_rate_bps=problem.weight @ static_bps,
        backoff_weighted_rate_bps=None if backoff_bps is None else problem.weight @ backoff_bps,
        upper_bound_bps=None,
        optimality_gap=None,
        warnings=[*prepared.warnings, *warnings, *plan_warnings(lines, request.objective)],
        direction=problem.direction,
        profile=None if profile is None else profile.name,
        standard=None if profile is None else profile.standard,
        mask_rules=rules,
        tone_spacing_hz=problem.tone_spacing_hz,
        tones=problem.tones.tolist(),
        lines=lines,
        trace=_trace(solution.trace),
        rate_region=None,
    )


def baseline_rates_bps(prepared: PreparedProblem) -> tuple[FloatArray, FloatArray | None]:
    """[N] rates without management, and with standard power back-off where the problem has one."""
    problem = prepared.problem
    static_bps = problem.rates_bps(static_spectra(problem))
    if prepared.backoff_limit_mw is None:
        return static_bps, None
    backed_off = replace(problem, limit_mw=np.minimum(problem.limit_mw, prepared.backoff_limit_mw))
    return static_bps, problem.rates_bps(static_spectra(backed_off))


def _with_nulls(decibels: FloatArray) -> list[float | None]:
    values: list[float | None] = decibels.tolist()
    for silent in np.flatnonzero(np.isinf(decibels)).tolist():
        values[silent] = None
    return values


def _line_mask(masks: MaskPlan, line: int, target_bps: float) -> LineMask | None:
    if (mask := masks.masks[line]) is None:
        return None
    points = zip(mask.tones.tolist(), mask.level_dbm_hz.tolist(), strict=True)
    return LineMask(
        rate_bps=masks.rate_bps[line],
        power_mw=masks.power_mw[:, line].sum(),
        shortfall_bps=max(target_bps - masks.rate_bps[line], 0.0),
        breakpoints=[Breakpoint(tone=tone, level_dbm_hz=level) for tone, level in points],
    )


def _line_multipliers(solution: Solution, line: int) -> LineMultipliers | None:
    if (found := solution.multipliers) is None:
        return None
    return LineMultipliers(price_bps_per_mw=found.price_bps_per_mw[line], weight=found.weight[line])


def _trace(points: tuple[TracePoint, ...]) -> list[TraceEntry]:
    """Every point, or an even sample of a very long trace, with its first and last."""
    kept = np.linspace(0, len(points) - 1, min(len(points), _MOST_TRACE_ENTRIES)).round().astype(int)
    return [
        TraceEntry(
            iteration=point.iteration,
            dual_value_bps=point.dual_value_bps,
            feasible_rate_bps=point.feasible_rate_bps,
            price_bps_per_mw=point.price_bps_per_mw.tolist(),
            power_mw=point.spent_mw.tolist(),
        )
        for point in (points[index] for index in kept)
    ]
