"""The per-tone solver: polish each candidate at the current multipliers, and look for better ones.

Polishing is DSB: each line in turn water-fills against its price plus the harm that it does to others. New
candidates start from a neighbouring tone's, or from a disturbed copy of the tone's own best. Every tone tries
different disturbances, so what one tone finds spreads along the band, and no tone needs many starts.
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
    total,
    where,
)
from dsm.solver.auto.pool import CAP_COST, EMPTY, GROUPS, INTERFERENCE, NATS, POWER, UNCAPPED, Pool
from dsm.types import Float32Array, FloatArray, IntArray

# How a new candidate starts.
NEIGHBOUR, ONE_OFF, ONE_ON, SWAP, ALONE, SUBSET, ALL_ON = range(7)
_OWN_KINDS = 6

# Scratch rows that follow a candidate's own: the power range in force, weight·power, and 1/interference
# where a line is at the bit cap.
_LOWEST, _HIGHEST, _WEIGHTED_POWER, _FOLLOWS, _SCRATCH_GROUPS = range(GROUPS, GROUPS + 5)

_TRIAL_SWEEPS = 4
_TOLERATED_FALL = 2e-5
_OVERSHOOT = 0.6
_LINES_WITHOUT_OVERSHOOT = 16
_LONGEST_OVERSHOT_STEP = 0.2
# Two candidates are one optimum if no line's rate differs by more than this share of the tone's largest.
_SAME_OPTIMUM = 0.12


@subroutine
def _measure(channel: Channel, block: int, work: Float32Array) -> None:
    """Recompute interference: updating it in float32 loses digits when a loud line goes quiet."""
    lines = channel.noise.shape[1]
    for receiver in range(lines):
        store(work, INTERFERENCE * lines + receiver, load(channel.noise, (block, receiver)))
    for transmitter in range(lines):
        power = load(work, POWER * lines + transmitter)
        if any_lane(power > 0.0):
            for receiver in range(lines):
                row = INTERFERENCE * lines + receiver
                store(
                    work,
                    row,
                    load(work, row) + load(channel.coupling, (block, transmitter, receiver)) * power,
                )


@subroutine
def _score(channel: Channel, block: int, work: Float32Array, price: FloatArray, weight: FloatArray) -> Lanes:
    _measure(channel, block, work)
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
def _sweep(
    channel: Channel, block: int, work: Float32Array, price: FloatArray, weight: FloatArray, times: int
) -> None:
    """Gauss-Seidel DSB. One pass over the receivers applies a line's change and prices the next line."""
    lines, any_capped = len(price), False
    for line in range(lines):
        store(work, _WEIGHTED_POWER * lines + line, weight[line] * load(work, POWER * lines + line))
        is_capped = load(work, CAP_COST * lines + line) < UNCAPPED
        any_capped |= any_lane(is_capped)
        store(
            work,
            _FOLLOWS * lines + line,
            where(is_capped, 1.0 / load(work, INTERFERENCE * lines + line), 0.0),
        )
    changed_line, change = 0, spread(0.0)
    overshoot = _OVERSHOOT * max(1 - _LINES_WITHOUT_OVERSHOOT / lines, 0.0)
    for _ in range(times):
        for line in range(lines):
            cost, pull = spread(price[line] + 1e-20), spread(0.0)
            for victim in range(lines):
                interference = load(work, INTERFERENCE * lines + victim)
                interference += load(channel.coupling, (block, changed_line, victim)) * change
                interference = maximum(interference, load(channel.noise, (block, victim)))
                store(work, INTERFERENCE * lines + victim, interference)
                received = interference + load(work, POWER * lines + victim)
                harm = load(work, _WEIGHTED_POWER * lines + victim) * reciprocal(interference * received)
                coupling = load(channel.coupling, (block, line, victim))
                if any_capped:
                    harm = minimum(harm, load(work, CAP_COST * lines + victim))
                    pull += coupling * load(work, _FOLLOWS * lines + victim)
                cost += coupling * harm
            interference, before = load(work, INTERFERENCE * lines + line), load(work, POWER * lines + line)
            inverse_cost, highest = 1.0 / cost, load(work, _HIGHEST * lines + line)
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
                damped = before + step / (1.0 + pull * (3.0 * interference + 2.0 * maximum(step, 0.0)))
                power = where(power > at_cap, minimum(at_cap, before + 3.0 / (pull + 1e-30)), damped)
            if overshoot:
                # Many powers that hold each other down only creep; over-relaxation speeds them up.
                longest = _LONGEST_OVERSHOT_STEP * maximum(power, 0.0)
                step = maximum(minimum(power - before, longest), 0.0 - longest)
                is_uncapped = load(work, CAP_COST * lines + line) > 0.5 * UNCAPPED
                power += where(is_uncapped, overshoot * (1.0 - price[line] * inverse_cost) * step, 0.0)
            power = maximum(minimum(power, highest), load(work, _LOWEST * lines + line))
            changed_line, change = line, power - before
            store(work, POWER * lines + line, power)
            store(work, _WEIGHTED_POWER * lines + line, weight[line] * power)
    for victim in range(lines):
        row = INTERFERENCE * lines + victim
        interference = load(work, row) + load(channel.coupling, (block, changed_line, victim)) * change
        store(work, row, maximum(interference, load(channel.noise, (block, victim))))


