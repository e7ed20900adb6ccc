"""Seeded lines, sound and faulty, as a modem would report them. Shares no cable model with the product.

Each cable's constants are drawn from its wire and insulation, and a line is a cascade of two-port (ABCD)
matrices. The modem adds what real ones do: noise, a floor, filters, calibration errors, groups and codes.
"""

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from dsm.plant.profiles import Profile, find_profile, in_band
from dsm.reports.codes import coding_of
from dsm.reports.groups import usual_group_size
from dsm.reports.report import DIRECTIONS, Measurement, Report, find_standard
from dsm.types import FloatArray

LENGTHS_M = {
    "vdsl2-17a": (150, 1500),
    "vdsl2-35b": (50, 600),
    "vdsl2-8b": (300, 1800),
    "adsl2plus": (500, 4000),
    "gfast-106a": (20, 300),
}
_AMATEUR_KHZ = ((1810, 2000), (3500, 3800), (7000, 7200), (10100, 10150), (14000, 14350), (21000, 21450))
_BROADCAST_KHZ = ((531, 1602), (5900, 6200), (7200, 7450), (9400, 9900), (13570, 13870), (15100, 15800))
_COPPER_OHM_M, _MU0 = 1.72e-8, 4e-7 * np.pi


@dataclass(frozen=True)
class Stretch:
    """Of one cable: in the line's path or, as a tap, open at its far end."""

    length_m: float
    wire_mm: float
    impedance_ohm: float
    speed_m_per_s: float
    loss_tangent: float
    is_tap: bool = False

    def matrix(self, hz: FloatArray) -> np.ndarray:
        """[K, 2, 2]."""
        j_omega, radius_m = 2j * np.pi * hz, self.wire_mm / 2000
        direct_ohm = 2 * _COPPER_OHM_M / (np.pi * radius_m**2)
        # The other wire's nearness adds about a fifth to the skin effect.
        skin_ohm = 1.2 * np.sqrt(j_omega * _MU0 * _COPPER_OHM_M) / (np.pi * radius_m)
        series = np.sqrt(direct_ohm**2 + skin_ohm**2) + j_omega * self.impedance_ohm / self.speed_m_per_s
        shunt = j_omega * (1 - 1j * self.loss_tangent) / (self.impedance_ohm * self.speed_m_per_s)
        turn, ohm = np.sqrt(series * shunt) * self.length_m, np.sqrt(series / shunt)
        cosh, sinh, one = np.cosh(turn), np.sinh(turn), np.ones(len(hz))
        rows = (
            [[one, 0 * one], [sinh / cosh / ohm, one]]
            if self.is_tap
            else [[cosh, ohm * sinh], [sinh / ohm, cosh]]
        )
        return np.moveaxis(np.array(rows), 2, 0)


@dataclass(frozen=True, kw_only=True)
class Loop:
    """A line, its surroundings and its modem.

    Attributes:
        neighbours_db: each disturber's crosstalk against the 1% worst case.
        stations: (kHz, dB above the noise).
        foreign_dbm_hz: broadband noise, level up to 2 MHz and falling above.
        modem_seed: draws the modem's filters and habits, which stay from one report to the next.
    """

    profile: Profile
    stretches: Sequence[Stretch]
    background_dbm_hz: float
    neighbours_db: Sequence[float]
    stations: Sequence[tuple[float, float]]
    modem_seed: int
    joint_db: float = 0.0
    foreign_dbm_hz: float = -200.0

    @property
    def length_m(self) -> float:
        return sum(stretch.length_m for stretch in self.stretches if not stretch.is_tap)

    def gain_db(self, hz: FloatArray) -> FloatArray:
        volts, amps = np.ones(len(hz), complex), np.full(len(hz), 0.01, complex)
        for stretch in reversed(self.stretches):
            (a, b), (c, d) = np.moveaxis(stretch.matrix(hz), 0, 2)
            volts, amps = a * volts + b * amps, c * volts + d * amps
        return 20 * np.log10(np.abs(2 / (volts + 100 * amps))) - self.joint_db


