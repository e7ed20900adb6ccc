"""DSB: the fixed point of a tone's KKT conditions, from one start or from many (MS-DSB).

At a stationary point, line n water-fills against its own price plus the harm that it does:

    worth[n] / (s[n] + I[n]) = price[n] + c·s[n] + Σ worth[m]·coupling[n, m]·(1/I[m] − 1/(s[m] + I[m]))

This is equation (28) with `a` taken at the current powers. A line at the bit cap loses no bits to more
interference, only the power to make up for it, so it counts with the lower worth that its own equation gives.
Once it is at its limit too it does lose bits. That kink in the harm is often the optimum, so steps end on it.
"""

import numpy as np

from dsm.jit import kernel
from dsm.solver.paper.model import Candidates, ToneModel, stationary_power
from dsm.solver.paper.start import Start
from dsm.solver.run import Run
from dsm.solver.settings import Settings
from dsm.types import FloatArray

# The rows of a candidate's state.
_POWER, _INTERFERENCE, _WORTH = 0, 1, 2
_MAX_SWEEPS = 40
_SETTLED = 3e-4
# Two solutions are the same optimum if every power agrees within this share.
_SAME = 0.15
# Powers this far below the interference are compared with it, not with themselves.
_FAINT = 0.1
_AT_KINK = 1e-3
_TONES_PER_BLOCK = 16
_FIRST_STARTS, _LATER_STARTS = 16, 4