@subroutine
def _undo_if_worse(
    old: Pool, block: int, slot: int, work: Float32Array, score: Lanes, price: FloatArray, weight: FloatArray
) -> Lanes:
    """Sweeps always climb, except where lines at the bit cap chase each other upwards."""
    lines, old_score = len(price), spread(0.0)
    for line in range(lines):
        old_score += weight[line] * load(old.rows, (block, slot, NATS * lines + line))
        old_score -= price[line] * load(old.rows, (block, slot, POWER * lines + line))
    is_worse = score < old_score * (1 - _TOLERATED_FALL)
    if any_lane(is_worse):
        for row in range(GROUPS * lines):
            store(work, row, where(is_worse, load(old.rows, (block, slot, row)), load(work, row)))
    return where(is_worse, old_score, score)


@subroutine
def _free_all_lines(channel: Channel, block: int, work: Float32Array) -> None:
    lines = channel.noise.shape[1]
    for line in range(lines):
        store(work, _LOWEST * lines + line, load(channel.lowest, (block, line)))
        store(work, _HIGHEST * lines + line, load(channel.highest, (block, line)))


@subroutine
def _insert(pool: Pool, block: int, work: Float32Array, score: Lanes, margin: float) -> float:
    """Merge the candidate in `work` into each lane's sorted slots, unless it is far behind or a worse copy.

    Returns its lead in the lanes where it displaces a different optimum.
    """
    slots, rows = pool.rows.shape[1], pool.rows.shape[2]
    lines, used = rows // GROUPS, pool.used[block]
    if used:
        score = where(score > load(pool.score, (block, 0)) - margin, score, EMPTY)
    if not any_lane(score > EMPTY):
        return 0.0
    # Slots from the new candidate's place down to `last` shift by one. `last` is its copy, if it has one.
    last = spread(min(used, slots - 1))
    largest = spread(0.0)
    for line in range(lines):
        largest = maximum(largest, load(work, NATS * lines + line))
    for slot in range(used - 1, -1, -1):
        distance = spread(0.0)
        for row in range(NATS * lines, (NATS + 1) * lines):
            difference = load(work, row) - load(pool.rows, (block, slot, row))
            distance = maximum(distance, difference * difference)
        is_copy = distance < _SAME_OPTIMUM**2 * largest * largest + 1e-20
        last = where(is_copy & (load(pool.score, (block, slot)) > EMPTY), slot, last)
    lead = total(where(last > 0.5, maximum(score - load(pool.score, (block, 0)), 0.0), 0.0))
    if used < slots:
        store(pool.score, (block, used), EMPTY)
        for row in range(rows):
            store(pool.rows, (block, used, row), load(work, row))
    for slot in range(min(used, slots - 1), -1, -1):
        held = load(pool.score, (block, slot))
        moves = (score > held) & (last > slot - 0.5)
        if not any_lane(moves):
            continue
        above = max(slot - 1, 0)
        above_score = load(pool.score, (block, above)) if slot else spread(-EMPTY)
        shifts = score > above_score
        store(pool.score, (block, slot), where(moves, where(shifts, above_score, score), held))
        for row in range(rows):
            incoming = where(shifts, load(pool.rows, (block, above, row)), load(work, row))
            store(pool.rows, (block, slot, row), where(moves, incoming, load(pool.rows, (block, slot, row))))
    if used < slots and any_lane(load(pool.score, (block, used)) > EMPTY):
        pool.used[block] = used + 1
    return float(lead)


