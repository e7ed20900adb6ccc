"""Where the dual methods start: spectra and prices taken from the problem, so that none needs tuning."""

from dataclasses import dataclass

import numpy as np

from dsm.solver.iwf import water_fill
from dsm.solver.paper.model import ToneModel, tone_model
from dsm.solver.run import Run
from dsm.solver.settings import Settings
from dsm.solver.static import static_spectra
from dsm.types import FloatArray

_TILT = 0.5


@dataclass(frozen=True, eq=False)
class Budgets:
    """The [N] constraints that have multipliers.

    `typical_price` is each line's scale of prices, in bit/s per mW. It is 0 for a line that cannot overspend,
    whose price therefore stays 0.
    """

    budget_mw: FloatArray
    typical_price: FloatArray

    def excess(self, spent_mw: FloatArray) -> FloatArray:
        """[N] power spent above the budget, as a share of it."""
        spent = np.divide(spent_mw, self.budget_mw, out=np.ones_like(spent_mw), where=self.typical_price > 0)
        excess: FloatArray = spent - 1
        return excess

    def excess_mw(self, spent_mw: FloatArray) -> FloatArray:
        """[N] the subgradient (9)."""
        return self.excess(spent_mw) * self.budget_mw


@dataclass(frozen=True, eq=False)
class Start:
    model: ToneModel
    power_mw: FloatArray
    price: FloatArray
    budgets: Budgets


def starting_point(run: Run, settings: Settings) -> Start:
    """The unmanaged or earlier spectra, and the prices at which each line would water-fill against them."""
    problem, warm_start = run.problem, run.warm_start
    static_mw = static_spectra(problem)
    static_bps = float(problem.weight @ problem.rates_bps(static_mw))
    run.checkpoint()
    model = tone_model(problem, (settings.accuracy or 0.0) * static_bps)
    run.checkpoint()
    earlier_mw = static_mw * _tilt(model) if warm_start is None else warm_start.power_mw
    power_mw = np.ascontiguousarray(np.minimum(problem.within_limits(earlier_mw), model.highest_mw))
    interference_mw = model.interference_mw(power_mw)
    useful_mw = model.useful_mw(interference_mw)
    price, typical_price = np.zeros((2, problem.line_count))
    for line in np.flatnonzero(problem.managed & (model.highest_mw.sum(axis=0) > problem.budget_mw)):
        tones = interference_mw[:, line], model.lowest_mw[:, line]
        for prices, top_mw in (price, useful_mw), (typical_price, model.highest_mw):
            prices[line] = (
                model.worth_bps[line] / water_fill(*tones, top_mw[:, line], problem.budget_mw[line])[1]
            )
    if warm_start is not None and (earlier := warm_start.multipliers) is not None and earlier.weight.any():
        # Prices scale with the weights, which may have changed since.
        price = earlier.price_bps_per_mw * problem.weight.sum() / earlier.weight.sum()
    price = np.where(typical_price > 0, price, 0.0)
    return Start(model, power_mw, price, Budgets(problem.budget_mw.copy(), typical_price))


def _tilt(model: ToneModel) -> FloatArray:
    """[K, N] factors that favour the lines in turn, tone by tone.

    Equal lines at equal powers are at a saddle point, which a method that treats them alike never leaves.
    """
    rank = np.argsort(model.order)
    turn = (np.arange(len(model.noise_mw))[:, None] + rank) % len(rank)
    tilt: FloatArray = 1 - _TILT * turn / len(rank)
    return tilt
