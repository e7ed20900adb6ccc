"""Twisted pairs as transmission lines."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from dsm.errors import InputError
from dsm.types import FloatArray

ComplexArray = NDArray[np.complex128]

_TERMINATION_OHM = 100.0
_LIGHT_M_PER_S = 3e8
_MU0_H_PER_M = 4e-7 * np.pi


@dataclass(frozen=True)
class RlcgModel:
    """Curves fitted to resistance, inductance, capacitance and conductance, per kilometre."""

    r0_ohm: float
    skin_a: float
    l0_h: float
    l_inf_h: float
    b: float
    fm_hz: float
    c_f: float
    g0_s: float
    ge: float

    def per_metre(self, hz: FloatArray) -> tuple[ComplexArray, ComplexArray]:
        """Series impedance and shunt admittance."""
        x = (hz / self.fm_hz) ** self.b
        resistance = (self.r0_ohm**4 + self.skin_a * hz**2) ** 0.25
        j_omega = 2j * np.pi * hz
        series = resistance + j_omega * (self.l0_h + self.l_inf_h * x) / (1 + x)
        shunt = self.g0_s * hz**self.ge + j_omega * self.c_f
        return np.asarray(series / 1000, np.complex128), np.asarray(shunt / 1000, np.complex128)


@dataclass(frozen=True)
class TnoModel:
    """The TNO/EAB model, per metre, which holds up to G.fast frequencies."""

    z0_ohm: float
    velocity_factor: float
    rs_ohm: float
    q_low: float
    q_high: float
    qx: float
    qy: float
    qc: float
    phi: float

    def per_metre(self, hz: FloatArray) -> tuple[ComplexArray, ComplexArray]:
        """Series impedance and shunt admittance."""
        speed = self.velocity_factor * _LIGHT_M_PER_S
        j_omega = 2j * np.pi * hz
        qs = 1 / (self.q_high**2 * self.q_low)
        u = j_omega * _MU0_H_PER_M / (self.q_high**2 * 4 * np.pi * self.rs_ohm)
        skin = np.sqrt((qs * self.qx) ** 2 + 2 * u * (qs**2 + u * self.qy) / (qs**2 / self.qx + u * self.qy))
        series = j_omega * self.z0_ohm / speed + self.rs_ohm * (1 - qs * self.qx + skin)
        dielectric = (1 - self.qc) * (1 + 1j * hz) ** (-2 * self.phi / np.pi) + self.qc
        shunt = j_omega * dielectric / (speed * self.z0_ohm)
        return np.asarray(series, np.complex128), np.asarray(shunt, np.complex128)


@dataclass(frozen=True)
class Cable:
    name: str
    description: str
    model: RlcgModel | TnoModel
    highest_hz: float


# The usual fits of the ANSI test cables. 26 AWG agrees with the multiuserdsm simulator, and both with
# other public code; neither was checked against the standard's text.
_ANSI_26 = RlcgModel(
    286.17578, 0.1476962, 675.36888e-6, 488.95186e-6, 0.92930728, 806338.63, 49e-9, 43e-9, 0.7
)
_ANSI_24 = RlcgModel(
    174.55888, 0.053073481, 617.29539e-6, 478.97099e-6, 1.1529766, 553760.0, 50e-9, 234.87476e-15, 1.38
)
# From the G.fast draft 2013-07-Q4-R20, page 112, as public implementations of the model quote it.
_B05A = TnoModel(105.0694, 0.6976, 0.1871, 1.5315, 0.7415, 1, 0, 1.0016, -0.2356)
_T05H = TnoModel(98.369783, 0.681182, 0.1708, 1.7, 0.65, 0.777307, 1.5, 0, 3.02393e-3)

CABLES = {
    cable.name: cable
    for cable in (
        Cable("24awg", "24 AWG (0.5 mm), RLCG model", _ANSI_24, 36e6),
        Cable("26awg", "26 AWG (0.4 mm), RLCG model", _ANSI_26, 36e6),
        Cable("b05a", "0.5 mm aerial drop wire, TNO/EAB model", _B05A, 212e6),
        Cable("t05h", "0.5 mm in-house cable, TNO/EAB model", _T05H, 212e6),
    )
}
_OTHER_SPELLINGS = {
    **dict.fromkeys(["24", "awg24", "0.5mm", "0,5mm"], "24awg"),
    **dict.fromkeys(["26", "awg26", "0.4mm", "0,4mm"], "26awg"),
}


def find_cable(name: str, field: str = "cable") -> Cable:
    known_name = name.lower().replace(" ", "")
    known_name = _OTHER_SPELLINGS.get(known_name, known_name)
    if known_name not in CABLES:
        raise InputError(field, f"unknown cable {name!r}; choose from {', '.join(CABLES)}")
    return CABLES[known_name]


@dataclass(frozen=True)
class Section:
    """A stretch of one type of cable."""

    cable: str
    length_m: float


class CableGains:
    """Power gains of chains of sections between 100 Ω ends, at fixed frequencies."""

    def __init__(self, hz: FloatArray) -> None:
        self._hz = hz
        self._constants: dict[str, tuple[ComplexArray, ComplexArray]] = {}

    def gain(self, sections: Sequence[Section]) -> FloatArray:
        # Walk from the load to the source. Each section's growth e^(γl) is kept apart, as a logarithm,
        # since cosh and sinh overflow on a long line at G.fast frequencies.
        volts = np.ones(len(self._hz), np.complex128)
        amps = volts / _TERMINATION_OHM
        loss_np = np.zeros(len(self._hz))
        for section in reversed(sections):
            propagation, impedance = self._line_constants(section.cable)
            echo = np.exp(-2 * section.length_m * propagation)
            even, odd = (1 + echo) / 2, (1 - echo) / 2
            volts, amps = even * volts + impedance * odd * amps, odd / impedance * volts + even * amps
            loss_np += section.length_m * propagation.real
        gain: FloatArray = np.abs(2 / (volts + _TERMINATION_OHM * amps)) ** 2 * np.exp(-2 * loss_np)
        return gain

    def loss_db_per_m(self, cable: str) -> FloatArray:
        """Loss of a matched line."""
        loss_db: FloatArray = 20 / np.log(10) * self._line_constants(cable)[0].real
        return loss_db

    def _line_constants(self, cable: str) -> tuple[ComplexArray, ComplexArray]:
        if cable not in self._constants:
            series, shunt = find_cable(cable).model.per_metre(self._hz)
            self._constants[cable] = np.sqrt(series * shunt), np.sqrt(series / shunt)
        return self._constants[cable]
