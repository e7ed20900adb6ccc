"""The paper's figures beside ours, in Markdown."""

from collections.abc import Iterable, Iterator, Sequence

import numpy as np

from dsm.reproduction.convex_race import INITIAL_STEPS, ITERATIONS, Descent, Race
from dsm.reproduction.direct_runs import IMPROVED, STANDARD, budget_shares
from dsm.reproduction.experiments import EQUAL_LINES, NEAR_FAR, PAPER_ITERATIONS, SYMMETRIC, Results
from dsm.solver.solution import Solution
from dsm.types import FloatArray

_PAPER_SUBGRADIENT = {"vdsl-4": "not in 20000", "vdsl-6": "not in 10000", SYMMETRIC: "never"}


def claims_table(results: Results) -> str:
    return _markdown(("Scenario", "Measure", "Paper", "Ours"), [*_race_rows(results), *_direct_rows(results)])


def runs_table(results: Results) -> str:
    header = "Scenario", "Algorithm", "Step rule", "Interleaving", "Iterations", "Most spent", "Mbit/s"
    rows = [
        (
            name,
            variant.algorithm,
            str(variant.completed.step_rule),
            str(variant.completed.interleaving),
            _converged_in(solution),
            f"{budget_shares(results.problems[name], solution).max():.1%}",
            f"{solution.weighted_rate_bps / 1e6:.3f}",
        )
        for name, solutions in results.direct.items()
        for variant, solution in solutions.items()
    ]
    return _markdown(header, rows)


def _race_rows(results: Results) -> Iterator[tuple[str, ...]]:
    q_range = f"{len(INITIAL_STEPS)} values of q from {INITIAL_STEPS[0]:g} to {INITIAL_STEPS[-1]:g}"
    for start, race in (
        ("from prices of 0", results.from_zero),
        ("from our start", results.from_water_filling),
    ):
        yield NEAR_FAR, f"Iterations of i-ca-dsb, {start}", "40", _within(race.self_scaling)
        yield NEAR_FAR, "The same with the printed constants", "40", _within(race.printed)
        yield NEAR_FAR, f"Subgradient q/i, best of {q_range}", "not in 500", _best_subgradient(race)
        yield NEAR_FAR, "Subgradient with an adaptive step", "", _within(race.adaptive)


def _direct_rows(results: Results) -> Iterator[tuple[str, ...]]:
    for name, solutions in results.direct.items():
        yield name, "Iterations of i-ms-dsb", str(PAPER_ITERATIONS[name]), _converged_in(solutions[IMPROVED])
        standard = "; ".join(_converged_in(solutions[variant]) for variant in STANDARD)
        yield name, "Subgradient without interleaving: q/i; adaptive", _PAPER_SUBGRADIENT[name], standard
    problem = results.problems[SYMMETRIC]
    yield (
        SYMMETRIC,
        "Budget spent by lines 4, 5 and 6 without interleaving",
        "300%, little, little",
        _of_equal_lines(results.tied_mw[0].sum(axis=0) / problem.budget_mw),
    )
    interleaved = budget_shares(problem, results.direct[SYMMETRIC][IMPROVED])
    yield SYMMETRIC, "The same with interleaving", "100% each", _of_equal_lines(interleaved)
    first_tone = np.flatnonzero(np.delete(results.tied_mw[0], EQUAL_LINES, axis=1).sum(axis=1))[-1] + 2
    yield SYMMETRIC, "Used tone from which lines 1 to 3 are silent", "728", str(first_tone)


def _best_subgradient(race: Race) -> str:
    q, converging = (
        race.best_initial_step,
        sum(run.iterations is not None for run in race.subgradient.values()),
    )
    return f"{_within(race.subgradient[q])} at q = {q:g}; {converging} of them converge"


def _within(descent: Descent) -> str:
    return f"not in {ITERATIONS}" if descent.iterations is None else str(descent.iterations)


def _converged_in(solution: Solution) -> str:
    return str(solution.iterations) if solution.converged else f"not in {solution.iterations}"


def _of_equal_lines(shares: FloatArray) -> str:
    return ", ".join(f"{share:.1%}" for share in shares[EQUAL_LINES])


def _markdown(header: Sequence[str], rows: Iterable[Sequence[str]]) -> str:
    return "".join(f"| {' | '.join(row)} |\n" for row in (header, ["---"] * len(header), *rows))
