"""Lays the library's arrays out as the wire form of a result."""

import math
from dataclasses import asdict, replace
from typing import Any, Literal

import numpy as np
from numpy.typing import NDArray

from api_schemas.gains import UNDER_TIER
from api_schemas.plans import PlanRequest
from api_schemas.profiles import ProfileInfo
from api_schemas.results import NO_TABLES, LineMask, LineMultipliers, LineResult, Result, Tiers, TraceEntry
from api_schemas.settings import LineSettings, as_breakpoints
from dsm.masks.mask import to_dbm_hz
from dsm.masks.planner import Design
from dsm.masks.port import Node, Plan
from dsm.solver.objective import Objective
from dsm.solver.solution import Solution, TracePoint
from dsm.solver.static import static_spectra
from dsm.types import FloatArray
from dsm.warning import Caution, Harm, gravest_first
from smc.planning.mask_rules import BinderRules, rules_for
from smc.planning.problems import PreparedProblem
from smc.planning.warnings import plan_warnings

_MOST_TRACE_ENTRIES = 1000


def build_result(
    prepared: PreparedProblem,
    request: PlanRequest,
    solution: Solution,
    design: Design,
    rules: list[BinderRules],
    objective: Objective,
    mask_seconds: float,
    notes: list[str],
) -> Result:
    """A result with no bound and no rate region yet. `notes` are warnings that mean no harm."""
    node, problem, profile, plan = prepared.node, prepared.problem, prepared.profile, design.plan
    static_bps, backoff_bps = static_rates_bps(node)
    goal, profiles = objective.goal(problem), prepared.line_profiles
    target_bps, tier_bps = (
        goal.target_bps,
        [cap if math.isfinite(cap) else None for cap in goal.cap_bps.tolist()],
    )
    tables = [NO_TABLES] * len(profiles) if request.settings_only else _tables(node, solution, plan)
    spent_mw, sent_mw, baseline_mw = (each.power_mw.sum(axis=0) for each in (solution, plan, node.baseline))
    range_bps = _rate_ranges(prepared, plan)
    lines = [
        LineResult(
            id=line_id,
            managed=problem.managed[line],
            weight=problem.weight[line],
            rate_bps=solution.rate_bps[line],
            mask_rate_bps=plan.rate_bps[line],
            mask_rate_range_bps=range_bps[line],
            baseline_rate_bps=node.baseline.rate_bps[line],
            static_rate_bps=static_bps[line],
            backoff_rate_bps=None if backoff_bps is None else backoff_bps[line],
            min_rate_bps=target_bps[line],
            shortfall_bps=max(target_bps[line] - solution.rate_bps[line], 0.0)
            if solution.shortfall_bps[line]
            else 0.0,
            tier_bps=tier_bps[line],
            tier_shortfall_bps=tier_bps[line] and max(goal.cap_bps[line] - plan.rate_bps[line], 0.0),
            power_mw=spent_mw[line],
            budget_mw=problem.budget_mw[line],
            mask=_line_mask(design.masked, line, target_bps[line]),
            settings=LineSettings.of(plan.settings[line], node.ports[line]),
            transmit_power_mw=sent_mw[line],
            baseline_power_mw=baseline_mw[line],
            profile=own and own.name,
            mask_rules=None if own is profile else rules[line].masks,
            multipliers=_line_multipliers(solution, line),
            provenance=None if prepared.provenance is None else prepared.provenance[line],
            **tables[line],
        )
        for line, (line_id, own) in enumerate(zip(problem.line_ids, profiles, strict=True))
    ]
    by_name = {each.name: each for each in (profile, *profiles) if each is not None}
    result = Result(
        algorithm=solution.algorithm,
        objective=request.objective,
        converged=solution.converged,
        stop_reason=solution.stop_reason,
        iterations=solution.iterations,
        solve_seconds=solution.solve_seconds,
        mask_seconds=mask_seconds,
        weighted_rate_bps=solution.weighted_rate_bps,
        mask_weighted_rate_bps=problem.weight @ plan.rate_bps,
        baseline_weighted_rate_bps=problem.weight @ node.baseline.rate_bps,
        crosstalk=_crosstalk_basis(prepared),
        tiers=_tiers(lines),
        knobs=list(dict.fromkeys(request.knobs)),
        changes_nothing=plan is node.baseline,
        settings_only=bool(request.settings_only),
        static_weighted_rate_bps=problem.weight @ static_bps,
        backoff_weighted_rate_bps=None if backoff_bps is None else problem.weight @ backoff_bps,
        upper_bound_bps=None,
        optimality_gap=None,
        warnings=[],
        direction=problem.direction,
        profile=None if profile is None else profile.name,
        standard=None if profile is None else profile.standard,
        profiles={name: ProfileInfo.model_validate(asdict(each)) for name, each in by_name.items()},
        mask_rules=rules_for(prepared, request.mask_rules).masks,
        tone_spacing_hz=problem.tone_spacing_hz,
        tones=problem.tones.tolist(),
        lines=lines,
        trace=[] if request.settings_only else _trace(solution.trace),
        rate_region=None,
    )
    of_plan = plan_warnings(
        result, prepared.stated(request.objective), design.knobs, [own.takes_mask for own in rules], goal.dead
    )
    of_rules = (text for own in rules for text in own.warnings)
    harmless = (Caution(note, Harm.NONE) for note in notes)
    result.warnings = list(map(str, gravest_first([*of_plan, *of_rules, *prepared.warnings, *harmless])))
    return result