def log_uniform(random: np.random.Generator, low: float, high: float) -> float:
    return float(np.exp(random.uniform(np.log(low), np.log(high))))


def _stretch(random: np.random.Generator, length_m: float, wire_mm: float) -> Stretch:
    speed_m_per_s = 3e8 * random.uniform(0.6, 0.75)
    return Stretch(length_m, wire_mm, random.uniform(90, 125), speed_m_per_s, log_uniform(random, 2e-4, 8e-3))


def stations(
    random: np.random.Generator, profile: Profile, count: int, heights_db: tuple[float, float]
) -> list:
    hz = profile.frequencies_hz("downstream")
    khz = hz[np.any([in_band(hz / 1000, *band) for band in _BROADCAST_KHZ], axis=0)] / 1000
    return [(random.choice(khz), random.uniform(*heights_db)) for _ in range(count)]


def sound_loop(random: np.random.Generator, profile_name: str) -> Loop:
    """One to four gauges, in half of the lines with poor wire in the house, and up to twelve neighbours."""
    profile, length_m = find_profile(profile_name), log_uniform(random, *LENGTHS_M[profile_name])
    shares = random.dirichlet(np.ones(random.integers(1, 5)))
    stretches = [_stretch(random, length_m * s, random.choice([0.4, 0.4, 0.5, 0.5, 0.6])) for s in shares]
    if random.random() < 0.5:
        house = _stretch(random, random.uniform(2, min(25, length_m / 4)), 0.5)
        stretches.append(replace(house, impedance_ohm=random.uniform(75, 160), loss_tangent=0.02))
    return Loop(
        profile=profile,
        stretches=stretches,
        background_dbm_hz=random.uniform(-145, -130),
        neighbours_db=list(random.normal(-12, 6, random.integers(2, 13))),
        stations=stations(random, profile, random.integers(0, 5), (3, 10)),
        modem_seed=int(random.integers(2**32)),
    )


def with_tap(random: np.random.Generator, loop: Loop, length_m: float) -> Loop:
    """Anywhere along the line; one in five at the customer's end."""
    stretches = list(loop.stretches)
    index = random.choice([i for i, stretch in enumerate(stretches) if not stretch.is_tap])
    index, share = (len(stretches) - 1, 1.0) if random.random() < 0.2 else (index, random.random())
    cut, tap = stretches[index], _stretch(random, length_m, random.choice([0.4, 0.5, 0.6]))
    before, after = (replace(cut, length_m=cut.length_m * part) for part in (share, 1 - share))
    stretches[index : index + 1] = before, replace(tap, is_tap=True), after
    return replace(loop, stretches=stretches)


