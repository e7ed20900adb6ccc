"""Section V: which of a tone's tied solutions to take, so that tied lines share the tones."""

from typing import NamedTuple

import numpy as np

from dsm.jit import kernel
from dsm.solver.paper.model import Candidates
from dsm.solver.paper.start import Budgets, Start
from dsm.solver.settings import Interleaving
from dsm.types import BoolArray, FloatArray, IntArray

# The paper's rule: solutions within 99.9% of a tone's best are tied.
TIE = 1e-3
_MAX_PASSES = 30
_SMOOTHING_STIFFNESS = 0.5
_SHARING_STIFFNESS = 10.0
_FREE_ITERATIONS = 15


class Choice(NamedTuple):
    """[K] slots: those of the dual solution, and those whose power steers the multipliers."""

    solution: IntArray
    steering: IntArray


class Interleaver:
    """Chooses among each tone's candidates, iteration after iteration.

    `balanced` adds three things to equation (32). Single tones move between tied solutions to meet the
    budgets. The multipliers are steered by a softer choice among all candidates, which smooths the jumps
    that break the Lipschitz condition (33). And where whole tones are too coarse a unit to meet the budgets,
    the tones keep their solutions while the prices settle, as long as the Lagrangian stays within 99.9% of
    the least dual value so far. Each time it does not, the allowance doubles: the duality gap may be wider.
    """

    def __init__(self, kind: Interleaving | None, start: Start) -> None:
        self._kind, self._model, self._budgets = kind, start.model, start.budgets
        self._last_mw, self._free_iterations = start.power_mw, 0
        self._least_dual_bps, self._allowed_gap = np.inf, TIE

    def __call__(self, candidates: Candidates, price: FloatArray) -> Choice:
        if self._kind in (None, "off"):
            best = candidates.value_bps.argmax(axis=1)
            return Choice(best, best)
        choice = self._held(candidates, price) or self._free(candidates, price)
        self._last_mw = candidates.powers_at(choice.steering)
        return choice

    def _free(self, candidates: Candidates, price: FloatArray) -> Choice:
        slots = alternate(candidates, self._budgets, self._model.order)
        if self._kind == "alternating":
            return Choice(slots, slots)
        self._free_iterations += 1
        return Choice(
            balance(candidates, slots, price, self._budgets, TIE, _SHARING_STIFFNESS),
            balance(candidates, slots, price, self._budgets, 1.0, _SMOOTHING_STIFFNESS),
        )

    def _held(self, candidates: Candidates, price: FloatArray) -> Choice | None:
        power_mw, value_bps = candidates
        budgets_bps = price @ self._budgets.budget_mw
        self._least_dual_bps = min(self._least_dual_bps, value_bps.max(axis=1).sum() + budgets_bps)
        if self._free_iterations < _FREE_ITERATIONS:
            return None
        last_mw, noise_mw = self._last_mw[:, None], self._model.noise_mw[:, None]
        distance = (np.abs(power_mw - last_mw) / (power_mw + last_mw + noise_mw)).sum(axis=2)
        slots = np.where(value_bps > -np.inf, distance, np.inf).argmin(axis=1)
        held_bps = value_bps[np.arange(len(slots)), slots].sum() + budgets_bps
        if held_bps >= (1 - self._allowed_gap) * self._least_dual_bps:
            return Choice(slots, slots)
        self._free_iterations, self._allowed_gap = 0, 2 * self._allowed_gap
        return None


def alternate(candidates: Candidates, budgets: Budgets, order: IntArray) -> IntArray:
    """[K] slots by equation (32): tone k takes tied solution number k mod their count."""
    rank_per_mw = np.zeros((2, len(order)))
    np.divide(1.0, budgets.budget_mw, out=rank_per_mw[0], where=budgets.budget_mw > 0)
    rank_per_mw[1, order] = rank_per_mw[0, order] * np.arange(len(order))
    # Solutions must stand in the same order on every tone: by the mean rank of the lines that transmit.
    total, ranked = np.moveaxis(candidates.power_mw @ rank_per_mw.T, 2, 0)
    tied = _tied(candidates.value_bps, TIE)
    in_turn = np.argsort(np.where(tied, ranked / (total + 1e-300), np.inf), axis=1, kind="stable")
    tones = np.arange(len(tied))
    slots: IntArray = in_turn[tones, tones % tied.sum(axis=1)]
    return slots


def balance(
    candidates: Candidates, slots: IntArray, price: FloatArray, budgets: Budgets, tie: float, stiffness: float
) -> IntArray:
    """[K] slots after moving single tones to other tied solutions while the augmented Lagrangian rises.

    Its penalty is such that a line 1% over its budget acts as if its price were `stiffness` % higher.
    """
    scale = stiffness * (price + 1e-3 * budgets.typical_price)
    penalty = np.divide(scale, budgets.budget_mw, out=np.zeros_like(price), where=scale > 0)
    value_bps = np.where(_tied(candidates.value_bps, tie), candidates.value_bps, -np.inf)
    balanced = slots.copy()
    _move_tones(candidates.power_mw, value_bps, price, penalty, budgets.budget_mw, balanced)
    return balanced


def _tied(value_bps: FloatArray, tie: float) -> BoolArray:
    best_bps = value_bps.max(axis=1, keepdims=True)
    tied: BoolArray = value_bps >= best_bps - tie * np.abs(best_bps)
    return tied


@kernel
def _move_tones(
    power: FloatArray,
    value: FloatArray,
    price: FloatArray,
    penalty: FloatArray,
    budget: FloatArray,
    slots: IntArray,
) -> None:
    tones, slot_count, lines = power.shape
    # What each line's price would be after a step of the method of multipliers, before the cut at 0.
    shifted = np.empty(lines)
    for n in range(lines):
        shifted[n] = price[n] - penalty[n] * budget[n]
        for k in range(tones):
            shifted[n] += penalty[n] * power[k, slots[k], n]
    for _ in range(_MAX_PASSES):
        moved = False
        for k in range(tones):
            for slot in range(slot_count):
                held = slots[k]
                if slot == held or value[k, slot] == -np.inf:
                    continue
                gain = value[k, slot] - value[k, held]
                for n in range(lines):
                    if penalty[n] > 0:
                        change = power[k, slot, n] - power[k, held, n]
                        before, after = max(shifted[n], 0.0), max(shifted[n] + penalty[n] * change, 0.0)
                        gain += price[n] * change - (after - before) * (after + before) / (2 * penalty[n])
                if gain > 1e-9 * abs(value[k, held]):
                    for n in range(lines):
                        shifted[n] += penalty[n] * (power[k, slot, n] - power[k, held, n])
                    slots[k], moved = slot, True
        if not moved:
            break