def static_rates_bps(node: Node) -> tuple[FloatArray, FloatArray | None]:
    """[N] rates when each line spreads its budget evenly, and the same under the back-off if there is one."""
    problem = node.problem
    static_bps = problem.rates_bps(static_spectra(problem))
    if not any(port.has_backoff for port in node.ports):
        return static_bps, None
    cap_mw = np.where(problem.managed, np.stack([port.backoff_mw() for port in node.ports], axis=1), np.inf)
    backed_off = replace(problem, limit_mw=np.minimum(problem.limit_mw, cap_mw))
    return static_bps, problem.rates_bps(static_spectra(backed_off))


def _tiers(lines: list[LineResult]) -> Tiers | None:
    tiered = [(line.tier_bps, line.baseline_rate_bps, line.mask_rate_bps) for line in lines if line.tier_bps]
    if not tiered:
        return None
    sold_bps, *rates_bps = np.array(tiered, float).T
    before, after = (np.minimum(rate_bps, sold_bps) for rate_bps in rates_bps)
    return Tiers(
        line_count=len(tiered),
        reached_in_baseline=(before >= (1 - UNDER_TIER) * sold_bps).sum(),
        reached=(after >= (1 - UNDER_TIER) * sold_bps).sum(),
        sold_bps=sold_bps.sum(),
        delivered_in_baseline_bps=before.sum(),
        delivered_bps=after.sum(),
    )


def _rate_ranges(prepared: PreparedProblem, plan: Plan) -> list[tuple[float, float] | None]:
    if prepared.posterior is None:
        return [None] * len(plan.settings)
    low_bps, high_bps = prepared.posterior.forecast(plan.power_mw).range_bps.T
    return list(
        zip(
            np.minimum(low_bps, plan.rate_bps).tolist(),
            np.maximum(high_bps, plan.rate_bps).tolist(),
            strict=True,
        )
    )


def _crosstalk_basis(prepared: PreparedProblem) -> Literal["given", "modelled", "measured", "learned"]:
    if prepared.provenance is None:
        return "given"
    if prepared.posterior is not None:
        return "learned"
    return "measured" if all(line.crosstalk == "measured" for line in prepared.provenance) else "modelled"


def _tables(node: Node, solution: Solution, plan: Plan) -> list[dict[str, Any]]:
    """Each line's per-tone tables."""
    problem, spacing_hz = node.problem, node.problem.tone_spacing_hz
    limit_mw, bits = (
        np.where(problem.managed, problem.limit_mw, solution.power_mw),
        problem.bits(solution.power_mw),
    )
    tables = {
        "psd_dbm_hz": to_dbm_hz(solution.power_mw, spacing_hz),
        "limit_dbm_hz": to_dbm_hz(limit_mw, spacing_hz).round(2),
        "bits": bits.astype(int) if problem.integer_bits else bits.round(2),
        "transmit_psd_dbm_hz": to_dbm_hz(plan.power_mw, spacing_hz).round(1),
        "baseline_psd_dbm_hz": to_dbm_hz(node.baseline.power_mw, spacing_hz).round(1),
    }
    return [
        {name: with_nulls(table[:, line]) for name, table in tables.items()}
        for line in range(problem.line_count)
    ]


def with_nulls(table: NDArray[Any]) -> list[float | None]:
    """None in place of what is not finite."""
    values: list[float | None] = table.tolist()
    for silent in np.flatnonzero(~np.isfinite(table)).tolist():
        values[silent] = None
    return values


def _line_mask(masks: Plan | None, line: int, target_bps: float) -> LineMask | None:
    if masks is None or (mask := masks.settings[line].mask) is None:
        return None
    return LineMask(
        rate_bps=masks.rate_bps[line],
        power_mw=masks.power_mw[:, line].sum(),
        shortfall_bps=max(target_bps - masks.rate_bps[line], 0.0),
        breakpoints=as_breakpoints(mask),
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
