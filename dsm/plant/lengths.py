"""A line's length, from its Hlog."""

from dataclasses import replace
from functools import lru_cache

import numpy as np

from dsm.errors import InputError
from dsm.plant.binder import Line
from dsm.plant.cables import CableGains, Section
from dsm.reports.report import MOST_TONES, Report
from dsm.types import FloatArray
from dsm.warning import Harm, LineNote

# Modems measure little but their own noise below this.
_TRUSTED_ABOVE_DB = -70.0
# Filters and the mismatch of the line shape Hlog below this.
_TRUSTED_ABOVE_HZ = 250e3
_SHORTEST_M = 1.0
_DISAGREEMENT_SHARE = 0.25
_DISAGREEMENT_M = 50.0
_NO_LENGTH = "no length is stated; its Hlog suggests {} of {}, which is used"
_OTHER_LENGTH = (
    "the stated length is {} but its Hlog suggests {}; check the length, the cable and that the report is "
    "this line's"
)


def estimate_length_m(line: Line, report: Report, tone_spacing_hz: float) -> float:
    """The length of the line's cable, or mix of cables, that has the reported loss on the median tone."""
    hlogs = [measurement.hlog_db for measurement in report.measurements().values()]
    hlog_db = np.concatenate(hlogs)
    tones = np.concatenate([np.arange(len(hlog)) for hlog in hlogs])
    hz = tones * tone_spacing_hz
    used = ~np.isnan(hlog_db)
    for trusted in (hz > 0, hz > _TRUSTED_ABOVE_HZ, hlog_db > _TRUSTED_ABOVE_DB):
        if (used & trusted).any():
            used &= trusted
    count = max(MOST_TONES, *map(len, hlogs))
    sections = line.sections or [Section(line.cable, 1.0)]
    loss_db_per_m = np.average(
        [_loss_db_per_m(section.cable, tone_spacing_hz, count)[tones[used]] for section in sections],
        weights=[section.length_m for section in sections],
        axis=0,
    )
    return max(round(float(np.median(-hlog_db[used] / loss_db_per_m)), 0), _SHORTEST_M)


@lru_cache(maxsize=16)
def _loss_db_per_m(cable: str, tone_spacing_hz: float, tone_count: int) -> FloatArray:
    return CableGains(np.maximum(np.arange(tone_count), 1) * tone_spacing_hz).loss_db_per_m(cable)


def settle_length(line: Line, report: Report | None, tone_spacing_hz: float) -> tuple[Line, LineNote | None]:
    """The line with a length, and a warning if that length is an estimate or disagrees with the report."""
    if report is None:
        if not line.sections:
            cause = f"line {line.id!r} has no length_m and no report to estimate one from; give either"
            raise InputError("lines", cause)
        return line, None
    estimate_m = estimate_length_m(line, report, tone_spacing_hz)
    estimate = f"{estimate_m:.0f} m"
    if not line.sections:
        note = LineNote(Harm.ASSUMPTION, _NO_LENGTH, (estimate, line.cable))
        return replace(line, sections=[Section(line.cable, estimate_m)]), note
    error_m = abs(estimate_m - line.length_m)
    if error_m > max(_DISAGREEMENT_SHARE * line.length_m, _DISAGREEMENT_M):
        return line, LineNote(Harm.WRONG_RATES, _OTHER_LENGTH, (f"{line.length_m:g} m", estimate), error_m)
    return line, None
