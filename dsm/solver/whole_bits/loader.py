"""Turns a continuous optimum into whole bits.

Rounding down loses half a bit a tone. From there, the method of multipliers moves single bits at the
continuous optimum's prices and weights. Closing passes then make each budget and target a hard edge, and
spend what is left.
"""

from functools import partial

import numpy as np

from dsm.solver.run import Run
from dsm.solver.solution import Multipliers
from dsm.solver.whole_bits.moves import Costs, Loading, Tones, improve_tones
from dsm.types import FloatArray

_OPENING_PASSES = 5
_PASSES_PER_ATTEMPT = 3
# A constraint that stays broken by more than `_CLEARLY` gets a higher penalty, relative to its multiplier.
_LEAST_PENALTY = 4.0
_MOST_PENALTY = 100.0
_CLEARLY = 0.005
# In each closing pass, slack is worth this share less than its multiplier, and an excess costs more.
_CLOSING_SPREADS = (0.02, 0.06, 0.15, 0.4, 1.0, 1.0)
_WALL = 1e6
# Exchanges cost N times a plain pass, so about one pass in N tries them, and none on larger binders.
_LINES_FOR_EXCHANGES = 24
# Once one has met the targets, attempts stop when tones × lines³, summed over them, reaches this.
_WORK_FOR_ATTEMPTS = 2e5
_MOST_ATTEMPTS = 8
_UNCAPPED_BITS = 40
# Keeps rounding in the powers from costing a bit or breaking a budget.
_SAFETY = 1e-9


def load_whole_bits(run: Run, power_mw: FloatArray, multipliers: Multipliers) -> None:
    """Offer whole-bit spectra to `run`, starting from continuous ones and their multipliers."""
    loader = _Loader(run, power_mw, multipliers)
    problem = run.problem
    attempts = _WORK_FOR_ATTEMPTS / (problem.tone_count * problem.line_count**3)
    for _ in range(_OPENING_PASSES):
        loader.soft_pass()
    for attempt in range(1, _MOST_ATTEMPTS + 1):
        for _ in range(_PASSES_PER_ATTEMPT):
            loader.soft_pass()
        loader.close()
        run.report_progress(1.0)
        if attempt >= attempts and not loader.is_short:
            break


