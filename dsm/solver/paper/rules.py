"""Multiplier rules: the next [N] prices, from these prices and the power that was spent at them."""

from typing import Protocol

import numpy as np

from dsm.solver.paper.model import ToneModel
from dsm.solver.paper.start import Budgets
from dsm.solver.settings import Settings
from dsm.types import BoolArray, FloatArray, IntArray

# Prices move on a log scale down to this share of their typical size, and linearly from there to 0.
_LOG_FLOOR = 1e-3
_LARGEST_LOG_STEP = 1.5
_STIFFEN, _RELAX = 2.0, 0.8
_LIPSCHITZ_RANGE = 1e-3, 1e3


class MultiplierRule(Protocol):
    def __call__(self, price: FloatArray, spent_mw: FloatArray, /) -> FloatArray: ...


class OptimalGradient:
    """Lines 6 to 10 of Algorithm 1, with the one Lipschitz constant of Theorem 1."""

    def __init__(self, budgets: Budgets, lipschitz: float, centre: FloatArray) -> None:
        self._budgets, self._lipschitz = budgets, lipschitz
        self._scheme = _Scheme(centre)

    def __call__(self, price: FloatArray, spent_mw: FloatArray, /) -> FloatArray:
        return self._scheme.advance(price, self._budgets.excess_mw(spent_mw) / self._lipschitz)


class SelfScaling:
    """The same scheme on log-prices and log(spent/budget), which have no unit, with one constant per line.

    A water-filling line spends in inverse proportion to its price, so the constants start at 1. A line that
    overshoots its budget doubles its constant and restarts its momentum; any other lowers its constant.
    """

    def __init__(self, budgets: Budgets, centre: FloatArray) -> None:
        self._budgets = budgets
        self._floor = np.where(budgets.typical_price > 0, _LOG_FLOOR * budgets.typical_price, 1.0)
        self._scheme = _Scheme(np.log1p(centre / self._floor))
        self._lipschitz = np.ones_like(centre)
        self._last_gradient = np.zeros_like(centre)

    def __call__(self, price: FloatArray, spent_mw: FloatArray, /) -> FloatArray:
        position = np.log1p(price / self._floor)
        gradient = np.log1p(np.maximum(self._budgets.excess(spent_mw), -0.9))
        gradient[(price == 0) & (gradient < 0)] = 0
        agreement = np.sign(gradient * self._last_gradient)
        self._lipschitz *= np.select([agreement < 0, agreement > 0], [_STIFFEN, _RELAX], 1.0)
        self._lipschitz = np.clip(self._lipschitz, *_LIPSCHITZ_RANGE)
        self._last_gradient = gradient
        self._scheme.restart(agreement <= 0, position)
        target = self._scheme.advance(position, gradient / self._lipschitz)
        step = np.clip(target - position, -_LARGEST_LOG_STEP, _LARGEST_LOG_STEP)
        self._scheme.restart(np.abs(step) == _LARGEST_LOG_STEP, position + step)
        return self._floor * np.expm1(np.clip(position + step, 0, 60))


class Subgradient:
    """Equation (10). The step is q/i, or if `adaptive` grows while the subgradient keeps its direction."""

    def __init__(self, budgets: Budgets, initial_step: float, *, adaptive: bool) -> None:
        priced = budgets.typical_price > 0
        unit = budgets.typical_price.sum() / budgets.budget_mw[priced].sum() if priced.any() else 0.0
        self._budgets, self._adaptive = budgets, adaptive
        self._step, self._count = initial_step * unit, 0
        self._last_move = np.zeros_like(budgets.budget_mw)

    def __call__(self, price: FloatArray, spent_mw: FloatArray, /) -> FloatArray:
        excess_mw = self._budgets.excess_mw(spent_mw)
        self._count += 1
        agreement = excess_mw @ self._last_move
        if self._adaptive and agreement > 0:
            self._step *= 1.5
        elif self._adaptive and agreement < 0:
            # Power rises without bound as a price falls, so one large subgradient could undo all progress.
            self._step = (
                min(self._step, float(np.linalg.norm(self._last_move) / np.linalg.norm(excess_mw))) / 2
            )
        moved = np.maximum(price + self._step / (1 if self._adaptive else self._count) * excess_mw, 0.0)
        self._last_move = moved - price
        return moved


def multiplier_rule(
    settings: Settings, model: ToneModel, budgets: Budgets, price: FloatArray
) -> MultiplierRule:
    """A fresh rule of the kind that `settings` names, to start at `price`."""
    if settings.step_rule == "self_scaling":
        return SelfScaling(budgets, price)
    if settings.step_rule == "printed":
        return OptimalGradient(budgets, model.lipschitz, price)
    assert settings.initial_step is not None
    return Subgradient(budgets, settings.initial_step, adaptive=settings.step_rule == "adaptive")


class _Scheme:
    """The u and v sequences. The paper's line 9 assumes a start at 0; here v starts from a centre."""

    def __init__(self, centre: FloatArray) -> None:
        self._summed = centre.copy()
        self._count: IntArray = np.zeros(len(centre), np.int64)

    def restart(self, lines: BoolArray, centre: FloatArray) -> None:
        self._summed = np.where(lines, centre, self._summed)
        self._count = np.where(lines, 0, self._count)

    def advance(self, position: FloatArray, step: FloatArray) -> FloatArray:
        i = self._count
        self._summed = self._summed + (i + 1) / 2 * step
        self._count = i + 1
        u, v = np.maximum(position + step, 0.0), np.maximum(self._summed, 0.0)
        mixed: FloatArray = ((i + 1) * u + 2 * v) / (i + 3)
        return mixed
