"""Runs the detectors on a report, and words and prices what they find."""

from collections.abc import Iterator, Sequence
from dataclasses import replace

import numpy as np

from dsm.diagnosis.finding import Finding, FindingKind
from dsm.diagnosis.link import Link, links_of
from dsm.diagnosis.loss import cable_gain_db, dead_level_db, find_mismatch, without_taps
from dsm.diagnosis.noise import find_rise, find_stations
from dsm.diagnosis.taps import Tap, find_taps
from dsm.plant.cables import Section
from dsm.plant.profiles import Profile
from dsm.reports.report import Report, on_tones

_USUAL_CABLE = "24awg"
# A fault that costs less of the line's rate is not worth a visit.
_WORTH_A_VISIT_SHARE = 0.03
# Noise that costs less is no finding: a few bits on one tone, and a change within a day's usual swing.
_LEAST_RADIO_COST_BPS = 20e3
_LEAST_RISE_COST_SHARE = 0.03
_MOST_STATIONS_NAMED = 3


def diagnose(
    report: Report,
    *,
    length_m: float | None = None,
    cable: str | None = None,
    sections: Sequence[Section] = (),
    profile: Profile | None = None,
    earlier: Report | None = None,
) -> list[Finding]:
    """The line's faults, the costliest first. What is not given is not judged.

    Args:
        length_m: as the records state it.
        cable: of that length. Without it, the loss of any usual gauge passes.
        sections: in place of `length_m` and `cable`, for a line of several cables.
        profile: for the rates. Without it, the usual one for the report's tones.
        earlier: a report of the same line, to compare the noise with.
    """
    links = links_of(report, profile)
    if not links:
        return []
    is_gauge_known = bool(sections or cable)
    if not sections and length_m:
        sections = [Section(cable or _USUAL_CABLE, length_m)]
    if (level_db := dead_level_db(links)) is not None:
        return [_dead_pair(links, level_db, sections)]
    taps = find_taps(links)
    findings = [*(_bridged_tap(links, tap, taps) for tap in taps), *_radio_ingress(links)]
    if sections:
        findings += _loss_mismatch(
            [without_taps(link, taps, taps) for link in links], sections, is_gauge_known
        )
    if earlier and earlier.tone_spacing_hz in (None, links[0].profile.tone_spacing_hz):
        findings += _noise_rise(links, earlier)
    return sorted(findings, key=lambda finding: -(finding.rate_cost_bps or 0))


def _priced(
    kind: FindingKind,
    evidence: str,
    links: Sequence[Link],
    mended: Sequence[Link],
    advice: str,
    *,
    is_in_plant: bool = True,
) -> Finding:
    mended_bps = sum(link.rate_bps for link in mended)
    cost_bps = max(mended_bps - sum(link.rate_bps for link in links), 0)
    share = cost_bps / mended_bps if cost_bps else 0.0
    needs_technician = is_in_plant and share >= _WORTH_A_VISIT_SHARE
    if is_in_plant and not needs_technician:
        advice = "That is too little to send a technician for."
    directions = " and ".join(link.direction for link in links)
    part = f"{share:.0%}" if share >= 0.01 else "under 1%"
    cost = f"It costs about {_rate_text(cost_bps)}, {part} of the {directions} rate."
    return Finding(
        kind=kind,
        detail=f"{evidence} {cost} {advice}",
        rate_cost_bps=float(round(cost_bps, -3)),
        rate_cost_share=round(share, 4),
        needs_technician=needs_technician,
    )


def _dead_pair(links: Sequence[Link], level_db: float, sections: Sequence[Section]) -> Finding:
    evidence = f"No signal gets through: Hlog is around {level_db:.0f} dB at best."
    advice = "Send a technician to look for an open or shorted pair; no mask helps."
    if sections:
        finding = _priced("dead_pair", evidence, links, _as_stated(links, sections), advice)
        if finding.needs_technician:
            return finding
        advice = (
            "A pair of the stated length carries no more on these tones; check the length and the profile."
        )
    return Finding(
        kind="dead_pair",
        detail=f"{evidence} It costs the line's whole rate. {advice}",
        rate_cost_bps=None,
        rate_cost_share=1.0,
        needs_technician=not sections,
    )


