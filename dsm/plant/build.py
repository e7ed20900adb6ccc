"""From a binder and its lines' reports to a problem."""

from collections.abc import Collection, Mapping, Sequence
from dataclasses import dataclass, replace
from itertools import compress

import numpy as np

from dsm.masks.mask import to_mw
from dsm.masks.port import Node, transmit_mw
from dsm.masks.settings import UNTOUCHED
from dsm.plant.binder import MARGIN_IN_GAP_DB, Binder, Line, QlnAssumption
from dsm.plant.cables import find_cable
from dsm.plant.channel import channel_gain
from dsm.plant.lengths import settle_length
from dsm.plant.measured import (
    MeasuredLine,
    apply_measured_crosstalk,
    check_report_fits,
    measure_line,
    separate_crosstalk_from_qln,
)
from dsm.plant.mixing import mix_warnings, vectored_pairs
from dsm.plant.ports import binder_ports
from dsm.plant.profile_fit import MISFIT
from dsm.plant.profiles import level_at
from dsm.reports.report import Report, tone_ranges_text
from dsm.solver.problem import Problem
from dsm.solver.static import even_spectra
from dsm.types import BoolArray, Direction, FloatArray, IntArray
from dsm.warning import Caution, Harm, LineNote, about_lines


@dataclass(frozen=True, kw_only=True, eq=False)
class LineOrigin:
    """Where one line's numbers came from. The arrays are [K]; `has_crosstalk` is one flag per other line."""

    line: Line
    length_is_estimated: bool
    has_hlog: BoolArray
    has_qln: BoolArray
    usable: BoolArray
    has_crosstalk: BoolArray
    measured_disturbers: list[str]
    qln_assumption: QlnAssumption | None


@dataclass(frozen=True, eq=False)
class BuiltProblem:
    """`is_measured` is [K, receiver, transmitter]: the couplings from Xlin or Xlog, if there are any."""

    node: Node
    origins: list[LineOrigin]
    warnings: list[str]
    is_measured: BoolArray | None


