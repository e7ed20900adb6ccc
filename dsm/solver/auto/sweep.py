"""Polishing one candidate on a block of tones, by distributed spectrum balancing (DSB).

It finds a KKT point of the per-tone problem (8), max w·r − λ·s over [N] powers s. Each line in turn
water-fills against its price plus a tax for its crosstalk, which is update (28) with no prox-term:

    s[n] ← w[n] / (λ[n] + Σ_m g[m, n]·tax[m]) − I[n],   tax[m] = w[m]·s[m] / (I[m]·(I[m] + s[m])),

cut to its range. The candidate is held in a `work` array: its rows as in the pool, then the scratch rows.
"""

import numpy as np

from dsm.jit import kernel, subroutine
from dsm.solver.auto.channel import Channel
from dsm.solver.auto.lanes import (
    WIDTH,
    Lanes,
    any_lane,
    load,
    log1p,
    maximum,
    minimum,
    reciprocal,
    spread,
    store,
    where,
)
from dsm.solver.auto.pool import CAP_COST, GROUPS, INTERFERENCE, NATS, POWER, UNCAPPED
from dsm.types import Float32Array, FloatArray

# The power range in force, weight·power, and 1/interference where a line is at the bit cap.
LOWEST, HIGHEST, _WEIGHTED_POWER, _FOLLOWS, _SCRATCH_GROUPS = range(GROUPS, GROUPS + 5)

# Successive over-relaxation: more saves sweeps where many lines hold each other down, until they oscillate.
# It starts above this many lines, and extends a step by at most this share of the power.
_OVER_RELAXATION, _LINES_WITHOUT_RELAXATION, _LONGEST_RELAXED_STEP = 0.6, 16, 0.2


@kernel
def new_work(lines: int) -> Float32Array:
    spare = np.empty((_SCRATCH_GROUPS * lines + 1) * WIDTH, np.float32)
    skip = (WIDTH - np.int64(spare.ctypes.data) // 4 % WIDTH) % WIDTH
    return spare[skip : skip + _SCRATCH_GROUPS * lines * WIDTH].reshape((_SCRATCH_GROUPS * lines, WIDTH))


@subroutine
def free_all_lines(channel: Channel, block: int, work: Float32Array) -> None:
    lines = channel.noise.shape[1]
    for line in range(lines):
        store(work, LOWEST * lines + line, load(channel.lowest, (block, line)))
        store(work, HIGHEST * lines + line, load(channel.highest, (block, line)))


@subroutine
def measure(channel: Channel, block: int, work: Float32Array) -> None:
    """Recompute interference: updating it in float32 loses digits when a loud line goes quiet."""
    lines = channel.noise.shape[1]
    for receiver in range(lines):
        store(work, INTERFERENCE * lines + receiver, load(channel.noise, (block, receiver)))
    for transmitter in range(lines):
        power = load(work, POWER * lines + transmitter)
        if any_lane(power > 0.0):
            for receiver in range(lines):
                row = INTERFERENCE * lines + receiver
                coupling = load(channel.coupling, (block, transmitter, receiver))
                store(work, row, load(work, row) + coupling * power)


@subroutine
def score_candidate(
    channel: Channel, block: int, work: Float32Array, price: FloatArray, weight: FloatArray
) -> Lanes:
    measure(channel, block, work)
    lines = len(price)
    score = spread(0.0)
    for line in range(lines):
        power = load(work, POWER * lines + line)
        snr = power / load(work, INTERFERENCE * lines + line)
        nats = log1p(minimum(snr, channel.cap - 1) if channel.cap else snr)
        store(work, NATS * lines + line, nats)
        score += weight[line] * nats - price[line] * power
    return score


@subroutine
def sweep(
    channel: Channel, block: int, work: Float32Array, price: FloatArray, weight: FloatArray, times: int
) -> None:
    """Gauss-Seidel DSB. One pass over the receivers applies a line's change and prices the next line."""
    lines, any_capped = len(price), False
    for line in range(lines):
        store(work, _WEIGHTED_POWER * lines + line, weight[line] * load(work, POWER * lines + line))
        is_capped = load(work, CAP_COST * lines + line) < UNCAPPED
        any_capped |= any_lane(is_capped)
        interference = load(work, INTERFERENCE * lines + line)
        store(work, _FOLLOWS * lines + line, where(is_capped, 1.0 / interference, 0.0))
    changed_line, change = 0, spread(0.0)
    relaxation = _OVER_RELAXATION * max(1 - _LINES_WITHOUT_RELAXATION / lines, 0.0)
    for _ in range(times):
        for line in range(lines):
            cost, feedback = spread(price[line] + 1e-20), spread(0.0)
            for victim in range(lines):
                interference = load(work, INTERFERENCE * lines + victim)
                interference += load(channel.coupling, (block, changed_line, victim)) * change
                interference = maximum(interference, load(channel.noise, (block, victim)))
                store(work, INTERFERENCE * lines + victim, interference)
                received = interference + load(work, POWER * lines + victim)
                tax = load(work, _WEIGHTED_POWER * lines + victim) * reciprocal(interference * received)
                coupling = load(channel.coupling, (block, line, victim))
                if any_capped:
                    tax = minimum(tax, load(work, CAP_COST * lines + victim))
                    feedback += coupling * load(work, _FOLLOWS * lines + victim)
                cost += coupling * tax
            interference, before = load(work, INTERFERENCE * lines + line), load(work, POWER * lines + line)
            inverse_cost, highest = 1.0 / cost, load(work, HIGHEST * lines + line)
            power = weight[line] * inverse_cost - interference
            if channel.cap:
                at_cap = (channel.cap - 1) * interference
                # A line that is at its limit too cannot follow. Its cost then rises gradually towards that
                # of losing rate, since a jump would make its neighbours oscillate.
                of_rate = weight[line] * (1 - 1 / channel.cap) / interference
                at_limit = minimum(load(work, CAP_COST * lines + line), of_rate) * at_cap / (highest + 1e-20)
                cap_cost = maximum((channel.cap - 1) * cost, at_limit)
                is_capped = cap_cost < of_rate
                any_capped |= any_lane(is_capped)
                store(work, CAP_COST * lines + line, where(is_capped, cap_cost, UNCAPPED))
                store(work, _FOLLOWS * lines + line, where(is_capped, 1.0 / interference, 0.0))
                # Capped victims follow a change in this power, and their crosstalk comes back: damp for it.
                step = power - before
                damped = before + step / (1.0 + feedback * (3.0 * interference + 2.0 * maximum(step, 0.0)))
                power = where(power > at_cap, minimum(at_cap, before + 3.0 / (feedback + 1e-30)), damped)
            if relaxation:
                longest = _LONGEST_RELAXED_STEP * maximum(power, 0.0)
                step = maximum(minimum(power - before, longest), 0.0 - longest)
                is_uncapped = load(work, CAP_COST * lines + line) > 0.5 * UNCAPPED
                power += where(is_uncapped, relaxation * (1.0 - price[line] * inverse_cost) * step, 0.0)
            power = maximum(minimum(power, highest), load(work, LOWEST * lines + line))
            changed_line, change = line, power - before
            store(work, POWER * lines + line, power)
            store(work, _WEIGHTED_POWER * lines + line, weight[line] * power)
    for victim in range(lines):
        row = INTERFERENCE * lines + victim
        interference = load(work, row) + load(channel.coupling, (block, changed_line, victim)) * change
        store(work, row, maximum(interference, load(channel.noise, (block, victim))))
