"""Where a new candidate starts.

It starts from a neighbouring tone's candidate, or from a perturbed copy of the tone's own best. Every tone
tries different perturbations, so what one tone finds spreads along the band, and no tone needs many starts.
"""

import numpy as np

from dsm.jit import subroutine
from dsm.solver.auto.channel import Channel
from dsm.solver.auto.lanes import WIDTH, Lanes, load, maximum, minimum, store
from dsm.solver.auto.pool import CAP_COST, EMPTY, INTERFERENCE, NATS, POWER, UNCAPPED, Pool
from dsm.solver.auto.sweep import HIGHEST, LOWEST
from dsm.types import Float32Array, FloatArray

NEIGHBOUR, ONE_OFF, ONE_ON, SWAP, ALONE, SUBSET, ALL_ON = range(7)
OWN_KINDS = 6


@subroutine
def _draw(seed: int, count: int) -> int:
    """A repeatable, well-mixed number below `count`."""
    # Unsigned, since the compiler takes it that a signed product never overflows. In plain Python, `*` warns.
    mixed, half = np.multiply(np.uint64(seed), np.uint64(0x2545F4914F6CDD1D)), np.uint64(32)
    mixed = np.multiply(mixed ^ (mixed >> half), np.uint64(0x5851F42D4C957F2D))
    return (int(np.int64(mixed >> half)) * count) >> 32


@subroutine
def _clipped(channel: Channel, block: int, line: int, power: Lanes) -> Lanes:
    return maximum(minimum(power, load(channel.highest, (block, line))), load(channel.lowest, (block, line)))


@subroutine
def from_neighbours(channel: Channel, old: Pool, block: int, work: Float32Array, seed: int) -> None:
    lines, tones = channel.noise.shape[1], len(channel.noise) * WIDTH
    for lane in range(WIDTH):
        draw = (seed * WIDTH + lane) * 4
        distance = 2 << _draw(draw, 7)
        offset = _draw(draw + 1, 2 * distance) - distance
        tone = min(max(block * WIDTH + lane + offset + (offset >= 0), 0), tones - 1)
        source_block, source_lane = tone // WIDTH, tone % WIDTH
        slot = _draw(draw + 2, old.used[source_block]) * _draw(draw + 3, 2)
        if old.score[source_block, slot, source_lane] <= EMPTY:
            slot = 0
        for line in range(lines):
            for row in (POWER * lines + line, CAP_COST * lines + line):
                work[row, lane] = old.rows[source_block, slot, row, source_lane]
    for line in range(lines):
        store(work, POWER * lines + line, _clipped(channel, block, line, load(work, POWER * lines + line)))


@subroutine
def all_on(
    channel: Channel, block: int, work: Float32Array, price: FloatArray, weight: FloatArray, seed: int
) -> None:
    """Every line transmits as it would alone, cut at an SNR that differs from lane to lane."""
    lines = len(price)
    for lane in range(WIDTH):
        work[NATS * lines, lane] = 8.0 ** _draw(seed * WIDTH + lane, 12)
    for line in range(lines):
        noise = load(channel.noise, (block, line))
        power = minimum(weight[line] / (price[line] + 1e-20) - noise, noise * load(work, NATS * lines))
        store(work, POWER * lines + line, _clipped(channel, block, line, power))
        store(work, CAP_COST * lines + line, UNCAPPED)


@subroutine
def from_perturbation(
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
                        work[LOWEST * lines + line, lane] = work[HIGHEST * lines + line, lane] = power
                    break
                line = line + 1 if line + 1 < lines else 0