def report_of(random: np.random.Generator, loop: Loop) -> Report:
    profile, modem = loop.profile, np.random.default_rng(loop.modem_seed)
    standard, size = find_standard(profile.standard), usual_group_size(profile.top_tone + 1)
    has_upstream, has_notches, shows_notches, hides_floor = modem.random(4) < (0.6, 0.3, 0.3, 0.5)
    scatter_db, averaging_db = modem.uniform(0.03, 0.4), modem.uniform(5, 25)
    # Some modems add their own noise as power, so that Hlog bends smoothly into a level; others cut it off.
    own_floor_db = modem.uniform(-90, -65) if modem.random() < 0.4 else -200
    lowest_db = modem.uniform(-96, -70) if modem.random() < 0.3 else -200
    sides: dict[str, Measurement | None] = {"upstream": None}
    for direction in DIRECTIONS[: 1 + has_upstream]:
        tones = profile.tones(direction)
        on_grid = tones % size == 0
        tones, psd_dbm_hz = tones[on_grid], np.minimum(profile.limit_dbm_hz(direction)[on_grid], -52)
        hz = tones * profile.tone_spacing_hz
        gain_db = loop.gain_db(hz)
        qln_dbm_hz = _noise_dbm_hz(modem, loop, hz, psd_dbm_hz + gain_db)
        gain_db += _filters_db(modem, hz, profile.plan(direction).bands_khz)
        is_notched = has_notches & np.any([in_band(hz / 1000, *band) for band in _AMATEUR_KHZ], axis=0)
        gain_db -= 25 * is_notched
        # The modem measures the channel plus what is left of the noise after averaging.
        floor_db = qln_dbm_hz - psd_dbm_hz - averaging_db
        error = 10 ** (floor_db / 20) * (random.normal(size=(len(hz), 2)) @ [1, 1j]) / np.sqrt(2)
        power = np.abs(10 ** (gain_db / 20) + error) ** 2 + 10 ** (own_floor_db / 10)
        hlog_db = 10 * np.log10(power) + random.normal(0, scatter_db, len(hz))
        hlog_db = np.maximum(hlog_db, lowest_db)
        hlog_db[(is_notched & ~shows_notches) | (hides_floor & (gain_db < floor_db + 6))] = np.nan
        qln_dbm_hz += random.normal(0, 1) + random.normal(0, 1, len(hz))
        tables = np.full((4, tones[-1] // size + 1), np.nan)
        for table, name, values in zip(tables, ("hlog", "qln"), (hlog_db, qln_dbm_hz), strict=False):
            coding = coding_of(name, standard)
            table[tones // size] = coding.decode(coding.encode(values).astype(float))
        hlog, qln, snr, bits = np.repeat(tables, size, axis=1)
        sides[direction] = Measurement(hlog_db=hlog, qln_dbm_hz=qln, snr_db=snr, bits=bits)
    return Report(format="simulated", tone_spacing_hz=profile.tone_spacing_hz, **sides)


def _noise_dbm_hz(
    modem: np.random.Generator, loop: Loop, hz: FloatArray, signal_dbm_hz: FloatArray
) -> FloatArray:
    noise = 10 ** (loop.background_dbm_hz / 10) + 10 ** (loop.foreign_dbm_hz / 10) / (1 + hz / 2e6)
    worst_dbm_hz = signal_dbm_hz + loop.joint_db + 10 * np.log10(2.5e-20 * hz**2 * loop.length_m)
    # Each coupling wanders by a few dB with frequency.
    for level_db, (period, phase) in zip(loop.neighbours_db, modem.random((16, 2)), strict=False):
        wander_db = 3 * np.sin(2 * np.pi * (hz / hz[-1] * (2 + 6 * period) + phase))
        noise += 10 ** ((worst_dbm_hz + level_db + wander_db) / 10)
    without_radio = noise.copy()
    for khz, height_db in loop.stations:
        apart_hz = np.abs(hz - 1000 * khz)
        if apart_hz.min() < hz[1] - hz[0]:
            skirts = 1 + ((apart_hz - apart_hz.min()) / 6e3) ** 4
            noise += without_radio[apart_hz.argmin()] * 10 ** (height_db / 10) / skirts
    return 10 * np.log10(noise)


def _filters_db(
    modem: np.random.Generator, hz: FloatArray, bands_khz: Sequence[tuple[float, float]]
) -> FloatArray:
    """A calibration error, a splitter's high-pass, slow ripple, and roll-off at the edges of each band."""
    gain_db = modem.normal(0, 1) - 10 * np.log10(1 + (modem.uniform(0, 1.4) * min(hz[0], 150e3) / hz) ** 4)
    gain_db += modem.uniform(0, 0.3) * np.sin(
        2 * np.pi * (modem.uniform(1, 8) * hz / hz[-1] + modem.random())
    )
    edge_db, edge_khz = modem.uniform(-4, 6), modem.uniform(10, 60)
    for low_khz, high_khz in bands_khz:
        inside_khz = np.minimum(hz / 1000 - low_khz, high_khz - hz / 1000)
        roll_off_db = max(edge_db, 0) * np.exp(-np.abs(inside_khz) / edge_khz)
        gain_db += (inside_khz >= 0) * (modem.normal(0, 0.4) - roll_off_db)
    return gain_db
