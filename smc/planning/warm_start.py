"""An earlier result as the start of a new solve, also after lines or tones have changed."""

import numpy as np

from api_schemas.results import LineResult, Result
from dsm.errors import InputError
from dsm.masks.mask import to_mw
from dsm.masks.port import Node
from dsm.solver.problem import Problem
from dsm.solver.solution import Multipliers, WarmStart
from dsm.solver.static import static_spectra

_HIGHEST_PSD_DBM_HZ = 200.0


def check_warm_start(earlier: Result, problem: Problem) -> None:
    if earlier.direction != problem.direction:
        raise InputError("warm_start", f"is {earlier.direction}, and this plan is {problem.direction}")
    if not np.isclose(earlier.tone_spacing_hz, problem.tone_spacing_hz):
        spacings = f"{earlier.tone_spacing_hz:g} Hz, and this plan has {problem.tone_spacing_hz:g} Hz"
        raise InputError("warm_start", f"has a tone spacing of {spacings}")
    if {line.id for line in earlier.lines}.isdisjoint(problem.line_ids):
        raise InputError("warm_start", "shares no line id with this plan")
    if not np.isin(problem.tones, earlier.tones).any():
        raise InputError("warm_start", "shares no tone with this plan")


def warm_start_from(earlier: Result, node: Node) -> tuple[WarmStart, list[str]]:
    """The start, and warnings. Lines match by id and tones by index; the rest start static.

    A result with no spectra gives what the ports send under its settings.
    """
    problem = node.problem
    check_warm_start(earlier, problem)
    by_id = {line.id: line for line in earlier.lines}
    known = {index: by_id[line_id] for index, line_id in enumerate(problem.line_ids) if line_id in by_id}
    _, here, there = np.intersect1d(problem.tones, earlier.tones, return_indices=True)

    power_mw = static_spectra(problem)
    for index, line in known.items():
        if not line.psd_dbm_hz:
            settings = line.planned_settings.to_settings("warm_start")
            power_mw[here, index] = node.ports[index].transmit_mw(settings)[here]
            continue
        psd_dbm_hz = np.nan_to_num(np.array(line.psd_dbm_hz, float)[there], nan=-np.inf, neginf=-np.inf)
        power_mw[here, index] = to_mw(np.minimum(psd_dbm_hz, _HIGHEST_PSD_DBM_HZ), problem.tone_spacing_hz)

    new_lines, new_tones = problem.line_count - len(known), problem.tone_count - here.size
    warnings = []
    if new_lines or new_tones:
        warnings.append(f"The warm start lacks {new_lines} of the lines and {new_tones} of the tones.")
    return WarmStart(power_mw, None if new_lines else _multipliers(list(known.values()))), warnings


def _multipliers(lines: list[LineResult]) -> Multipliers | None:
    terms = [line.multipliers for line in lines if line.multipliers is not None]
    if len(terms) < len(lines):
        return None
    return Multipliers(
        price_bps_per_mw=np.array([term.price_bps_per_mw for term in terms]),
        weight=np.array([term.weight for term in terms]),
    )
