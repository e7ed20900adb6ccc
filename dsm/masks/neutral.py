"""Masks that change nothing, for programs that give every port one whatever the plan."""

from collections.abc import Collection, Mapping
from dataclasses import replace

import numpy as np

from dsm.masks.design import design_masks
from dsm.masks.mask import Mask, to_dbm_hz, to_mw
from dsm.masks.port import Node, Plan, Port
from dsm.masks.rules import CODED_STEP_DB, MaskRules
from dsm.masks.settings import Knob
from dsm.solver.problem import Problem
from dsm.solver.solve import solve
from dsm.types import IntArray

_LOWEST_DBM_HZ = -95.0


def shown_masks(node: Node, plan: Plan, rules: Mapping[int, MaskRules], knobs: Collection[Knob]) -> Plan:
    """Where masks are the only knob, the plan with the highest legal one on each port that lacks one."""
    if set(knobs) != {"psd_mask"}:
        return plan
    settings, highest = list(plan.settings), dict[MaskRules, Mask]()
    for line in np.flatnonzero(node.problem.managed).tolist():
        port, own = node.ports[line], rules.get(line)
        if settings[line].mask is not None:
            continue
        if own is not None and own not in highest:
            highest[own] = _highest_legal(node.problem, port.shaped_tones, own)
        settings[line] = replace(settings[line], mask=_above_limit(port) if own is None else highest[own])
    return plan if tuple(settings) == plan.settings else node.run(settings)


def _highest_legal(like: Problem, tones: IntArray, rules: MaskRules) -> Mask:
    top_mw = to_mw(rules.top_dbm_hz(tones), like.tone_spacing_hz)[:, None]
    alone = Problem(
        tones=tones,
        direction=like.direction,
        gain=np.ones((len(tones), 1, 1)),
        noise_mw=top_mw,
        limit_mw=top_mw,
        budget_mw=2 * len(tones) * top_mw.max(axis=0),
        weight=np.ones(1),
        gap_db=like.gap_db,
        tone_spacing_hz=like.tone_spacing_hz,
        symbol_rate_hz=like.symbol_rate_hz,
    )
    # Static spectra lie at the limit, and their masks just follow them.
    [mask] = design_masks(alone, solve(alone, "static"), rules).masks
    assert mask is not None
    return mask


def _above_limit(port: Port) -> Mask:
    """For a port that takes none, so that no rules hold."""
    peak_dbm_hz = max(float(to_dbm_hz(port.limit_mw.max(), port.tone_spacing_hz)), _LOWEST_DBM_HZ)
    level_dbm_hz = np.ceil(round(peak_dbm_hz / CODED_STEP_DB, 6)) * CODED_STEP_DB
    return Mask(port.own_tones[[0, -1]], np.full(2, level_dbm_hz))
