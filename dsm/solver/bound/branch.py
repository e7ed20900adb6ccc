"""Branch and bound on one tone: prove that Σ w·min(log(1 + s/I), b) − λ·s stays under a level.

Here I = g·s + z, and s lies in a box. Three tools work on a box. The first-order conditions cut off parts
that hold no maximum. A monotone bound takes each line's interference at the box's lower corner. A concave
bound writes the rate as log(I + s) − log I, and replaces the convex −log I by its chord.
"""

from typing import NamedTuple

import numpy as np

from dsm.jit import kernel, subroutine
from dsm.types import FloatArray

_DEEPEST = 400
_NARROWINGS = 2
_ASCENT_SWEEPS = 3
# Rows of a box, and of the scratch array.
_LOW, _HIGH, _POINT = range(3)
_QUIET, _LOUD, _LEAST_HARM, _MOST_HARM, _SLOPE, _RECEIVED, _WORTH, _SCRATCH_ROWS = range(8)


class Tone(NamedTuple):
    coupling: FloatArray  # [receiver, transmitter], 0 on the diagonal
    noise: FloatArray
    lowest: FloatArray
    highest: FloatArray
    weight: FloatArray
    price: FloatArray
    top_snr: float  # 2^max_bits − 1, or very large


@subroutine
def _interference(tone: Tone, power: FloatArray, into: FloatArray) -> None:
    for receiver in range(len(power)):
        total = tone.noise[receiver]
        for transmitter in range(len(power)):
            total += tone.coupling[receiver, transmitter] * power[transmitter]
        into[receiver] = total


@subroutine
def _narrow(tone: Tone, box: FloatArray, work: FloatArray) -> bool:
    """Keep what can be a maximum with no power past the bit cap. False if nothing is left."""
    lines = len(tone.noise)
    for line in range(lines):
        low, high, quiet, loud = box[_LOW, line], box[_HIGH, line], work[_QUIET, line], work[_LOUD, line]
        may_be_capped = high >= tone.top_snr * quiet
        work[_LEAST_HARM, line] = 0.0 if may_be_capped else tone.weight[line] * low / (loud * (loud + low))
        work[_MOST_HARM, line] = tone.weight[line] * high / (quiet * (quiet + high))
    for line in range(lines):
        least_cost = most_cost = tone.price[line] + 1e-150
        for victim in range(lines):
            least_cost += tone.coupling[victim, line] * work[_LEAST_HARM, victim]
            most_cost += tone.coupling[victim, line] * work[_MOST_HARM, victim]
        quiet, loud = work[_QUIET, line], work[_LOUD, line]
        # The margins keep rounding from cutting off a maximum.
        high = min(tone.weight[line] / least_cost * (1 + 1e-9) - quiet, tone.top_snr * loud * (1 + 1e-9))
        low = min(tone.weight[line] / most_cost * (1 - 1e-9) - loud, tone.top_snr * quiet * (1 - 1e-9))
        box[_HIGH, line] = min(box[_HIGH, line], max(high, tone.lowest[line]))
        box[_LOW, line] = max(box[_LOW, line], min(low, tone.highest[line]))
        if box[_LOW, line] > box[_HIGH, line]:
            return False
    return True


@subroutine
def _monotone_bound(tone: Tone, box: FloatArray, work: FloatArray) -> float:
    bound = 0.0
    for line in range(len(tone.noise)):
        quiet = work[_QUIET, line]
        best = min(tone.weight[line] / (tone.price[line] + 1e-150) - quiet, tone.top_snr * quiet)
        power = min(max(best, box[_LOW, line]), box[_HIGH, line])
        bound += tone.weight[line] * np.log1p(min(power / quiet, tone.top_snr)) - tone.price[line] * power
    return bound


@subroutine
def _cost_of_power(tone: Tone, work: FloatArray, line: int) -> tuple[float, float]:
    """What a line's power costs in the concave bound, and the curvature of that."""
    cost, curvature = tone.price[line], 0.0
    for victim in range(len(tone.noise)):
        coupling, inverse = tone.coupling[victim, line], 1 / work[_RECEIVED, victim]
        cost += work[_WORTH, victim] * coupling * (work[_SLOPE, victim] - inverse)
        curvature += work[_WORTH, victim] * (coupling * inverse) ** 2
    return cost, curvature


@subroutine
def _climb(tone: Tone, box: FloatArray, work: FloatArray) -> None:
    """Move the box's point towards the top of the concave bound. The bound holds wherever it ends."""
    lines = len(tone.noise)
    for _ in range(_ASCENT_SWEEPS):
        for line in range(lines):
            cost, curvature = _cost_of_power(tone, work, line)
            power, received = box[_POINT, line], work[_RECEIVED, line]
            at_cap = tone.top_snr * max(received - power, work[_QUIET, line])
            # min(rate, cap) is at most any mean of the two; `_WORTH` is the rate's part of the weight.
            worth = tone.weight[line]
            if at_cap < box[_HIGH, line]:
                worth = min(max(cost * at_cap, 0.0), worth) if at_cap > box[_LOW, line] else 0.0
            work[_WORTH, line] = worth
            step = (worth / received - cost) / (curvature + max(cost, 0.0) / received + 1e-150)
            moved = min(max(power + step, box[_LOW, line]), box[_HIGH, line])
            for victim in range(lines):
                change = (1.0 if victim == line else tone.coupling[victim, line]) * (moved - power)
                work[_RECEIVED, victim] = max(work[_RECEIVED, victim] + change, work[_QUIET, victim])
            box[_POINT, line] = moved


