"""Local search over each tone's bits, one bit of one line at a time.

Bits fix the SNRs γ, and the least powers that give them solve s = γ·(G·s + z). With the inverse of I − γ·G at
hand, the effect of a move on all powers costs O(N), and making it O(N²) (Sherman and Morrison).
"""

from typing import NamedTuple

import numpy as np

from dsm.jit import kernel, subroutine
from dsm.types import FloatArray, IntArray


class Tones(NamedTuple):
    """What does not change. Powers are what a line sends above its lowest."""

    gain: FloatArray  # [tone, receiver, transmitter]
    receiver_scale: FloatArray  # [tone, line] gap over direct gain
    noise: FloatArray  # [tone, line] scaled, with the crosstalk of all lowest powers
    highest: FloatArray  # [tone, line]
    emits: FloatArray  # [line] 0 for an unmanaged line, whose real power is in `noise` already
    max_bits: float


class Loading(NamedTuple):
    bits: FloatArray  # [tone, line]
    power: FloatArray  # [tone, line]
    response: FloatArray  # [tone, cause, effect]: the inverse, transposed
    excess: FloatArray  # [2N] power over the budgets, then bits under the targets


class Costs(NamedTuple):
    """What an excess x costs: `under`·x below 0 and `over`·x above, plus ½·`penalty`·x².

    Each is [2N]. A penalised cost stops falling where its slope reaches 0. `base` is the objective's own
    cost of power and of missing bits.
    """

    base: FloatArray
    under: FloatArray
    over: FloatArray
    penalty: FloatArray


@subroutine
def _cost_change(costs: Costs, entry: int, excess: float, change: float) -> float:
    slope, penalty = costs.under[entry], costs.penalty[entry]
    flat_below = -slope / penalty if penalty > 0 else -np.inf
    before, after = max(excess, flat_below), max(excess + change, flat_below)
    cost = costs.base[entry] * change + (after - before) * (slope + 0.5 * penalty * (after + before))
    return float(cost + (costs.over[entry] - slope) * (max(after, 0.0) - max(before, 0.0)))


@subroutine
def _feedback(tones: Tones, state: Loading, tone: int, line: int) -> tuple[float, float]:
    """The line's interference, and how much of a rise in its own power comes back to it."""
    crosstalk = echo = 0.0
    for other in range(len(tones.emits)):
        coupling = tones.gain[tone, line, other] * tones.emits[other] * (other != line)
        crosstalk += coupling * state.power[tone, other]
        echo += coupling * state.response[tone, line, other]
    scale = tones.receiver_scale[tone, line]
    return tones.noise[tone, line] + scale * crosstalk, scale * echo


@subroutine
def _best_move(
    tones: Tones, state: Loading, costs: Costs, tone: int, frozen: int
) -> tuple[float, int, float]:
    """The cost, line and direction of the cheapest move of any line but `frozen`."""
    best = np.inf, 0, 0.0
    for line in range(len(tones.emits)):
        if line != frozen and tones.highest[tone, line] > 0:
            interference, echo = _feedback(tones, state, tone, line)
            for sign in range(-1, 2, 2):
                cost = _move_cost(tones, state, costs, tone, line, float(sign), interference, echo)
                if cost < best[0]:
                    best = cost, line, float(sign)
    return best


@subroutine
def _snr_change(bits: float, direction: float) -> float:
    return float(1 << int(bits)) * (1.0 if direction > 0 else -0.5)


@subroutine
def _move_cost(
    tones: Tones,
    state: Loading,
    costs: Costs,
    tone: int,
    line: int,
    direction: float,
    interference: float,
    echo: float,
) -> float:
    lines, bits = len(tones.emits), state.bits[tone, line]
    change = _snr_change(bits, direction)
    if not 0 <= bits + direction <= tones.max_bits or change * echo > 0.999:
        return np.inf
    push = change * interference / (1 - change * echo)
    cost = _cost_change(costs, lines + line, state.excess[lines + line], -direction)
    for other in range(lines):
        rise = push * state.response[tone, line, other]
        if rise > 0 and state.power[tone, other] + rise > tones.highest[tone, other]:
            return np.inf
        cost += _cost_change(costs, other, state.excess[other], rise * tones.emits[other])
    return cost


@subroutine
def _move(tones: Tones, state: Loading, tone: int, line: int, direction: float, column: FloatArray) -> None:
    lines = len(tones.emits)
    interference, echo = _feedback(tones, state, tone, line)
    change = _snr_change(state.bits[tone, line], direction)
    change /= 1 - change * echo
    for other in range(lines):
        column[other] = change * state.response[tone, line, other]
        state.power[tone, other] += interference * column[other]
        state.excess[other] += interference * column[other] * tones.emits[other]
    for cause in range(lines):
        heard = 0.0
        for other in range(lines):
            coupling = tones.gain[tone, line, other] * tones.emits[other] * (other != line)
            heard += coupling * state.response[tone, cause, other]
        heard *= tones.receiver_scale[tone, line]
        for other in range(lines):
            state.response[tone, cause, other] += heard * column[other]
    state.bits[tone, line] += direction
    state.excess[lines + line] -= direction


@subroutine
def _descend(
    tones: Tones, state: Loading, costs: Costs, tone: int, frozen: int, least_gain: float, column: FloatArray
) -> float:
    total = 0.0
    for _ in range(40 * len(column)):
        cost, line, direction = _best_move(tones, state, costs, tone, frozen)
        if not cost < -least_gain:
            break
        _move(tones, state, tone, line, direction, column)
        total += cost
    return total


@kernel
def improve_tones(
    tones: Tones,
    state: Loading,
    costs: Costs,
    order: IntArray,
    least_gain: float,
    exchange: bool,
    first: int,
    end: int,
) -> None:
    """Visit the tones `order[first:end]` one after another, since each changes the totals for the next.

    With `exchange`, each line also tries to hand a bit to the others.
    """
    lines = len(tones.emits)
    column, kept = np.empty(lines), np.empty(lines)
    for turn in range(first, end):
        tone = order[turn]
        _descend(tones, state, costs, tone, -1, least_gain, column)
        for giver in range(lines if exchange else 0):
            if state.bits[tone, giver] == 0:
                continue
            for line in range(lines):
                kept[line] = state.bits[tone, line]
            interference, echo = _feedback(tones, state, tone, giver)
            cost = _move_cost(tones, state, costs, tone, giver, -1.0, interference, echo)
            _move(tones, state, tone, giver, -1.0, column)
            if cost + _descend(tones, state, costs, tone, giver, least_gain, column) < -least_gain:
                continue
            # Removals come first, so that every state on the way back can be reached.
            for sign in range(-1, 2, 2):
                for line in range(lines):
                    while (kept[line] - state.bits[tone, line]) * sign > 0:
                        _move(tones, state, tone, line, float(sign), column)