@subroutine
def _draw(seed: int, count: int) -> int:
    """A repeatable, well-mixed number below `count`."""
    # Unsigned, since the compiler takes it that a signed product never overflows.
    mixed, half = np.uint64(seed) * np.uint64(0x2545F4914F6CDD1D), np.uint64(32)
    mixed = (mixed ^ (mixed >> half)) * np.uint64(0x5851F42D4C957F2D)
    return (int(np.int64(mixed >> half)) * count) >> 32


@subroutine
def _start_from_neighbours(channel: Channel, old: Pool, block: int, work: Float32Array, seed: int) -> None:
    lines, tones = channel.noise.shape[1], len(channel.noise) * WIDTH
    for lane in range(WIDTH):
        draw = (seed * WIDTH + lane) * 4
        reach = 2 << _draw(draw, 7)
        offset = _draw(draw + 1, 2 * reach) - reach
        tone = min(max(block * WIDTH + lane + offset + (offset >= 0), 0), tones - 1)
        source_block, source_lane = tone // WIDTH, tone % WIDTH
        slot = _draw(draw + 2, old.used[source_block]) * _draw(draw + 3, 2)
        if old.score[source_block, slot, source_lane] <= EMPTY:
            slot = 0
        for line in range(lines):
            for row in (POWER * lines + line, CAP_COST * lines + line):
                work[row, lane] = old.rows[source_block, slot, row, source_lane]
    for line in range(lines):
        power = minimum(load(work, POWER * lines + line), load(channel.highest, (block, line)))
        store(work, POWER * lines + line, maximum(power, load(channel.lowest, (block, line))))


@subroutine
def _start_all_on(
    channel: Channel, block: int, work: Float32Array, price: FloatArray, weight: FloatArray, seed: int
) -> None:
    """Every line transmits as it would alone, cut at an SNR that differs from lane to lane."""
    lines = len(price)
    for lane in range(WIDTH):
        work[NATS * lines, lane] = 8.0 ** _draw(seed * WIDTH + lane, 12)
    for line in range(lines):
        noise = load(channel.noise, (block, line))
        power = minimum(weight[line] / (price[line] + 1e-20) - noise, noise * load(work, NATS * lines))
        power = maximum(
            minimum(power, load(channel.highest, (block, line))), load(channel.lowest, (block, line))
        )
        store(work, POWER * lines + line, power)
        store(work, CAP_COST * lines + line, UNCAPPED)


@subroutine
def _start_from_disturbance(
    channel: Channel,
    pool: Pool,
    block: int,
    work: Float32Array,
    price: FloatArray,
    weight: FloatArray,
    kind: int,
    seed: int,
) -> None:
    """Switch lines of the best candidate on or off, and pin them there so that the others adapt first."""
    lines = len(price)
    for line in range(lines):
        store(work, POWER * lines + line, load(pool.rows, (block, 0, POWER * lines + line)))
        store(work, CAP_COST * lines + line, load(pool.rows, (block, 0, CAP_COST * lines + line)))
        if kind in (ALONE, SUBSET):
            store(work, POWER * lines + line, load(channel.lowest, (block, line)))
    for lane in range(WIDTH):
        draw = (seed * WIDTH + lane) * 4
        switches = 1 + _draw(draw, lines) if kind == SUBSET else 1 + (kind == SWAP)
        for switch in range(switches):
            turn_on = kind != ONE_OFF and not (kind == SWAP and switch == 0)
            line = _draw((draw + 1) * lines + switch, lines)
            for _ in range(lines):
                lowest, highest = channel.lowest[block, line, lane], channel.highest[block, line, lane]
                noise = channel.noise[block, line, lane]
                alone = min(weight[line] / (price[line] + 1e-20) - noise, highest)
                if channel.cap:
                    alone = min(alone, channel.cap * pool.rows[block, 0, INTERFERENCE * lines + line, lane])
                power = max(alone, lowest) if turn_on else lowest
                now = work[POWER * lines + line, lane]
                if power > 2 * now if turn_on else power < now:
                    work[POWER * lines + line, lane] = power
                    work[CAP_COST * lines + line, lane] = UNCAPPED
                    if kind != SUBSET:
                        work[_LOWEST * lines + line, lane] = work[_HIGHEST * lines + line, lane] = power
                    break
                line = line + 1 if line + 1 < lines else 0