@subroutine
def _concave_bound(tone: Tone, box: FloatArray, work: FloatArray) -> tuple[float, float]:
    """The bound, from the tangent plane at the box's point, and the true value at that point."""
    lines = len(tone.noise)
    for line in range(lines):
        box[_POINT, line] = min(max(box[_POINT, line], box[_LOW, line]), box[_HIGH, line])
        quiet = work[_QUIET, line]
        rise = max(work[_LOUD, line] / quiet - 1, 1e-12)
        work[_SLOPE, line] = np.log1p(rise) / (rise * quiet)
        work[_WORTH, line] = tone.weight[line]
    _interference(tone, box[_POINT], work[_RECEIVED])
    for line in range(lines):
        work[_RECEIVED, line] += box[_POINT, line]
    _climb(tone, box, work)
    _interference(tone, box[_POINT], work[_RECEIVED])
    bound = value = 0.0
    for line in range(lines):
        power, quiet, interference = box[_POINT, line], work[_QUIET, line], work[_RECEIVED, line]
        work[_RECEIVED, line] += power
        nats = np.log((interference + power) / quiet) - work[_SLOPE, line] * (interference - quiet)
        bound += work[_WORTH, line] * nats - tone.price[line] * power
        if work[_WORTH, line] < tone.weight[line]:
            bound += (tone.weight[line] - work[_WORTH, line]) * np.log1p(tone.top_snr)
        value += tone.weight[line] * np.log1p(min(power / interference, tone.top_snr))
        value -= tone.price[line] * power
    for line in range(lines):
        slope = work[_WORTH, line] / work[_RECEIVED, line] - _cost_of_power(tone, work, line)[0]
        bound += slope * (box[_HIGH if slope > 0 else _LOW, line] - box[_POINT, line])
    return bound, value


@subroutine
def _where_to_split(tone: Tone, box: FloatArray, work: FloatArray) -> tuple[int, float]:
    """The line whose range most widens the others' interference, cut to halve that in decibels."""
    lines = len(tone.noise)
    for victim in range(lines):
        quiet, loud = work[_QUIET, victim], work[_LOUD, victim]
        chord_gap = np.log(loud / quiet) ** 2
        audible = min(box[_HIGH, victim] / quiet * 4, 1.0)
        work[_SLOPE, victim] = tone.weight[victim] * audible * chord_gap / (loud - quiet + 1e-12 * quiet)
    chosen, most_blame, cut = 0, -1.0, 0.0
    for line in range(lines):
        width, blame, sharpest = box[_HIGH, line] - box[_LOW, line], 0.0, 0.0
        for victim in range(lines):
            blame += tone.coupling[victim, line] * width * work[_SLOPE, victim]
            sharpest = max(sharpest, tone.coupling[victim, line] * width / work[_QUIET, victim])
        if blame > most_blame:
            chosen, most_blame, cut = line, blame, box[_LOW, line] + width / (1 + np.sqrt(1 + sharpest))
    return chosen, cut


@subroutine
def _search(
    tone: Tone, best: float, slack: float, most_boxes: int, stack: FloatArray, work: FloatArray
) -> tuple[float, float]:
    """Try to prove a bound within `slack` of the best value. Returns the bound that holds, and that value.

    `stack[0]` holds the whole box. The last row of a box holds its parent's bound.
    """
    lines, depth, proven = len(tone.noise), 1, best
    while depth and most_boxes:
        most_boxes -= 1
        depth -= 1
        box, bound = stack[depth], stack[depth, -1, 0]
        for narrowing in range(_NARROWINGS + 1):
            _interference(tone, box[_LOW], work[_QUIET])
            _interference(tone, box[_HIGH], work[_LOUD])
            if narrowing < _NARROWINGS and not _narrow(tone, box, work):
                bound = -np.inf
                break
        if bound > best + slack:
            bound = min(bound, _monotone_bound(tone, box, work))
        if bound > best + slack:
            concave, value = _concave_bound(tone, box, work)
            bound, best = min(bound, concave), max(best, value)
        if bound <= best + slack or depth + 2 > len(stack):
            proven = max(proven, bound)
            continue
        line, cut = _where_to_split(tone, box, work)
        for row in range(_POINT + 1):
            for other in range(lines):
                stack[depth + 1, row, other] = box[row, other]
        stack[depth, -1, 0] = stack[depth + 1, -1, 0] = bound
        stack[depth, _HIGH, line] = stack[depth + 1, _LOW, line] = cut
        depth += 2
    for waiting in range(depth):
        proven = max(proven, stack[waiting, -1, 0])
    return max(proven, best), best


@kernel
def tighten_tone(tone: Tone, best: float, bound: float, slack: float, most_boxes: int) -> tuple[float, float]:
    """A tone's bound and best known value after at most `most_boxes` boxes."""
    lines = len(tone.noise)
    stack, work = np.empty((_DEEPEST, _POINT + 2, lines)), np.empty((_SCRATCH_ROWS, lines))
    for line in range(lines):
        stack[0, _LOW, line] = stack[0, _POINT, line] = tone.lowest[line]
        stack[0, _HIGH, line] = tone.highest[line]
    stack[0, -1, 0] = bound
    return _search(tone, best, slack, most_boxes, stack, work)
