"""ASB and ASB2: each line weighs its own rate against the harm to one reference line, and no other.

The reference transmits a fixed spectrum and hears its noise and the one line that is choosing. That line's
stationary points solve a cubic, or with the prox-term a quartic, and at most two of them are maxima:

    worth / (s + I) = price + c·s + reference worth · coupling · S / ((Z + coupling·s)·(Z + coupling·s + S))

Solving for the left-hand s gives a map that rises with s, so iterating it from the lowest and the highest
power reaches both. ASB takes the better one. ASB2 iterates from the present power alone, as DSB does.
"""

import numpy as np

from dsm.jit import kernel
from dsm.solver.iwf import water_fill
from dsm.solver.paper.interleaving import TIE
from dsm.solver.paper.model import Candidates, ToneModel, stationary_power
from dsm.solver.paper.start import Start
from dsm.solver.problem import Problem
from dsm.solver.run import Run
from dsm.solver.settings import Settings
from dsm.types import FloatArray

_MAX_SWEEPS = 20
_MAX_STEPS = 100
_SETTLED = 1e-4


class Asb:
    def __init__(self, run: Run, settings: Settings, start: Start, *, exact: bool) -> None:
        problem, model = run.problem, start.model
        self._run, self._model, self._exact, self._power_mw = run, model, exact, start.power_mw
        if settings.reference_line is None:
            self._reference = line = weakest_line(problem, model)
        else:
            self._reference = line = problem.line_ids.index(settings.reference_line)
        tones = model.noise_mw[:, line], model.lowest_mw[:, line], model.highest_mw[:, line]
        self._reference_mw = np.array(water_fill(*tones, problem.budget_mw[line])[0])

    def __call__(self, price: FloatArray) -> Candidates:
        model, reference = self._model, (self._reference, self._reference_mw)
        power_mw = self._power_mw = self._power_mw.copy()
        self._run.map_ranges(
            lambda first, end: _balance(model, price, *reference, self._exact, power_mw, first, end),
            len(power_mw),
            15 * len(price) * (len(price) + 500),
        )
        return Candidates(power_mw[:, None], model.tone_values_bps(power_mw, price)[:, None])


def weakest_line(problem: Problem, model: ToneModel) -> int:
    """The line with the lowest rate when alone, among those that have a rate and a weight."""
    alone_mw = np.minimum(
        model.highest_mw, np.maximum(problem.budget_mw / problem.tone_count, model.lowest_mw)
    )
    alone_nats = np.log1p(alone_mw / model.noise_mw).sum(axis=0)
    counted = (problem.weight > 0) & (alone_nats > 1e-3 * alone_nats.max())
    return int(model.order[np.where(counted, alone_nats, np.inf)[model.order].argmin()])


@kernel
def _balance(
    model: ToneModel,
    price: FloatArray,
    reference: int,
    reference_mw: FloatArray,
    exact: bool,
    power: FloatArray,
    first: int,
    end: int,
) -> None:
    lines, worth, max_snr, prox = len(price), model.worth_bps, model.max_snr, model.prox
    for k in range(first, end):
        signal, quiet = reference_mw[k], model.noise_mw[k, reference]
        for _ in range(_MAX_SWEEPS):
            moving = False
            for n in model.order:
                heard = model.noise_mw[k, n]
                for m in range(lines):
                    heard += model.coupling[k, m, n] * power[k, m]
                coupling, lowest = model.coupling[k, n, reference], model.lowest_mw[k, n]
                selfish = min(stationary_power(worth[n], price[n], prox, heard), max_snr * heard)
                high = min(max(selfish, lowest), model.highest_mw[k, n])
                # Below this power the reference keeps all the bits that its cap allows.
                low = min(max((signal / max_snr - quiet) / (coupling + 1e-300), lowest), high)
                before, best = power[k, n], -np.inf
                for start in range(3 if exact else 1):
                    own = (min(max(before, low), high), low, high)[start]
                    for _ in range(_MAX_STEPS):
                        noise, last = quiet + coupling * own, own
                        harm = worth[reference] * coupling * signal / (noise * (noise + signal))
                        own = min(max(stationary_power(worth[n], price[n] + harm, prox, heard), low), high)
                        if abs(own - last) <= 0.01 * _SETTLED * (own + heard):
                            break
                    value = worth[n] * np.log1p(min(own / heard, max_snr))
                    value += worth[reference] * np.log1p(min(signal / (quiet + coupling * own), max_snr))
                    value -= (price[n] + prox / 2 * own) * own
                    # The 99.9% rule: a line does not leave its maximum for one that only ties with it.
                    if value > best:
                        best, power[k, n] = value + TIE * abs(value), own
                moving |= abs(power[k, n] - before) > _SETTLED * (before + heard)
            if not moving:
                break
