"""A problem in the form that the per-tone kernels read, and what they give back."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from dsm.jit import kernel
from dsm.solver.dual_loop import Response
from dsm.solver.problem import Problem
from dsm.types import FloatArray, IntArray

# A tone whose best SNR is lower carries nothing, and dividing by its gain could overflow.
_AUDIBLE_SNR = 1e-12
_DEAF_NOISE_MW = 1e60


class ToneModel(NamedTuple):
    """Normalised so that line n has the SNR s[n] / (Σ coupling[m, n]·s[m] + noise[n]), gap included.

    Attributes:
        coupling: [K, transmitter, receiver], 0 on the diagonal.
        worth_bps: [N] weighted rate that one nat on one tone is worth.
        order: [N] lines from weakest to strongest. Sweeps follow it, so that the order of input is moot.
        max_snr: the SNR that carries the most bits allowed; infinite without a cap.
        prox: the c of the prox-term c·½‖s‖², in bit/s per mW².
    """

    coupling: FloatArray
    noise_mw: FloatArray
    lowest_mw: FloatArray
    highest_mw: FloatArray
    worth_bps: FloatArray
    order: IntArray
    max_snr: float
    prox: float

    def interference_mw(self, power_mw: FloatArray) -> FloatArray:
        interference_mw: FloatArray = np.matmul(power_mw[:, None, :], self.coupling)[:, 0] + self.noise_mw
        return interference_mw

    def useful_mw(self, interference_mw: FloatArray) -> FloatArray:
        """[K, N] most power that adds bits against this interference."""
        return np.clip(self.max_snr * interference_mw, self.lowest_mw, self.highest_mw)

    def tone_values_bps(self, power_mw: FloatArray, price: FloatArray) -> FloatArray:
        """[K] objective of the per-tone problem (30)."""
        nats = np.log1p(np.minimum(power_mw / self.interference_mw(power_mw), self.max_snr))
        values_bps: FloatArray = nats @ self.worth_bps - power_mw @ price
        values_bps -= self.prox / 2 * np.einsum("kn,kn->k", power_mw, power_mw)
        return values_bps

    def prox_bps(self, power_mw: FloatArray) -> float:
        return self.prox / 2 * float(np.square(power_mw).sum())

    @property
    def lipschitz(self) -> float:
        """Theorem 1's constant K/c."""
        return len(self.noise_mw) / self.prox if self.prox else np.inf


class Candidates(NamedTuple):
    """Up to C distinct solutions of each tone: [K, C, N] powers and [K, C] values, −∞ in a spare slot."""

    power_mw: FloatArray
    value_bps: FloatArray

    def powers_at(self, slots: IntArray) -> FloatArray:
        """[K, N] powers in the given [K] slots."""
        return self.power_mw[np.arange(len(slots)), slots]

    def best_mw(self) -> FloatArray:
        return self.powers_at(self.value_bps.argmax(axis=1))


# Takes the [N] prices. It may start from what it found at the last ones.
ToneSolver = Callable[[FloatArray], Candidates]


@dataclass(frozen=True, eq=False)
class DualSolution(Response):
    """A response with its [K, N] powers, the [N] totals that the multiplier rule acts on, and its prices."""

    power_mw: FloatArray
    steering_mw: FloatArray
    price: FloatArray


def tone_model(problem: Problem, accuracy_bps: float = 0.0) -> ToneModel:
    """`accuracy_bps` is the ε of Theorem 2, which sets c = ε/ΣD; 0 leaves the Lagrangian unsmoothed."""
    direct = problem.direct_gain
    audible = direct * problem.highest_mw > _AUDIBLE_SNR * problem.gap * problem.noise_mw
    scale = np.divide(problem.gap, direct, out=np.zeros_like(direct), where=audible)
    noise_mw = np.where(audible, scale * problem.noise_mw, _DEAF_NOISE_MW)
    # A line of weight 0 gains nothing by transmitting.
    highest_mw = np.where(audible & (problem.weight > 0), problem.highest_mw, problem.lowest_mw)
    coupling = np.multiply(problem.gain.transpose(0, 2, 1), scale[:, None, :], order="C")
    lines = np.arange(problem.line_count)
    coupling[:, lines, lines] = 0
    prox_range_mw2 = float(np.square(highest_mw).sum()) / 2
    return ToneModel(
        coupling,
        np.ascontiguousarray(noise_mw),
        np.ascontiguousarray(problem.lowest_mw),
        np.ascontiguousarray(highest_mw),
        problem.weight * problem.symbol_rate_hz / np.log(2),
        np.lexsort((problem.weight, np.log1p(highest_mw / noise_mw).sum(axis=0))),
        np.inf if problem.max_bits is None else 2.0**problem.max_bits - 1,
        accuracy_bps / prox_range_mw2 if prox_range_mw2 else 0.0,
    )


@kernel
def stationary_power(worth: float, cost: float, prox: float, interference: float) -> float:
    """The power at which worth / (power + interference) = cost + prox·power: a quadratic's stable root."""
    bend = prox * interference
    root: float = np.sqrt((cost - bend) ** 2 + 4 * prox * worth)
    return 2 * (worth - cost * interference) / (cost + bend + root + 1e-200)
