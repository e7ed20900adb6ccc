"""A result in brief, for lists of jobs and for batches."""

from collections.abc import Iterable

import numpy as np

from api_schemas.active_plans import LosingLine, Losses
from api_schemas.jobs import MOST_LISTED_LOSERS, JobSummary
from api_schemas.results import Result
from dsm.masks.mask import to_mw
from smc.planning.warnings import losing_lines


def summarise(result: Result) -> JobSummary:
    lines = result.lines
    summary = JobSummary(
        stop_reason=result.stop_reason,
        weighted_rate_bps=result.weighted_rate_bps,
        total_rate_bps=sum(line.mask_rate_bps for line in lines),
        total_static_rate_bps=sum(line.static_rate_bps for line in lines),
        warning_count=len(result.warnings),
        changes_nothing=result.changes_nothing,
        crosstalk=result.crosstalk,
        tiers=result.tiers,
    )
    if result.baseline_weighted_rate_bps is None:
        return summary
    if result.tiers:
        untiered = [line for line in lines if line.tier_bps is None]
        summary.untiered_rate_bps = sum(line.mask_rate_bps for line in untiered)
        summary.untiered_baseline_rate_bps = sum(line.baseline_rate_bps or 0 for line in untiered)
    losers = losing_lines(lines)
    summary.total_baseline_rate_bps = sum(line.baseline_rate_bps or 0 for line in lines)
    worst = [
        LosingLine(id=line.id, from_rate_bps=line.baseline_rate_bps or 0, rate_bps=line.mask_rate_bps)
        for line in losers[:MOST_LISTED_LOSERS]
    ]
    summary.losses = Losses(line_count=len(losers), worst=worst)
    summary.total_power_mw = sum(line.transmit_power_mw or 0 for line in lines)
    summary.total_baseline_power_mw = sum(line.baseline_power_mw or 0 for line in lines)
    return summary


def power_mw(psd_dbm_hz: Iterable[float | None], tone_spacing_hz: float) -> float:
    """The total of a PSD that is null on silent tones."""
    return float(to_mw(np.array([level for level in psd_dbm_hz if level is not None]), tone_spacing_hz).sum())
