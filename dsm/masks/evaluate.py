"""What given settings or spectra achieve, with nothing optimised."""

from collections.abc import Mapping
from dataclasses import dataclass

import numpy as np

from dsm.masks.mask import to_mw
from dsm.masks.port import Node
from dsm.masks.settings import PortSettings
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
    """[K, N] powers as the ports would send them, and their [N] rates.

    `over_limit` marks the lines whose spectrum was cut at its limit. `reduction_db` is how much of what each
    line was given lay beyond its budget.
    """

    power_mw: FloatArray
    rate_bps: FloatArray
    over_limit: BoolArray
    reduction_db: FloatArray


def evaluate(node: Node, given: Mapping[str, PortSettings | Spectrum]) -> Evaluation:
    """Lines that are left out run their baseline. A spectrum bypasses the port, and is turned down evenly."""
    problem, power_mw = node.problem, node.baseline.power_mw.copy()
    over_limit, excess = np.zeros(problem.line_count, bool), np.ones(problem.line_count)
    for line, (line_id, port) in enumerate(zip(problem.line_ids, node.ports, strict=True)):
        if (own := given.get(line_id)) is None:
            continue
        budget_mw = max(port.budget_mw, np.finfo(float).tiny ** 0.5)
        if isinstance(own, PortSettings):
            power_mw[:, line] = port.transmit_mw(own)
            if own.mask is not None:
                excess[line] = port.allowed_mw(own)[port.us0_tone_count :].sum() / budget_mw
            continue
        # A line that no plan changes sends what its port does, and a result gives that as its spectrum.
        limit_mw = problem.limit_mw[:, line] if problem.managed[line] else port.limit_mw
        sent_mw = np.zeros(problem.tone_count)
        _, here, there = np.intersect1d(problem.tones, own.tones, return_indices=True)
        sent_mw[here] = to_mw(own.psd_dbm_hz[there], problem.tone_spacing_hz)
        over_limit[line] = (sent_mw > limit_mw * (1 + _ROUNDING)).any()
        sent_mw = np.minimum(sent_mw, limit_mw)
        excess[line] = sent_mw.sum() / budget_mw
        power_mw[:, line] = sent_mw / excess[line] if excess[line] > 1 + _ROUNDING else sent_mw
    reduction_db = 10 * np.log10(np.where(excess > 1 + _ROUNDING, excess, 1.0))
    return Evaluation(power_mw, problem.rates_bps(power_mw), over_limit, reduction_db)
