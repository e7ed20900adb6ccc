"""Concave lower bounds on the weighted rate that touch it at given spectra: CA-DSB's and SCALE's.

A line at the bit cap follows its interference up and down, and so loses power and no bits to it. As a victim
it counts with the `share` of its worth at which its own stationarity condition holds: 1 below the cap.
"""

from abc import ABC, abstractmethod
from typing import Self

import numpy as np

from dsm.jit import kernel
from dsm.solver.paper.model import ToneModel
from dsm.solver.run import Run
from dsm.types import FloatArray

_MAX_SWEEPS = 60
_PRINTED_SWEEPS = 3
_SETTLED = 1e-4
# SCALE's slope at zero power is 0, from which a tone could never come back.
_LEAST_SNR = 1e-6


class Approximation(ABC):
    def __init__(self, model: ToneModel, power_mw: FloatArray) -> None:
        self._model, self._power_mw, self._share = model, power_mw, np.ones_like(power_mw)
        self._touch(power_mw, model.interference_mw(power_mw))

    def moved_to(self, power_mw: FloatArray) -> Self:
        """The approximation of the same kind that touches at these [K, N] powers."""
        moved = type(self)(self._model, power_mw)
        moved._share = self._share.copy()
        return moved

    def maximise(self, run: Run, price: FloatArray) -> FloatArray:
        """Line 5 of Algorithm 1, from the last call's powers."""
        self._power_mw = self._power_mw.copy()
        run.map_ranges(
            lambda first, end: self._sweep(price, first, end),
            len(self._power_mw),
            60 * len(price) * (len(price) + 20),
        )
        return self._power_mw

    @abstractmethod
    def value_bps(self, power_mw: FloatArray) -> float:
        """The approximated weighted rate."""

    @abstractmethod
    def _touch(self, power_mw: FloatArray, interference_mw: FloatArray) -> None: ...

    @abstractmethod
    def _sweep(self, price: FloatArray, first: int, end: int) -> None: ...


class CaDsb(Approximation):
    """Equation (15): in log(s + I) − log I, the second term is replaced by its tangent."""

    def value_bps(self, power_mw: FloatArray) -> float:
        interference_mw = self._model.interference_mw(power_mw)
        ratio = interference_mw / self._touched_mw
        nats = np.log1p(np.minimum(power_mw / interference_mw, self._model.max_snr))
        return float((nats + (np.log(ratio) - (ratio - 1))).sum(axis=0) @ self._model.worth_bps)

    def _touch(self, power_mw: FloatArray, interference_mw: FloatArray) -> None:
        self._touched_mw = interference_mw
        loss_bps_per_mw = self._model.worth_bps / interference_mw
        self._tangent = np.matmul(self._model.coupling, loss_bps_per_mw[:, :, None])[:, :, 0]

    def _sweep(self, price: FloatArray, first: int, end: int) -> None:
        _ca_dsb_sweeps(self._model, price, self._tangent, self._share, self._power_mw, first, end)


class Scale(Approximation):
    """log(1 + SNR) is replaced by its tangent in log SNR, which is concave in the log-powers."""

    def value_bps(self, power_mw: FloatArray) -> float:
        snr = np.clip(power_mw / self._model.interference_mw(power_mw), 1e-300, self._model.max_snr)
        nats = np.where(self._slope > 0, np.log1p(self._snr) + self._slope * np.log(snr / self._snr), 0.0)
        return float(nats.sum(axis=0) @ self._model.worth_bps)

    def _touch(self, power_mw: FloatArray, interference_mw: FloatArray) -> None:
        self._snr = np.clip(power_mw / interference_mw, _LEAST_SNR, self._model.max_snr)
        self._slope = np.where(self._model.highest_mw > 0, self._snr / (1 + self._snr), 0.0)

    def _sweep(self, price: FloatArray, first: int, end: int) -> None:
        _scale_sweeps(self._model, price, self._slope, self._share, self._power_mw, first, end)