def _bridged_tap(links: Sequence[Link], tap: Tap, taps: Sequence[Tap]) -> Finding:
    length_m = round(tap.length_m, 1 if tap.length_m < 10 else 0)
    evidence = (
        f"Hlog has the notches of a bridged tap of about {length_m:g} m, "
        f"the first at {_frequency_text(tap.first_notch_hz)}."
    )
    mended = [without_taps(link, [tap], taps) for link in links]
    advice = "Send a technician to cut it off; no mask helps."
    return replace(_priced("bridged_tap", evidence, links, mended, advice), length_m=length_m)


def _loss_mismatch(
    links: Sequence[Link], sections: Sequence[Section], is_gauge_known: bool
) -> Iterator[Finding]:
    if not (mismatch := find_mismatch(links, sections, is_gauge_known=is_gauge_known)):
        return
    stated_m = sum(section.length_m for section in sections)
    evidence = (
        f"The loss at {_frequency_text(mismatch.hz)} is {mismatch.measured_db:.0f} dB, "
        f"where the stated {stated_m:.0f} m would have about {mismatch.expected_db:.0f} dB."
    )
    if mismatch.measured_db > mismatch.expected_db:
        advice = "If the length is right, send a technician to look for a bad joint or water; no mask helps."
        yield _priced("loss_mismatch", evidence, links, _as_stated(links, sections), advice)
    else:
        advice = "It costs no rate. Check the length, the cable and that the report is this line's."
        yield Finding(
            kind="loss_mismatch",
            detail=f"{evidence} {advice}",
            rate_cost_bps=0.0,
            rate_cost_share=0.0,
            needs_technician=False,
        )


def _as_stated(links: Sequence[Link], sections: Sequence[Section]) -> list[Link]:
    return [link.changed(hlog_db=cable_gain_db(sections, link.hz)) for link in links]


def _radio_ingress(links: Sequence[Link]) -> Iterator[Finding]:
    found = [find_stations(link) for link in links]
    stations = sorted((each for own, _ in found for each in own), key=lambda each: -each.height_db)
    if not stations:
        return
    # In G.fast both directions hear the same stations.
    names = list(dict.fromkeys(_frequency_text(station.hz) for station in stations))
    more = f" and {len(names) - _MOST_STATIONS_NAMED} more" if len(names) > _MOST_STATIONS_NAMED else ""
    evidence = (
        f"Radio signals stand up to {stations[0].height_db:.0f} dB above the noise, "
        f"at {', '.join(names[:_MOST_STATIONS_NAMED])}{more}."
    )
    advice = "Send a technician to check the pair's balance and the wiring in the house; no mask helps."
    finding = _priced("radio_ingress", evidence, links, [quiet for _, quiet in found], advice)
    if (finding.rate_cost_bps or 0) >= _LEAST_RADIO_COST_BPS:
        yield finding


def _noise_rise(links: Sequence[Link], earlier: Report) -> Iterator[Finding]:
    rises, mended = {}, list(links)
    for index, link in enumerate(links):
        if side := earlier.measurements().get(link.direction):
            earlier_dbm_hz = on_tones(side.qln_dbm_hz, link.tones)
            is_compared = np.isfinite(link.qln_dbm_hz - earlier_dbm_hz)
            mended[index] = link.changed(qln_dbm_hz=np.where(is_compared, earlier_dbm_hz, link.qln_dbm_hz))
            if rise := find_rise(link, mended[index]):
                rises[link.direction] = rise
    if not rises:
        return
    parts = (
        f"{rise.rise_db:.0f} dB {direction} "
        f"({_frequency_text(rise.low_hz)} to {_frequency_text(rise.high_hz)})"
        for direction, rise in rises.items()
    )
    evidence = f"Since the earlier report, noise rose by {' and '.join(parts)}."
    is_in_plant = not all(rise.is_like_crosstalk for rise in rises.values())
    advice = (
        "It does not look like a neighbour's crosstalk: send a technician to find the source."
        if is_in_plant
        else "A new neighbour's crosstalk could do that: try a plan for the binder before a technician."
    )
    finding = _priced("noise_rise", evidence, links, mended, advice, is_in_plant=is_in_plant)
    if (finding.rate_cost_share or 0) >= _LEAST_RISE_COST_SHARE:
        yield finding


def _rate_text(bps: float) -> str:
    return f"{bps / 1e6:.{0 if bps >= 1e7 else 1}f} Mbit/s" if bps >= 1e6 else f"{bps / 1e3:.0f} kbit/s"


def _frequency_text(hz: float) -> str:
    return f"{hz / 1e6:.3g} MHz"
