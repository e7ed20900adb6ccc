"""The units that `auto` computes in: nats a symbol, and each line's mean allowed power per tone."""

import numpy as np

from dsm.solver.problem import Problem
from dsm.solver.solution import Multipliers
from dsm.types import FloatArray


class Units:
    """Converts to and from a problem's units. The largest weight becomes 1."""

    def __init__(self, problem: Problem) -> None:
        most_mw = problem.highest_mw.sum(axis=0)
        self.has_budget = problem.managed & (most_mw > problem.budget_mw)
        allowed_mw = np.where(self.has_budget, problem.budget_mw, most_mw)
        self.power_mw: FloatArray = np.where(allowed_mw > 0, allowed_mw / problem.tone_count, 1.0)
        self.budget: FloatArray = allowed_mw / self.power_mw
        self.rate_bps = problem.symbol_rate_hz / float(np.log(2))
        self.weight = float(problem.weight.max())
        self.value_bps = self.rate_bps * self.weight

    def inward(self, multipliers: Multipliers) -> tuple[FloatArray, FloatArray]:
        price = multipliers.price_bps_per_mw * self.power_mw / self.value_bps
        return price, multipliers.weight / self.weight

    def outward(self, price: FloatArray, weight: FloatArray) -> Multipliers:
        return Multipliers(price * self.value_bps / self.power_mw, weight * self.weight)