def build_problem(
    binder: Binder, direction: Direction, reports: Mapping[str, Report], *, separate_qln: bool = True
) -> BuiltProblem:
    """Lay the binder out on its lines' tones, with measured values in place of the model.

    With `separate_qln`, a QLN that includes crosstalk is split between the couplings and the noise.
    """
    profile, tones = binder.profile, binder.tones(direction)
    stated_lines = binder.lines
    binder, measured, notes = read_lines(binder, direction, reports)
    lines, hz = binder.lines, tones.astype(float) * profile.tone_spacing_hz
    warnings = _cable_warnings(binder, hz) + mix_warnings(binder, direction)

    gain = channel_gain(lines, hz, direction, binder.crosstalk, np.stack([m.gain for m in measured], axis=1))
    background_mw = 10 ** (binder.noise_dbm_hz / 10) * profile.tone_spacing_hz
    qln_mw = np.stack([own.noise_mw for own in measured], axis=1)
    noise_mw = np.nan_to_num(qln_mw, nan=background_mw)
    budget_mw, limit_mw = _budgets_and_limits(binder, direction, tones, measured)
    unmanaged = np.array([line.unmanaged for line in lines])
    direct_gain = np.diagonal(gain, axis1=1, axis2=2) * np.stack([own.usable for own in measured], axis=1)
    ports = binder_ports(binder, direction, limit_mw, budget_mw, direct_gain)
    baseline_mw = transmit_mw(ports, [UNTOUCHED] * len(ports))
    # The problem holds an unmanaged line's static spectrum; its port knows what it really sends.
    is_static = unmanaged & [not line.psd for line in lines]
    limit_mw = np.where(is_static, even_spectra(budget_mw, limit_mw), limit_mw)

    origins = []
    measured_pairs = np.zeros(gain.shape, bool) if any(own.crosstalk for own in measured) else None
    for index, (line, own) in enumerate(zip(lines, measured, strict=True)):
        has_qln, is_heard = ~np.isnan(own.noise_mw), np.zeros(len(lines), bool)
        if measured_pairs is not None and own.crosstalk:
            measured_pairs[:, index], own_notes = _use_measured_crosstalk(gain, lines, index, own, tones)
            notes += [(line.id, note) for note in own_notes]
            is_heard = np.asarray(measured_pairs[:, index].any(axis=0))
        origins.append(
            LineOrigin(
                line=line,
                length_is_estimated=not stated_lines[index].sections,
                has_hlog=~np.isnan(own.gain),
                has_qln=has_qln,
                usable=own.usable,
                has_crosstalk=np.delete(is_heard, index),
                measured_disturbers=[other.id for other in compress(lines, is_heard)],
                qln_assumption=_qln_assumption(own) if has_qln.any() else None,
            )
        )
    if separate_qln and any(includes := [bool(own.qln_includes_crosstalk) for own in measured]):
        heard_mw = np.where(includes, qln_mw, np.nan)
        own_mw = separate_crosstalk_from_qln(gain, measured_pairs, baseline_mw, heard_mw, background_mw)
        noise_mw = np.where(np.isnan(own_mw), noise_mw, own_mw)
    for index, own in enumerate(measured):
        gain[~own.usable, index, index] = 0.0
    # Xlin and QLN show the cable itself, so they come first. What is left of a measured pair is not measured.
    if (is_vectored := vectored_pairs(binder)).any():
        gain *= np.where(is_vectored, 10 ** (-binder.cancellation_db / 10), 1.0)
        measured_pairs = None if measured_pairs is None else measured_pairs & ~is_vectored

    extra_margin_db = np.array([line.noise_margin_db - MARGIN_IN_GAP_DB for line in lines])
    problem = Problem(
        tones=tones,
        direction=direction,
        gain=gain,
        noise_mw=noise_mw,
        limit_mw=limit_mw,
        budget_mw=np.where(unmanaged, np.maximum(budget_mw, limit_mw.sum(axis=0)), budget_mw),
        weight=np.array([line.weight for line in lines]),
        gap_db=binder.gap_db,
        tone_spacing_hz=profile.tone_spacing_hz,
        symbol_rate_hz=profile.symbol_rate_hz * profile.plan(direction).time_share,
        max_bits=min(each.max_bits for each in binder.profiles()),
        integer_bits=binder.integer_bits,
        line_ids=tuple(line.id for line in lines),
        extra_margin_db=extra_margin_db if extra_margin_db.any() else None,
        unmanaged=unmanaged if unmanaged.any() else None,
    )
    return BuiltProblem(Node(problem, ports), origins, [*warnings, *about_lines(notes)], measured_pairs)


def check_lines(binder: Binder, reported: Collection[str], reports: Mapping[str, Report]) -> None:
    """Refuse what `build_problem` would. Of the `reported` lines, `reports` need only have misfits."""
    for line in binder.lines:
        if line.id in reports:
            check_report_fits(binder, line.id, reports[line.id])
        elif line.id not in reported:
            settle_length(line, None, binder.profile.tone_spacing_hz)


def read_lines(
    binder: Binder, direction: Direction, reports: Mapping[str, Report]
) -> tuple[Binder, list[MeasuredLine], list[tuple[str, LineNote]]]:
    """The binder with every length settled, each line's measurements, and notes with their lines' ids."""
    tones = binder.tones(direction)
    lines, measured, notes = [], [], []
    for stated in binder.lines:
        report = reports.get(stated.id)
        measured.append(measure_line(binder, stated, report, direction, tones))
        line, length_note = settle_length(stated, report, binder.profile.tone_spacing_hz)
        lines.append(line)
        # The profile may have changed since the upload, so the fit is judged anew.
        stored = report.warnings_for(direction) if report else []
        own = [LineNote.of_text(text, Harm.ASSUMPTION) for text in stored if not text.startswith(MISFIT)]
        notes += [(line.id, note) for note in (*own, length_note, *measured[-1].notes) if note]
    return replace(binder, lines=lines), measured, notes


