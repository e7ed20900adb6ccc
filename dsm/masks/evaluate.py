"""What given masks or spectra achieve, with nothing optimised."""

from collections.abc import Mapping
from dataclasses import dataclass

import numpy as np

from dsm.masks.mask import Mask, to_mw
from dsm.solver.problem import Problem
from dsm.solver.static import static_spectra
from dsm.types import BoolArray, FloatArray, IntArray

# Levels that were rounded to decibels and back may miss a bound by this share.
_ROUNDING = 1e-6


@dataclass(frozen=True, eq=False)
class Spectrum:
    """Transmit PSD tone by tone. A line is silent on the tones that are left out."""

    tones: IntArray
    psd_dbm_hz: FloatArray


@dataclass(frozen=True, eq=False)
class Evaluation:
    """[K, N] powers as modems would send them, and their [N] rates.

    `over_limit` marks the lines whose spectrum was cut at its limit. `reduction_db` is how far each line was
    turned down to keep its budget.
    """

    power_mw: FloatArray
    rate_bps: FloatArray
    over_limit: BoolArray
    reduction_db: FloatArray


def evaluate(
    problem: Problem, given: Mapping[str, Mask | Spectrum], unshaped_tones: IntArray | None = None
) -> Evaluation:
    """Lines that are left out transmit as without management.

    On `unshaped_tones` below a mask's first breakpoint, a line spreads what is left of its budget.
    """
    power_mw = static_spectra(problem)
    over_limit, reduction_db = np.zeros(problem.line_count, bool), np.zeros(problem.line_count)
    is_unshaped = np.isin(problem.tones, [] if unshaped_tones is None else unshaped_tones)
    for line, line_id in enumerate(problem.line_ids):
        if (curve := given.get(line_id)) is None:
            continue
        limit_mw = problem.limit_mw[:, line]
        budget_mw = problem.budget_mw[line] if problem.managed[line] else np.inf
        if isinstance(curve, Mask):
            sent_mw = curve.power_mw(problem, line)
            if (free := is_unshaped & (problem.tones < curve.tones[0])).any():
                left_mw = max(budget_mw - sent_mw[~free].sum(), budget_mw * free.mean())
                sent_mw[free] = np.minimum(left_mw / free.sum(), limit_mw[free])
        else:
            sent_mw = np.zeros(problem.tone_count)
            _, here, there = np.intersect1d(problem.tones, curve.tones, return_indices=True)
            sent_mw[here] = to_mw(curve.psd_dbm_hz[there], problem.tone_spacing_hz)
            over_limit[line] = (sent_mw > limit_mw * (1 + _ROUNDING)).any()
            sent_mw = np.minimum(sent_mw, limit_mw)
        if sent_mw.sum() > budget_mw * (1 + _ROUNDING):
            scale = budget_mw / sent_mw.sum()
            sent_mw, reduction_db[line] = sent_mw * scale, -10 * np.log10(max(scale, 1e-30))
        power_mw[:, line] = sent_mw
    return Evaluation(power_mw, problem.rates_bps(power_mw), over_limit, reduction_db)
