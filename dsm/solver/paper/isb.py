"""ISB: each line in turn takes its best grid level for the whole tone, until none moves."""

import numpy as np

from dsm.jit import kernel
from dsm.solver.paper.grid import affordable_top, power_grid
from dsm.solver.paper.model import Candidates, ToneModel
from dsm.solver.paper.start import Start
from dsm.solver.run import Run
from dsm.solver.settings import Settings
from dsm.types import FloatArray, IntArray

_MAX_SWEEPS = 30


class Isb:
    """Each call goes on from the last one's powers."""

    def __init__(self, run: Run, settings: Settings, start: Start) -> None:
        assert settings.grid_step_db is not None
        self._run, self._model, self._step_db = run, start.model, settings.grid_step_db
        self._ratio = power_grid(start.model, self._step_db).ratio
        self._power_mw = start.power_mw

    def __call__(self, price: FloatArray) -> Candidates:
        top = affordable_top(self._model, price, self._step_db)
        self._power_mw = ascend(self._run, self._model, price, self._ratio, top, self._power_mw)
        return Candidates(
            self._power_mw[:, None], self._model.tone_values_bps(self._power_mw, price)[:, None]
        )


def ascend(
    run: Run, model: ToneModel, price: FloatArray, ratio: FloatArray, top: IntArray, start_mw: FloatArray
) -> FloatArray:
    """[K, N] grid points, reached from `start_mw`, that no single line can improve."""
    power_mw = start_mw.copy()
    run.map_ranges(
        lambda first, end: _ascend(model, price, ratio, top, power_mw, first, end),
        len(top),
        100 * len(price) * (10 * len(price) + top.mean()),
    )
    return power_mw


@kernel
def _ascend(
    model: ToneModel,
    price: FloatArray,
    ratio: FloatArray,
    top: IntArray,
    power: FloatArray,
    first: int,
    end: int,
) -> None:
    lines, coupling, noise, worth = len(price), model.coupling, model.noise_mw, model.worth_bps
    interference = np.empty(lines)
    for k in range(first, end):
        for m in range(lines):
            interference[m] = noise[k, m]
            for n in range(lines):
                interference[m] += coupling[k, n, m] * power[k, n]
        unmoved = 0
        for turn in range(_MAX_SWEEPS * lines):
            n = model.order[turn % lines]
            for m in range(lines):
                interference[m] = max(interference[m] - coupling[k, n, m] * power[k, n], noise[k, m])
            before, best, chosen, others_at_most = power[k, n], -np.inf, 0.0, np.inf
            nearest = 0
            while nearest < top[k, n] and noise[k, n] * (ratio[k, nearest] - 1) < before * (1 - 1e-9):
                nearest += 1
            # The others only lose as the level rises. So once the present level has set a bar, most levels
            # fail on the line's own term alone.
            for step in range(-1, top[k, n] + 1):
                own = noise[k, n] * (ratio[k, nearest if step < 0 else step] - 1)
                own = min(max(own, model.lowest_mw[k, n]), model.highest_mw[k, n])
                value = worth[n] * np.log1p(min(own / interference[n], model.max_snr))
                value -= (price[n] + model.prox / 2 * own) * own
                if value + others_at_most <= best:
                    continue
                others = 0.0
                for m in range(lines):
                    if m != n and power[k, m] > 0:
                        snr = power[k, m] / (interference[m] + coupling[k, n, m] * own)
                        others += worth[m] * np.log1p(min(snr, model.max_snr))
                if step >= 0:
                    others_at_most = others
                if value + others > best:
                    best, chosen = value + others, own
            power[k, n] = chosen
            for m in range(lines):
                interference[m] += coupling[k, n, m] * chosen
            unmoved = unmoved + 1 if chosen == before else 1
            if unmoved >= lines:
                break
