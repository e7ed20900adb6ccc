"""Algorithm 3, and its subgradient form: the dual loop over the nonconvex per-tone problems."""

from collections.abc import Callable

import numpy as np

from dsm.solver.dual_loop import optimality_error, run_dual_loop
from dsm.solver.paper.interleaving import TIE, alternate, balance
from dsm.solver.paper.model import DualSolution, ToneSolver
from dsm.solver.paper.recovery import offer_scaled
from dsm.solver.paper.rules import multiplier_rule
from dsm.solver.paper.start import Start, starting_point
from dsm.solver.run import Run
from dsm.solver.settings import Settings
from dsm.solver.solution import Multipliers, StopReason

ToneSolverFactory = Callable[[Run, Settings, Start], ToneSolver]

_SMOOTHING_STIFFNESS = 0.5
_SHARING_STIFFNESS = 10.0


def direct_method(tone_solver: ToneSolverFactory, run: Run, settings: Settings) -> StopReason:
    return solve_direct(tone_solver, run, settings)[0]


def solve_direct(
    tone_solver: ToneSolverFactory, run: Run, settings: Settings
) -> tuple[StopReason, DualSolution]:
    """Offer spectra to the run, and return the last raw dual solution too."""
    problem, start = run.problem, starting_point(run, settings)
    model, budgets = start.model, start.budgets
    find_candidates = tone_solver(run, settings, start)
    rule = multiplier_rule(settings, model, budgets, start.price)
    tones = np.arange(problem.tone_count)

    def solve_tones(multipliers: Multipliers) -> DualSolution:
        price = multipliers.price_bps_per_mw
        candidates = find_candidates(price)
        best = steering = chosen = candidates.value_bps.argmax(axis=1)
        if settings.interleaving in ("alternating", "balanced"):
            steering = chosen = alternate(candidates, budgets, model.order)
        if settings.interleaving == "balanced":
            steering = balance(candidates, chosen, price, budgets, 1.0, _SMOOTHING_STIFFNESS)
            chosen = balance(candidates, chosen, price, budgets, TIE, _SHARING_STIFFNESS)
        smoothed_bps = candidates.value_bps[tones, best].sum() + price @ budgets.budget_mw
        power_mw = candidates.power_mw[tones, chosen]
        return DualSolution(
            float(smoothed_bps) + model.prox_bps(candidates.power_mw[tones, best]),
            power_mw.sum(axis=0),
            power_mw,
            candidates.power_mw[tones, steering].sum(axis=0),
            price,
        )

    assert settings.max_iterations is not None
    stop_reason, _, last = run_dual_loop(
        run,
        Multipliers(start.price, problem.weight),
        solve_tones=solve_tones,
        recover=lambda solution: offer_scaled(run, solution.power_mw, solution.price),
        update=lambda _, solution: Multipliers(
            rule(solution.price, solution.smoothed_spent_mw), problem.weight
        ),
        remaining_error=lambda multipliers, solution: optimality_error(problem, multipliers, solution),
        max_iterations=settings.max_iterations,
    )
    return stop_reason, last