@kernel
def _scratch(lines: int) -> Float32Array:
    spare = np.empty((_SCRATCH_GROUPS * lines + 1) * WIDTH, np.float32)
    skip = (WIDTH - np.int64(spare.ctypes.data) // 4 % WIDTH) % WIDTH
    return spare[skip : skip + _SCRATCH_GROUPS * lines * WIDTH].reshape((_SCRATCH_GROUPS * lines, WIDTH))


@kernel
def search_blocks(
    channel: Channel,
    old: Pool,
    new: Pool,
    price: FloatArray,
    weight: FloatArray,
    sweeps: int,
    margin: float,
    trials: IntArray,
    trials_done: IntArray,
    found: FloatArray,
    first: int,
    end: int,
) -> None:
    """Fill `new` with the candidates of `old` after `sweeps` sweeps, and those of `trials[block]` starts.

    A candidate more than `margin` behind its tone's best is dropped.
    `found[block]` receives the score that the starts added to the best candidates.
    """
    lines = len(price)
    work = _scratch(lines)
    for block in range(first, end):
        new.used[block] = 0
        _free_all_lines(channel, block, work)
        for slot in range(old.used[block]):
            for row in range(GROUPS * lines):
                store(work, row, load(old.rows, (block, slot, row)))
            _sweep(channel, block, work, price, weight, sweeps)
            score = _score(channel, block, work, price, weight)
            if channel.cap:
                score = _undo_if_worse(old, block, slot, work, score, price, weight)
            _insert(new, block, work, where(load(old.score, (block, slot)) > EMPTY, score, EMPTY), margin)
        found[block] = 0.0
        for trial in range(trials_done[block], trials_done[block] + trials[block]):
            # Every other start is a neighbour's. Adjacent blocks take the other kinds in different turns.
            kind = (trial % 2) * (1 + (trial // 2 + block + block // _OWN_KINDS) % _OWN_KINDS)
            seed = trial * len(trials) + block
            if kind == NEIGHBOUR:
                _start_from_neighbours(channel, old, block, work, seed)
            elif kind == ALL_ON:
                _start_all_on(channel, block, work, price, weight, seed)
            else:
                _start_from_disturbance(channel, new, block, work, price, weight, kind, seed)
            _measure(channel, block, work)
            for held in (True, False):
                _sweep(channel, block, work, price, weight, 1 if held else _TRIAL_SWEEPS - 1)
                _free_all_lines(channel, block, work)
            found[block] += _insert(new, block, work, _score(channel, block, work, price, weight), margin)


@kernel
def seed_blocks(channel: Channel, power: Float32Array, pool: Pool, first: int, end: int) -> None:
    """Make `power` each tone's only candidate, with its rates and interference but no score yet."""
    lines = power.shape[1]
    work, nothing = _scratch(lines), np.zeros(lines)
    for block in range(first, end):
        for line in range(lines):
            store(work, POWER * lines + line, load(power, (block, line)))
            store(work, CAP_COST * lines + line, UNCAPPED)
        pool.used[block] = 0
        _insert(pool, block, work, _score(channel, block, work, nothing, nothing), 0.0)
