"""The ports of a binder or of a problem file, with the power back-off that they run today."""

from dataclasses import replace

import numpy as np

from dsm.masks.mask import to_mw
from dsm.masks.port import MOST_SILENT_RUNS, Node, Port
from dsm.masks.settings import MOST_BACKOFF_BANDS, Backoff, BackoffBand, ToneRange
from dsm.plant.binder import Binder, Line
from dsm.plant.cables import CableGains
from dsm.plant.channel import sections_between
from dsm.plant.profiles import Profile, find_profile, in_band
from dsm.solver.problem import Problem
from dsm.types import Direction, FloatArray, IntArray

# G.993.2 takes kl0 as the least loss/√f from 1 MHz up (recalled).
_SQUARE_ROOT_LAW_FROM_MHZ = 1.0
_LONGEST_DB = 1000.0
# A port leaves out a tone that would arrive weaker than this at the limit: 3 dB over the usual noise.
_WEAKEST_USED_DBM_HZ = -137.0
# bbf-fast holds 32 masked bands in each direction; half are left to the operator.
_MOST_FAST_SILENT_RUNS = 16


def binder_ports(
    binder: Binder, direction: Direction, limit_mw: FloatArray, budget_mw: FloatArray, direct_gain: FloatArray
) -> tuple[Port, ...]:
    """From [K, N] limits and direct gains and [N] budgets. Every line of `binder` must have a length."""
    tones, spacing_hz, is_upstream = (
        binder.tones(direction),
        binder.profile.tone_spacing_hz,
        direction == "upstream",
    )
    hz, policy = (
        tones.astype(float) * spacing_hz,
        binder.upstream_backoff if is_upstream else binder.downstream_backoff,
    )
    is_used = limit_mw * direct_gain >= to_mw(np.array(_WEAKEST_USED_DBM_HZ), spacing_hz)
    length_db, cables = _electrical_length_db(hz, direct_gain), CableGains(hz)
    of_profile = {
        profile.name: Port(
            tones=tones,
            own_tones=profile.tones(direction),
            tone_spacing_hz=spacing_hz,
            limit_mw=np.zeros(len(tones)),
            budget_mw=0.0,
            us0_tone_count=int((tones <= profile.unshaped_tones(direction).max(initial=-1)).sum()),
            upstream_backoff=_upstream_backoff(profile, profile.tones(direction))
            if is_upstream and policy.enabled
            else Backoff(),
            # A line that is listed alone has neighbours that we were not told of.
            backoff_is_mandatory=policy.mandatory or len(binder.lines) == 1,
            backoff_bands=tunable_backoff_bands(profile, direction),
            most_silent_runs=_MOST_FAST_SILENT_RUNS if profile.standard == "gfast" else MOST_SILENT_RUNS,
        )
        for profile in binder.profiles()
    }
    is_shaped = not is_upstream and policy.enabled
    return tuple(
        _fixed_port(tones, spacing_hz, limit_mw[:, index])
        if line.psd
        else replace(
            of_profile[binder.profile_of(line).name],
            limit_mw=limit_mw[:, index] * is_used[:, index],
            budget_mw=float(budget_mw[index]),
            downstream_backoff_mw=_downstream_backoff_mw(binder, line, tones, cables) if is_shaped else None,
            electrical_length_db=float(length_db[index]),
        )
        for index, line in enumerate(binder.lines)
    )


def problem_node(problem: Problem) -> Node:
    """A problem file names no profile. Upstream on VDSL2's tones, it is taken to run VDSL2's back-off."""
    vdsl2, spacing_hz = find_profile("vdsl2-17a"), problem.tone_spacing_hz
    is_vdsl2_upstream = problem.direction == "upstream" and spacing_hz == vdsl2.tone_spacing_hz
    backoff = _upstream_backoff(vdsl2, problem.tones) if is_vdsl2_upstream else Backoff()
    length_db = _electrical_length_db(problem.tones.astype(float) * spacing_hz, problem.direct_gain)
    ports = (
        Port(
            tones=problem.tones,
            own_tones=problem.tones,
            tone_spacing_hz=spacing_hz,
            limit_mw=problem.limit_mw[:, line].copy(),
            budget_mw=float(problem.budget_mw[line]),
            upstream_backoff=backoff,
            backoff_bands=tuple((band.first_tone, band.last_tone) for band in backoff.bands),
            electrical_length_db=float(length_db[line]),
        )
        if problem.managed[line]
        else _fixed_port(problem.tones, spacing_hz, problem.limit_mw[:, line])
        for line in range(problem.line_count)
    )
    return Node(problem, tuple(ports), is_assumed=True)


def tunable_backoff_bands(profile: Profile, direction: Direction) -> tuple[ToneRange, ...]:
    """VDSL2 has back-off for each upstream band above US0, G.fast one for all tones, and ADSL none."""
    bands = profile.shaped_bands(direction)
    if direction != "upstream" or not bands or profile.standard not in ("vdsl2", "gfast"):
        return ()
    return ((bands[0][0], bands[-1][1]),) if profile.standard == "gfast" else bands[:MOST_BACKOFF_BANDS]


def _fixed_port(tones: IntArray, tone_spacing_hz: float, power_mw: FloatArray) -> Port:
    return Port(
        tones=tones,
        own_tones=tones,
        tone_spacing_hz=tone_spacing_hz,
        limit_mw=power_mw.copy(),
        budget_mw=np.inf,
    )


def _upstream_backoff(profile: Profile, tones: IntArray) -> Backoff:
    khz = tones * profile.tone_spacing_hz / 1000
    covered = ((tones[in_band(khz, low, high)], a, b) for low, high, a, b in profile.upstream.backoff)
    return Backoff(tuple(BackoffBand(int(own[0]), int(own[-1]), a, b) for own, a, b in covered if own.size))


def _electrical_length_db(hz: FloatArray, direct_gain: FloatArray) -> FloatArray:
    """[N] kl0 of [K, N] direct gains."""
    mhz = hz / 1e6
    high = mhz >= _SQUARE_ROOT_LAW_FROM_MHZ
    with np.errstate(divide="ignore"):
        loss_per_root_mhz = -10 * np.log10(direct_gain[high]) / np.sqrt(mhz[high, None])
    length_db: FloatArray = np.clip(loss_per_root_mhz.min(axis=0, initial=np.inf), 0, _LONGEST_DB)
    return length_db


def _downstream_backoff_mw(
    binder: Binder, line: Line, tones: IntArray, cables: CableGains
) -> FloatArray | None:
    """[K] what is left of the exchange's signal at this line's cabinet, if an exchange line passes by."""
    passing = [other for other in binder.lines if other.start_m < line.start_m < other.end_m]
    if not passing:
        return None
    feeder = min(
        passing, key=lambda other: (other.start_m, -binder.profile_of(other).downstream.bands_khz[-1][1])
    )
    profile, settings = binder.profile_of(feeder), binder.downstream_backoff
    exchange_mw = np.zeros(len(tones))
    exchange_mw[np.isin(tones, profile.tones("downstream"))] = to_mw(
        profile.limit_dbm_hz("downstream"), profile.tone_spacing_hz
    )
    left_mw = exchange_mw * cables.gain(sections_between(feeder, 0, line.start_m))
    is_usable = left_mw >= to_mw(np.array(settings.lowest_usable_dbm_hz), profile.tone_spacing_hz)
    is_shaped = is_usable & (tones * profile.tone_spacing_hz <= settings.highest_khz * 1000)
    return np.where(is_shaped, left_mw, np.inf) if is_shaped.any() else None
