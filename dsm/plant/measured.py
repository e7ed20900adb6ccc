"""What a line's report contributes on the tones of one problem."""

from dataclasses import dataclass

import numpy as np

from dsm.errors import InputError
from dsm.plant.binder import Binder, Line
from dsm.plant.profile_fit import fitting_profile, misfit_warning
from dsm.reports.report import Crosstalk, Report, on_tones, tone_ranges_text
from dsm.types import BoolArray, Direction, FloatArray, IntArray
from dsm.warning import Harm, LineNote

_OUTSIDE_BANDS = (
    "its report has no Hlog in the {} bands of {}, so the channel is modelled; check the profile and the "
    "report's direction"
)


@dataclass(frozen=True, kw_only=True, eq=False)
class MeasuredLine:
    """Arrays are [K], NaN where the report has nothing. `usable` marks the tones that may carry data."""

    gain: FloatArray
    noise_mw: FloatArray
    usable: BoolArray
    crosstalk: tuple[Crosstalk, ...] = ()
    qln_includes_crosstalk: bool | None = None
    notes: tuple[LineNote, ...] = ()


def check_report_fits(binder: Binder, line_id: str, report: Report) -> None:
    profile = binder.profile
    if report.tone_spacing_hz not in (None, profile.tone_spacing_hz):
        advice = f"; it fits {other.name}" if (other := fitting_profile(profile, report)) else ""
        raise InputError(
            "report",
            f"the report of line {line_id!r} has tones {report.tone_spacing_hz:g} Hz apart, but "
            f"{profile.name} has them {profile.tone_spacing_hz:g} Hz apart{advice}",
        )


def measure_line(
    binder: Binder, line: Line, report: Report | None, direction: Direction, tones: IntArray
) -> MeasuredLine:
    """On the binder's tones, of which only those of the line's own profile are usable."""
    profile = binder.profile_of(line)
    unknown, is_own = np.full(len(tones), np.nan), np.isin(tones, profile.tones(direction))
    if report is None:
        return MeasuredLine(gain=unknown, noise_mw=unknown, usable=is_own)
    check_report_fits(binder, line.id, report)
    misfit = misfit_warning(profile, report)
    notes = [LineNote.of_text(misfit, Harm.WRONG_RATES)] if misfit else []
    measurement = report.measurements().get(direction)
    if measurement is None:
        pattern = "its report has no {} Hlog, so channel and noise are modelled"
        notes.append(LineNote(Harm.ASSUMPTION, pattern, (direction,)))
        return MeasuredLine(gain=unknown, noise_mw=unknown, usable=is_own, notes=tuple(notes))

    gain = 10 ** (on_tones(measurement.hlog_db, tones) / 10)
    noise_mw = 10 ** (on_tones(measurement.qln_dbm_hz, tones) / 10) * binder.profile.tone_spacing_hz
    gain[~is_own] = noise_mw[~is_own] = np.nan
    missing = np.isnan(gain)
    if missing.all():
        notes.append(LineNote(Harm.WRONG_RATES, _OUTSIDE_BANDS, (direction, profile.name)))
        missing = ~is_own
    if np.isnan(noise_mw).all():
        pattern = "its report has no {} QLN, so noise is {} dBm/Hz"
        notes.append(LineNote(Harm.ASSUMPTION, pattern, (direction, f"{binder.noise_dbm_hz:g}")))
    else:
        missing |= np.isnan(noise_mw)
    missing &= is_own
    if missing.any():
        fate = "are left unused" if binder.unmeasured_tones == "unused" else "are filled in from the model"
        values = f"{missing.sum()} of {is_own.sum()} tones", fate, tone_ranges_text(tones[missing])
        pattern = "{} have no measured Hlog or QLN and {}: {}"
        notes.append(LineNote(Harm.ASSUMPTION, pattern, values, float(missing.sum())))
    stated = line.qln_includes_crosstalk
    return MeasuredLine(
        gain=gain,
        noise_mw=noise_mw,
        usable=is_own & ~missing if binder.unmeasured_tones == "unused" else is_own,
        crosstalk=measurement.crosstalk,
        qln_includes_crosstalk=report.qln_includes_crosstalk if stated is None else stated,
        notes=tuple(notes),
    )


def apply_measured_crosstalk(
    gain: FloatArray, victim: int, disturber: int, crosstalk: Crosstalk, tones: IntArray
) -> BoolArray:
    """Write one measured pair into `gain`, and return the tones on which it replaced the model."""
    coupling = 10 ** (on_tones(crosstalk.gain_db, tones) / 10)
    if crosstalk.reference != "absolute":
        line = victim if crosstalk.reference == "victim" else disturber
        coupling = coupling * gain[:, line, line]
    known = ~np.isnan(coupling)
    gain[known, victim, disturber] = coupling[known]
    return known


def separate_crosstalk_from_qln(
    gain: FloatArray,
    is_measured: BoolArray | None,
    sent_mw: FloatArray,
    qln_mw: FloatArray,
    background_mw: float,
) -> FloatArray:
    """The [K, N] noise in a QLN that holds the neighbours' crosstalk. Both are NaN where there is none.

    `sent_mw` is what was sent while QLN was measured. Modelled couplings are scaled down in `gain` where they
    would explain more than was measured.
    """
    own = np.arange(gain.shape[1])
    direct, gain[:, own, own] = gain[:, own, own], 0.0
    if is_measured is None:
        modelled_mw, measured_mw = np.matmul(gain, sent_mw[:, :, None])[:, :, 0], 0.0
    else:
        modelled_mw, measured_mw = (
            np.einsum("krt,krt,kt->kr", gain, kind, sent_mw) for kind in (~is_measured, is_measured)
        )
    noise_mw: FloatArray = np.maximum(qln_mw - measured_mw - modelled_mw, np.minimum(qln_mw, background_mw))
    room_mw = np.maximum(qln_mw - noise_mw - measured_mw, 0.0)
    scale = np.divide(room_mw, modelled_mw, out=np.ones(qln_mw.shape), where=modelled_mw > room_mw)
    np.multiply(gain, scale[:, :, None], out=gain, where=True if is_measured is None else ~is_measured)
    gain[:, own, own] = direct
    return noise_mw
