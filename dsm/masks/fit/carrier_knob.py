"""The carrier mask as a knob: runs of tones on which a line is truly silent, which no PSD mask can be.

With the Lagrangian linearised, each sampled tone has a gain g from being silent. The best M runs are the M
disjoint subarrays of g with the largest sum, which merging the weakest run into its neighbours finds.
"""

from collections.abc import Callable, Iterator
from dataclasses import replace

import numpy as np

from dsm.masks.fit.sampling import run_centres
from dsm.masks.fit.tuning import Proposals, Turn
from dsm.masks.settings import PortSettings, ToneRange
from dsm.types import FloatArray

# What a silent run must earn, as a share of a line's rate.
_LEAST_EARNING = 2e-4
# Linear gains overrate a large change, so each of these shares of the line's own bits is tried as a margin.
_CAUTIONS = (0.0, 0.1, 0.3, 1.0, 3.0)
# Merging runs changes what they carry, so several shares of the rate above a cap are tried.
_SHARES_OF_SPARE = (0.5, 0.8, 0.9, 0.95, 0.98, 0.99, 0.995, 1.0, 1.01, 1.05)
# A modem needs some tones to train on: it keeps this many of its best.
_TRAINING_TONES = 16


def propose_silence(turn: Turn, current: Callable[[], PortSettings]) -> Iterator[Proposals]:
    port, line, rates, lagrangian, starts = turn.port, turn.line, turn.rates, turn.lagrangian, turn.starts
    settings, centres, width = current(), run_centres(starts), np.diff(starts)
    open_mw = port.allowed_mw(replace(settings, silenced_tones=()))[centres]
    on_mw = np.minimum(open_mw, rates.power_mw[line].max())
    bits = rates.trial_bits(line, np.array([0 * on_mw, on_mw]), np.arange(len(starts)))
    now_bits = rates.bits()
    weight, own_bits = lagrangian.gradient(now_bits), bits[1, :, line]
    is_at_budget = open_mw @ width > port.capped_budget_mw(settings)
    price = max(lagrangian.start_price[line] * is_at_budget, lagrangian.price_per_mw)
    gain = (bits[0] - bits[1]) @ weight + price * on_mw * width

    by_quality = np.argsort(-own_bits / width, kind="stable")
    must_send = centres < port.us0_tone_count
    must_send[by_quality[: np.searchsorted(width[by_quality].cumsum(), _TRAINING_TONES) + 1]] = True
    is_sent = rates.power_mw[line] > 0
    least_gain = _LEAST_EARNING * lagrangian.size(now_bits) / len(now_bits)
    # A sample may stand for tones of other lines' profiles, on which this port has nothing to silence.
    own_before = np.r_[0, np.isin(port.tones, port.own_tones).cumsum()][starts]
    own_tones = np.r_[np.intersect1d(port.tones, port.own_tones), 0]
    first_tones, last_tones = own_tones[own_before[:-1]], own_tones[own_before[1:] - 1]
    must_send |= np.diff(own_before) == 0
    # A run ends with its band: the tones between belong to the other direction.
    gaps = np.flatnonzero(first_tones[1:] > last_tones[:-1] + 1) + 1
    choices: dict[tuple[ToneRange, ...], FloatArray] = {}
    margins = [caution * weight[line] * own_bits * np.where(is_sent, 1, -1) for caution in _CAUTIONS]
    if (spare_bits := own_bits.sum() - turn.cap_bits) > 0:
        margins += _margins_to_spend(spare_bits, np.where(must_send, -np.inf, gain), own_bits)
    for margin in margins:
        spaced = np.insert(np.where(must_send, -np.inf, gain - margin), gaps, -np.inf)
        sample_of = np.insert(np.arange(len(gain)), gaps, -1)
        runs = [sample_of[list(run)] for run in _best_runs(spaced, port.most_silent_runs, least_gain)]
        allowed_mw = open_mw.copy()
        for first, last in runs:
            allowed_mw[first : last + 1] = 0.0
        choices[tuple((int(first_tones[first]), int(last_tones[last])) for first, last in runs)] = allowed_mw
    yield Proposals(
        np.array(list(choices.values())), lambda index: replace(settings, silenced_tones=list(choices)[index])
    )


def _margins_to_spend(spare_bits: float, gain: FloatArray, own_bits: FloatArray) -> list[FloatArray]:
    """[S] margins that leave a gain on just the tones that carry about this much, where it is largest a bit.

    At a cap, a line's weight jumps from nothing to all of it, so no single one stops the silence there.
    """
    gain_a_bit = gain / np.maximum(own_bits, 1e-9)
    order = np.argsort(-gain_a_bit)
    last = np.searchsorted(own_bits[order].cumsum(), spare_bits * np.array(_SHARES_OF_SPARE))
    thresholds = gain_a_bit[order[np.minimum(last, len(order) - 1)]]
    return [threshold * own_bits for threshold in np.unique(thresholds[np.isfinite(thresholds)])]


def _best_runs(gain: FloatArray, most: int, least_gain: float) -> list[tuple[int, int]]:
    """(first, last) indices of up to `most` runs, each of which adds `least_gain` or more to their sum."""
    padded = np.r_[-np.inf, gain, -np.inf]
    firsts = np.r_[0, np.flatnonzero(np.diff(padded > 0)) + 1]
    # The sums alternate in sign, so the odd ones are the runs.
    sums, edges = np.add.reduceat(padded, firsts).tolist(), (firsts - 1).tolist()
    while len(sums) > 1:
        weakest = min(range(1, len(sums) - 1), key=lambda index: abs(sums[index]))
        if len(sums) // 2 <= most and abs(sums[weakest]) >= least_gain:
            break
        sums[weakest - 1 : weakest + 2] = [sum(sums[weakest - 1 : weakest + 2])]
        del edges[weakest : weakest + 2]
    return [(edges[index], edges[index + 1] - 1) for index in range(1, len(sums), 2)]
