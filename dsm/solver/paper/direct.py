"""Algorithm 3, and its subgradient form: the dual loop over the nonconvex per-tone problems."""

from collections.abc import Callable

from dsm.solver.paper.interleaving import Interleaver
from dsm.solver.paper.model import DualSolution, ToneSolver
from dsm.solver.paper.prices import run_prices
from dsm.solver.paper.rules import multiplier_rule
from dsm.solver.paper.start import Start, starting_point
from dsm.solver.run import Run
from dsm.solver.settings import Settings
from dsm.solver.solution import StopReason
from dsm.types import FloatArray

ToneSolverFactory = Callable[[Run, Settings, Start], ToneSolver]


def direct_method(tone_solver: ToneSolverFactory, run: Run, settings: Settings) -> StopReason:
    start = starting_point(run, settings)
    model, budgets = start.model, start.budgets
    find_candidates = tone_solver(run, settings, start)
    rule = multiplier_rule(settings, model, budgets, start.price)
    interleave = Interleaver(settings.interleaving, start)

    def solve_tones(price: FloatArray) -> DualSolution:
        candidates = find_candidates(price)
        power_mw, steering_mw = map(candidates.powers_at, interleave(candidates, price))
        smoothed_bps = float(candidates.value_bps.max(axis=1).sum() + price @ budgets.budget_mw)
        dual_value_bps = smoothed_bps + model.prox_bps(candidates.best_mw())
        return DualSolution(dual_value_bps, power_mw.sum(axis=0), power_mw, steering_mw.sum(axis=0), price)

    assert settings.max_iterations is not None
    return run_prices(run, start.price, solve_tones, rule, settings.max_iterations)[0]