@kernel
def _ca_dsb_sweeps(
    model: ToneModel,
    price: FloatArray,
    tangent: FloatArray,
    share: FloatArray,
    power: FloatArray,
    first: int,
    end: int,
) -> None:
    """Algorithm 2, run until it settles."""
    lines, coupling, worth = len(price), model.coupling, model.worth_bps
    state = np.empty((3, lines))
    interference = state[0]
    for k in range(first, end):
        _begin_tone(model, k, power, state)
        for sweep in range(_MAX_SWEEPS):
            moving = False
            for n in model.order:
                others_gain, others_bend = 0.0, model.prox
                for m in range(lines):
                    below = coupling[k, n, m] / (interference[m] + power[k, m])
                    at_cap = coupling[k, n, m] / interference[m]
                    others_gain += worth[m] * (share[k, m] * below + (1 - share[k, m]) * at_cap)
                    others_bend += worth[m] * (share[k, m] * below**2 + (1 - share[k, m]) * at_cap**2)
                received = power[k, n] + interference[n]
                gain, bend = worth[n] / received, worth[n] / received**2
                cost = price[n] + model.prox * power[k, n] + tangent[k, n] + 1e-200
                if sweep < _PRINTED_SWEEPS and 2 * others_bend < bend and 2 * (cost - others_gain) > gain:
                    wanted = worth[n] / (cost - others_gain) - interference[n]
                else:
                    # Equation (28) overshoots where the others' terms bend more than the line's own. Newton's
                    # step on the reciprocal of the gain has the same fixed point, and cannot cycle.
                    gain += others_gain
                    wanted = power[k, n] + gain * (gain - cost) / (cost * (bend + others_bend) + 1e-300)
                cap_share = (cost - others_gain) * (1 + model.max_snr) * interference[n] / (worth[n] + 1e-300)
                moving |= _move(model, k, n, sweep, wanted, cap_share, share, power, state)
            if not moving:
                break


@kernel
def _scale_sweeps(
    model: ToneModel,
    price: FloatArray,
    slope: FloatArray,
    share: FloatArray,
    power: FloatArray,
    first: int,
    end: int,
) -> None:
    lines, coupling, worth = len(price), model.coupling, model.worth_bps
    state = np.empty((3, lines))
    interference = state[0]
    for k in range(first, end):
        _begin_tone(model, k, power, state)
        for sweep in range(_MAX_SWEEPS):
            moving = False
            for n in model.order:
                cost, own_worth = price[n], worth[n] * slope[k, n]
                for m in range(lines):
                    cost += worth[m] * slope[k, m] * share[k, m] * coupling[k, n, m] / interference[m]
                wanted = 2 * own_worth / (cost + np.sqrt(cost * cost + 4 * model.prox * own_worth) + 1e-200)
                cap_share = cost * model.max_snr * interference[n] / (own_worth + 1e-300)
                moving |= _move(model, k, n, sweep, wanted, cap_share, share, power, state)
            if not moving:
                break


@kernel
def _begin_tone(model: ToneModel, k: int, power: FloatArray, state: FloatArray) -> None:
    """Set each line's interference, damping and last change."""
    for m in range(power.shape[1]):
        state[0, m], state[1, m], state[2, m] = model.noise_mw[k, m], 1.0, 0.0
        for n in range(power.shape[1]):
            state[0, m] += model.coupling[k, n, m] * power[k, n]


@kernel
def _move(
    model: ToneModel,
    k: int,
    n: int,
    sweep: int,
    wanted: float,
    cap_share: float,
    share: FloatArray,
    power: FloatArray,
    state: FloatArray,
) -> bool:
    """Take line n towards `wanted`, within its limits and its cap. Returns whether that was far."""
    wanted = min(max(wanted, model.lowest_mw[k, n]), model.highest_mw[k, n])
    capped, share[k, n] = model.max_snr * state[0, n], 1.0
    if wanted > capped:
        wanted = max(capped, model.lowest_mw[k, n])
        share[k, n] = 0.0 if wanted > capped else min(max(cap_share, 0.0), 1.0)
    change = wanted - power[k, n]
    # A victim at both its cap and its limit puts a kink in the harm, and a full step hops it.
    if sweep > _PRINTED_SWEEPS and change * state[2, n] < 0:
        state[1, n] /= 2
    state[2, n] = change = change * state[1, n]
    power[k, n] += change
    for m in range(power.shape[1]):
        state[0, m] = max(state[0, m] + model.coupling[k, n, m] * change, model.noise_mw[k, m])
    return bool(abs(change) > _SETTLED * (power[k, n] + 0.1 * state[0, n]))
