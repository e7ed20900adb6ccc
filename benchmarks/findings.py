"""How often faults are found, and sound lines accused, on the seeded lines of `faulty_lines`."""

import time
from collections import Counter
from collections.abc import Callable, Iterator
from dataclasses import dataclass, replace

import numpy as np

from benchmarks import faulty_lines
from benchmarks.faulty_lines import LENGTHS_M, Loop, log_uniform, report_of, sound_loop, with_tap
from benchmarks.measuring import print_table
from dsm.diagnosis import Finding, diagnose
from dsm.diagnosis.link import links_of
from dsm.reports.report import Report

# The detectors' limits were set on seeds below this one.
_HELD_OUT_SEED = 1000
_MAIN_PROFILE = "vdsl2-17a"
Fault = Callable[[np.random.Generator, Loop], Loop]


def _neighbours_change(random: np.random.Generator, loop: Loop) -> Loop:
    """One is switched on, and a plan moves the others' power."""
    others_db = [level_db + random.uniform(-6, 3) for level_db in loop.neighbours_db]
    return replace(loop, neighbours_db=[*others_db, random.normal(-12, 6)])


def _tap(random: np.random.Generator, loop: Loop) -> Loop:
    return with_tap(random, loop, log_uniform(random, 4, 80))


def _radio(random: np.random.Generator, loop: Loop) -> Loop:
    return replace(
        loop, stations=faulty_lines.stations(random, loop.profile, random.integers(1, 7), (20, 40))
    )


def _noise(random: np.random.Generator, loop: Loop) -> Loop:
    return replace(loop, foreign_dbm_hz=random.uniform(-125, -85))


def _longer(random: np.random.Generator, loop: Loop) -> Loop:
    return replace(loop, stretches=[replace(each, length_m=2 * each.length_m) for each in loop.stretches])


OTHER_FAULTS: dict[str, tuple[str, Fault]] = {
    "An open pair": ("dead_pair", lambda random, loop: replace(loop, joint_db=random.uniform(80, 120))),
    "A joint of 15 to 30 dB": ("loss_mismatch", lambda r, loop: replace(loop, joint_db=r.uniform(15, 30))),
    "Twice the stated length": ("loss_mismatch", _longer),
    "1 to 6 stations, 20 to 40 dB over the noise": ("radio_ingress", _radio),
    "New noise that takes a fifth of the rate or more": ("noise_rise", _noise),
}


@dataclass(frozen=True)
class Trial:
    """A line that was sound at its earlier report, and what was found after the change."""

    loop: Loop
    earlier: Report
    report: Report
    findings: list[Finding]
    cpu_seconds: float

    @property
    def has_taps_right(self) -> bool:
        true_m = sorted(stretch.length_m for stretch in self.loop.stretches if stretch.is_tap)
        found_m = sorted(finding.length_m for finding in self.findings if finding.length_m)
        return len(found_m) == len(true_m) and np.allclose(found_m, true_m, rtol=0.2, atol=0)

    def has(self, kind: str) -> bool:
        return any(finding.kind == kind for finding in self.findings)


def trials(profile: str, change: Fault, count: int) -> Iterator[Trial]:
    """The records have each length up to a tenth off, and name the usual cable that is nearest in gauge."""
    for seed in range(_HELD_OUT_SEED, _HELD_OUT_SEED + count):
        random = np.random.default_rng(seed)
        sound = sound_loop(random, profile)
        loop = change(random, sound)
        earlier, report = report_of(random, sound), report_of(random, loop)
        wire_mm = sum(each.wire_mm * each.length_m for each in sound.stretches) / sound.length_m
        length_m, cable = sound.length_m * random.uniform(0.9, 1.1), "26awg" if wire_mm < 0.45 else "24awg"
        started = time.process_time()
        findings = diagnose(report, length_m=length_m, cable=cable, profile=loop.profile, earlier=earlier)
        yield Trial(loop, earlier, report, findings, time.process_time() - started)


def sound_trials(profile: str, count: int) -> list[Trial]:
    return list(trials(profile, _neighbours_change, count))


def tap_trials(profile: str, count: int) -> list[Trial]:
    return list(trials(profile, _tap, count))


def fault_trials(name: str, count: int) -> list[Trial]:
    """Less the reports with no Hlog at all, which are refused, and noise that drowns in the crosstalk."""
    kind, fault = OTHER_FAULTS[name]
    done = [trial for trial in trials(_MAIN_PROFILE, fault, count) if links_of(trial.report, None)]
    return [t for t in done if kind != "noise_rise" or _rate_bps(t.report) <= 0.8 * _rate_bps(t.earlier)]


def _rate_bps(report: Report) -> float:
    return sum(link.rate_bps for link in links_of(report, None))


def cost_error(trial: Trial) -> float:
    """A tap's stated cost less its true one, as a share of the rate: the true channel, at the same noise."""
    bare = replace(trial.loop, stretches=[each for each in trial.loop.stretches if not each.is_tap])
    links = links_of(trial.report, trial.loop.profile)
    mended_bps = sum(
        link.changed(hlog_db=link.hlog_db + bare.gain_db(link.hz) - trial.loop.gain_db(link.hz)).rate_bps
        for link in links
    )
    stated_bps = sum(finding.rate_cost_bps or 0 for finding in trial.findings if finding.length_m)
    return (stated_bps + sum(link.rate_bps for link in links)) / mended_bps - 1


def _share(outcomes: list[bool]) -> str:
    return f"{np.mean(outcomes):.1%} of {len(outcomes)}"


def _profile_row(profile: str) -> list[object]:
    count = 600 if profile == _MAIN_PROFILE else 150
    sound, tapped = sound_trials(profile, count), tap_trials(profile, count)
    twice = trials(profile, lambda random, loop: _tap(random, _tap(random, loop)), count // 3)
    kinds = Counter(finding.kind for trial in sound for finding in trial.findings)
    errors = [abs(cost_error(trial)) for trial in tapped if trial.has_taps_right]
    return [
        f"{profile}, {LENGTHS_M[profile][0]} to {LENGTHS_M[profile][1]} m",
        _share([bool(trial.findings) for trial in sound]) + "".join(f"; {n} {k}" for k, n in kinds.items()),
        _share([trial.has_taps_right for trial in tapped]),
        _share([trial.has_taps_right for trial in twice]),
        f"{np.quantile(errors, 0.9):.1%}",
        " / ".join(f"{1000 * np.median([t.cpu_seconds for t in each]):.1f}" for each in (sound, tapped)),
    ]


def _fault_row(name: str) -> list[object]:
    kind, _ = OTHER_FAULTS[name]
    done = fault_trials(name, 150)
    others = Counter(finding.kind for trial in done for finding in trial.findings if finding.kind != kind)
    return [
        name,
        kind,
        _share([trial.has(kind) for trial in done]),
        ", ".join(f"{n} {k}" for k, n in others.items()),
    ]


def main() -> None:
    print_table(
        "Sound lines, and bridged taps of 4 to 80 m",
        "Lines | Sound, with any finding | A tap's length within 20% | Both of two taps | "
        "Cost's error in rate, 9 in 10 | CPU ms, sound / tapped",
        (_profile_row(profile) for profile in LENGTHS_M),
    )
    print_table(
        f"Other faults, on {_MAIN_PROFILE}",
        "Fault | Kind | Found | Other findings",
        (_fault_row(name) for name in OTHER_FAULTS),
    )