class _Loader:
    """Arrays of 2N entries hold the budgets and then the targets; rates are in bits a symbol."""

    def __init__(self, run: Run, power_mw: FloatArray, multipliers: Multipliers) -> None:
        self._run, problem, goal = run, run.problem, run.goal
        self._lines = lines = problem.line_count
        self._tones = _tones_of(run)
        self._state = _rounded_down(run, self._tones, power_mw)
        self._order = np.argsort(np.arange(problem.tone_count) * 0.6180339887 % 1)
        self._passes = 0
        self._penalty = np.full(2 * lines, _LEAST_PENALTY)
        bits = np.maximum(self._state.bits.sum(axis=0), 1.0)
        price, weight = multipliers.price_bps_per_mw / problem.symbol_rate_hz, multipliers.weight
        pays = goal.at_cap | goal.utility.charges_power
        own_price = np.where(pays, price[problem.managed & pays].min(initial=np.inf), 0.0)
        own_weight = goal.utility.own_weight(weight) * ~goal.at_cap
        self._base = np.concatenate([np.minimum(own_price, price), own_weight])
        self._multiplier = np.maximum(np.concatenate([price, weight]) - self._base, 0.0)
        self._target = np.ceil(goal.target_bps / problem.symbol_rate_hz - _SAFETY)
        self._is_level = goal.utility.levelled
        self._level = float(bits[self._is_level].min(initial=np.inf)) if self._is_level.any() else 0.0
        room_mw = np.where(problem.managed, problem.budget_mw - problem.lowest_mw.sum(axis=0), 0.0)
        self._room_mw = room_mw * (1 - 2 * _SAFETY)
        self._scale = np.concatenate([np.where(room_mw > 0, room_mw, problem.highest_mw.sum() or 1.0), bits])
        # A multiplier that is 0 now must still be able to grow.
        self._seed = 1e-3 * float(weight @ bits) / lines / self._scale
        self._least_gain = 1e-9 * float(weight.max())

    @property
    def is_short(self) -> bool:
        best = self._run.best
        assert best is not None
        slowest = best.rate_bps[self._is_level].min(initial=np.inf) / self._run.problem.symbol_rate_hz
        return bool(best.merit[0] < 0 or slowest < (1 - _CLEARLY) * self._level)

    def soft_pass(self) -> None:
        slope = self._multiplier
        penalty = self._penalty * np.maximum(slope + self._base, self._seed) / self._scale
        self._pass(Costs(self._base, slope, slope, penalty))
        moved = slope + penalty * self._state.excess
        is_broken = self._state.excess > _CLEARLY * self._scale
        self._penalty = np.clip(np.where(is_broken, 1.6, 0.6) * self._penalty, _LEAST_PENALTY, _MOST_PENALTY)
        if self._is_level.any():
            # The level moves so that the weights of the lines that define it keep their sum.
            defines = np.concatenate(
                [np.zeros(self._lines, bool), self._is_level & (self._target <= self._level)]
            )
            defines &= (moved > 0) | (slope > 0)
            rise = (slope - np.maximum(moved, 0.0))[defines].sum() / max(penalty[defines].sum(), 1e-300)
            self._level += rise
            moved += rise * penalty * defines
        self._multiplier = np.maximum(moved, 0.0)

    def close(self) -> None:
        slope, is_budget = self._multiplier, np.arange(2 * self._lines) < self._lines
        worth = np.maximum(slope + self._base, self._seed)
        for spread in _CLOSING_SPREADS:
            wall = np.where(is_budget, _WALL, 30.0) if spread == 1 else 2 * spread
            # Slack in a budget or above a target has no worth in the end, so the last passes use it up.
            self._pass(Costs(self._base, slope * (1 - spread), slope + wall * worth, np.zeros(len(slope))))
            if (self._state.excess[: self._lines] <= 0).all():
                self._offer()

    def _pass(self, costs: Costs) -> None:
        state, lines = self._state, self._lines
        state.excess[:lines] = state.power.sum(axis=0) * self._tones.emits - self._room_mw
        level = np.floor(self._level) * self._is_level
        state.excess[lines:] = np.maximum(self._target, level) - state.bits.sum(axis=0)
        self._passes += 1
        exchange = lines <= _LINES_FOR_EXCHANGES and self._passes % lines in (0, 3)
        self._run.map_serially(
            partial(improve_tones, self._tones, state, costs, self._order, self._least_gain, exchange),
            len(self._order),
            100 * lines ** (3 if exchange else 2),
        )

    def _offer(self) -> None:
        problem, state = self._run.problem, self._state
        self._run.offer(problem.within_limits(state.power * (state.bits > 0) * (1 + _SAFETY)))


def _tones_of(run: Run) -> Tones:
    problem = run.problem
    scale = problem.gap / np.maximum(problem.direct_gain, 1e-200)
    noise = scale * problem.interference_mw(problem.lowest_mw)
    highest_mw = np.ascontiguousarray(problem.highest_mw * (problem.direct_gain > 0))
    max_bits = float(problem.max_bits or _UNCAPPED_BITS)
    return Tones(problem.read_only_gain, scale, noise, highest_mw, problem.managed.astype(float), max_bits)


def _rounded_down(run: Run, tones: Tones, power_mw: FloatArray) -> Loading:
    problem, lines = run.problem, run.problem.line_count
    bits = np.minimum(problem.bits(power_mw * (1 - 1e-5)), _UNCAPPED_BITS)
    state = Loading(bits, np.empty_like(bits), np.empty_like(problem.gain), np.zeros(2 * lines))
    others = (1 - np.eye(lines)) * tones.emits

    def invert(first: int, end: int) -> None:
        snr = 2 ** bits[first:end] - 1
        loop = (snr * tones.receiver_scale[first:end])[:, :, None] * (tones.gain[first:end] * others)
        inverse = np.linalg.inv(np.eye(lines) - loop)
        state.power[first:end] = (inverse @ (snr * tones.noise[first:end])[:, :, None])[:, :, 0]
        state.response[first:end] = inverse.transpose(0, 2, 1)

    run.map_serially(invert, problem.tone_count, 4 * lines**3)
    return state