def _budgets_and_limits(
    binder: Binder, direction: Direction, tones: IntArray, measured: Sequence[MeasuredLine]
) -> tuple[FloatArray, FloatArray]:
    spacing_hz = binder.profile.tone_spacing_hz
    khz = tones.astype(float) * spacing_hz / 1000
    power_dbm, columns = [], []
    for line, own in zip(binder.lines, measured, strict=True):
        profile = binder.profile_of(line)
        plan = profile.plan(direction)
        power_dbm.append(plan.power_dbm if line.power_dbm is None else line.power_dbm)
        psd_dbm_hz = (
            level_at(khz, line.psd) if line.psd else level_at(khz, plan.limit_mask) - profile.peak_headroom_db
        )
        # A stated spectrum disturbs on every tone of its bands, measured or not.
        column = to_mw(psd_dbm_hz, spacing_hz) * (
            np.isin(tones, profile.tones(direction)) if line.psd else own.usable
        )
        for low_khz, high_khz in (*binder.notches_khz, *line.notches_khz):
            column[_touched_by(khz, low_khz, high_khz, spacing_hz)] = 0.0
        columns.append(column)
    return 10 ** (np.array(power_dbm) / 10), np.stack(columns, axis=1)


def _touched_by(khz: FloatArray, low_khz: float, high_khz: float, tone_spacing_hz: float) -> BoolArray:
    """Tones whose width overlaps the range, so that a notch narrower than a tone still silences one."""
    half_khz = tone_spacing_hz / 2000
    return (khz + half_khz >= low_khz) & (khz - half_khz <= high_khz)


def _use_measured_crosstalk(
    gain: FloatArray, lines: Sequence[Line], victim: int, own: MeasuredLine, tones: IntArray
) -> tuple[BoolArray, list[LineNote]]:
    """Returns [K, N], true where the coupling into `victim` is now a measured one, and notes."""
    others = {line.id: index for index, line in enumerate(lines) if index != victim}
    is_measured, notes = np.zeros((len(tones), len(lines)), bool), []
    for crosstalk in own.crosstalk:
        source = repr(crosstalk.disturber)
        if crosstalk.disturber not in others:
            pattern = "the measured crosstalk from {} is not used, since no other line has that id"
            notes.append(LineNote(Harm.WRONG_RATES, pattern, (source,)))
            continue
        disturber = others[crosstalk.disturber]
        is_measured[:, disturber] = apply_measured_crosstalk(gain, victim, disturber, crosstalk, tones)
        if (modelled := own.usable & ~is_measured[:, disturber]).any():
            pattern = "crosstalk from {} is modelled where not measured: {}"
            notes.append(LineNote(Harm.ASSUMPTION, pattern, (source, tone_ranges_text(tones[modelled]))))
    return is_measured, notes


def _qln_assumption(own: MeasuredLine) -> QlnAssumption:
    if own.qln_includes_crosstalk is None:
        return "assumed_to_exclude_crosstalk"
    return "includes_crosstalk" if own.qln_includes_crosstalk else "excludes_crosstalk"


def double_count_warnings(origins: Sequence[LineOrigin], takes_qln: BoolArray | None = None) -> list[str]:
    """`takes_qln` marks the lines whose noise is their QLN as it stands; all unless given."""
    taking = origins if takes_qln is None else compress(origins, takes_qln)
    unstated = sum(origin.qln_assumption == "assumed_to_exclude_crosstalk" for origin in taking)
    if len(origins) == 1 or not unstated:
        return []
    text = (
        f"the QLN of {unstated} of {len(origins)} lines is taken to hold no crosstalk from this binder; "
        "if neighbours were sending, it is counted twice and rates come out low: set qln_includes_crosstalk"
    )
    return [Caution(text, Harm.WRONG_RATES)]


def _cable_warnings(binder: Binder, hz: FloatArray) -> list[str]:
    names = sorted({section.cable for line in binder.lines for section in line.sections})
    return [
        f"the model of cable {cable.name} is stretched beyond {cable.highest_hz / 1e6:g} MHz; "
        "b05a and t05h hold at G.fast frequencies"
        for cable in map(find_cable, names)
        if hz[-1] > cable.highest_hz
    ]
