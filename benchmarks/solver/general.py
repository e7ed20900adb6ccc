"""Two general methods for the weighted sum of rates. Each returns [K, N] powers and its CPU seconds."""

import time

import numpy as np

from dsm.solver.problem import Problem
from dsm.solver.static import static_spectra
from dsm.types import FloatArray

_WMMSE_ITERATIONS = 3000
_WMMSE_TOLERANCE = 1e-7


def _normalised(problem: Problem) -> tuple[FloatArray, FloatArray]:
    """Coupling and noise such that the SNR is power / (coupling @ power + noise)."""
    scale = problem.gap / problem.direct_gain
    return problem.gain * scale[:, :, None] * (1 - np.eye(problem.line_count)), problem.noise_mw * scale


def ipopt(problem: Problem, min_rate_bps: FloatArray | None = None) -> tuple[FloatArray, float]:
    """An interior-point solve over log-powers with exact Hessians. Building the model is not timed."""
    import casadi

    coupling, noise_mw = _normalised(problem)
    flat_mw = static_spectra(problem)
    nepers = casadi.SX.sym("nepers", *flat_mw.shape)
    power_mw = flat_mw * casadi.exp(nepers)
    interference_mw = casadi.SX(noise_mw)
    for transmitter in range(problem.line_count):
        interference_mw += coupling[:, :, transmitter] * casadi.repmat(
            power_mw[:, transmitter], 1, problem.line_count
        )
    nats = casadi.sum1(casadi.log1p(power_mw / interference_mw))
    # Each constraint is a share that may not exceed 1.
    shares = casadi.sum1(power_mw).T / problem.budget_mw
    if min_rate_bps is not None:
        shares = casadi.vertcat(shares, 2 - nats.T / (min_rate_bps * np.log(2) / problem.symbol_rate_hz))
    program = {
        "x": casadi.vec(nepers),
        "f": -nats @ problem.weight,
        "g": shares,
    }
    options = {"print_time": False, "ipopt": {"print_level": 0, "sb": "yes", "max_iter": 500}}
    solver = casadi.nlpsol("spectra", "ipopt", program, options)
    started_s = time.process_time()
    found = solver(x0=0, lbx=-25, ubx=np.log(problem.highest_mw / flat_mw).ravel("F"), ubg=1)["x"]
    seconds = time.process_time() - started_s
    return flat_mw * np.exp(found.full().reshape(flat_mw.shape, order="F")), seconds


def wmmse(problem: Problem) -> tuple[FloatArray, float]:
    """Weighted minimum mean square error (Shi et al., 2011), with one antenna a line."""
    started_s = time.process_time()
    coupling, noise_mw = _normalised(problem)
    power_mw, value = static_spectra(problem), -np.inf
    for _ in range(_WMMSE_ITERATIONS):
        snr = power_mw / ((coupling @ power_mw[:, :, None])[:, :, 0] + noise_mw)
        earlier, value = value, np.log1p(snr).sum(axis=0) @ problem.weight
        if abs(value - earlier) < _WMMSE_TOLERANCE * value:
            break
        # With the best receivers and error weights, an amplitude is pull / (drag + price).
        amplitude = np.sqrt(np.maximum(power_mw, 1e-200))
        pull = problem.weight * snr / amplitude
        own_drag = pull * snr / (1 + snr) / amplitude
        drag = own_drag + (own_drag[:, None, :] @ coupling)[:, 0] + 1e-200
        power_mw = _within_budgets(problem, pull, drag)
    return power_mw, time.process_time() - started_s


def _within_budgets(problem: Problem, pull: FloatArray, drag: FloatArray) -> FloatArray:
    """Newton's method on 1/√(total power), which is nearly linear in the price."""
    price = np.zeros(problem.line_count)
    for _ in range(30):
        wanted_mw = (pull / (drag + price)) ** 2
        power_mw = np.minimum(wanted_mw, problem.highest_mw)
        spent_mw = power_mw.sum(axis=0)
        over = np.maximum(np.sqrt(spent_mw / problem.budget_mw) - 1, 0)
        if over.max() < 1e-8:
            break
        price += over * spent_mw / ((power_mw / (drag + price)).sum(axis=0) + 1e-300)
    return power_mw