class Dsb:
    """Keeps each tone's local optima from call to call, and follows them to the new prices.

    With `multi_start`, a tone also tries its neighbours' optima and some fresh starts: all lines off, all on,
    one alone, or all but one. Neighbouring tones and successive calls try different ones.
    """

    def __init__(self, run: Run, settings: Settings, start: Start, *, multi_start: bool) -> None:
        model, start_mw = start.model, start.power_mw
        tones, lines = start_mw.shape
        slots = (min(2 * lines, 16) if lines <= 32 else 6) if multi_start else 1
        self._run, self._model, self._calls = run, model, 0
        self._state = np.zeros((tones, slots, 3, lines))
        self._state[:, 0, _POWER], self._state[:, 0, _WORTH] = start_mw, model.worth_bps
        self._value_bps = np.full((tones, slots), -np.inf)
        self._value_bps[:, 0] = 0

    def __call__(self, price: FloatArray) -> Candidates:
        tones, slots, _, lines = self._state.shape
        fresh = 0 if slots == 1 else min(2 * lines + 2, _LATER_STARTS if self._calls else _FIRST_STARTS)
        state, value_bps = np.zeros_like(self._state), np.full_like(self._value_bps, -np.inf)
        arguments = self._model, price, fresh, self._calls, self._state, self._value_bps, state, value_bps
        self._run.map_ranges(
            lambda first, end: _search(
                *arguments, first * _TONES_PER_BLOCK, min(end * _TONES_PER_BLOCK, tones)
            ),
            -(-tones // _TONES_PER_BLOCK),
            _TONES_PER_BLOCK * (slots + fresh) * 30 * lines * (lines + 20),
        )
        self._state, self._value_bps, self._calls = state, value_bps, self._calls + 1
        return Candidates(np.ascontiguousarray(state[:, :, _POWER]), value_bps)


@kernel
def _search(
    model: ToneModel,
    price: FloatArray,
    fresh: int,
    call: int,
    old_state: FloatArray,
    old_value: FloatArray,
    state: FloatArray,
    value: FloatArray,
    first: int,
    end: int,
) -> None:
    tones, slots, _, lines = state.shape
    trial, scratch = np.empty((3, lines)), np.empty((3, lines))
    for k in range(first, end):
        pool, pool_value = state[k], value[k]
        for start in range(slots if slots == 1 else 3 * slots + fresh):
            if start < 3 * slots:
                # This tone's earlier optima, the next tone's, then the last tone's. Only within a block are
                # those today's, so that the outcome does not depend on the number of threads.
                source, slot = k + (0, 1, -1)[start // slots], start % slots
                solved = source < k and k % _TONES_PER_BLOCK != 0
                states, values = (state, value) if solved else (old_state, old_value)
                if not 0 <= source < tones or values[source, slot] == -np.inf:
                    continue
                for n in range(lines):
                    trial[_POWER, n] = states[source, slot, _POWER, n]
                    trial[_WORTH, n] = states[source, slot, _WORTH, n]
            else:
                pattern = ((k + call) * fresh + start - 3 * slots) % (2 * lines + 2)
                for rank in range(lines):
                    n = model.order[rank]
                    alone_mw = model.worth_bps[n] / (price[n] + 1e-300) - model.noise_mw[k, n]
                    on = (rank == pattern // 2) == (pattern % 2 == 0)
                    trial[_POWER, n] = min(alone_mw, model.max_snr * model.noise_mw[k, n]) if on else 0.0
                    trial[_WORTH, n] = model.worth_bps[n]
            _settle_and_keep(model, price, k, trial, scratch, pool, pool_value)


@kernel
def _settle_and_keep(
    model: ToneModel,
    price: FloatArray,
    k: int,
    trial: FloatArray,
    scratch: FloatArray,
    pool: FloatArray,
    pool_value: FloatArray,
) -> None:
    """Sweep `trial` to a fixed point and add it to the pool, unless it runs into one that is there."""
    lines, coupling, noise, prox = len(price), model.coupling, model.noise_mw, model.prox
    for n in range(lines):
        trial[_POWER, n] = min(max(trial[_POWER, n], model.lowest_mw[k, n]), model.highest_mw[k, n])
        trial[_INTERFERENCE, n] = noise[k, n]
    if _is_known(trial, pool, pool_value):
        return
    power, interference, worth = trial[_POWER], trial[_INTERFERENCE], trial[_WORTH]
    damping, last_change = scratch[0], scratch[1]
    for n in range(lines):
        damping[n], last_change[n] = 1.0, 0.0
        for m in range(lines):
            interference[m] += coupling[k, n, m] * power[n]
    for sweep in range(_MAX_SWEEPS):
        moving = False
        for rank in range(lines):
            n = model.order[rank]
            # The cost of a mW more and of a mW less, and how far each holds. They differ at a victim's kink.
            cost_up = cost_down = price[n] + 1e-300
            lowest, highest = model.lowest_mw[k, n], model.highest_mw[k, n]
            least, most = lowest, highest
            if (
                worth[n] < model.worth_bps[n]
                or power[n] > 0
                or cost_up * interference[n] < model.worth_bps[n]
            ):
                for m in range(lines):
                    loss = coupling[k, n, m] * power[m] / (interference[m] * (interference[m] + power[m]))
                    worth_up = worth_down = model.worth_bps[m]
                    if worth[m] < worth_up and loss > 0:
                        room = model.highest_mw[k, m] / model.max_snr - interference[m]
                        if room > _AT_KINK * interference[m]:
                            worth_up = worth_down = worth[m]
                            most = min(most, power[n] + room / coupling[k, n, m])
                        elif room < -_AT_KINK * interference[m]:
                            least = max(least, power[n] + room / coupling[k, n, m])
                        else:
                            worth_down = worth[m]
                    cost_up += worth_up * loss
                    cost_down += worth_down * loss
            wanted = stationary_power(model.worth_bps[n], cost_up, prox, interference[n])
            if wanted < power[n] and cost_down < cost_up:
                wanted = min(stationary_power(model.worth_bps[n], cost_down, prox, interference[n]), power[n])
            wanted = min(max(wanted, least), most)
            capped = model.max_snr * interference[n]
            worth[n] = model.worth_bps[n]
            if wanted >= min(capped, highest) and capped < np.inf:
                wanted = max(min(capped, highest), lowest)
                regained = min((cost_up + prox * wanted) * (wanted + interference[n]), worth[n])
                worth[n] = 0.0 if wanted > capped else regained
            change = wanted - power[n]
            if change == 0:
                continue
            # Lines that keep undoing each other's steps take shorter ones.
            if sweep > 3 and change * last_change[n] < 0:
                damping[n] /= 2
            change *= damping[n]
            last_change[n] = change
            power[n] += change
            moving |= abs(change) > _SETTLED * (power[n] + _FAINT * interference[n])
            for m in range(lines):
                interference[m] = max(interference[m] + coupling[k, n, m] * change, noise[k, m])
        if not moving:
            break
        if _is_known(trial, pool, pool_value):
            return
    found = 0.0
    for n in range(lines):
        found += model.worth_bps[n] * np.log1p(min(power[n] / interference[n], model.max_snr))
        found -= (price[n] + prox / 2 * power[n]) * power[n]
    worst = 0
    for slot in range(len(pool_value)):
        if pool_value[slot] < pool_value[worst]:
            worst = slot
    if found > pool_value[worst]:
        pool_value[worst] = found
        for row in range(3):
            for n in range(lines):
                pool[worst, row, n] = trial[row, n]


@kernel
def _is_known(trial: FloatArray, pool: FloatArray, pool_value: FloatArray) -> bool:
    for slot in range(len(pool_value)):
        if pool_value[slot] == -np.inf:
            break
        for n in range(trial.shape[1]):
            known = pool[slot, _POWER, n]
            if abs(trial[_POWER, n] - known) > _SAME * (known + _FAINT * pool[slot, _INTERFERENCE, n]):
                break
        else:
            return True
    return False
